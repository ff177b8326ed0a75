//! The hub's own disk, keys, database and backups, and what it reports when they fail.

mod backups;
mod disk;
mod remote_write;
mod self_checks;
mod start_up;

use crate::alerts::receiver::Receiver;
use crate::support::*;

async fn add_webhook(owner: &Api) -> Receiver {
    let receiver = Receiver::start().await;
    owner.post("/api/settings/channels", json!({ "type": "webhook", "url": receiver.url })).await.expect(201);
    receiver
}

/// Waits for a notification of that type whose alert has the field's value.
async fn notification(receiver: &Receiver, kind: &str, field: &str, value: &str) -> Value {
    let alerts = || receiver.accepted().into_iter().flat_map(|it| it.body["alerts"].as_array().cloned().unwrap());
    eventually(kind, async || alerts().find(|alert| alert["type"] == kind && alert[field] == value)).await
}

async fn problem(owner: &Api, check: &str) -> Option<Value> {
    let problems = owner.get("/v1/hub/problems").await.expect(200);
    problems["items"].as_array().unwrap().iter().find(|problem| problem["check"] == check).cloned()
}

async fn metric(owner: &Api, series: &str) -> Option<f64> {
    let page = owner.get("/metrics").await.text;
    page.lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok())
}
