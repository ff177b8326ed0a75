//! An agent that uses only `/v1`.

use super::*;

#[tokio::test]
async fn an_agent_registers_declares_a_service_and_runs_its_action() {
    let hub = TestHub::start().await;
    let token = hub.owner.post("/v1/registration-tokens", json!({})).await.expect(201)["token"].take();
    let registration = json!({ "registration_token": token, "name": "orders-1" });
    let registered = hub.anonymous.post("/v1/agent/register", registration.clone()).await.expect(201);
    hub.anonymous.post("/v1/agent/register", registration).await.expect(401);
    let agent = hub.bearer(&text(&registered["token"]));
    assert_eq!(agent.get("/v1/agent/policy").await.expect(200)["host_id"], registered["host_id"]);

    let service = json!({
        "code": "orders",
        "configs": [{ "key": "password", "sensitive": true, "value_preview": "hunter2" }],
        "actions": [{ "name": "flush", "requires_confirmation": true }],
    });
    let declared = agent.post("/v1/agent/services", json!({ "services": [service] })).await.expect(200);
    let service_id = &declared["items"][0]["id"];
    agent.post("/v1/agent/heartbeat", json!({ "service_id": service_id })).await.expect_error(400, "health");
    let heartbeat = json!({ "service_id": service_id, "health": { "status": "DOWN", "message": "no database" } });
    agent.post("/v1/agent/heartbeat", heartbeat).await.expect(204);
    let path = format!("/v1/services/{}", text(service_id));
    let shown = hub.owner.get(&path).await;
    assert!(shown.text.contains("no database") && !shown.text.contains("hunter2"), "{}", shown.text);

    let action = format!("{path}/actions/flush");
    hub.owner.post(&action, json!({})).await.expect_error(409, "confirmation");
    let first = hub.owner.post(&action, json!({ "payload": { "all": true }, "confirmation": true })).await.expect(201);
    let finish = async |success: bool| {
        let fetched = act(&agent, "/v1/agent/commands/fetch").await.expect(200)["items"].take();
        assert_eq!(column(&fetched, "payload"), json!([{ "all": true }]));
        let id = text(&fetched[0]["id"]);
        agent.post(&format!("/v1/agent/commands/{id}/result"), json!({ "success": success })).await.expect(204);
    };
    finish(false).await;
    act(&hub.owner, &format!("/v1/commands/{}/retry", text(&first["id"]))).await.expect(201);
    finish(true).await;
    let statuses = column(&items(&hub.owner, "/v1/commands").await, "status");
    assert_eq!(statuses, json!(["SUCCEEDED", "FAILED"]));
}
