//! Adds up a month's traffic from counters that start again at each boot.
//!
//! The sum is saved together with the counters that it includes, so an old copy catches up by itself.

use std::time::Duration;

use fleetward_wire::Timestamp;
use serde::{Deserialize, Serialize};

/// By then a machine without a battery has learned the time.
const CLOCK_IS_SET_AFTER: Duration = Duration::from_hours(24);

/// An interface's name, and the bytes that it has received and sent.
pub type Counters = (String, [u64; 2]);

pub struct Sample<'a> {
    pub now: Timestamp,
    pub month_start: Timestamp,
    pub uptime: Option<Duration>,
    pub boot_id: Option<&'a str>,
    pub interfaces: &'a [Counters],
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Tally {
    pub month_start: Timestamp,
    /// Received and sent.
    pub bytes: [u64; 2],
    pub boot_id: Option<String>,
    interfaces: Vec<Counters>,
}

impl Tally {
    /// What the counters already hold belongs to this month only if the machine booted in it.
    pub fn begin(sample: &Sample) -> Self {
        let mut tally = Self { month_start: sample.month_start, bytes: [0; 2], boot_id: None, interfaces: Vec::new() };
        tally.restart(sample, sample.uptime.is_some_and(|uptime| sample.now - uptime >= sample.month_start));
        tally
    }

    pub fn add(&mut self, sample: &Sample) {
        if sample.month_start > self.month_start {
            *self = Self::begin(sample);
            return;
        }
        // An earlier month means a wrong clock, now or before. Neither may clear the count or hold it for ever.
        if sample.uptime.is_some_and(|uptime| uptime > CLOCK_IS_SET_AFTER) {
            self.month_start = sample.month_start;
        }
        if self.boot_id.as_deref() != sample.boot_id {
            return self.restart(sample, true);
        }
        for (name, counters) in sample.interfaces {
            // An interface that has only now come to count may have a long past.
            let Some((_, known)) = self.interfaces.iter_mut().find(|(known, _)| known == name) else {
                self.interfaces.push((name.clone(), *counters));
                continue;
            };
            let before = std::mem::replace(known, *counters);
            let was_reset = counters[0] < before[0] || counters[1] < before[1];
            self.count(if was_reset { *counters } else { [counters[0] - before[0], counters[1] - before[1]] });
        }
    }

    fn restart(&mut self, sample: &Sample, counts_since_boot: bool) {
        self.boot_id = sample.boot_id.map(str::to_owned);
        self.interfaces = sample.interfaces.to_vec();
        if counts_since_boot {
            sample.interfaces.iter().for_each(|(_, counters)| self.count(*counters));
        }
    }

    fn count(&mut self, bytes: [u64; 2]) {
        self.bytes = [0, 1].map(|direction| self.bytes[direction].saturating_add(bytes[direction]));
    }
}
