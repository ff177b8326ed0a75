//! A crontab line in a time zone.

use croner::Cron;
use croner::parser::{CronParser, FixedTimeRule, Seconds, Year};
use fleetward_store::CronLine;
use fleetward_wire::Timestamp;
use jiff::tz::TimeZone;

use super::{time_zone, zoned};
use crate::{Error, Result};

const MAX_LINE_BYTES: usize = 200;

pub(crate) struct CronSchedule {
    cron: Cron,
    zone: TimeZone,
}

impl CronSchedule {
    pub fn parse(line: &CronLine) -> Result<Self> {
        let invalid = |why: &str| {
            Error::invalid(format!(
                "cron: {why}; expected minute, hour, day, month and weekday, such as 30 2 * * MON-FRI"
            ))
        };
        if line.cron.len() > MAX_LINE_BYTES {
            return Err(invalid("the line is too long"));
        }
        // As Vixie cron does: a job at a fixed time runs once on a day when the clocks change.
        let parser = CronParser::builder()
            .seconds(Seconds::Disallowed)
            .year(Year::Disallowed)
            .fixed_time_rule(FixedTimeRule::NoWildcard)
            .build();
        let count = line.cron.split_whitespace().count();
        if count != 5 && !line.cron.starts_with('@') {
            return Err(invalid(&format!("the number of fields is {count}")));
        }
        let cron = parser.parse(&line.cron).map_err(|cause| invalid(cause.to_string().trim_end_matches('.')))?;
        Ok(Self { cron, zone: time_zone("time_zone", &line.time_zone)? })
    }

    /// `None` if it never comes, as on 30 February.
    pub fn next_after(&self, at: Timestamp) -> Option<Timestamp> {
        let whole_second = Timestamp::from_millis(at.seconds() * 1000);
        let next = self.cron.find_next_occurrence(&zoned(whole_second, &self.zone)?, false).ok()?;
        Some(Timestamp::from_millis(next.timestamp().as_millisecond()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The next runs in Berlin, whose clocks skip 02:00 to 03:00 on 28 March 2027 and repeat it on 31 October.
    fn runs(cron: &str, after: &str, count: usize) -> Vec<String> {
        let line = CronLine { cron: cron.to_owned(), time_zone: "Europe/Berlin".to_owned() };
        let schedule = CronSchedule::parse(&line).unwrap();
        let all = std::iter::successors(after.parse().ok(), |at| schedule.next_after(*at));
        all.skip(1).take(count).map(Timestamp::to_whole_seconds).collect()
    }

    #[test]
    fn a_job_in_the_skipped_hour_runs_at_its_end() {
        let wanted = ["2027-03-27T01:30:00Z", "2027-03-28T01:00:00Z", "2027-03-29T00:30:00Z"];
        assert_eq!(runs("30 2 * * *", "2027-03-27T00:00:00Z", 3), wanted);
    }

    #[test]
    fn a_job_in_the_repeated_hour_runs_once() {
        let wanted = ["2027-10-31T00:30:00Z", "2027-11-01T01:30:00Z"];
        assert_eq!(runs("30 2 * * *", "2027-10-30T12:00:00Z", 2), wanted);
        assert_eq!(runs("30 2 * * *", "2027-10-31T01:10:00Z", 1), wanted[1..]);
    }

    #[test]
    fn an_hourly_job_keeps_its_pace_through_both_changes() {
        let autumn = ["2027-10-31T00:15:00Z", "2027-10-31T01:15:00Z", "2027-10-31T02:15:00Z"];
        assert_eq!(runs("15 * * * *", "2027-10-31T00:00:00Z", 3), autumn);
        assert_eq!(runs("15 * * * *", "2027-03-28T00:00:00Z", 2), ["2027-03-28T00:15:00Z", "2027-03-28T01:15:00Z"]);
    }
}
