//! Uptime checks, status pages, and who is notified when.

mod agents;
mod blackbox;
mod dependencies;
mod heartbeats;
mod leaks;
mod managing;
mod namespaces;
mod probing;
mod routing;
mod status_pages;
mod target;

use std::time::Duration;

use fleetward_wire::Timestamp;
use target::Target;

use crate::alerts::receiver::Receiver;
use crate::support::*;

const HOUR: u64 = 3600;
/// Longer than a message waits for more alerts.
const GATHERED: u64 = 11;

/// A check, as its creator sees it.
struct Check {
    id: i64,
    path: String,
    /// Empty unless it is a heartbeat.
    ping_path: String,
}

impl Api {
    async fn add_check(&self, fields: Value) -> Check {
        let created = self.post("/v1/checks", fields).await.expect(201);
        let id = created["id"].as_i64().unwrap();
        let ping_path = created["ping_url"].as_str().map(|url| url.strip_prefix(&self.url).unwrap().to_owned());
        Check { id, path: format!("/v1/checks/{id}"), ping_path: ping_path.unwrap_or_default() }
    }

    /// One that is up or down as it is told, and never late.
    async fn add_switch(&self, name: &str, labels: Value) -> Check {
        self.add_check(json!({ "name": name, "period_seconds": 365 * 86_400, "labels": labels })).await
    }

    async fn show(&self, check: &Check) -> Value {
        self.get(&check.path).await.expect(200)
    }

    async fn wait_for_status(&self, check: &Check, status: &str) -> Value {
        eventually(status, async || Some(self.show(check).await).filter(|shown| shown["status"] == status)).await
    }
}

impl TestHub {
    /// Then a round. The signal is empty, or starts with a slash.
    async fn ping(&self, check: &Check, signal: &str) {
        self.anonymous.get(&format!("{}{signal}", check.ping_path)).await.expect(200);
        self.after(0).await;
    }

    /// It outlasts any session.
    async fn use_token_as_owner(&mut self) {
        self.owner = self.with_scopes(&["*"]).await;
    }

    async fn at(&self, time: &str) {
        self.clock.set(time.parse().unwrap());
        self.after(0).await;
    }

    async fn restart_after(self, seconds: u64) -> Self {
        let clock = self.clock.clone();
        self.restart_doing(|| clock.advance(Duration::from_secs(seconds))).await
    }

    async fn webhook_with(&self, mut fields: Value) -> (String, Receiver) {
        let receiver = Receiver::start().await;
        fields["type"] = json!("webhook");
        fields["url"] = json!(receiver.url);
        let id = text(&self.owner.post("/v1/channels", fields).await.expect(201)["id"]);
        (format!("/v1/channels/{id}"), receiver)
    }
}

impl Receiver {
    fn titles(&self) -> Vec<String> {
        self.accepted().iter().map(|message| text(&message.body["title"])).collect()
    }
}

fn time_of(value: &Value) -> Timestamp {
    text(value).parse().unwrap()
}
