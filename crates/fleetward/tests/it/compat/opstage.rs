//! Opstage's SDK and its console, replayed from one recording.

use std::collections::HashMap;
use std::time::Duration;

use crate::support::*;

/// Our ids and tokens, which stand in for the recorded ones.
#[derive(Default)]
struct Ours {
    registration_token: Value,
    agent_token: String,
    agent: String,
    service: String,
    command: String,
}

impl Ours {
    fn path(&self, recorded: &str) -> String {
        let ours = |part| match part {
            "agt_0000000000000000" => part,
            _ if part.starts_with("agt_") => &self.agent,
            _ if part.starts_with("svc_") => &self.service,
            _ if part.starts_with("cmd_") => &self.command,
            _ => part,
        };
        recorded.split('/').map(ours).collect::<Vec<&str>>().join("/")
    }

    fn body(&self, recorded: &Value) -> String {
        let mut body = recorded.clone();
        for (field, ours) in
            [("registrationToken", self.registration_token.clone()), ("serviceId", json!(self.service))]
        {
            body.get_mut(field).into_iter().for_each(|value| *value = ours.clone());
        }
        if body.is_null() { String::new() } else { body.to_string() }
    }

    fn learn(&mut self, data: &Value) {
        if data["rawToken"].is_string() {
            self.registration_token = data["rawToken"].clone();
        } else if data["agentToken"].is_string() {
            self.agent = text(&data["agentId"]);
            self.agent_token = text(&data["agentToken"]);
        } else if let Some(id) = data["services"][0]["id"].as_str() {
            self.service = id.to_owned();
        } else if let Some(command) = [data, &data[0]].into_iter().find(|it| it["actionName"].is_string()) {
            self.command = text(&command["id"]);
        }
    }
}

/// Each call must get the recorded status and error code. Gives the responses, by their number in the recording.
async fn replay(hub: &TestHub) -> HashMap<u64, Value> {
    let mut ours = Ours::default();
    let mut responses = HashMap::new();
    let mut forms = Vec::new();
    for step in recording("opstage/conversation.jsonl") {
        let n = step["n"].as_u64().unwrap();
        let method = text(&step["method"]);
        let path = ours.path(&text(&step["path"]));
        let api = match (step["from"] == "admin", step["anonymous"] == true) {
            (true, _) => hub.owner.clone(),
            (_, true) => hub.anonymous.clone(),
            _ => hub.bearer(&ours.agent_token),
        };
        if path.ends_with("/maintenance/run") {
            hub.clock.advance(Duration::from_secs(2));
        }
        let sending = api.with("content-type", "application/json").send(&method, &path, ours.body(&step["body"]));
        if method == "GET" && path.contains("/actions/") {
            // It is answered only after the agent's next calls.
            forms.push((n, tokio::spawn(sending)));
            let pending = async || hub.owner.get("/api/admin/commands?status=PENDING").await.data();
            eventually("the prepare command", async || pending().await.get(0).map(drop)).await;
            continue;
        }
        let response = sending.await;
        let code =
            if response.status == 404 && n == 51 { &response.body["code"] } else { &response.body["error"]["code"] };
        assert_eq!((json!(response.status), code), (step["status"].clone(), &step["code"]), "call {n}: {response:?}");
        ours.learn(&response.body["data"]);
        responses.insert(n, response.body["data"].clone());
    }
    for (n, form) in forms {
        responses.insert(n, form.await.unwrap().data());
    }
    responses
}

async fn the_recorded_conversation_replays(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let responses = replay(&hub).await;
    for (n, pointer, wanted) in [
        (12, "", json!([])),
        (14, "/0/serviceCount", json!(1)),
        (14, "/0/status", json!("ONLINE")),
        (15, "/runtime", json!("nodejs")),
        (15, "/services/0/status", json!("HEALTHY")),
        (17, "/health/details", json!({ "queueDepth": 2, "tokenCount": "[REDACTED]" })),
        (17, "/configs/0/valuePreview", json!("50")),
        (17, "/configs/1/valuePreview", Value::Null),
        (17, "/configs/1/secretRef", json!("env:ORDERS_DB_PASSWORD")),
        (18, "/action/inputSchema/properties/text/default", json!("hi")),
        (19, "/0/type", json!("ACTION_PREPARE")),
        (21, "/currentState", json!({ "rows": 12 })),
        (24, "/payload/password", json!("[REDACTED]")),
        (25, "/0/payload", json!({ "text": "hello", "password": "fake-value" })),
        (27, "/result/data", json!({ "text": "hello", "password": "[REDACTED]" })),
        (33, "/errorMessage", json!("store is locked")),
        (35, "/status", json!("CANCELLED")),
        (41, "/0/errorCode", json!("COMMAND_EXPIRED")),
        (45, "", json!([])),
        (48, "/0/status", json!("UNHEALTHY")),
        (68, "/agentId", responses[&9]["agentId"].clone()),
    ] {
        assert_eq!(responses[&n].pointer(pointer), Some(&wanted), "call {n}: {}", responses[&n]);
    }
    let hub = hub.restart().await;
    let services = hub.owner.get("/v1/services").await.expect(200)["items"].take();
    assert_eq!(column(&services, "health_message"), json!(["all good"]));
    assert_eq!(column(&services[0]["actions"], "label"), json!(["Echo", "Purge", "Quick"]));
}

on_both_databases!(the_recorded_conversation_replays);

#[tokio::test]
async fn an_agents_display_name_is_kept_and_found() {
    let hub = TestHub::start().await;
    let token = hub.owner.registration_token(json!({})).await.1;
    let registration = json!({ "registrationToken": token, "agent": { "code": "billing", "name": "Billing (Zürich)", "mode": "embedded" } });
    hub.anonymous.post("/api/agents/register", registration).await.data();
    let found = hub.restart().await.owner.get("/api/admin/agents?q=rich").await.data();
    assert_eq!([&found[0]["code"], &found[0]["name"]], ["billing", "Billing (Zürich)"]);
}
