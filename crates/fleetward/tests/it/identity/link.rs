//! The link keeps every guarantee of a signature, and gives way to one wherever it does not work.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use fleetward_agent::parts::PolicyStatus;
use fleetward_wire::Timestamp;
use fleetward_wire::link::{LinkKey, LinkedReport, SplitReport};
use tempfile::TempDir;

use super::relay::{Fate, Relay, link_message_in};
use super::*;

const LINK: &str = "/v1/agent/link";
const REPORT: &str = "/v1/agent/report";

on_both_databases!(no_linked_report_passes_after_its_host_is_cut_off);

/// A host whose every request is recorded.
struct Tapped {
    hub: TestHub,
    relay: Relay,
    id: i64,
    agent: AgentLogic,
    requests: Arc<Mutex<Vec<String>>>,
}

impl Tapped {
    async fn start() -> Self {
        let hub = TestHub::start().await;
        let relay = Relay::to(&hub);
        let (id, agent) = AgentLogic::enroll(&hub.owner, "db-1", json!({ "hub_url": relay.url })).await;
        let requests = Arc::<Mutex<Vec<String>>>::default();
        let tape = requests.clone();
        relay.follow(move |request| {
            tape.lock().unwrap().push(request.clone());
            Fate::Answered
        });
        Self { hub, relay, id, agent, requests }
    }

    /// Gives the requests that it took.
    fn report(&mut self, report: Value) -> Vec<String> {
        self.agent.report(report).unwrap();
        std::mem::take(&mut self.requests.lock().unwrap())
    }

    fn replay(&self, request: &str) -> String {
        String::from_utf8(tokio::task::block_in_place(|| self.relay.forward(request)).unwrap()).unwrap()
    }

    fn stored(&self) -> u64 {
        self.hub.hub.ingest_counters.stored.load(Ordering::Relaxed)
    }
}

fn paths(requests: &[String]) -> Vec<&str> {
    requests.iter().map(|request| request.split(' ').nth(1).unwrap()).collect()
}

fn with_facts(cpu_pct: f64) -> Value {
    let disks: Vec<_> = (0..30).map(|n| json!({ "mount": format!("/srv/{}", n * 7919), "used_pct": n })).collect();
    json!({ "cpu_pct": cpu_pct, "system": { "os": "Debian GNU/Linux 12" }, "disks": disks })
}

#[tokio::test(flavor = "multi_thread")]
async fn a_report_has_no_signature_and_sends_only_what_changed() {
    let mut host = Tapped::start().await;
    host.report(with_facts(1.0));
    let requests = host.report(with_facts(42.5));
    assert_eq!(paths(&requests), [REPORT]);
    assert!(!requests[0].contains("signature"));
    let report = link_message_in(&requests[0]).unwrap().report;
    assert!(report.base.is_none() && report.packed.bytes() * 10 < with_facts(42.5).to_string().len());

    let shown = host.hub.owner.host(host.id).await["report"].take();
    assert_eq!(shown["cpu_pct"], 42.5);
    assert_eq!(column(&shown["disks"], "mount"), column(&with_facts(0.0)["disks"], "mount"));
}

