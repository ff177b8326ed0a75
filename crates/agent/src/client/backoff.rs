//! How long to wait after a failure. Waits have jitter, so that a fleet does not return to its hub all at once.

use std::time::Duration;

use super::{Failure, Kind};

/// Short enough to be back before a restarted hub marks a host offline.
const MAX_WHILE_UNAVAILABLE: Duration = Duration::from_secs(30);
const MAX_WHILE_DENIED: Duration = Duration::from_secs(60);
const MAX_RETRY_AFTER: Duration = Duration::from_secs(300);

#[derive(Default)]
pub struct Backoff {
    failures: u32,
}

impl Backoff {
    pub fn reset(&mut self) {
        self.failures = 0;
    }

    /// Doubles from a quarter of the interval, up to a few intervals.
    pub fn after(&mut self, failure: &Failure, interval: Duration) -> Duration {
        let longest = match failure.kind {
            Kind::BadToken | Kind::Forbidden => MAX_WHILE_DENIED.min(interval * 6),
            _ => MAX_WHILE_UNAVAILABLE.min(interval * 3),
        };
        let wait = longest.min(interval / 4 * (1 << self.failures.min(8)));
        self.failures = self.failures.saturating_add(1);
        let chance = f64::from(getrandom::u32().unwrap_or(0)) / f64::from(u32::MAX);
        match failure.retry_after {
            Some(asked) => asked.min(MAX_RETRY_AFTER) + wait.mul_f64(chance / 2.0),
            None => wait.mul_f64(0.5 + chance / 2.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waits_grow_to_a_limit_and_differ() {
        let mut backoff = Backoff::default();
        let failure = Failure::new(Kind::Unavailable, "down");
        let waits: Vec<f64> = (0..50).map(|_| backoff.after(&failure, Duration::from_secs(10)).as_secs_f64()).collect();
        assert!((1.25..=2.5).contains(&waits[0]));
        assert!(waits[4..].iter().all(|wait| (15.0..=30.0).contains(wait)));
        assert!(waits[4..].iter().any(|&wait| wait != waits[4]));
    }
}
