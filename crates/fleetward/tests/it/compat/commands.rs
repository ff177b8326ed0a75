//! The life cycle of a command.

use std::time::Duration;

use futures_util::future::join_all;
use tokio::task::JoinHandle;

use super::serving;
use crate::support::*;

async fn a_command_goes_out_once_through_any_hub_and_its_first_result_stands(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let (agent, service) = serving(&hub, "a").await;
    let other = TestHub::open(hub.setup.clone(), hub.database.clone(), hub.clock.clone()).await;
    let id = hub.owner.run_action(&service, "echo", json!({ "apiKey": "k" })).await;
    hub.hub.wait_for_running_hubs().await.unwrap();
    let polls = (0..10).map(|turn| agent.api.at([other.url(), hub.url()][turn % 2]).get(&agent.path("commands")));
    let handed: Vec<_> =
        join_all(polls).await.into_iter().map(TestResponse::data).filter(|it| *it != json!([])).collect();
    assert_eq!(handed.len(), 1);
    assert_eq!(column(&handed[0], "payload"), json!([{ "apiKey": "k" }]));

    let result = agent.path(&format!("commands/{id}/result"));
    agent.api.at(other.url()).post(&result, json!({ "success": true, "data": 7 })).await.data();
    agent.api.post(&result, json!({ "success": false })).await.expect_error(409, "COMMAND_ALREADY_COMPLETED");
    let command = hub.owner.command(&id).await;
    assert_eq!((&command["status"], &command["result"]), (&json!("SUCCEEDED"), &json!({ "value": 7 })));
    let trail = hub.owner.get(&format!("/api/admin/audit-events?targetId={id}")).await.data();
    assert_eq!(column(&trail, "action"), json!(["command.completed", "command.dispatched", "command.created"]));
}

on_both_databases!(a_command_goes_out_once_through_any_hub_and_its_first_result_stands);

#[tokio::test]
async fn a_command_is_not_delivered_again_when_the_database_has_lost_its_delivery() {
    let hub = TestHub::start().await;
    let (agent, service) = serving(&hub, "a").await;
    let running = hub.owner.run_action(&service, "echo", json!({})).await;
    let ended = hub.owner.run_action(&service, "echo", json!({})).await;
    agent.api.get(&agent.path("commands")).await.data();
    agent.api.post(&agent.path(&format!("commands/{ended}/result")), json!({ "success": true })).await.data();
    hub.clock.advance(Duration::from_secs(5));

    hub.store
        .run_for_test("UPDATE commands SET status = 'PENDING', started_at = NULL, completed_at = NULL")
        .await
        .unwrap();
    hub.store.run_for_test("UPDATE changes SET mark = 0").await.unwrap();
    eventually("the repair", async || (hub.owner.command(&ended).await["status"] == "CANCELLED").then_some(())).await;
    assert_eq!(hub.owner.command(&running).await["status"], "RUNNING");
    assert_eq!(agent.api.get(&agent.path("commands")).await.data(), json!([]));
}

#[tokio::test]
async fn no_host_fetches_completes_or_declares_for_another() {
    let hub = TestHub::start().await;
    let (agent, service) = serving(&hub, "a").await;
    let (neighbour, namesake) = serving(&hub, "b").await;
    assert_ne!(service, namesake);
    let id = hub.owner.run_action(&service, "echo", json!({})).await;
    let result = format!("commands/{id}/result");
    let done = json!({ "success": true });
    neighbour.api.get(&agent.path("commands")).await.expect(401);
    neighbour.api.post(&agent.path(&result), done.clone()).await.expect(401);
    neighbour.api.post(&neighbour.path(&result), done).await.expect_error(404, "COMMAND_NOT_FOUND");
    let down = json!({ "serviceId": service, "health": { "status": "DOWN" } });
    neighbour.api.post(&neighbour.path("heartbeat"), down).await.expect(404);
    assert_eq!(neighbour.api.get(&neighbour.path("commands")).await.data(), json!([]));
    assert_eq!(column(&agent.api.get(&agent.path("commands")).await.data(), "id"), json!([id]));
}

