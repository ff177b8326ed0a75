//! The real agent against the real hub.

use std::collections::BTreeMap;
use std::fs;
use std::process::Command;
use std::time::Duration;

use fleetward_wire::{Report, Timestamp};
use tempfile::TempDir;

use crate::support::*;

const NAME: &str = "db-1";
const REPORTED: &str = "the hub accepted the first report";

/// A machine with an agent's token file and state folder.
struct Machine {
    folder: TempDir,
    hub_url: String,
}

impl Machine {
    fn with_token(hub_url: &str, token: &str) -> Self {
        let machine = Self { folder: TempDir::new().unwrap(), hub_url: hub_url.to_owned() };
        machine.give(token);
        machine
    }

    fn give(&self, token: &str) {
        fs::write(self.folder.path().join("token"), token).unwrap();
    }

    fn set_up(&self, mut command: Command) -> Command {
        command.env("FLEETWARD_TOKEN_FILE", self.folder.path().join("token"));
        command.env("FLEETWARD_STATE_DIR", self.folder.path().join("state"));
        command.envs([
            ("FLEETWARD_HUB_URL", self.hub_url.as_str()),
            ("FLEETWARD_NAME", NAME),
            ("FLEETWARD_INTERVAL", "250ms"),
            ("FLEETWARD_CONTAINER_SOCKETS", "none"),
        ]);
        command
    }

    fn start(&self) -> Process {
        Process::spawn(self.set_up(agent_command()).arg("run"))
    }

    async fn start_reporting(&self) -> Process {
        let agent = self.start();
        agent.line_after(REPORTED).await;
        agent
    }

    /// The memory figure of each report that waits on disk, by its time.
    fn spooled(&self) -> BTreeMap<Timestamp, f64> {
        let files = fs::read_dir(self.folder.path().join("state/spool")).into_iter().flatten().flatten();
        let text: String = files.filter_map(|file| fs::read_to_string(file.path()).ok()).collect();
        let reports = text.lines().filter_map(|line| serde_json::from_str::<Report>(line).ok());
        reports.filter_map(|report| report.ts.zip(report.ram_pct)).collect()
    }

    async fn wait_for_spooled(&self, is_enough: impl Fn(usize) -> bool) {
        eventually("the spool", async || is_enough(self.spooled().len()).then_some(())).await;
    }
}

async fn host_names(owner: &Api) -> Value {
    column(&owner.get("/v1/fleet").await.expect(200)["hosts"], "name")
}

