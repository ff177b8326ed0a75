//! Reports, rotations and revocations until the hub is gone, with a record of what it acknowledged.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use fleetward_wire::Timestamp;
use tokio::task::JoinSet;

use crate::support::*;

const REPORTERS: u32 = 3;
const REPORTS_A_REQUEST: u32 = 8;
/// Fewer than one chart shows.
const MOST_REPORTS: u32 = 1600;
const STEP: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct Promises {
    /// A host, the time of its report number 0, and how many were acknowledged.
    reports: Vec<(i64, Timestamp, u32)>,
    live_tokens: Vec<String>,
    dead_tokens: Vec<String>,
}

impl Promises {
    pub fn extend(&mut self, more: Self) {
        self.reports.extend(more.reports);
        self.live_tokens.extend(more.live_tokens);
        self.dead_tokens.extend(more.dead_tokens);
    }

    pub async fn assert_kept(&self, owner: &Api) {
        for &(host, first, count) in &self.reports {
            let to = first + STEP * MOST_REPORTS;
            let chart = owner.get(&format!("/api/hosts/{host}/metrics?from={first}&to={to}&step=5s")).await.expect(200);
            let numbers = chart["points"].as_array().unwrap().iter().filter_map(|point| point["load1"].as_f64());
            let stored: HashSet<u32> = numbers.map(|number| number as u32).collect();
            assert_eq!(
                (0..count).find(|number| !stored.contains(number)),
                None,
                "host {host} lost a report of {count}"
            );
            let newest = stored.iter().max().map(|number| first + STEP * *number);
            let last_seen_at = text(&owner.host(host).await["last_seen_at"]).parse().ok();
            assert!(last_seen_at >= newest, "host {host} was last seen at {last_seen_at:?}, before {newest:?}");
        }
        for (tokens, status) in [(&self.live_tokens, 200), (&self.dead_tokens, 401)] {
            for token in tokens {
                let path = if token.starts_with("fw_host_") { "/api/agent/policy" } else { "/v1/tokens/me" };
                owner.bearer(token).get(path).await.expect(status);
            }
        }
    }
}

impl std::fmt::Display for Promises {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let reports: u32 = self.reports.iter().map(|(_, _, count)| count).sum();
        write!(f, "{reports} reports, {} tokens live and {} dead", self.live_tokens.len(), self.dead_tokens.len())
    }
}

#[derive(Default)]
struct Counts {
    reports: AtomicU64,
    linked_reports: AtomicU64,
    revocations: AtomicU64,
    denials: AtomicU64,
}

