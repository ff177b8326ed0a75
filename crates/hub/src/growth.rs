//! How fast a disk fills, for the rule and for the overview.

use fleetward_wire::Timestamp;

/// Hourly points. Fewer say too little.
const MIN_POINTS: usize = 4;

/// In percent a day.
pub(crate) struct Growth {
    pub overall: f64,
    /// That of the slower half of the window, so that one big copy is no trend.
    pub steady: f64,
}

impl Growth {
    /// `point` gives the time and the percent used of each of `count` points, oldest first.
    pub fn of(count: usize, point: impl Fn(usize) -> (Timestamp, f64)) -> Option<Self> {
        let last = Some(count).filter(|count| *count >= MIN_POINTS)? - 1;
        let rate = |from: usize, to: usize| {
            let (then, before) = point(from);
            let (now, after) = point(to);
            (after - before) / now.since(then).as_secs_f64() * 86_400.0
        };
        Some(Self { overall: rate(0, last), steady: rate(0, last / 2).min(rate(last / 2, last)) })
    }
}

pub(crate) fn days_until_full(used_pct: f64, pct_a_day: f64) -> f64 {
    if pct_a_day > 0.0 { (100.0 - used_pct) / pct_a_day } else { f64::INFINITY }
}
