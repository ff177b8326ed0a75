//! Hosts that report to two hubs in turn. Each report has a step of history to itself.

use std::collections::HashSet;
use std::net::SocketAddr;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use fleetward_wire::Timestamp;
use tokio::runtime::Handle;
use tokio::task::JoinSet;

use super::parts::Cable;
use crate::support::*;

const KEY_BOUND_HOSTS: usize = 4;
const PLAIN_HOSTS: usize = 2;
const REPORTS_A_HUB: u32 = 10;
const REPORTS_A_ROTATION: u32 = 37;
/// Keeps a host within its rate limit, of which each rotation takes three seconds' worth.
const PAUSE: Duration = Duration::from_millis(100);
const STEP: Duration = Duration::from_secs(5);
const STEPS_A_CHART: u32 = 2000;
const CHARTS: u32 = 20;

#[derive(Clone, Debug)]
struct Acknowledged {
    host_id: i64,
    ts: Timestamp,
    during: Range<Instant>,
}

#[derive(Default)]
struct Progress {
    acknowledged: Mutex<Vec<Acknowledged>>,
    is_stopped: AtomicBool,
}

pub struct Load {
    workers: JoinSet<()>,
    progress: Arc<Progress>,
    from: Timestamp,
}

impl Progress {
    /// `send` gets each report with its number, and says whether it was acknowledged.
    fn report_until_stopped(&self, host_id: i64, from: Timestamp, mut send: impl FnMut(u32, Value) -> bool) {
        for turn in (0..STEPS_A_CHART * CHARTS).take_while(|_| !self.is_stopped.load(Ordering::Relaxed)) {
            let ts = from + STEP * turn;
            let began = Instant::now();
            if send(turn, json!({ "ts": ts, "cpu_pct": 1 })) {
                let during = began..Instant::now();
                self.acknowledged.lock().unwrap().push(Acknowledged { host_id, ts, during });
            }
            std::thread::sleep(PAUSE);
        }
    }
}

impl Load {
    pub async fn start(hubs: [&RealHub; 2]) -> Self {
        let from =
            Timestamp::from_millis(Timestamp::now().millis() / 5000 * 5000) - STEP * STEPS_A_CHART * (CHARTS + 1);
        let mut load = Self { workers: JoinSet::new(), progress: Arc::default(), from };
        for index in 0..KEY_BOUND_HOSTS {
            load.add_key_bound_host(&format!("bound-{index}"), hubs).await;
        }
        for index in 0..PLAIN_HOSTS {
            load.add_plain_host(&format!("plain-{index}"), hubs).await;
        }
        load
    }

    /// As the installer leaves it: over pinned TLS, on the link, and rotating its token. Behind a load balancer.
    async fn add_key_bound_host(&mut self, name: &str, hubs: [&RealHub; 2]) {
        let ports = hubs.map(|hub| hub.address().parse::<SocketAddr>().unwrap().port());
        let balancer = Cable::to(ports[0]).await;
        let mut settings = pinned_settings(&hubs[0].owner).await;
        settings["hub_url"] = json!(format!("https://127.0.0.1:{}", balancer.port));
        let (id, mut agent) = AgentLogic::enroll(&hubs[0].owner, name, settings).await;
        let progress = self.progress.clone();
        let from = self.from;
        self.workers.spawn_blocking(move || {
            progress.report_until_stopped(id, from, |turn, report| {
                let stretch = turn + id as u32 * 7;
                if stretch.is_multiple_of(REPORTS_A_HUB) {
                    balancer.switch_to(ports[(stretch / REPORTS_A_HUB) as usize % 2]);
                }
                match stretch.is_multiple_of(REPORTS_A_ROTATION) {
                    true => agent.report_and_plan_rotation(report).is_ok(),
                    false => agent.report(report).is_ok(),
                }
            });
        });
    }

    async fn add_plain_host(&mut self, name: &str, hubs: [&RealHub; 2]) {
        let agent = hubs[0].owner.enroll(name, json!({})).await;
        let apis = hubs.map(|hub| agent.api.at(hub.url()));
        let progress = self.progress.clone();
        let from = self.from;
        self.workers.spawn_blocking(move || {
            progress.report_until_stopped(agent.id, from, |turn, mut report| {
                report["sent_at"] = json!(Timestamp::now());
                let sending = apis[turn as usize % 2].try_send("POST", "/api/ingest", report.to_string().into());
                Handle::current().block_on(sending).is_ok_and(|response| response.status == 204)
            });
        });
    }

    /// Waits for more reports, and for one of each host: none may be locked out.
    pub async fn flows(&self) {
        let before = self.progress.acknowledged.lock().unwrap().len();
        eventually("reports of every host", async || {
            let new = &self.progress.acknowledged.lock().unwrap()[before..];
            let hosts: HashSet<_> = new.iter().map(|report| report.host_id).collect();
            (new.len() >= 50 && hosts.len() == KEY_BOUND_HOSTS + PLAIN_HOSTS).then_some(())
        })
        .await;
    }

    /// `excused` are the times whose commits the database has lost. Gives how many were checked.
    pub async fn assert_all_stored(mut self, owner: &Api, excused: &[Range<Instant>]) -> usize {
        self.progress.is_stopped.store(true, Ordering::Relaxed);
        std::mem::take(&mut self.workers).join_all().await;
        let mut acknowledged = self.progress.acknowledged.lock().unwrap().clone();
        acknowledged
            .retain(|it| !excused.iter().any(|lost| it.during.end >= lost.start && it.during.start <= lost.end));
        let span = STEP * STEPS_A_CHART;
        let chart_of = |it: &Acknowledged| (it.host_id, (it.ts.since(self.from).as_secs() / span.as_secs()) as u32);
        let mut stored = HashSet::new();
        for (id, chart) in acknowledged.iter().map(chart_of).collect::<HashSet<_>>() {
            let from = self.from + span * chart;
            let path = format!("/v1/hosts/{id}/history?from={from}&to={}&step_seconds=5", from + span);
            let times: Vec<i64> = serde_json::from_value(owner.get(&path).await.expect(200)["ts"].take()).unwrap();
            stored.extend(times.into_iter().map(|seconds| (id, seconds)));
        }
        let lost: Vec<_> = acknowledged.iter().filter(|it| !stored.contains(&(it.host_id, it.ts.seconds()))).collect();
        assert!(lost.is_empty() && !acknowledged.is_empty(), "{} lost, such as {:?}", lost.len(), lost.first());
        acknowledged.len()
    }
}

impl Drop for Load {
    fn drop(&mut self) {
        self.progress.is_stopped.store(true, Ordering::Relaxed);
    }
}
