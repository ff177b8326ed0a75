//! The interval of an agent that does not state one, learned from the times of its reports.

use std::time::Duration;

use serde::{Deserialize, Serialize};

const MAX_SECONDS: u64 = 3600;

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct LearnedInterval {
    pub interval_seconds: u16,
    last_gap_seconds: u16,
}

impl LearnedInterval {
    pub fn is_unknown(&self) -> bool {
        *self == Self::default()
    }

    /// One long gap is an outage. Two in a row that are within a quarter of each other are the interval.
    pub fn note_gap(&mut self, gap: Duration) {
        let gap = gap.as_secs().min(2 * MAX_SECONDS) as u16;
        let shorter = gap.min(self.last_gap_seconds);
        if gap.abs_diff(self.last_gap_seconds) <= shorter / 4 + 1 && u64::from(shorter) <= MAX_SECONDS {
            self.interval_seconds = shorter;
        }
        self.last_gap_seconds = gap;
    }
}
