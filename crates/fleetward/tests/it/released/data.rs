//! A data directory or a backup that a release wrote opens whole: it gives the responses that it gave then.

use std::io::{Read, Write};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use fleetward_hub::{Clock, History, HistoryOptions};
use fleetward_store::testing::TestDatabase;
use fleetward_wire::Timestamp;

use super::{agent, losses, recording_folder, releases};
use crate::support::*;

const DATABASE: &str = "fleetward.db";
const PACKED_DATABASE: &str = "fleetward.db.gz";
const BACKUP: &str = "backup.gz";
const RESPONSES: &str = "answers.json";
const RULES: &str = "/api/alerts/rules";
const AUDIT_LOG: &str = "/api/admin/audit-events?pageSize=100";
const DAY: Duration = Duration::from_secs(24 * 3600);

/// Something of every kind. Gives the tokens, and the paths whose responses show it all.
async fn fill(hub: &TestHub) -> (Vec<String>, Vec<String>) {
    let owner = &hub.owner;
    let now = hub.clock.now();
    let agent = owner.enroll("web-01", json!({ "env": "prod" })).await;
    let gone = hub.enroll("gone").await;
    let report = |ts: Timestamp, cpu: u32| {
        let disks = json!([{ "mount": "/", "used_pct": 40.25 }]);
        let smart = json!([{ "device": "sda", "passed": false }]);
        json!({ "ts": ts, "sent_at": now, "cpu_pct": cpu, "net_rx_bps": 1234.0, "disks": disks, "smart": smart })
    };
    for start in [now - 100 * DAY, now - DAY] {
        agent.report((0..60).map(|n| report(start + Duration::from_secs(10) * n, n)).collect()).await.expect(204);
    }
    hub.hub.maintain().await.unwrap();
    // This one stays in the journal.
    agent.report(report(now, 77)).await.expect(204);
    owner.delete(&format!("/api/hosts/{}", gone.id)).await.expect(204);

    let services =
        json!({ "services": [{ "code": "orders", "health": { "status": "UP" }, "actions": [{ "name": "echo" }] }] });
    let declared = agent.api.post(&format!("/api/agents/{}/services/report", agent.id), services).await.data();
    let action = format!("/api/admin/capsule-services/{}/actions/echo", text(&declared["services"][0]["id"]));
    owner.post(&action, json!({ "payload": { "text": "hello" } })).await.data();
    owner.post("/api/alerts/rules", json!({ "type": "reboot", "selector": { "env": "prod" } })).await.expect(201);
    let channel = json!({ "type": "webhook", "url": "https://hooks.invalid/secret", "enabled": false });
    owner.post("/api/settings/channels", channel).await.expect(201);
    hub.hub.check_alerts().await.unwrap();

    let (_, operator) = owner.user("operator", "operator", json!({ "env": "prod" })).await;
    let (_, api) = owner
        .api_token(json!({ "name": "script", "scopes": ["monitoring:read"], "allowedCidrs": ["127.0.0.0/8"] }))
        .await;
    let (_, popout) = operator.popout_token(json!({ "permissions": ["monitoring:read"] })).await;
    let (_, registration) = owner.registration_token(json!({ "expiresInSeconds": null })).await;
    owner.other_account("second").await;

    let history = |from: Timestamp, step| {
        format!("/v1/hosts/{}/history?from={from}&to={}&step_seconds={step}", agent.id, from + DAY / 24)
    };
    let mut paths =
        vec![history(now - 100 * DAY, 300), history(now - DAY, 10), history(now, 5), format!("/v1/hosts/{}", agent.id)];
    let lists = "/api/hosts /v1/blocked-hosts /v1/accounts /v1/tokens /api/security/tokens /api/admin/users \
                 /api/admin/registration-tokens /api/admin/capsule-services /api/admin/commands /api/alerts/rules \
                 /api/alerts/active /api/settings/general /api/settings/channels /api/admin/audit-events?pageSize=100";
    paths.extend(lists.split_whitespace().map(str::to_owned));
    (vec![agent.token, gone.token, api.token().to_owned(), popout.token().to_owned(), registration], paths)
}

async fn ask(hub: &TestHub, tokens: &[String], paths: &[String]) -> Value {
    let mut responses = json!({ "paths": {}, "tokens": {} });
    responses["tls_pins"] = hub.hub.tls_keys().iter().map(|key| json!(key.pin)).collect();
    for path in paths {
        responses["paths"][path] = hub.owner.get(path).await.expect(200);
    }
    // An active alert was last seen "now".
    responses["paths"]["/api/alerts/active"]
        .as_array_mut()
        .unwrap()
        .iter_mut()
        .for_each(|alert| alert["lastSeen"] = Value::Null);
    for token in tokens {
        let status_of = async |path| hub.bearer(token).get(path).await.status;
        responses["tokens"][token] = json!([status_of("/api/agent/policy").await, status_of("/api/hosts").await]);
    }
    responses
}

async fn record(folder: &Path) {
    let hub = TestHub::start().await;
    let agent = agent::record(&hub, folder).await;
    let (tokens, paths) = fill(&hub).await;
    let hub = hub.restart().await;
    // Saved before the questions, which count as uses.
    let packed = {
        hub.store.run_for_test("DELETE FROM followers").await.unwrap();
        hub.hub.stop().await.unwrap();
        let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
        packer.write_all(&std::fs::read(hub.database.folder.path().join(DATABASE)).unwrap()).unwrap();
        packer.finish().unwrap()
    };
    std::fs::write(folder.join(PACKED_DATABASE), packed).unwrap();
    succeeds(command_on(&hub.database).args(["backup", "--overwrite"]).arg(folder.join(BACKUP)));
    let mut recorded = json!({ "now": hub.clock.now(), "session": hub.owner.headers, "agent": agent });
    recorded["answers"] = ask(&open(unpacked(folder).await, &recorded).await, &tokens, &paths).await;
    std::fs::write(folder.join(RESPONSES), format!("{recorded:#}\n")).unwrap();
}

