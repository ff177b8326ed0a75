//! Trust rules and what they give, ephemeral hosts, decoys and the token policy.

mod decoys;
mod enrollment;
mod ephemeral;
mod exchange;
mod policy;

use std::time::Duration;

use crate::support::*;

const HOUR: Duration = Duration::from_hours(1);
const DAY: Duration = Duration::from_hours(24);

impl Api {
    pub async fn listed(&self, path: &str) -> Vec<Value> {
        self.get(path).await.expect(200)["items"].as_array().unwrap().clone()
    }

    /// The codes of the denials that the audit log has.
    pub async fn audited_denials(&self) -> Vec<String> {
        self.audited("request.refused").await.iter().map(|entry| text(&entry["metadata"]["code"])).collect()
    }
}

impl TestHub {
    /// Moves the clock on, and does the background work that is then due.
    async fn maintain_after(&mut self, time: Duration) {
        self.clock.advance(time);
        self.hub.maintain().await.unwrap();
        self.log_in_again().await;
    }
}