/// A poll that the hub has received, and not responded to yet.
struct Waiting(JoinHandle<TestResponse>);

#[tokio::test]
async fn a_long_poll_wakes_for_a_command_and_ends_with_its_token() {
    let hub = TestHub::start().await;
    let (agent, service) = serving(&hub, "a").await;
    let waiting = async || {
        hub.clock.advance(Duration::from_secs(1));
        let seen = hub.owner.host(agent.id).await["last_seen_at"].take();
        let poll = tokio::spawn(agent.api.get(&agent.path("commands?wait=60")));
        eventually("the poll", async || (hub.owner.host(agent.id).await["last_seen_at"] != seen).then_some(())).await;
        Waiting(poll)
    };
    let promptly =
        async |Waiting(poll)| tokio::time::timeout(Duration::from_secs(1), poll).await.expect("a response").unwrap();
    let poll = waiting().await;
    let id = hub.owner.run_action(&service, "echo", json!({})).await;
    assert_eq!(column(&promptly(poll).await.data(), "id"), json!([id]));
    let poll = waiting().await;
    hub.owner.post(&format!("/api/admin/agents/{}/revoke", agent.id), json!({})).await.data();
    promptly(poll).await.expect_error(401, "revoked");
}

async fn commands_end_with_their_time_or_their_requester_and_are_pruned(backend: Backend) {
    let mut hub = TestHub::on(backend).await;
    let (agent, service) = serving(&hub, "a").await;
    let (token_id, script) = hub.owner.api_token(json!({ "scopes": ["commands:run"] })).await;
    let orphan = script.run_action(&service, "echo", json!({})).await;
    hub.owner.delete(&format!("/api/security/tokens/{token_id}")).await.expect(204);
    let slow = hub.owner.run_action(&service, "quick", json!({ "password": "p" })).await;
    hub = hub.restart().await;
    let api = agent.api.at(hub.url());
    assert_eq!(column(&api.get(&agent.path("commands")).await.data(), "id"), json!([slow]));
    assert_eq!(hub.owner.command(&orphan).await["error_code"], "REQUESTER_ENDED");

    let unfetched = hub.owner.run_action(&service, "quick", json!({})).await;
    hub.clock.advance(Duration::from_secs(161));
    let run = hub.owner.post(&format!("/v1/services/{service}/actions/echo"), json!({}));
    run.await.expect_error(409, "AGENT_OFFLINE");
    assert_eq!(api.get(&agent.path("commands")).await.data(), json!([]));
    api.post(&agent.path(&format!("commands/{slow}/result")), json!({ "success": true })).await.expect(409);
    assert_eq!(hub.owner.command(&unfetched).await["status"], "EXPIRED");
    hub.owner.post(&format!("/api/admin/commands/{slow}/retry"), json!({})).await.expect_error(409, "held secrets");

    hub.clock.advance(Duration::from_secs(91 * 24 * 3600));
    hub.hub.maintain().await.unwrap();
    hub.log_in_again().await;
    assert_eq!(hub.owner.get("/v1/commands").await.expect(200)["items"], json!([]));
}

on_both_databases!(commands_end_with_their_time_or_their_requester_and_are_pruned);

#[tokio::test]
async fn a_steady_agent_changes_nothing_on_disk() {
    let hub = TestHub::start().await;
    let agent = hub.enroll("a").await;
    let report = async |status: &str, depth: u32| {
        let health = json!({ "status": status, "details": { "depth": depth } });
        let services = json!({ "services": [{ "code": "orders", "health": health }] });
        agent.api.post(&agent.path("services/report"), services).await.data();
        agent.api.post(&agent.path("heartbeat"), json!({})).await.data();
        agent.api.get(&agent.path("commands")).await.data();
        hub.store.read().await.unwrap().last_change().await.unwrap()
    };
    let first = report("UP", 1).await;
    assert_eq!(report("UP", 2).await, first);
    let path = format!("/v1/services/{}", text(&hub.owner.get("/v1/services").await.expect(200)["items"][0]["id"]));
    assert_eq!(hub.owner.get(&path).await.expect(200)["health_details"]["depth"], 2);
    assert_eq!(report("DOWN", 2).await, first + 1);
    hub.owner.delete(&path).await.expect(204);
    hub.owner.get(&path).await.expect(404);
}

