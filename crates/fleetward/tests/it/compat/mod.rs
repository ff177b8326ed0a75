//! Other products' agents, replayed from recordings, and the services and commands that all agents share.

mod commands;
mod nixfleet;
mod opstage;
mod pulse;
mod secrets;

use crate::support::*;

/// A host with one service, whose id comes along.
async fn serving(hub: &TestHub, name: &str) -> (Agent, String) {
    let agent = hub.enroll(name).await;
    let actions = json!([{ "name": "echo" }, { "name": "quick", "timeoutSeconds": 100 }]);
    let report = json!({ "services": [{ "code": "orders", "health": { "status": "UP" }, "actions": actions }] });
    let reported = agent.api.post(&agent.path("services/report"), report).await.data();
    (agent, text(&reported["services"][0]["id"]))
}

impl Agent {
    fn path(&self, rest: &str) -> String {
        format!("/api/agents/{}/{rest}", self.id)
    }
}

impl Api {
    /// Gives the command's id.
    async fn run_action(&self, service: &str, action: &str, payload: Value) -> String {
        let path = format!("/v1/services/{service}/actions/{action}");
        text(&self.post(&path, json!({ "payload": payload })).await.expect(201)["id"])
    }

    async fn command(&self, id: &str) -> Value {
        self.get(&format!("/v1/commands/{id}")).await.expect(200)
    }

    async fn ended_command(&self, id: &str) -> Value {
        eventually("the command to end", async || {
            Some(self.command(id).await).filter(|it| !it["completed_at"].is_null())
        })
        .await
    }

    /// Every value of one reading in the last hour.
    async fn charted(&self, host_id: i64, reading: &str) -> Vec<f64> {
        column(&self.points(host_id).await, reading).as_array().unwrap().iter().filter_map(Value::as_f64).collect()
    }
}

/// Opens NixFleet's socket and sends `register`.
async fn nixfleet_socket(api: &Api, payload: Value) -> Socket {
    let mut socket = api.socket("/ws").await.unwrap();
    socket.send(json!({ "type": "register", "payload": payload })).await;
    socket
}

/// Gives the id of the host too.
async fn nixfleet_agent(api: &Api, payload: Value) -> (Socket, i64) {
    let mut socket = nixfleet_socket(api, payload).await;
    let id = socket.next().await.unwrap()["payload"]["host_id"].as_str().unwrap().parse().unwrap();
    (socket, id)
}

async fn send_nixfleet_command(owner: &Api, host_id: i64, name: &str) -> String {
    let queued = owner.post(&format!("/api/hosts/{host_id}/command"), json!({ "command": name, "force": true })).await;
    text(&queued.expect(200)["command_id"])
}
