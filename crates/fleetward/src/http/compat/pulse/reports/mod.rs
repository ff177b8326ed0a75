//! The reports of Pulse's agents, and how they become ours.
//!
//! Only what we keep has a field, so a container's environment and labels are dropped as they are parsed.
//! Pulse leaves zeros out, so an absent reading is 0 wherever its object is there.

mod disks;
mod docker;
mod host;
mod machine;

pub use docker::DockerReport;
use fleetward_wire::Timestamp;
pub use host::HostReport;

fn count(number: i64) -> u64 {
    number.max(0) as u64
}

fn positive(number: i64) -> Option<u64> {
    (number > 0).then_some(number as u64)
}

fn given(text: &str) -> Option<String> {
    Some(text.trim().to_owned()).filter(|text| !text.is_empty())
}

/// Go writes an unset time as the year 1.
fn set_time(time: Option<Timestamp>) -> Option<Timestamp> {
    time.filter(|time| time.millis() > 0)
}

fn share(used: i64, total: i64) -> Option<f64> {
    (total > 0).then(|| used as f64 / total as f64 * 100.0)
}
