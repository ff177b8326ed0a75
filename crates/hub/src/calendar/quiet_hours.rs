//! Weekly periods on a zone's wall clock, so that 22:00 to 07:00 stays so when the clocks change.

use std::time::Duration;

use fleetward_store::{QuietHours, QuietPeriod};
use fleetward_wire::Timestamp;
use jiff::tz::TimeZone;

use super::{time_zone, zoned};
use crate::text::within;
use crate::{Error, Result};

const MAX_PERIODS: usize = 14;
const DAY_MINUTES: u32 = 24 * 60;
const WEEK_MINUTES: u32 = 7 * DAY_MINUTES;

pub(crate) struct QuietSchedule {
    zone: TimeZone,
    /// Each one's start, in minutes since Monday began, and its length.
    periods: Vec<(u32, u32)>,
}

fn minute_of_day(field: &str, text: &str) -> Result<u32> {
    let parse = || {
        let (hour, minute) = text.trim().split_once(':').filter(|(_, minute)| minute.len() == 2)?;
        let hour = u32::from(hour.parse::<u8>().ok()?);
        let minute = minute.parse::<u32>().ok().filter(|minute| *minute < 60)?;
        Some(hour * 60 + minute).filter(|minutes| *minutes <= DAY_MINUTES)
    };
    parse().ok_or_else(|| Error::invalid(format!("quiet_hours: {field} must be a time such as 22:00")))
}

fn spans_of(period: &QuietPeriod) -> Result<impl Iterator<Item = (u32, u32)>> {
    within("quiet_hours: the number of days in a period", period.days.len(), 1..=7)?;
    let from = minute_of_day("from", &period.from)?;
    let to = minute_of_day("to", &period.to)?;
    let length = if to > from { to - from } else { to + DAY_MINUTES - from };
    Ok(period.days.iter().map(move |day| (*day as u32 * DAY_MINUTES + from, length)))
}

impl QuietSchedule {
    pub fn parse(hours: &QuietHours) -> Result<Self> {
        within("quiet_hours: the number of periods", hours.periods.len(), 1..=MAX_PERIODS)?;
        let mut periods = Vec::new();
        for period in &hours.periods {
            periods.extend(spans_of(period)?);
        }
        Ok(Self { zone: time_zone("quiet_hours: time_zone", &hours.time_zone)?, periods })
    }

    fn covers(&self, minute: u32) -> bool {
        self.periods.iter().any(|(start, length)| (minute + WEEK_MINUTES - start) % WEEK_MINUTES < *length)
    }

    pub fn never_ends(&self) -> bool {
        (0..WEEK_MINUTES).all(|minute| self.covers(minute))
    }

    pub fn is_quiet_at(&self, at: Timestamp) -> bool {
        zoned(at, &self.zone).is_some_and(|local| {
            let day = local.weekday().to_monday_zero_offset() as u32;
            self.covers(day * DAY_MINUTES + local.hour() as u32 * 60 + local.minute() as u32)
        })
    }

    /// `at` itself if that is not quiet.
    pub fn end_after(&self, at: Timestamp) -> Timestamp {
        let minute = Timestamp::from_millis(at.millis() - at.millis().rem_euclid(60_000));
        let mut minutes = (0..=WEEK_MINUTES).map(|count| minute + Duration::from_mins(count.into()));
        minutes.find(|minute| !self.is_quiet_at(*minute)).map_or(at, |end| end.max(at))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn in_berlin(days: &[&str], from: &str, to: &str) -> QuietSchedule {
        let hours = json!({ "time_zone": "Europe/Berlin", "periods": [{ "days": days, "from": from, "to": to }] });
        QuietSchedule::parse(&serde_json::from_value(hours).unwrap()).unwrap()
    }

    fn end(schedule: &QuietSchedule, at: &str) -> String {
        schedule.end_after(at.parse().unwrap()).to_whole_seconds()
    }

    #[test]
    fn a_night_follows_the_wall_clock_when_it_changes() {
        let night = in_berlin(&["sat"], "22:00", "07:00");
        assert_eq!(end(&night, "2027-03-27T20:59:59Z"), "2027-03-27T20:59:59Z");
        assert_eq!(end(&night, "2027-03-27T21:00:00Z"), "2027-03-28T05:00:00Z");
        assert_eq!(end(&night, "2027-10-30T20:00:00Z"), "2027-10-31T06:00:00Z");
    }

    #[test]
    fn an_end_in_the_skipped_hour_comes_with_the_change() {
        assert_eq!(end(&in_berlin(&["sun"], "0:00", "02:30"), "2027-03-28T00:00:00Z"), "2027-03-28T01:00:00Z");
    }

    #[test]
    fn sunday_night_reaches_into_the_next_week_and_whole_days_join() {
        assert_eq!(end(&in_berlin(&["sun"], "22:00", "07:00"), "2027-01-04T01:00:00Z"), "2027-01-04T06:00:00Z");
        let weekend = in_berlin(&["sat", "sun"], "00:00", "24:00");
        assert_eq!(end(&weekend, "2027-01-02T10:00:00Z"), "2027-01-03T23:00:00Z");
        assert!(!weekend.never_ends());
    }
}
