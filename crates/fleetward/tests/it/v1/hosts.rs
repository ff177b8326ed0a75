//! Hosts and their tokens, and Pulse's Docker agent.

use super::*;

async fn report(agent: &Api) -> TestResponse {
    agent.post("/v1/reports", json!({ "cpu_pct": 7 })).await
}

#[tokio::test]
async fn a_host_reports_until_it_is_disabled_revoked_or_deleted() {
    let hub = TestHub::start().await;
    hub.owner.post("/v1/hosts", json!({ "name": "web", "lables": {} })).await.expect_error(400, "lables");
    let created = hub.owner.post("/v1/hosts", json!({ "name": "web", "labels": { "env": "prod" } })).await.expect(201);
    let path = format!("/v1/hosts/{}", created["id"]);
    let run = async |action: &str| act(&hub.owner, &format!("{path}/{action}")).await;
    let first = hub.bearer(&text(&created["token"]));
    report(&first).await.expect(204);
    let host = hub.owner.get(&path).await.expect(200);
    assert_eq!(host["labels"]["env"], "prod");
    assert_eq!(host["readings"]["cpu_pct"], 7.0);

    run("disable").await.expect(204);
    report(&first).await.expect(403);
    run("enable").await.expect(204);
    report(&first).await.expect(204);

    let second = hub.bearer(&text(&run("rotate-token").await.expect(200)["token"]));
    report(&first).await.expect(401);
    report(&second).await.expect(204);
    run("revoke-token").await.expect(204);
    report(&second).await.expect(401);

    hub.owner.delete(&path).await.expect(204);
    hub.owner.get(&path).await.expect(404);
}

/// Returns the host's id and its agent.
async fn docker_host(hub: &TestHub, name: &str) -> (String, Api) {
    let agent = hub.with_scopes(&["docker:report", "docker:manage"]).await;
    let reported =
        agent.post("/api/agents/docker/report", json!({ "host": { "hostname": name }, "containers": [] })).await;
    (text(&reported.expect(200)["hostId"]), agent)
}

#[tokio::test]
async fn a_docker_agent_can_be_renamed_and_stopped() {
    let hub = TestHub::start().await;
    let (id, agent) = docker_host(&hub, "dock").await;
    let path = format!("/v1/hosts/{id}/docker-agent");
    hub.owner.patch(&path, json!({ "display_name": "Dock 1" })).await.expect(200);
    let edited = hub.owner.patch(&path, json!({ "hidden": true })).await.expect(200);
    assert_eq!(edited, json!({ "display_name": "Dock 1", "hidden": true, "pending_uninstall": false }));
    assert_eq!(hub.owner.get("/api/state").await.expect(200)["dockerHosts"][0]["customDisplayName"], "Dock 1");

    let stopping = act(&hub.owner, &format!("{path}/stop")).await.expect(200);
    let reply = agent.post("/api/agents/docker/report", json!({ "host": { "hostname": "dock" } })).await.expect(200);
    assert_eq!(text(&reply["commands"][0]["id"]), stopping["command"]["id"]);

    let forced = hub.owner.post(&format!("{path}/stop"), json!({ "force": true })).await.expect(200);
    assert_eq!(forced, json!({ "command": null }));
    hub.owner.get(&format!("/v1/hosts/{id}")).await.expect(404);
}

#[tokio::test]
async fn a_docker_host_whose_name_is_another_hosts_id_is_left_alone() {
    let hub = TestHub::start().await;
    let plain = hub.enroll("web").await.id;
    let (id, _) = docker_host(&hub, &plain.to_string()).await;
    hub.owner.post(&format!("/v1/hosts/{plain}/docker-agent/stop"), json!({ "force": true })).await.expect(404);
    hub.owner.get(&format!("/v1/hosts/{id}")).await.expect(200);
}