#[tokio::test]
async fn a_container_action_needs_the_agents_own_consent() {
    let hub = TestHub::start().await;
    let agent = hub.enroll("a").await;
    agent
        .report(json!({ "containers": [{ "id": "c1", "name": "web" }], "container_actions": ["restart"] }))
        .await
        .expect(204);
    let act = |rest: &str| hub.owner.post(&format!("/v1/hosts/{}/containers/{rest}", agent.id), json!({}));
    act("web/stop").await.expect_error(409, "ACTION_NOT_ALLOWED");
    act("db/restart").await.expect_error(404, "CONTAINER_NOT_FOUND");
    act("web/restart").await.expect(201);
    let command = agent.api.get(&agent.path("commands")).await.data()[0].take();
    assert_eq!(json!([command["type"], command["payload"]]), json!(["CONTAINER_RESTART", { "containerId": "c1" }]));
}

#[cfg(unix)]
#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn the_real_agent_runs_named_actions_and_takes_none_before_its_turn() {
    let hub = TestHub::start().await;
    let folder = tempfile::tempdir().unwrap();
    let config = folder.path().join("agent.yaml");
    let gate = folder.path().join("gate");
    let wait = format!("[/bin/cat, '{}']", gate.display());
    succeeds(std::process::Command::new("mkfifo").arg(&gate));
    let actions = format!("actions:\n  greet:\n    command: [/bin/echo, hello]\n  wait:\n    command: {wait}\n");
    std::fs::write(&config, actions).unwrap();
    let mut command = agent_command();
    command.arg("run").arg("--config").arg(config).env("FLEETWARD_STATE_DIR", folder.path().join("state"));
    command.env("FLEETWARD_HUB_URL", hub.url()).env("FLEETWARD_TOKEN", hub.enroll("real").await.token);
    let _agent = Process::spawn(&mut command);

    let declared =
        async || hub.owner.get("/v1/services").await.expect(200)["items"][0]["id"].as_str().map(str::to_owned);
    let action = format!("/v1/services/{}/actions/greet", eventually("the agent's service", declared).await);
    assert_eq!(hub.owner.post(&format!("{action}/prepare"), json!({})).await.expect(200)["initial_payload"], json!({}));
    let queued = hub.owner.post(&action, json!({ "confirmation": true })).await.expect(201);
    let ended = hub.owner.ended_command(&text(&queued["id"])).await;
    assert_eq!(json!([ended["status"], ended["result"]]), json!(["SUCCEEDED", { "exitCode": 0 }]));
    assert_eq!(text(&ended["output"]).trim(), "hello");

    let queue = async |name| {
        text(&hub.owner.post(&action.replace("greet", name), json!({ "confirmation": true })).await.expect(201)["id"])
    };
    let runs = async |id: &str| (hub.owner.command(id).await["status"] == "RUNNING").then_some(());
    let first = queue("wait").await;
    eventually("the first", async || runs(&first).await).await;
    let second = queue("wait").await;
    let third = queue("greet").await;
    std::fs::write(&gate, "").unwrap();
    eventually("the second", async || runs(&second).await).await;
    let waiting = hub.owner.command(&third).await["status"].take();
    std::fs::write(&gate, "").unwrap();
    assert_eq!(waiting, "PENDING", "it could no longer be cancelled");
    assert_eq!(hub.owner.ended_command(&third).await["status"], "SUCCEEDED");
}

#[tokio::test]
async fn a_command_is_dropped_once_its_host_has_left_the_requesters_selector() {
    let hub = TestHub::start().await;
    let (agent, service) = serving(&hub, "a").await;
    let host = format!("/v1/hosts/{}", agent.id);
    hub.owner.patch(&host, json!({ "labels": { "env": "dev" } })).await.expect(200);
    let script = hub.owner.api_token(json!({ "scopes": ["commands:run"], "selector": { "env": "dev" } })).await.1;
    let id = script.run_action(&service, "echo", json!({})).await;
    hub.owner.patch(&host, json!({ "labels": { "env": "prod" } })).await.expect(200);
    assert_eq!(agent.api.get(&agent.path("commands")).await.data(), json!([]));
    assert_eq!(hub.owner.command(&id).await["error_code"], "REQUESTER_ENDED");
}

