//! Tells a wrong clock from a late report, and decides where a report is charted.
//!
//! Both make a report look old. But a wrong clock keeps the same distance from the hub's as reports come in,
//! while a backlog arrives faster than it was taken.

use std::time::Duration;

use fleetward_wire::{Report, Timestamp};
use serde::{Deserialize, Serialize};

const MAX_AHEAD: Duration = Duration::from_secs(60);
/// A smaller distance may be collection and network time.
const MIN_SKEW_MS: i64 = 30_000;
/// The offset stays put through smaller changes, so that a repeated report lands where it did before.
const JITTER_MS: i64 = 5_000;
/// Requests closer together than this are one burst, and only its first says anything about the clock.
const BURST_MS: i64 = 500;
const STEADY_STEPS: u8 = 2;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct HostClock {
    /// What to add to the host's time to get the hub's.
    offset_ms: i64,
    /// When the last request came, and how old its report looked.
    #[serde(skip)]
    last: Option<(Timestamp, i64)>,
    #[serde(skip)]
    steady_steps: u8,
    #[serde(skip)]
    last_unstamped: Timestamp,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct ReportTime {
    pub sent: Timestamp,
    pub at: Timestamp,
    /// It claimed to be from the future, so `at` is when it came.
    was_ahead: bool,
}

impl ReportTime {
    pub fn is_after(self, other: Self) -> bool {
        if self.was_ahead && other.was_ahead {
            self.sent > other.sent
        } else {
            self.sent != other.sent && self.at >= other.at
        }
    }
}

impl HostClock {
    pub fn skew_seconds(&self) -> Option<i64> {
        (self.offset_ms != 0).then(|| (-self.offset_ms as f64 / 1000.0).round() as i64)
    }

    pub fn observe(&mut self, reports: &[Report], now: Timestamp) {
        if let Some(sent_at) = reports.iter().filter_map(|report| report.sent_at).max() {
            return self.adopt(now.millis() - sent_at.millis());
        }
        let Some(newest) = reports.iter().filter_map(|report| report.ts).max() else { return };
        let lag_ms = now.millis() - newest.millis();
        if let Some((then, last_lag_ms)) = self.last {
            let elapsed_ms = now.millis() - then.millis();
            if elapsed_ms.abs() < BURST_MS {
                return;
            }
            let kept_distance = (lag_ms - last_lag_ms).abs() <= (elapsed_ms / 4).min(JITTER_MS);
            self.steady_steps = if kept_distance { self.steady_steps.saturating_add(1) } else { 0 };
            if self.steady_steps >= STEADY_STEPS {
                self.adopt(lag_ms);
            }
        }
        self.last = Some((now, lag_ms));
    }

    pub fn adopt_offset_of(&mut self, other: &Self) {
        self.offset_ms = other.offset_ms;
    }

    fn adopt(&mut self, lag_ms: i64) {
        if (lag_ms - self.offset_ms).abs() > JITTER_MS {
            self.offset_ms = if lag_ms.abs() < MIN_SKEW_MS { 0 } else { lag_ms };
        }
    }

    pub fn place(&mut self, ts: Option<Timestamp>, now: Timestamp) -> ReportTime {
        let Some(sent) = ts else {
            // Two reports without a time are two reports, even within one millisecond.
            self.last_unstamped = now.max(self.last_unstamped + Duration::from_millis(1));
            return ReportTime { sent: self.last_unstamped, at: now, was_ahead: false };
        };
        let corrected = Timestamp::from_millis(sent.millis() + self.offset_ms);
        let was_ahead = corrected > now + MAX_AHEAD;
        ReportTime { sent, at: if was_ahead { now } else { corrected }, was_ahead }
    }
}