impl Counts {
    /// Asks until the hub agrees. `None` once it is gone, when the request may or may not have taken effect.
    async fn insist(&self, api: &Api, method: &str, path: &str, body: &Value) -> Option<TestResponse> {
        loop {
            let response = api.try_send(method, path, body.to_string().into()).await.ok()?;
            match response.status {
                503 => _ = self.denials.fetch_add(1, Ordering::Relaxed),
                429 => {}
                status => {
                    assert!(status < 300, "{method} {path}: {response:?}");
                    return Some(response);
                }
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    }
}

pub struct Load {
    counts: Arc<Counts>,
    tasks: JoinSet<Promises>,
}

impl Load {
    pub async fn start(owner: &Api, round: u64) -> Self {
        let counts = Arc::<Counts>::default();
        let mut tasks = JoinSet::new();
        for number in 0..REPORTERS {
            tasks.spawn(report(owner.enroll(&format!("reporter-{round}-{number}"), json!({})).await, counts.clone()));
        }
        let settings = pinned_settings(owner).await;
        for number in 0..REPORTERS {
            let (id, agent) = AgentLogic::enroll(owner, &format!("linked-{round}-{number}"), settings.clone()).await;
            let counts = counts.clone();
            tasks.spawn_blocking(move || report_on_link(id, agent, &counts));
        }
        let rotated = owner.enroll(&format!("rotated-{round}"), json!({})).await;
        tasks.spawn(end_tokens(owner.clone(), rotated, counts.clone()));
        Self { counts, tasks }
    }

    pub async fn wait_for_responses(&self) {
        wait_for_more("a stored report", &self.counts.reports).await;
        wait_for_more("a report on a link", &self.counts.linked_reports).await;
        wait_for_more("a revocation", &self.counts.revocations).await;
    }

    pub async fn wait_for_a_denial(&self) {
        wait_for_more("a 503", &self.counts.denials).await;
    }

    pub async fn finish(self) -> Promises {
        let mut all = Promises::default();
        self.tasks.join_all().await.into_iter().for_each(|promises| all.extend(promises));
        all
    }
}

async fn wait_for_more(what: &str, count: &AtomicU64) {
    let before = count.load(Ordering::Relaxed);
    eventually(what, async || (count.load(Ordering::Relaxed) > before).then_some(())).await;
}

fn first_report_time() -> Timestamp {
    Timestamp::from_millis(Timestamp::now().millis() / 60_000 * 60_000) - STEP * MOST_REPORTS
}

/// Over the hub's own TLS. The interval lets each report wait for others to share its commit.
fn report_on_link(id: i64, mut agent: AgentLogic, counts: &Counts) -> Promises {
    let first = first_report_time();
    let mut count = 0;
    while count < MOST_REPORTS {
        match agent.report(json!({ "ts": first + STEP * count, "interval_seconds": 10, "load1": count })) {
            Ok(()) => {
                count += 1;
                counts.linked_reports.fetch_add(1, Ordering::Relaxed);
            }
            Err(failure) if failure.retry_after.is_some() => std::thread::sleep(Duration::from_millis(50)),
            Err(failure) => {
                assert!(failure.to_string().starts_with("cannot reach"), "{failure}");
                break;
            }
        }
    }
    Promises { reports: vec![(id, first, count)], ..Promises::default() }
}

async fn report(agent: Agent, counts: Arc<Counts>) -> Promises {
    // Long names fill the journal quickly, so that the hub is often compacting it.
    let disks: Vec<_> = (0..48).map(|disk| json!({ "mount": format!("/{disk:0>250}"), "used_pct": disk })).collect();
    let first = first_report_time();
    let mut count = 0;
    while count < MOST_REPORTS {
        let one = |n: u32| json!({ "ts": first + STEP * n, "sent_at": Timestamp::now(), "load1": n, "disks": disks });
        let batch: Value = (count..count + REPORTS_A_REQUEST).map(one).collect();
        if counts.insist(&agent.api, "POST", "/api/ingest", &batch).await.is_none() {
            break;
        }
        count += REPORTS_A_REQUEST;
        counts.reports.fetch_add(1, Ordering::Relaxed);
    }
    Promises { reports: vec![(agent.id, first, count)], live_tokens: vec![agent.token], ..Promises::default() }
}

async fn end_tokens(owner: Api, host: Agent, counts: Arc<Counts>) -> Promises {
    const TOKENS: &str = "/api/security/tokens";
    let mut promises = Promises::default();
    let mut host_token = host.token;
    let rotate = format!("/api/hosts/{}/rotate", host.id);
    let fields = json!({ "scopes": ["monitoring:read"] });
    let turns = async {
        loop {
            let rotated = counts.insist(&owner, "POST", &rotate, &json!({})).await?;
            promises.dead_tokens.push(std::mem::replace(&mut host_token, text(&rotated.body["token"])));
            promises.live_tokens.push(text(&counts.insist(&owner, "POST", TOKENS, &fields).await?.body["token"]));
            let doomed = counts.insist(&owner, "POST", TOKENS, &fields).await?.body;
            counts.insist(&owner, "DELETE", &format!("{TOKENS}/{}", text(&doomed["record"]["id"])), &json!({})).await?;
            promises.dead_tokens.push(text(&doomed["token"]));
            counts.revocations.fetch_add(1, Ordering::Relaxed);
        }
    };
    let _hub_is_gone: Option<()> = turns.await;
    promises
}
