//! The hub holds no customer secrets: not on disk, not in its log, and not in any response.

use super::{nixfleet_agent, send_nixfleet_command};
use crate::support::*;

const SECRET: &str = "hunter2-canary";
/// Sent beside the secrets, to show that the search would have found them.
const HARMLESS: &str = "harmless-marker";

fn url() -> String {
    format!("https://ci:{SECRET}@git.example/{HARMLESS}")
}

async fn from_pulse_and_lumen(owner: &Api) -> Vec<i64> {
    let container = json!({
        "id": "c1", "name": HARMLESS, "state": "running", "command": format!("run {SECRET}"),
        "env": [format!("ANYTHING={SECRET}")], "labels": { "auth": SECRET },
    });
    let (_, pulse) = owner.api_token(json!({ "scopes": ["docker:report"] })).await;
    let report = json!({ "host": { "hostname": "dock" }, "containers": [container] });
    let docker_host = text(&pulse.post("/api/agents/docker/report", report).await.expect(200)["hostId"]);
    let lumen = owner.enroll("lumen", json!({})).await;
    let process = json!({ "pid": 1, "name": "sh", "cmd": SECRET, "args": [SECRET], "cmdline": SECRET });
    lumen.report(json!({ "cpu_pct": 1, "containers": [container], "processes": [process] })).await.expect(204);
    vec![docker_host.parse().unwrap(), lumen.id]
}

async fn from_nixfleet(owner: &Api) -> i64 {
    let agent = owner.enroll("nix", json!({})).await;
    let (mut socket, id) = nixfleet_agent(&agent.api, json!({ "repo_url": url() })).await;
    let command = send_nixfleet_command(owner, id, "pull").await;
    socket.next().await.unwrap();
    for (kind, payload) in [
        ("heartbeat", json!({ "pending_command": "pull", "update_status": { "git": { "message": url() } } })),
        ("output", json!({ "line": format!("From {}", url()) })),
        ("status", json!({ "status": "error", "command": "pull", "message": url() })),
    ] {
        socket.send(json!({ "type": kind, "payload": payload })).await;
    }
    assert!(text(&owner.ended_command(&command).await["output"]).contains(HARMLESS));
    id
}

/// Gives the service's id, and the responses on the way.
async fn from_opstage(owner: &Api) -> (String, Vec<Value>) {
    let bag = json!({
        "deep": [{ "Api-Key": SECRET, "link": url() }], "generatedKey": SECRET,
        "env": { "ANYTHING": SECRET }, "argv": [SECRET], "Cmd": [SECRET], "environment": { "ANYTHING": SECRET },
        "printed": json!({ "password": SECRET }).to_string(),
    });
    let spare = json!({ "items": { "anyOf": [{ "writeOnly": true }] } });
    let fields = json!({ "password": { "default": SECRET }, "pin": { "format": "password" }, "spare": spare });
    let schema = json!({ "properties": fields });
    let state = json!({ "bag": bag, "pin": SECRET, "spare": [SECRET] });
    let health = json!({ "status": "UP", "message": url(), "details": bag });
    let service = json!({
        "code": "orders", "description": url(), "manifest": bag, "health": health,
        "actions": [{ "name": "echo" }, { "name": "declared", "inputSchema": schema }],
        "configs": [
            { "key": "a", "sensitive": true, "valuePreview": SECRET, "defaultValue": SECRET, "secretRef": url() },
            { "key": "db.password", "valuePreview": SECRET },
            { "key": "dsn", "valuePreview": url(), "defaultValue": format!("Host=db;Password={SECRET}") },
        ],
    });
    let token = owner.registration_token(json!({})).await.1;
    let registration = json!({ "registrationToken": token, "agent": { "code": "orders" }, "service": service });
    let registered = owner.anonymous().post("/api/agents/register", registration).await.data();
    let agent = owner.bearer(&text(&registered["agentToken"]));
    let path = |rest: &str| format!("/api/agents/{}/{rest}", text(&registered["agentId"]));
    let reported = agent.post(&path("services/report"), json!({ "services": [service] })).await.data();
    let id = text(&reported["services"][0]["id"]);
    agent.post(&path("heartbeat"), json!({ "serviceId": id, "health": health })).await.data();

    let response = async |result: Value| {
        let command = agent.get(&path("commands?wait=30")).await.data()[0].take();
        (agent.post(&path(&format!("commands/{}/result", text(&command["id"]))), result).await.data(), command)
    };
    let action = format!("/api/admin/capsule-services/{id}/actions/echo");
    let form = tokio::spawn(owner.get(&action));
    let prepared =
        json!({ "action": { "inputSchema": schema }, "initialPayload": { "pin": SECRET }, "currentState": state });
    response(json!({ "success": true, "data": prepared })).await;
    let form = form.await.unwrap().data();
    let payload = json!({ "token": SECRET, "pin": SECRET, "spare": [SECRET] });
    let queued = owner.post(&action, json!({ "payload": payload })).await.data();
    let echo = json!({ "bag": bag, "received": payload });
    let (result, delivered) = response(json!({ "success": false, "message": url(), "data": echo, "error": bag })).await;
    assert_eq!(delivered["payload"]["pin"], SECRET, "the agent itself must get it");
    owner.run_action(&id, "declared", json!({ "pin": SECRET })).await;
    (id, vec![reported, form, queued, result])
}

#[tokio::test]
async fn no_secret_that_an_agent_sends_is_stored_logged_or_shown() {
    let folder = tempfile::tempdir().unwrap();
    let mut hub = RealHub::start(folder.path(), |command| command.env("FLEETWARD_LOG_LEVEL", "debug")).await;
    let owner = &hub.owner;
    let mut hosts = from_pulse_and_lumen(owner).await;
    hosts.push(from_nixfleet(owner).await);
    let (service, mut responses) = from_opstage(owner).await;

    let lists =
        ["/api/state", "/v1/containers", "/v1/services", "/api/admin/commands", "/api/admin/audit-events/export"];
    let mut paths: Vec<_> = lists.map(str::to_owned).into();
    paths.extend(hosts.iter().map(|id| format!("/v1/hosts/{id}")));
    paths.extend(["/v1/services", "/api/admin/capsule-services"].map(|list| format!("{list}/{service}")));
    for id in column(&owner.get("/api/admin/commands").await.data(), "id").as_array().unwrap() {
        paths.extend(["/v1/commands", "/api/admin/commands"].map(|list| format!("{list}/{}", text(id))));
    }
    for path in paths {
        responses.push(owner.get(&path).await.expect(200));
    }
    let leaks: Vec<_> = responses.iter().filter(|response| response.to_string().contains(SECRET)).collect();
    assert!(leaks.is_empty(), "{leaks:#?}");

    assert!(!folder_holds(folder.path(), SECRET), "in the write-ahead log");
    assert!(hub.process.stop().await.success());
    assert!(folder_holds(folder.path(), HARMLESS) && !folder_holds(folder.path(), SECRET));
    assert!(hub.process.output().contains("services/report") && !hub.process.output().contains(SECRET));
}
