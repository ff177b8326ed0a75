//! Key-bound hosts: signatures, rotation, copies and leaks, by hand and with the real agent.

mod agents;
pub mod bound;
mod clones;
mod enrollment;
mod leaks;
mod link;
mod relay;
mod rotation;
mod signatures;
mod simulation;

use std::time::Duration;

use crate::support::*;

const DAY: Duration = Duration::from_secs(24 * 3600);
const OVER_A_MINUTE: Duration = Duration::from_secs(65);
const NO_ALARMS: [&str; 0] = [];

/// The types of the active security alerts, of every host and token.
async fn alarms(hub: &TestHub) -> Vec<String> {
    let ours = fleetward_hub::AlarmKind::ALL;
    let active = hub.owner.get("/api/alerts/active").await.expect(200);
    let kinds = active.as_array().unwrap().iter().map(|alert| text(&alert["type"]));
    kinds.filter(|kind| ours.iter().any(|known| known.as_str() == kind)).collect()
}

/// How often it happened, in however many entries.
async fn audited(hub: &TestHub, action: &str) -> i64 {
    let sum = format!("SELECT CAST(COALESCE(SUM(count), 0) AS BIGINT) FROM audit_entries WHERE action = '{action}'");
    hub.store.count_for_test(&sum).await.unwrap()
}

async fn pass_days(hub: &mut TestHub, days: u32) {
    hub.clock.advance(DAY * days);
    hub.log_in_again().await;
}
