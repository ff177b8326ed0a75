//! A state folder that a release's agent wrote: the present agent is the same host on it, and delivers its spool.

use std::fs;
use std::path::Path;
use std::time::Duration;

use fleetward_agent::parts::{Client, Config, Credential, Spool};
use fleetward_wire::{Report, Timestamp};
use tempfile::TempDir;

use crate::support::*;

const FOLDER: &str = "agent";
const NAME: &str = "bound-01";
const MINUTE: Duration = Duration::from_secs(60);

/// Each file below a folder, by its path from there.
fn files_below(folder: &Path) -> Vec<String> {
    let found = succeeds(std::process::Command::new("find").args([".", "-type", "f"]).current_dir(folder));
    found.lines().map(str::to_owned).collect()
}

fn copy(from: &Path, to: &Path, edit: impl Fn(String) -> String) {
    for file in files_below(from) {
        fs::create_dir_all(to.join(&file).parent().unwrap()).unwrap();
        fs::write(to.join(&file), edit(fs::read_to_string(from.join(&file)).unwrap())).unwrap();
    }
}

/// With the agent's own code, but made-up reports: a running agent would record the machine that makes the release.
/// Gives what [`check`] needs.
pub async fn record(hub: &TestHub, release: &Path) -> Value {
    let folder = TempDir::new().unwrap();
    let (_, token) = hub.owner.registration_token(json!({})).await;
    let state = folder.path().join("state");
    let file = folder.path().join("agent.yaml");
    fs::write(&file, format!("hub_url: {}\ntoken: {token}\nname: {NAME}\nstate_dir: state\n", hub.url())).unwrap();
    let config = Config::load(Some(file)).unwrap();
    let mut credential = Credential::load(&config).unwrap();
    let client = Client::new(&config.network).unwrap();
    let mut report = || {
        tokio::task::block_in_place(|| {
            let token = credential.token(&client).unwrap();
            credential.record_outcome(&client.deliver(&token, NAME, &[r#"{"cpu_pct":1}"#.to_owned()]));
            token.expose_secret().to_owned()
        })
    };
    // A leak has it rotate, so that the folder holds an earlier token too.
    let first = report();
    hub.anonymous.post("/v1/leaks", json!({ "token": first })).await.expect(202);
    assert!((0..10).any(|_| report() != first));

    let mut spool = Spool::open(&config.state, u64::MAX);
    let mut spooled = Vec::new();
    for minutes in [90, 80, 70] {
        let ts = Some(hub.clock.now() - MINUTE * minutes);
        let cpu_pct = Some(f64::from(minutes) + 0.25);
        spool.append(&serde_json::to_string(&Report { ts, cpu_pct, ..Report::default() }).unwrap()).unwrap();
        spooled.push(json!({ "ts": ts, "cpu_pct": cpu_pct }));
    }
    let _ = fs::remove_dir_all(release.join(FOLDER));
    copy(&state, &release.join(FOLDER), |text| text);
    json!({ "spooled": spooled })
}

/// The hub holds the release's data, and its clock shows the time of the recording.
pub async fn check(hub: &TestHub, release: &Path, recorded: &Value) {
    let before = hub.owner.host_named(NAME).await.unwrap();
    // The agent goes by the real clock. So its reports get the age that they had then, and never outlive retention.
    let state = TempDir::new().unwrap();
    let passed = Timestamp::now().since(hub.clock.now());
    let times = column(&recorded["spooled"], "ts");
    copy(&release.join(FOLDER), state.path(), |content| {
        let shift = |content: String, then: String| {
            content.replace(&then, &(then.parse::<Timestamp>().unwrap() + passed).to_string())
        };
        times.as_array().unwrap().iter().map(text).fold(content, shift)
    });

    let mut command = agent_command();
    command.arg("run").env("FLEETWARD_HUB_URL", hub.url()).env("FLEETWARD_STATE_DIR", state.path());
    let agent = Process::spawn(&mut command);
    agent.line_after("the hub accepted the first report").await;
    eventually("an empty spool", async || files_below(&state.path().join("spool")).is_empty().then_some(())).await;

    let after = hub.owner.host_named(NAME).await.unwrap();
    assert_eq!((&after["status"], &after["identity"]["key"]["rotations"]), (&json!("online"), &json!(1)), "{after}");
    assert_eq!(after["identity"], before["identity"]);
    let from = hub.clock.now() - MINUTE * 120;
    let to = hub.clock.now() - MINUTE * 30;
    let history = hub.owner.get(&format!("/api/hosts/{}/metrics?from={from}&to={to}&step=5s", before["id"])).await;
    assert_eq!(column(&history.expect(200)["points"], "cpu_pct"), column(&recorded["spooled"], "cpu_pct"));
}
