//! The real agent, as a process.

use std::fs;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use fleetward::http::{Site, parse_range};
use fleetward_wire::binding::HexDigest;
use fleetward_wire::{HostKey, TokenDigest};
use tempfile::TempDir;

use super::relay::{Fate, Relay, link_message_in};
use super::*;

const FIRST_REPORT: &str = "the hub accepted the first report";

struct Machine {
    state: TempDir,
    settings: Vec<(&'static str, String)>,
}

impl Machine {
    fn new(url: &str, token: &str) -> Self {
        let settings = [
            ("FLEETWARD_HUB_URL", url),
            ("FLEETWARD_TOKEN", token),
            ("FLEETWARD_NAME", "db-1"),
            ("FLEETWARD_INTERVAL", "200ms"),
            ("FLEETWARD_CONTAINER_SOCKETS", "none"),
        ];
        Self { state: TempDir::new().unwrap(), settings: settings.map(|(name, value)| (name, value.to_owned())).into() }
    }

    async fn registering(hub: &TestHub, url: &str) -> Self {
        Self::new(url, &hub.owner.registration_token(json!({})).await.1)
    }

    fn with(mut self, name: &'static str, value: &str) -> Self {
        self.settings.push((name, value.to_owned()));
        self
    }

    fn start(&self) -> Process {
        Process::spawn(
            agent_command().arg("run").envs(self.settings.clone()).env("FLEETWARD_STATE_DIR", self.state.path()),
        )
    }

    async fn reporting(&self) -> Process {
        let process = self.start();
        process.line_after(FIRST_REPORT).await;
        process
    }

    fn cloned(&self) -> Self {
        let state = TempDir::new().unwrap();
        fs::copy(self.state.path().join("identity.json"), state.path().join("identity.json")).unwrap();
        Self { state, settings: self.settings.clone() }
    }

    fn saved(&self) -> Value {
        serde_json::from_slice(&fs::read(self.state.path().join("identity.json")).unwrap()).unwrap()
    }

