//! The arithmetic that collectors share. What cannot be known is `None`, never zero.

use std::collections::HashMap;
use std::time::{Instant, SystemTime, UNIX_EPOCH};

use fleetward_wire::Timestamp;

pub const MIB: u64 = 1 << 20;

pub fn rounded(value: f64) -> f64 {
    (value * 100.0).round() / 100.0
}

pub fn percent(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| rounded((100.0 * part / whole).clamp(0.0, 100.0)))
}

/// A file's time. One before 1970 counts as 1970.
pub fn timestamp_of(time: SystemTime) -> Timestamp {
    Timestamp::from_millis(0) + time.duration_since(UNIX_EPOCH).unwrap_or_default()
}

/// The sum of the known values, if any is known.
pub fn total(values: impl IntoIterator<Item = Option<f64>>) -> Option<f64> {
    values.into_iter().flatten().reduce(|sum, value| sum + value).map(rounded)
}

/// Turns named groups of counters into rates a second.
#[derive(Default)]
pub struct Rates<const N: usize>(HashMap<String, Counters<N>>);

struct Counters<const N: usize> {
    read_at: Instant,
    values: [u64; N],
    is_of_this_round: bool,
}

impl<const N: usize> Rates<N> {
    /// Starts a round, and forgets the names that the last one did not see.
    pub fn next_round(&mut self) {
        self.0.retain(|_, counters| std::mem::take(&mut counters.is_of_this_round));
    }

    /// The seconds since the last round, and how much each counter has grown in them.
    ///
    /// A new name has none. Nor has one with a counter that fell: it was reset, and so were the others of its group.
    pub fn growth(&mut self, name: &str, now: Instant, values: [u64; N]) -> Option<(f64, [f64; N])> {
        let current = Counters { read_at: now, values, is_of_this_round: true };
        let Some(known) = self.0.get_mut(name) else {
            self.0.insert(name.to_owned(), current);
            return None;
        };
        let Counters { read_at: then, values: before, .. } = std::mem::replace(known, current);
        let is_continued = now > then && (0..N).all(|i| values[i] >= before[i]);
        is_continued.then(|| ((now - then).as_secs_f64(), std::array::from_fn(|i| (values[i] - before[i]) as f64)))
    }

    pub fn of(&mut self, name: &str, now: Instant, counters: [u64; N]) -> [Option<f64>; N] {
        match self.growth(name, now, counters) {
            Some((seconds, growth)) => growth.map(|growth| Some(rounded(growth / seconds))),
            None => [None; N],
        }
    }
}