#[tokio::test(flavor = "multi_thread")]
async fn a_registered_agent_restarts_on_its_own_token_and_is_still_one_host() {
    let mut hub = TestHub::start().await;
    let (_, token) = hub.owner.registration_token(json!({})).await;
    let machine = Machine::with_token(hub.url(), &token);
    drop(machine.start_reporting().await);
    let before = hub.owner.host_named(NAME).await.unwrap();

    hub.clock.advance(Duration::from_secs(2 * 3600));
    hub.log_in_again().await;
    let agent = machine.start_reporting().await;
    assert!(!agent.output().contains("register"), "{}", agent.output());
    assert_eq!(host_names(&hub.owner).await, json!([NAME]));
    assert_eq!(hub.owner.host_named(NAME).await.unwrap()["token"]["prefix"], before["token"]["prefix"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_revoked_agent_says_why_and_comes_back_as_the_same_host_with_a_fresh_registration_token() {
    let hub = TestHub::start().await;
    let machine = Machine::with_token(hub.url(), &hub.owner.registration_token(json!({})).await.1);
    let agent = machine.start_reporting().await;
    let id = hub.owner.host_named(NAME).await.unwrap()["id"].take();
    hub.owner.post(&format!("/api/admin/agents/{id}/revoke"), json!({})).await.data();
    let reason = agent.line_after("hub returned 401: invalid token").await;
    assert!(reason.contains("it was revoked") && reason.contains("new registration token"), "{reason}");

    machine.give(&hub.owner.registration_token(json!({})).await.1);
    agent.line_after("the hub accepts reports again").await;
    assert_eq!(hub.owner.host_named(NAME).await.unwrap()["id"], id);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_agent_sits_out_being_disabled_and_follows_a_rotation_through_its_token_file() {
    let hub = TestHub::start().await;
    let host = hub.enroll("web-1").await;
    let machine = Machine::with_token(hub.url(), &host.token);
    let agent = machine.start_reporting().await;
    let recoveries = async |count| {
        eventually("a recovery", async || {
            (agent.output().matches("accepts reports again").count() == count).then_some(())
        })
        .await
    };
    hub.owner.post(&format!("/api/admin/agents/{}/disable", host.id), json!({})).await.data();
    agent.line_after("AGENT_DISABLED").await;
    hub.owner.post(&format!("/api/admin/agents/{}/enable", host.id), json!({})).await.data();
    recoveries(1).await;

    let rotated = hub.owner.post(&format!("/api/hosts/{}/rotate", host.id), json!({})).await.expect(200);
    agent.line_after("it was rotated").await;
    machine.give(&text(&rotated["token"]));
    recoveries(2).await;
    assert!(!agent.output().contains("fw_host_"));
    assert_eq!(host_names(&hub.owner).await, json!(["web-1"]));
}

#[tokio::test(flavor = "multi_thread")]
async fn the_shared_token_and_an_api_token_each_make_a_host_under_the_agents_name() {
    for scope in [None, Some("host-agent:report")] {
        let hub = TestHub::start().await;
        let token = match scope {
            Some(scope) => hub.with_scopes(&[scope]).await.token().to_owned(),
            None => SHARED_TOKEN.to_owned(),
        };
        let machine = Machine::with_token(hub.url(), &token);
        let _agent = machine.start_reporting().await;
        let report = hub.owner.host_named(NAME).await.unwrap()["report"].take();
        assert!(report["ram_pct"].as_f64() > Some(0.0), "{report}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn doctor_names_a_missing_scope_or_a_wrong_path_and_spends_no_registration_token() {
    let hub = TestHub::start().await;
    let machine = Machine::with_token(hub.url(), hub.with_scopes(&["monitoring:read"]).await.token());
    let doctor = || Process::spawn(machine.set_up(agent_command()).arg("doctor"));
    assert!(doctor().line_after("FAIL  hub").await.contains("host-agent:report"));
    machine.give(&hub.owner.registration_token(json!({})).await.1);
    assert!(doctor().exit().await.success());
    assert_eq!(host_names(&hub.owner).await, json!([]));
    let astray = Machine::with_token(&format!("{}/wrong", hub.url()), &hub.enroll(NAME).await.token);
    let doctor = Process::spawn(astray.set_up(agent_command()).arg("doctor"));
    assert!(doctor.line_after("FAIL  hub").await.ends_with("Check the path in the hub's address"));
}

#[tokio::test(flavor = "multi_thread")]
async fn an_agent_keeps_its_token_and_its_reports_through_a_database_error() {
    let hub = TestHub::start().await;
    let machine = Machine::with_token(hub.url(), &hub.owner.registration_token(json!({})).await.1);
    let agent = machine.start_reporting().await;
    hub.store.run_for_test("ALTER TABLE history_journal RENAME TO out_of_reach").await.unwrap();
    agent.line_after("the hub returned 503").await;
    machine.wait_for_spooled(|count| count > 0).await;
    hub.store.run_for_test("ALTER TABLE out_of_reach RENAME TO history_journal").await.unwrap();
    agent.line_after("the hub accepts reports again").await;
    machine.wait_for_spooled(|count| count == 0).await;
    assert!(!agent.output().contains("returned 401"), "{}", agent.output());
}

#[tokio::test(flavor = "multi_thread")]
async fn history_has_each_report_of_an_outage_once_though_the_agent_was_killed_in_it() {
    let data = TempDir::new().unwrap();
    let mut hub = RealHub::start(data.path(), |command| command).await;
    let host = hub.owner.enroll(NAME, json!({})).await;
    let machine = Machine::with_token(hub.url(), &host.token);
    let mut agent = machine.start_reporting().await;
    hub.process.stop().await;
    machine.wait_for_spooled(|count| count >= 6).await;
    agent.kill();
    let _agent = machine.start();
    machine.wait_for_spooled(|count| count >= 12).await;
    let taken: Vec<(Timestamp, f64)> = machine.spooled().into_iter().collect();

    let hub = RealHub::start(data.path(), |command| command.env("FLEETWARD_LISTEN", hub.address())).await;
    machine.wait_for_spooled(|count| count == 0).await;
    let memory_between = async |from: Timestamp, to: Timestamp| {
        let path = format!("/api/hosts/{}/metrics?from={from}&to={to}&step=5s", host.id);
        column(&hub.owner.get(&path).await.expect(200)["points"], "ram_pct")
    };
    for pair in taken.windows(2) {
        let [(ts, ram_pct), (next_ts, _)] = *pair else { unreachable!() };
        let just_after = ts + Duration::from_millis(1);
        assert_eq!(memory_between(ts, just_after).await, json!([ram_pct]), "at {ts}");
        assert_eq!(memory_between(just_after, next_ts).await, json!([]), "a double after {ts}");
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs Wine and the Windows build"]
async fn the_windows_build_registers_and_reports_under_wine() {
    let program = windows_program();
    let hub = TestHub::start().await;
    let machine = Machine::with_token(hub.url(), &hub.owner.registration_token(json!({})).await.1);
    for _start in 0..2 {
        Process::spawn(&mut machine.set_up(wine(&[program.to_str().unwrap(), "run"]))).line_after(REPORTED).await;
    }
    assert_eq!(host_names(&hub.owner).await, json!([NAME]));
    let report: Report = serde_json::from_value(hub.owner.host_named(NAME).await.unwrap()["report"].take()).unwrap();
    assert!(report.system.unwrap().os.unwrap().contains("Windows"));
    assert!(report.cpu_pct.is_some() && report.ram_pct > Some(0.0) && report.load1.is_none());
}