#[tokio::test(flavor = "multi_thread")]
async fn the_token_and_a_seen_message_do_not_make_another_report() {
    let mut host = Tapped::start().await;
    let (_, neighbor) = AgentLogic::enroll(&host.hub.owner, "db-2", json!({ "hub_url": host.hub.url() })).await;
    let seen = host.report(json!({ "cpu_pct": 1 })).remove(0);
    let message = link_message_in(&seen).unwrap();
    let stored = host.stored();

    let packed = SplitReport::new(br#"{"cpu_pct":99}"#).unwrap().pack(&SplitReport::default());
    let forged = LinkedReport { packed, ..message.report }.encode(message.link_id, &LinkKey::new([0; 32]));
    host.hub
        .bearer(&host.agent.token())
        .send("POST", REPORT, forged.clone())
        .await
        .expect_error(401, "SIGNATURE_INVALID");
    assert_eq!(alarms(&host.hub).await, ["token-without-key"]);
    assert!(host.replay(&seen.replace(&host.agent.token(), &neighbor.token())).starts_with("HTTP/1.1 401"));
    let plain = host.hub.enroll("plain").await;
    plain.api.send("POST", REPORT, forged).await.expect_error(409, "TOKEN_NOT_BOUND");
    assert_eq!(host.stored(), stored);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_replayed_report_changes_nothing_and_is_stale_after_a_minute() {
    let mut host = Tapped::start().await;
    let seen = host.report(json!({ "cpu_pct": 1 })).remove(0);
    let before = (host.stored(), host.hub.owner.host(host.id).await["last_seen_at"].take());
    assert!(before.1.is_string());

    host.hub.clock.advance(Duration::from_secs(30));
    assert!(host.replay(&seen).starts_with("HTTP/1.1 204"));
    host.hub.clock.advance(OVER_A_MINUTE);
    assert!(host.replay(&seen).contains("SIGNATURE_STALE"));
    assert_eq!((host.stored(), host.hub.owner.host(host.id).await["last_seen_at"].take()), before);
    assert_eq!(alarms(&host.hub).await, NO_ALARMS);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_link_ends_within_an_hour_and_with_the_hub_and_the_agent_opens_another() {
    let mut host = Tapped::start().await;
    let seen = host.report(json!({ "cpu_pct": 1 })).remove(0);
    host.hub = host.hub.restart().await;
    host.relay.point_at(&host.hub);
    // The response is the same for a token that is good and one that is not.
    for request in [seen.clone(), seen.replace(&host.agent.token(), "fw_host_unknown")] {
        assert!(host.replay(&request).contains("LINK_EXPIRED"));
    }
    assert_eq!(paths(&host.report(json!({ "cpu_pct": 2 }))), [REPORT, LINK, REPORT]);

    let seen = host.report(json!({ "cpu_pct": 3 })).remove(0);
    host.hub.clock.advance(DAY / 24);
    assert!(host.replay(&seen).contains("LINK_EXPIRED"));
    host.report(json!({ "cpu_pct": 4 }));
    assert_eq!(paths(&host.report(json!({ "cpu_pct": 5 }))), [REPORT]);
    assert_eq!(alarms(&host.hub).await, NO_ALARMS);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_clone_that_has_a_link_shows_once_the_true_host_has_rotated() {
    let mut host = Tapped::start().await;
    let mut copy = AgentLogic::new("db-1", "fw_reg_spent", json!({ "hub_url": host.relay.url }));
    std::fs::create_dir(copy.state_dir()).unwrap();
    std::fs::copy(host.agent.state_dir().join("identity.json"), copy.state_dir().join("identity.json")).unwrap();
    copy.restart();
    copy.report(json!({ "cpu_pct": 1 })).unwrap();
    // The rotation is put in the past, because the copy's clock cannot be moved on.
    host.hub.clock.set(Timestamp::now() - 5 * OVER_A_MINUTE);
    host.hub.owner.post("/v1/leaks", json!({ "token": host.agent.token() })).await.expect(202);
    let has_rotated = async || {
        // With the clock set back, the host is over its rate at first.
        host.hub.clock.advance(Duration::from_secs(5));
        (host.agent.report(json!({ "cpu_pct": 2 })).is_ok() && host.agent.token() != copy.token()).then_some(())
    };
    eventually("a rotation", has_rotated).await;
    host.hub.clock.set(Timestamp::now());
    host.relay.follow(|request| if link_message_in(request).is_some() { Fate::Answered } else { Fate::RequestLost });
    let stored = host.stored();
    copy.report(json!({ "cpu_pct": 3 })).unwrap_err();
    assert_eq!(host.stored(), stored);
    assert!(alarms(&host.hub).await.contains(&"retired-token-used".to_owned()));
}

async fn no_linked_report_passes_after_its_host_is_cut_off(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let settings = pinned_settings(&hub.owner).await;
    let endings = [
        ("POST", "/api/admin/agents/ID/revoke"),
        ("POST", "/api/admin/agents/ID/disable"),
        ("POST", "/api/hosts/ID/rotate"),
        ("POST", "/v1/hosts/ID/reenroll"),
        ("DELETE", "/api/hosts/ID"),
    ];
    for (number, (method, path)) in endings.into_iter().enumerate() {
        let (id, mut agent) = AgentLogic::enroll(&hub.owner, &format!("db-{number}"), settings.clone()).await;
        agent.report(json!({ "cpu_pct": 1 })).unwrap();
        let stored = hub.hub.ingest_counters.stored.load(Ordering::Relaxed);
        assert!(hub.owner.send(method, &path.replace("ID", &id.to_string()), "{}").await.status < 300, "{path}");
        let failure = agent.report(json!({ "cpu_pct": 2 })).unwrap_err().to_string();
        assert!(failure.contains("returned 401") || failure.contains("returned 403"), "{path}: {failure}");
        assert_eq!(hub.hub.ingest_counters.stored.load(Ordering::Relaxed), stored, "{path}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_next_report_tells_of_a_changed_policy() {
    let mut host = Tapped::start().await;
    assert!(host.agent.client.policy_status() == PolicyStatus::Outdated);
    host.agent.fetch_policy();
    host.report(json!({ "cpu_pct": 1 }));
    assert!(matches!(host.agent.client.policy_status(), PolicyStatus::Current(_)));

    host.hub.owner.patch("/api/settings/general", json!({ "agent_interval_seconds": 30 })).await.expect(200);
    host.report(json!({ "cpu_pct": 2 }));
    assert!(host.agent.client.policy_status() == PolicyStatus::Outdated);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_report_that_the_link_rejects_is_sent_signed() {
    let containers = |count: usize, name: &str| -> Value {
        (0..count).map(|n| json!({ "id": n.to_string(), "name": format!("{name}{n}"), "state": "running" })).collect()
    };
    for large in [containers(600, &"x".repeat(100)), containers(1100, "")] {
        let mut host = Tapped::start().await;
        let count = large.as_array().unwrap().len();
        assert_eq!(paths(&host.report(json!({ "containers": large }))).last(), Some(&"/api/ingest"));
        assert_eq!(host.hub.owner.host(host.id).await["report"]["containers"].as_array().unwrap().len(), count);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn behind_a_gateway_that_lacks_the_routes_reports_go_signed_and_it_is_asked_once() {
    for unknown_path in [LINK, REPORT] {
        let mut host = Tapped::start().await;
        host.agent.restart();
        let tape = host.requests.clone();
        host.relay.follow(move |request| {
            tape.lock().unwrap().push(request.clone());
            *request = request.replacen(unknown_path, "/v1/nothing", 1);
            Fate::Answered
        });
        assert!(paths(&host.report(json!({ "cpu_pct": 1 }))).ends_with(&[unknown_path, "/api/ingest"]));
        assert_eq!(paths(&host.report(json!({ "cpu_pct": 2 }))), ["/api/ingest"]);
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL, nginx and openssl"]
async fn one_link_serves_two_hubs_behind_a_proxy_that_ends_tls_and_ends_on_both() {
    let one = TestHub::on(Backend::Postgres).await;
    let other = TestHub::open(one.setup.clone(), one.database.clone(), one.clock.clone()).await;
    let folder = TempDir::new().unwrap();
    make_certificate(folder.path(), "proxy", "rsa:2048");
    let address = free_address();
    let hubs = [&one, &other].map(|hub| hub.url().replace("http://", ""));
    let _nginx = start_nginx(folder.path(), &address, &hubs).await;
    let settings = json!({ "hub_url": format!("https://{address}"), "ca_file": folder.path().join("proxy.crt") });
    let (id, mut agent) = AgentLogic::enroll(&one.owner, "db-1", settings).await;
    for number in 0..20 {
        agent.report(with_facts(number.into())).unwrap();
    }

    let stored = [&one, &other].map(|hub| hub.hub.ingest_counters.stored.load(Ordering::Relaxed));
    assert!(stored[0] + stored[1] == 21 && stored.iter().all(|count| *count >= 8), "{stored:?}");
    let log = std::fs::read_to_string(folder.path().join("access.log")).unwrap();
    assert!(log.matches(LINK).count() == 1 && log.matches(" 409 ").count() <= 2 && !log.contains("ingest"), "{log}");

    one.owner.post(&format!("/api/admin/agents/{id}/revoke"), json!({})).await.data();
    let revoked = Instant::now();
    while revoked.elapsed() < Duration::from_secs(1) {
        agent.report(with_facts(0.0)).ok();
    }
    for _ in hubs {
        assert!(agent.report(with_facts(0.0)).unwrap_err().to_string().contains("revoked"));
    }
}
