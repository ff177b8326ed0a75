//! The rates of one source's counters, between one version of it and the next.

use std::collections::HashMap;
use std::time::Duration;

use fleetward_wire::report::CustomSeries;

#[derive(Default)]
pub struct Counters {
    measured_at: Duration,
    /// By the series' id.
    values: HashMap<String, f64>,
}

impl Counters {
    /// Sets each counter's rate. One that is new, or was reset, has none until the next version.
    pub fn advance(&mut self, measured_at: Duration, series: &mut dyn Iterator<Item = &mut CustomSeries>) {
        let seconds = measured_at.saturating_sub(self.measured_at).as_secs_f64();
        let mut values = HashMap::new();
        for counter in series.filter(|series| series.is_counter) {
            let Some(value) = counter.value else { continue };
            let id = counter.id();
            let rate = self.values.get(&id).map(|before| (value - before) / seconds);
            counter.rate = rate.filter(|rate| rate.is_finite() && *rate >= 0.0);
            values.insert(id, value);
        }
        // A script that writes in place leaves its file empty while it runs.
        if !values.is_empty() {
            *self = Self { measured_at, values };
        }
    }
}
