//! Alerts, notifications, settings and the Prometheus export.

mod channels;
mod delivery;
mod end_to_end;
mod evidence;
mod inodes;
mod managing;
mod metric_table;
mod outages;
mod pagerduty;
mod prometheus;
pub mod receiver;
mod rules;
mod services;
mod templates;
mod two_agents;

use std::time::Duration;

use receiver::Receiver;

use crate::support::*;

/// Longer than a message waits for more alerts.
const GATHERED: u64 = 11;

impl TestHub {
    /// Moves the clock, then checks the rules and sends what is due.
    pub async fn after(&self, seconds: u64) {
        self.clock.advance(Duration::from_secs(seconds));
        self.hub.check_alerts().await.unwrap();
        // A delivery worker that the hub's own round started is skipped, and has not seen this round's notifications.
        self.hub.wait_for_deliveries().await;
        self.hub.dispatch_notifications().await;
        self.hub.wait_for_deliveries().await;
    }

    /// A report, that long after the last step.
    async fn hears(&self, agent: &Agent, seconds: u64, report: Value) {
        self.clock.advance(Duration::from_secs(seconds));
        agent.api.at(self.url()).post("/api/ingest", report).await.expect(204);
        self.after(0).await;
    }

    pub async fn active(&self) -> Value {
        self.owner.get("/api/alerts/active").await.expect(200)
    }

    pub async fn active_types(&self) -> Value {
        column(&self.active().await, "type")
    }

    async fn past_alerts(&self) -> Vec<Value> {
        self.owner.get("/api/alerts/history").await.expect(200).as_array().unwrap().clone()
    }

    /// So that a test may move the clock further than a host may be silent.
    async fn tolerate_silence(&self) {
        self.owner.patch("/api/settings/general", json!({ "offline_after_seconds": 86_400 })).await.expect(200);
    }

    pub async fn webhook(&self) -> Receiver {
        let receiver = Receiver::start().await;
        self.owner.add_channel(json!({ "type": "webhook", "url": receiver.url })).await;
        receiver
    }
}

impl Api {
    /// Gives the channel's path.
    pub async fn add_channel(&self, fields: Value) -> String {
        let created = self.post("/api/settings/channels", fields).await.expect(201);
        format!("/api/settings/channels/{}", text(&created["id"]))
    }
}

/// On the same database and clock.
async fn another_hub(hub: &TestHub) -> TestHub {
    let mut other = TestHub::open(hub.setup.clone(), hub.database.clone(), hub.clock.clone()).await;
    other.owner = hub.owner.at(other.url());
    other
}

async fn one_host() -> (TestHub, Agent) {
    let hub = TestHub::start().await;
    hub.tolerate_silence().await;
    let agent = hub.enroll("db").await;
    (hub, agent)
}

/// A report that raises an alert at once.
fn drive_report(passed: bool) -> Value {
    json!({ "smart": [{ "device": "sda", "passed": passed }] })
}
