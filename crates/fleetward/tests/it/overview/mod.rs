//! The fleet as a whole, and what its hosts run: guests, containers and custom metrics.

mod containers;
mod custom;
pub mod logs;
mod proxmox;
#[path = "../../../../agent/tests/it/support/proxmox.rs"]
pub mod proxmox_cluster;
mod queries;
mod rules;

use crate::alerts::receiver::Receiver;
use crate::support::*;

async fn items(api: &Api, path: &str) -> Value {
    api.get(path).await.expect(200)["items"].take()
}

/// Each alert that a webhook was sent, as its status and message.
fn told(receiver: &Receiver) -> Vec<String> {
    let lines = receiver.accepted().into_iter().flat_map(|received| {
        let status = text(&received.body["status"]);
        let alerts = received.body["alerts"].as_array().unwrap().clone();
        alerts.into_iter().map(move |alert| format!("{status}: {}", text(&alert["message"])))
    });
    lines.collect()
}

/// A real agent that enrolls as the installer's does: key-bound, over the hub's pinned TLS.
async fn real_agent(hub: &TestHub, name: &str, settings: Value) -> (i64, Process, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let mut all = pinned_settings(&hub.owner).await;
    all["name"] = json!(name);
    all["token"] = json!(hub.owner.registration_token(json!({})).await.1);
    all["state_dir"] = json!(folder.path().join("state"));
    all["interval"] = json!("500ms");
    all["container_sockets"] = json!("none");
    all.as_object_mut().unwrap().extend(settings.as_object().unwrap().clone());
    let lines = all.as_object().unwrap().iter().map(|(key, value)| format!("{key}: {value}\n"));
    let file = folder.path().join("agent.yaml");
    std::fs::write(&file, lines.collect::<String>()).unwrap();
    let process = Process::spawn(
        agent_command().env_remove("FLEETWARD_CONTAINER_SOCKETS").env("FLEETWARD_CONFIG", file).arg("run"),
    );
    let reporting = async || hub.owner.host_named(name).await.filter(|host| host["report"].is_object());
    (eventually("the agent's first report", reporting).await["id"].as_i64().unwrap(), process, folder)
}
