//! Lets agents' reports wait a moment, so that they are handled back to back.
//!
//! A report that wakes the hub alone finds the processor's caches cold, and costs several times as much.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use tokio::time::Instant;

/// A tenth of what a report may wait for its commit.
const TICK_MS: u64 = 25;
/// More would gain nothing, and would hold up other requests.
const FULL_BATCH: u64 = 16;

pub(super) struct Gatherer {
    origin: Instant,
    /// In microseconds since `origin`.
    last_arrival: AtomicU64,
    /// A moving average of the microseconds between two reports.
    usual_gap: AtomicU64,
}

impl Gatherer {
    pub fn new() -> Self {
        Self { origin: Instant::now(), last_arrival: AtomicU64::new(0), usual_gap: AtomicU64::new(TICK_MS * 1000) }
    }

    /// When to read a report that has just arrived. `None` if it would have no company.
    pub fn turn_of(&self, arrived_at: Instant) -> Option<Instant> {
        let now = arrived_at.duration_since(self.origin).as_micros() as u64;
        let gap = now.saturating_sub(self.last_arrival.swap(now, Ordering::Relaxed)).min(TICK_MS * 1000);
        // An update that is lost between threads does no harm.
        let usual_gap = (self.usual_gap.load(Ordering::Relaxed) * 15 + gap) / 16;
        self.usual_gap.store(usual_gap, Ordering::Relaxed);
        // Each is a multiple of the one before, so that reports agree on their turn while the pace drifts.
        let ticks = [TICK_MS * 250, TICK_MS * 500, TICK_MS * 1000];
        let tick = ticks.into_iter().rfind(|tick| (2 * usual_gap..=FULL_BATCH * usual_gap).contains(tick))?;
        Some(self.origin + Duration::from_micros((now / tick + 1) * tick))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For the last hundred of many reports at this pace: how many turns they take, and the longest wait.
    fn turns_at(gap: Duration) -> (usize, Duration) {
        let gatherer = Gatherer::new();
        let arrivals = (1..=300).map(|count| gatherer.origin + gap * count);
        let turns: Vec<_> = arrivals.map(|at| (at, gatherer.turn_of(at).unwrap_or(at))).skip(200).collect();
        let longest = turns.iter().map(|(at, turn)| *turn - *at).max().unwrap();
        (turns.chunk_by(|one, next| one.1 == next.1).count(), longest)
    }

    #[test]
    fn reports_wait_only_at_a_pace_where_they_gain_company_and_never_long() {
        assert_eq!(turns_at(Duration::from_millis(100)), (100, Duration::ZERO));
        assert_eq!(turns_at(Duration::from_millis(2)), (9, Duration::from_millis(25)));
        assert_eq!(turns_at(Duration::from_micros(500)).1, Duration::from_micros(6250));
        assert_eq!(turns_at(Duration::from_micros(100)), (100, Duration::ZERO));
    }
}
