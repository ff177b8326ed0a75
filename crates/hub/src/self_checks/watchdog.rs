//! Pings an outside service for as long as alerts are evaluated, so that a dead hub is noticed there.

use std::sync::Arc;
use std::time::Duration;

use fleetward_wire::Token;

use crate::outbound::{Limits, Reach, Request};
use crate::{Error, Hub, Result};

const LIMITS: Limits = Limits {
    reach: Reach::Anywhere,
    timeout: Duration::from_secs(10),
    max_response_bytes: 4096,
    keeps_connections: false,
};

impl Hub {
    /// The address is often the secret.
    pub fn start_watchdog(self: &Arc<Self>, url: Token, every: Duration) {
        self.repeat("pinging the watchdog", every, move |hub| hub.ping_watchdog(url.clone()));
    }

    async fn ping_watchdog(self: Arc<Self>, url: Token) -> Result<()> {
        if !self.is_evaluating_alerts() || self.refuses_reports() || self.ensure_ready().await.is_err() {
            return Ok(());
        }
        let pinging = tokio::task::spawn_blocking(move || {
            let url = url.expose_secret();
            let response =
                self.security.outbound.send(Request::get(url).hiding(url.split(['/', '?', '&', '='])), LIMITS)?;
            if response.status.is_success() { Ok(()) } else { Err(response.refusal()) }
        });
        pinging.await.unwrap_or_else(|cause| Err(cause.to_string())).map_err(Error::unavailable)
    }
}
