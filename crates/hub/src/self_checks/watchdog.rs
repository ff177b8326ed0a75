//! Pings an outside service for as long as alerts are evaluated, so that a dead hub is noticed there.

use std::sync::Arc;
use std::time::Duration;

use fleetward_wire::Token;

use super::SelfChecks;
use crate::outbound::{Limits, Reach, Request};
use crate::{Error, Result};

const LIMITS: Limits = Limits {
    reach: Reach::Anywhere,
    timeout: Duration::from_secs(10),
    max_response_bytes: 4096,
    keeps_connections: false,
};

impl SelfChecks {
    /// The address is often the secret.
    pub fn start_watchdog(self: &Arc<Self>, url: Token, every: Duration) {
        self.core.repeat(self, "pinging the watchdog", every, move |this| this.ping_watchdog(url.clone()));
    }

    async fn ping_watchdog(self: Arc<Self>, url: Token) -> Result<()> {
        if !self.alerts.is_evaluating_alerts()
            || self.host_history.rejects_reports()
            || self.ensure_ready().await.is_err()
        {
            return Ok(());
        }
        let pinging = tokio::task::spawn_blocking(move || {
            let url = url.expose_secret();
            let response = self
                .core
                .security_options()
                .outbound
                .send(Request::get(url).hiding(url.split(['/', '?', '&', '='])), LIMITS)?;
            if response.status.is_success() { Ok(()) } else { Err(response.error_text()) }
        });
        pinging.await.unwrap_or_else(|cause| Err(cause.to_string())).map_err(Error::unavailable)
    }
}
