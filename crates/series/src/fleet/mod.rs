//! Rollups by metric across hosts, so that a question about the whole fleet reads few rows.
//!
//! A host has one mean and one maximum for each metric and bucket. If it has several resources with that metric, such
//! as file systems, the highest counts.

mod query;
mod rollup;

pub use query::{FleetQuery, Total};
pub use rollup::{DAY_MS, FleetRollup, FleetRow, Steps};

/// Metrics share so many rows, because one host could otherwise add a row for each custom name.
const SLOTS: u32 = 61;
const CUSTOM: &str = "custom:";

/// The series' name without its resource: `disk:used_pct`, or `custom:value:NAME` without the labels.
pub fn metric_of_series(series: &str) -> &str {
    let end = match series.starts_with(CUSTOM) {
        true => series.find('{'),
        false => series.match_indices(':').nth(1).map(|(place, _)| place),
    };
    &series[..end.unwrap_or(series.len())]
}

/// Which rows hold a metric.
pub fn slot_of(metric: &str) -> i64 {
    (crc32fast::hash(metric.as_bytes()) % SLOTS).into()
}

/// Which rows hold a host. There are 1,024 hosts in a band.
pub fn band_of(key: i64) -> i64 {
    key >> 10
}
