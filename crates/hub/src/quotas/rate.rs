//! A token bucket that may go into debt, so that a cost need not be known before the work is allowed.

use std::time::Duration;

use fleetward_wire::Timestamp;

use crate::Result;

/// So much in each period, all of which may be spent at once.
#[derive(Clone, Copy)]
pub(super) struct Rate {
    pub amount: u64,
    pub period: Duration,
}

#[derive(Default)]
pub(super) struct RateLimiter {
    spent: f64,
    updated_at: Timestamp,
}

impl RateLimiter {
    /// If nothing is left, gives the time until something is.
    pub fn check(&mut self, rate: Rate, now: Timestamp) -> Result<(), Duration> {
        let per_second = rate.amount as f64 / rate.period.as_secs_f64();
        self.spent = (self.spent - now.since(self.updated_at).as_secs_f64() * per_second).max(0.0);
        self.updated_at = now;
        let missing = self.spent + 1.0 - rate.amount as f64;
        if missing > 0.0 { Err(Duration::from_secs_f64(missing / per_second)) } else { Ok(()) }
    }

    pub fn charge(&mut self, cost: usize) {
        self.spent += cost as f64;
    }

    pub fn spend(&mut self, cost: usize, rate: Rate, now: Timestamp) -> Result<(), Duration> {
        self.check(rate, now).map(|()| self.charge(cost))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RATE: Rate = Rate { amount: 10, period: Duration::from_secs(100) };

    #[test]
    fn a_whole_period_can_be_spent_at_once_and_a_debt_is_paid_off_first() {
        let start = Timestamp::from_millis(1_000_000);
        let mut limiter = RateLimiter::default();
        assert_eq!((0..20).filter(|_| limiter.spend(1, RATE, start).is_ok()).count(), 10);
        assert_eq!(limiter.check(RATE, start), Err(Duration::from_secs(10)));

        let later = start + Duration::from_secs(10);
        assert_eq!(limiter.spend(6, RATE, later), Ok(()));
        assert_eq!(limiter.check(RATE, later), Err(Duration::from_secs(60)));
    }
}
