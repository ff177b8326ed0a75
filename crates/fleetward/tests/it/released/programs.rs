//! The released programs themselves, with the present ones. `scripts/test-platforms` builds them and runs these.

use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::support::*;

fn released(program: &str) -> Command {
    let folder = std::env::var_os("FLEETWARD_RELEASED_DIR").expect("run scripts/test-platforms");
    let mut command = Command::new(PathBuf::from(folder).join(program));
    command.env_clear().env("FLEETWARD_CONTAINER_SOCKETS", "none");
    command
}

fn run_agent(mut agent: Command, url: &str, token: &str, state: &Path) -> Process {
    agent.arg("run").envs([("FLEETWARD_HUB_URL", url), ("FLEETWARD_TOKEN", token), ("FLEETWARD_NAME", "db-1")]);
    Process::spawn(agent.env("FLEETWARD_INTERVAL", "200ms").env("FLEETWARD_STATE_DIR", state))
}

/// Reports, a rotation after a leak, and more reports.
async fn assert_reports_and_rotates(owner: &Api, agent: &Process, state: &Path, version: &str) {
    agent.line_after(" the first report").await;
    let saved: Value = serde_json::from_slice(&std::fs::read(state.join("identity.json")).unwrap()).unwrap();
    owner.post("/v1/leaks", json!({ "token": saved["token"] })).await.expect(202);
    agent.line_after("rotated this host's token").await;
    let before = owner.host_named("db-1").await.unwrap()["report"]["ts"].take();
    let is_newer = |host: &Value| host["report"]["ts"] != before;
    let host = eventually("a report", async || owner.host_named("db-1").await.filter(is_newer)).await;
    assert_eq!(host["report"]["system"]["agent_version"], version);
    assert!(host["status"] == "online" && host["report"]["ram_pct"].as_f64() > Some(0.0), "{host}");
    assert!(!agent.output().contains("WARN"), "{}", agent.output());
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs the released programs, which scripts/test-platforms builds"]
async fn the_released_agent_reports_to_this_hub_and_this_agent_takes_over_from_it() {
    let folder = TempDir::new().unwrap();
    let state = folder.path().join("state");
    let hub = RealHub::start(&folder.path().join("data"), |command| command).await;
    let token = hub.owner.registration_token(json!({})).await.1;
    for (agent, version) in [(released("fleetward-agent"), "0.1.0"), (agent_command(), fleetward::VERSION)] {
        let agent = run_agent(agent, hub.url(), &token, &state);
        assert_reports_and_rotates(&hub.owner, &agent, &state, version).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs the released programs, which scripts/test-platforms builds"]
async fn this_agent_reports_to_the_released_hub_and_through_its_upgrade() {
    let folder = TempDir::new().unwrap();
    let [data, state] = ["data", "state"].map(|name| folder.path().join(name));
    let mut hub = RealHub::start(&data, |command| {
        let mut older = released("fleetward");
        older.args(command.get_args()).envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
        *command = older;
        command
    })
    .await;
    assert_eq!(hub.owner.get("/v1/hub").await.expect(200)["version"], "0.1.0");
    let agent = run_agent(agent_command(), hub.url(), &hub.owner.registration_token(json!({})).await.1, &state);
    assert_reports_and_rotates(&hub.owner, &agent, &state, fleetward::VERSION).await;

    hub.process.stop().await;
    agent.line_after("cannot reach").await;
    let _upgraded = RealHub::start(&data, |command| command.env("FLEETWARD_LISTEN", hub.address())).await;
    agent.line_after("the hub accepts reports again").await;
}