    fn token(&self) -> String {
        text(&self.saved()["token"])
    }
}

async fn identity(hub: &TestHub) -> Value {
    hub.owner.host_named("db-1").await.unwrap()["identity"].take()
}

async fn rotations_reach(hub: &TestHub, count: u32) {
    eventually("a rotation", async || (identity(hub).await["key"]["rotations"] == count).then_some(())).await;
}

async fn more_reports(hub: &TestHub, count: u64) {
    let stored = || hub.hub.ingest_counters.stored.load(Ordering::Relaxed);
    let goal = stored() + count;
    eventually("more reports", async || (stored() >= goal).then_some(())).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn the_token_from_the_state_file_is_worthless_alone_and_raises_one_alert() {
    let hub = TestHub::start().await;
    let machine = Machine::registering(&hub, hub.url()).await;
    let agent = machine.reporting().await;
    let thief = hub.bearer(&machine.token());
    for _ in 0..3 {
        thief.post("/api/ingest", json!({ "cpu_pct": 1 })).await.expect(401);
        thief.get("/api/agent/policy").await.expect(401);
    }
    assert_eq!(alarms(&hub).await, ["token-without-key"]);
    assert_eq!(audited(&hub, "host.alarm_raised").await, 1);
    more_reports(&hub, 2).await;
    assert!(!folder_holds(hub.database.folder.path(), thief.token()) && !agent.output().contains(thief.token()));

    hub.anonymous.post("/v1/leaks", json!({ "token": thief.token() })).await.expect(202);
    rotations_reach(&hub, 1).await;
    assert_ne!(machine.token(), thief.token());
}

#[tokio::test(flavor = "multi_thread")]
async fn two_agents_from_one_state_folder_raise_an_alarm_within_five_reports() {
    let hub = TestHub::start().await;
    let relay = Relay::to(&hub);
    let original = Machine::registering(&hub, &relay.url).await.with("FLEETWARD_INTERVAL", "1s");
    let _first = original.reporting().await;
    // Lets five more reports through, from both agents together.
    let reports = Arc::new(AtomicUsize::new(0));
    let counted = reports.clone();
    let mut has_copy_spoken = false;
    relay.follow(move |request| {
        has_copy_spoken |= request.starts_with("POST /v1/agent/link");
        // A report that the hub lacks the base of is sent again, and counts once.
        let counts = has_copy_spoken && link_message_in(request).is_some_and(|message| message.report.base.is_some());
        if counts && counted.fetch_add(1, Ordering::SeqCst) >= 5 { Fate::RequestLost } else { Fate::Answered }
    });
    let copy = original.cloned();
    let _second = copy.reporting().await;
    eventually("a sixth report", async || (reports.load(Ordering::SeqCst) > 5).then_some(())).await;
    assert_eq!(alarms(&hub).await, ["duplicated-host"]);
    assert_eq!(audited(&hub, "host.alarm_raised").await, 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_restart_a_new_address_a_wrong_clock_and_a_late_backlog_raise_no_alarm() {
    let site = Site { trusted_proxies: vec![parse_range("127.0.0.1").unwrap()], ..Site::default() };
    let mut hub = TestHub::with(Setup { site, ..Setup::default() }).await;
    let relay = Relay::to(&hub);
    let machine = Machine::registering(&hub, &relay.url).await;
    for _ in 0..4 {
        let _killed_when_dropped = machine.reporting().await;
        more_reports(&hub, 1).await;
    }

    let agent = machine.reporting().await;
    let lost = Arc::new(AtomicUsize::new(0));
    let counted = lost.clone();
    relay.follow(move |_| {
        counted.fetch_add(1, Ordering::SeqCst);
        Fate::ResponseLost
    });
    eventually("a backlog", async || (lost.load(Ordering::SeqCst) > 6).then_some(())).await;
    drop(agent);
    let mut hops = (1..=2).cycle();
    relay.follow(move |request| {
        *request = request.replacen("\r\n", &format!("\r\nx-forwarded-for: 192.0.2.{}\r\n", hops.next().unwrap()), 1);
        Fate::Answered
    });
    let _agent = machine.reporting().await;
    more_reports(&hub, 10).await;
    assert!(text(&hub.owner.host_named("db-1").await.unwrap()["token"]["last_used_from"]).starts_with("192.0.2."));

    hub.clock.set(hub.clock.now() - DAY / 24);
    more_reports(&hub, 6).await;
    pass_days(&mut hub, 2).await;
    rotations_reach(&hub, 1).await;
    more_reports(&hub, 6).await;
    assert_eq!(alarms(&hub).await, NO_ALARMS);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_stolen_disk_image_shows_when_it_is_started_and_re_enrolling_brings_the_true_host_back() {
    let mut hub = TestHub::start().await;
    let original = Machine::registering(&hub, hub.url()).await;
    let agent = original.reporting().await;
    let image = original.cloned();
    pass_days(&mut hub, 1).await;
    rotations_reach(&hub, 1).await;
    hub.clock.advance(OVER_A_MINUTE);
    let thief = image.start();
    thief.line_after("TOKEN_RETIRED").await;
    assert_eq!(alarms(&hub).await, ["retired-token-used"]);

    let id = hub.owner.host_named("db-1").await.unwrap()["id"].take();
    let response = hub.owner.post(&format!("/v1/hosts/{id}/reenroll"), json!({})).await.expect(200);
    drop(agent);
    let original = original.with("FLEETWARD_TOKEN", &text(&response["registration_token"]));
    let agent = original.reporting().await;
    assert!(agent.output().contains(&format!("registered as host {id},")));
    assert!(!thief.output().contains(FIRST_REPORT));
    assert_eq!(alarms(&hub).await, NO_ALARMS);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_pasted_token_stays_plain_unless_the_agent_is_told_to_harden() {
    let hub = TestHub::start().await;
    let pasted = hub.enroll("db-1").await;
    let machine = Machine::new(hub.url(), &pasted.token);
    drop(machine.reporting().await);
    assert_eq!(identity(&hub).await["key"], Value::Null);

    let machine = machine.with("FLEETWARD_HARDEN", "true");
    drop(machine.reporting().await);
    assert_eq!(identity(&hub).await["key"]["rotations"], 0);
    pasted.report(json!({})).await.expect(401);
    hub.clock.advance(OVER_A_MINUTE);
    drop(machine.reporting().await);

    let first_key = identity(&hub).await["key"]["fingerprint"].take();
    let rotated = hub.owner.post(&format!("/api/hosts/{}/rotate", pasted.id), json!({})).await.expect(200);
    drop(machine.with("FLEETWARD_TOKEN", &text(&rotated["token"])).reporting().await);
    let second_key = identity(&hub).await["key"]["fingerprint"].take();
    assert!(second_key.is_string() && second_key != first_key);
    assert_eq!(alarms(&hub).await, NO_ALARMS);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_agent_leaves_the_shared_token_once_its_key_is_approved() {
    let hub = TestHub::start().await;
    let machine = Machine::new(hub.url(), SHARED_TOKEN).with("FLEETWARD_HARDEN", "true");
    let agent = machine.reporting().await;
    let logged = agent.line_after("must approve the key ").await;
    let host = hub.owner.host_named("db-1").await.unwrap();
    let fingerprint = &host["identity"]["hardening_request"]["fingerprint"];
    assert!(logged.starts_with(&text(fingerprint)));
    let approval = format!("/v1/hosts/{}/approve-hardening", host["id"]);
    hub.owner.post(&approval, json!({ "fingerprint": fingerprint })).await.expect(204);
    agent.line_after("hardened as host").await;
    more_reports(&hub, 2).await;
    drop(agent);
    machine.with("FLEETWARD_TOKEN", "the-next-shared-token").reporting().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_stolen_database_holds_nothing_that_gets_in() {
    let hub = TestHub::start().await;
    let machine = Machine::registering(&hub, hub.url()).await;
    drop(machine.reporting().await);
    let plain = hub.enroll("db-2").await;
    let api = hub.with_scopes(&["monitoring:read"]).await;
    let key = text(&machine.saved()["binding"]["key"]);
    let bound = machine.token();
    let stolen = hub.database.folder.path();
    assert!(folder_holds(stolen, &String::from(HostKey::parse(&key).unwrap().public())));
    for secret in [key.as_str(), bound.as_str(), plain.token.as_str(), api.token(), PASSWORD, SHARED_TOKEN] {
        assert!(!folder_holds(stolen, secret));
        let digest = String::from(HexDigest(TokenDigest::of(secret)));
        hub.bearer(&digest).get("/api/agent/policy").await.expect(401);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_rogue_hub_never_sees_the_key_and_cannot_make_the_agent_forget_it() {
    let hub = TestHub::start().await;
    let rogue = TestHub::start().await;
    let relay = Relay::to(&hub);
    let heard = Arc::new(Mutex::new(String::new()));
    let tape = heard.clone();
    relay.follow(move |request| {
        tape.lock().unwrap().push_str(request);
        Fate::Answered
    });
    let machine = Machine::registering(&hub, &relay.url).await;
    let agent = machine.reporting().await;
    let before = machine.saved();
    relay.point_at(&rogue);
    agent.line_after("TOKEN_UNKNOWN").await;
    agent.line_after("cannot register").await;
    relay.point_at(&hub);
    agent.line_after("the hub accepts reports again").await;

    assert_eq!(machine.saved(), before);
    let heard = heard.lock().unwrap().clone();
    assert!(heard.contains(&machine.token()) && !heard.contains(&text(&before["binding"]["key"])));
    assert_eq!(alarms(&hub).await, NO_ALARMS);
}
