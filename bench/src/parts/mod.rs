//! A module a benchmark.

pub mod agents;
pub mod alerts;
pub mod charts;
pub mod checks;
pub mod crowd;
pub mod disk;
pub mod ephemeral;
pub mod fleet;
pub mod growth;
pub mod ingest;
pub mod leak;
pub mod page;
pub mod retention;
pub mod top;
pub mod wear;

const DAY_MS: i64 = 86_400_000;
const MEBIBYTE: f64 = (1 << 20) as f64;

const RETENTION_DAYS: i64 = 400;

/// The times of one sample each `step_ms` over so many days up to now.
fn past_days(days: i64, step_ms: i64) -> impl Iterator<Item = i64> + Clone {
    let now_ms = fleetward_wire::Timestamp::now().millis();
    (now_ms - days * DAY_MS..now_ms).step_by(step_ms as usize)
}
