//! Times that people give on a wall clock: cron lines and quiet hours.

mod cron;
mod quiet_hours;

pub(crate) use cron::CronSchedule;
use fleetward_wire::Timestamp;
use jiff::ZonedDateTime;
use jiff::tz::TimeZone;
pub(crate) use quiet_hours::QuietSchedule;

use crate::{Error, Result};

/// From the system's database, or else from the copy in the program.
fn time_zone(field: &str, name: &str) -> Result<TimeZone> {
    let unknown = || Error::invalid(format!("{field}: expected an IANA name such as Europe/Berlin or UTC"));
    TimeZone::get(name).ok().filter(|zone| !zone.is_unknown()).ok_or_else(unknown)
}

fn zoned(at: Timestamp, zone: &TimeZone) -> Option<ZonedDateTime> {
    Some(jiff::Timestamp::from_millisecond(at.millis()).ok()?.to_zoned_datetime(zone.clone()))
}