async fn unpacked(release: &Path) -> TestDatabase {
    let database = TestDatabase::create(Backend::Sqlite).await;
    let mut content = Vec::new();
    flate2::read::GzDecoder::new(std::fs::File::open(release.join(PACKED_DATABASE)).unwrap())
        .read_to_end(&mut content)
        .unwrap();
    std::fs::write(database.folder.path().join(DATABASE), content).unwrap();
    database
}

async fn restored(release: &Path, backend: Backend) -> TestDatabase {
    let database = TestDatabase::create(backend).await;
    succeeds(command_on(&database).arg("restore").arg(release.join(BACKUP)));
    database
}

/// At the time of the recording, with the session of then.
async fn open(database: TestDatabase, recorded: &Value) -> TestHub {
    let clock = Clock::default();
    clock.set(text(&recorded["now"]).parse().unwrap());
    let mut hub = TestHub::open(Setup::default(), Arc::new(database), clock).await;
    hub.owner.headers = serde_json::from_value(recorded["session"].clone()).unwrap();
    hub
}

/// A restore ends every session and says so. Takes that, and the login that it forces, out of the responses.
fn without_traces_of_restore(mut now: Value, then: &Value) -> Value {
    let alerts = now["paths"]["/api/alerts/active"].as_array_mut().unwrap();
    assert_eq!(alerts.extract_if(.., |alert| alert["type"] == "hub-restored").count(), 1);

    let log = &mut now["paths"][AUDIT_LOG];
    let added: Value = log["data"].as_array_mut().unwrap().drain(..2).collect();
    assert_eq!(column(&added, "action"), json!(["session.login.succeeded", "hub.restored"]));
    log["pagination"]["total"] = json!(log["pagination"]["total"].as_i64().unwrap() - 2);

    let users = now["paths"]["/api/admin/users"]["data"].as_array_mut().unwrap();
    let owner = users.iter().position(|user| user["username"] == OWNER).unwrap();
    users[owner]["lastLoginAt"] = then["paths"]["/api/admin/users"]["data"][owner]["lastLoginAt"].clone();
    now
}

/// A later release may bring built-in rules, after those that were stored.
fn without_later_rules(mut now: Value, then: &Value) -> Value {
    let stored = then["paths"][RULES].as_array().unwrap().len();
    now["paths"][RULES].as_array_mut().unwrap().truncate(stored);
    now
}

/// A release from before fleet rollups gets them from its blocks.
async fn assert_old_history_is_ranked(hub: &TestHub) {
    let history = History::start(hub.store.clone(), hub.clock.clone(), HistoryOptions::default()).await.unwrap();
    history.maintain().await.unwrap();
    let top = hub.owner.get("/v1/fleet/top?metric=cpu_pct&statistic=max&from=2020-01-01T00:00:00Z").await.expect(200);
    let host = &top["items"][0];
    let path = format!(
        "/v1/hosts/{}/history?from={}",
        host["host_id"],
        hub.clock.now() - std::time::Duration::from_hours(400 * 24)
    );
    let charted = hub.owner.get(&path).await.expect(200)["series"][0]["max"].take();
    let highest = charted.as_array().unwrap().iter().filter_map(Value::as_f64).reduce(f64::max);
    assert_eq!(host["value"], highest.unwrap());
}

async fn assert_whole(hub: &TestHub, then: &Value, is_restored: bool, source: &str) {
    let keys = |part: &str| then[part].as_object().unwrap().keys().cloned().collect::<Vec<_>>();
    let now = ask(hub, &keys("tokens"), &keys("paths")).await;
    let now = if is_restored { without_traces_of_restore(now, then) } else { now };
    assert_has(&now["paths"][RULES].to_string(), "check_down");
    assert_eq!(losses(then, &without_later_rules(now, then), ""), [""; 0], "{source}");
    assert_old_history_is_ranked(hub).await;
    assert!(then.to_string().contains("40.25"), "the recording holds no history");
    hub.anonymous.log_in("operator", PASSWORD).await;
    assert_eq!(hub.hub.verify_audit_chain().await.unwrap().faults, []);
}

fn recorded_in(release: &Path) -> Value {
    serde_json::from_slice(&std::fs::read(release.join(RESPONSES)).unwrap()).unwrap()
}

async fn assert_backup_restores(release: &Path, backend: Backend) {
    let recorded = recorded_in(release);
    let mut hub = open(restored(release, backend).await, &recorded).await;
    hub.log_in_again().await;
    assert_whole(&hub, &recorded["answers"], true, &format!("{}, restored into {backend:?}", release.display())).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn every_released_data_folder_backup_and_agent_state_opens_whole() {
    if let Some(folder) = recording_folder() {
        record(&folder).await;
    }
    for release in releases() {
        assert_backup_restores(&release, Backend::Sqlite).await;
        let recorded = recorded_in(&release);
        let hub = open(unpacked(&release).await, &recorded).await;
        assert_whole(&hub, &recorded["answers"], false, &release.display().to_string()).await;
        agent::check(&hub, &release, &recorded["agent"]).await;
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL"]
async fn every_released_backup_restores_whole_into_postgresql() {
    for release in releases() {
        assert_backup_restores(&release, Backend::Postgres).await;
    }
}