async fn a_forms_fields_keep_the_order_that_the_agent_gave(backend: Backend) {
    const SCHEMA: &str = r#"{"type":"object","properties":{"user":{},"password":{},"days":{}}}"#;
    let hub = TestHub::on(backend).await;
    let agent = hub.enroll("a").await;
    let report = format!(r#"{{"services":[{{"code":"orders","actions":[{{"name":"add","inputSchema":{SCHEMA}}}]}}]}}"#);
    let service =
        text(&agent.api.send("POST", &agent.path("services/report"), report).await.data()["services"][0]["id"]);
    let hub = hub.restart().await;
    let api = agent.api.at(hub.url());
    let shown = hub.owner.get(&format!("/api/admin/capsule-services/{service}")).await.text;
    assert!(shown.contains(SCHEMA), "{shown}");

    let later = SCHEMA.replace("user", "zone");
    for (action, wanted) in [("{}".to_owned(), SCHEMA), (format!(r#"{{"inputSchema":{later}}}"#), &later)] {
        let form = tokio::spawn(hub.owner.post(&format!("/v1/services/{service}/actions/add/prepare"), json!({})));
        let id = text(&api.get(&agent.path("commands?wait=30")).await.data()[0]["id"]);
        let result =
            format!(r#"{{"success":true,"data":{{"action":{action},"initialPayload":{{"token":"t","b":1}}}}}}"#);
        api.send("POST", &agent.path(&format!("commands/{id}/result")), result).await.data();
        let form = form.await.unwrap().text;
        assert!(form.contains(wanted) && form.contains(r#"{"token":"[REDACTED]","b":1}"#), "{form}");
    }
}

on_both_databases!(a_forms_fields_keep_the_order_that_the_agent_gave);

#[tokio::test]
async fn a_result_just_past_the_timeout_is_accepted_and_the_next_command_of_that_poll_has_its_own_timeout() {
    let hub = TestHub::start().await;
    let (agent, service) = serving(&hub, "a").await;
    let first = hub.owner.run_action(&service, "quick", json!({})).await;
    let second = hub.owner.run_action(&service, "quick", json!({})).await;
    assert_eq!(column(&agent.api.get(&agent.path("commands")).await.data(), "id"), json!([first, second]));
    hub.clock.advance(Duration::from_secs(101));
    hub.hub.expire_commands().await.unwrap();
    assert_eq!(
        [hub.owner.command(&first).await, hub.owner.command(&second).await].map(|it| text(&it["status"])),
        ["EXPIRED", "RUNNING"]
    );

    let timed_out = json!({ "success": false, "error": { "code": "ACTION_FAILED", "message": "timed out" } });
    let result = agent.path(&format!("commands/{first}/result"));
    agent.api.post(&result, timed_out.clone()).await.data();
    agent.api.post(&result, timed_out).await.expect(409);
    assert_eq!(hub.owner.command(&first).await["error_code"], "ACTION_FAILED");
}

#[tokio::test]
async fn half_an_emoji_costs_no_result_and_no_report() {
    let hub = TestHub::start().await;
    let (agent, service) = serving(&hub, "a").await;
    let id = hub.owner.run_action(&service, "echo", json!({})).await;
    let result = r#"{"success":true,"message":"done \ud83d","data":{"\udc00":1}}"#;
    agent.api.send("POST", &agent.path(&format!("commands/{id}/result")), result).await.data();
    assert_eq!(hub.owner.command(&id).await["message"], "done \u{FFFD}");
    agent.api.send("POST", "/api/ingest", r#"{"system":{"os":"\ud83d"}}"#).await.expect(204);
    assert_eq!(hub.owner.host(agent.id).await["os"], "\u{FFFD}");
}
