//! How fast one host may report, so that a broken or stolen agent cannot crowd the others out.

use std::time::Duration;

use fleetward_wire::Timestamp;

use crate::{Error, Result};

const COST_OF_A_REPORT: Duration = Duration::from_millis(50);
const BURST: u32 = 600;

/// The time by which the host's reports so far will have been paid for.
#[derive(Default)]
pub(super) struct ReportRateLimiter(Timestamp);

impl ReportRateLimiter {
    pub fn spend(&mut self, reports: usize, now: Timestamp) -> Result<()> {
        if reports > BURST as usize {
            return Err(Error::too_large(format!("a request may hold at most {BURST} reports of one host")));
        }
        let limit = now + COST_OF_A_REPORT * BURST;
        // The upper bound matters only after the hub's clock was set back.
        self.0 = self.0.clamp(now, limit);
        let paid_at = self.0 + COST_OF_A_REPORT * reports as u32;
        if paid_at > limit {
            return Err(Error::throttled(
                paid_at.since(limit),
                "rate limit reached: this host sends more than 20 reports a second",
            ));
        }
        self.0 = paid_at;
        Ok(())
    }
}
