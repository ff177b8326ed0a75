//! A module a benchmark.

pub mod alerts;
pub mod charts;
pub mod disk;
pub mod fleet;
pub mod ingest;
pub mod retention;
pub mod wear;

const DAY_MS: i64 = 86_400_000;
const MEBIBYTE: f64 = (1 << 20) as f64;

/// The times of one sample each `step_ms` over the 400 days up to now.
fn full_retention(step_ms: i64) -> impl Iterator<Item = i64> + Clone {
    let now_ms = fleetward_wire::Timestamp::now().millis();
    (now_ms - 400 * DAY_MS..now_ms).step_by(step_ms as usize)
}
