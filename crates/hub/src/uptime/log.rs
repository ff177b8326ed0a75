//! The arithmetic of uptime. Time counts as up or down only while a hub was watching.

use std::ops::Range;

use fleetward_store::{CurrentState, UptimeLog, UptimeSpan, Watch};
use fleetward_wire::Timestamp;
use schemars::JsonSchema;
use serde::Serialize;

pub(super) const DAY_MS: i64 = 86_400_000;
pub(super) const KEPT_MS: i64 = 366 * DAY_MS;
/// A longer log has its spans merged: by the day, and in the last day by ten minutes.
const MAX_EXACT_SPANS: usize = 128;
const RECENT_MS: i64 = DAY_MS + RECENT_BUCKET_MS;
const RECENT_BUCKET_MS: i64 = 600_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Uptime {
    /// Up, as a percentage of up and down together. Null if both are zero.
    pub percent: Option<f64>,
    pub up_seconds: u64,
    pub down_seconds: u64,
    /// The hub was down, no place had a vote, or the check was paused or did not exist.
    pub unknown_seconds: u64,
}

/// The current state's time up to `until`, cut to the watches.
fn current_spans(log: &UptimeLog, until: Timestamp, watches: &[Watch]) -> impl Iterator<Item = UptimeSpan> {
    watches.iter().filter_map(move |watch| {
        let current = log.current?;
        let from = current.since.max(watch.started_at).millis();
        let to = until.min(watch.until_at).millis();
        let length = Some(to - from).filter(|length| *length > 0)?;
        Some(if current.is_up { UptimeSpan(from, to, length, 0) } else { UptimeSpan(from, to, 0, length) })
    })
}

/// `None` is unknown. `since` may lie in the past, because a failure is confirmed some time after it began.
pub(super) fn change_state(log: &mut UptimeLog, is_up: Option<bool>, since: Timestamp, watches: &[Watch]) {
    let last_end = log.past.last().map(|span| Timestamp::from_millis(span.1));
    let since = log.current.map(|current| current.since).or(last_end).map_or(since, |known| known.max(since));
    let ended: Vec<_> = current_spans(log, since, watches).collect();
    log.past.extend(ended);
    log.current = is_up.map(|is_up| CurrentState { is_up, since });
    compact(&mut log.past, since.millis());
}

fn compact(spans: &mut Vec<UptimeSpan>, now_ms: i64) {
    spans.retain(|span| span.1 > now_ms - KEPT_MS);
    if spans.len() <= MAX_EXACT_SPANS {
        return;
    }
    spans.dedup_by(|next, merged| {
        let bucket_ms = if next.1 < now_ms - RECENT_MS { DAY_MS } else { RECENT_BUCKET_MS };
        let share_a_bucket = merged.0.div_euclid(bucket_ms) == (next.1 - 1).div_euclid(bucket_ms);
        if share_a_bucket {
            *merged = UptimeSpan(merged.0, next.1, merged.2 + next.2, merged.3 + next.3);
        }
        share_a_bucket
    });
}

/// All that is known of one monitor's uptime at one moment.
#[derive(Default)]
pub struct UptimeRecord {
    spans: Vec<UptimeSpan>,
    now_ms: i64,
    /// `None` is unknown.
    pub is_up: Option<bool>,
    /// When it became up or down.
    pub since: Option<Timestamp>,
}

impl UptimeRecord {
    pub(super) fn new(log: &UptimeLog, now: Timestamp, watches: &[Watch]) -> Self {
        Self {
            spans: log.past.iter().copied().chain(current_spans(log, now, watches)).collect(),
            now_ms: now.millis(),
            is_up: log.current.map(|current| current.is_up),
            since: log.current.map(|current| current.since),
        }
    }

    fn during(&self, window: Range<i64>) -> Uptime {
        let mut up_ms = 0.0;
        let mut down_ms = 0.0;
        let first = self.spans.partition_point(|span| span.1 <= window.start);
        for &UptimeSpan(from, to, up, down) in self.spans[first..].iter().take_while(|span| span.0 < window.end) {
            let share = (to.min(window.end) - from.max(window.start)).max(0) as f64 / (to - from).max(1) as f64;
            up_ms += up as f64 * share;
            down_ms += down as f64 * share;
        }
        let seconds = |ms: f64| (ms / 1000.0).round() as u64;
        // Rounded down, so that only a time with no outage is 100.
        let percent = (up_ms + down_ms > 0.0).then(|| (up_ms / (up_ms + down_ms) * 1e6).floor() / 1e4);
        let unknown_ms = (window.end - window.start) as f64 - up_ms - down_ms;
        Uptime {
            percent,
            up_seconds: seconds(up_ms),
            down_seconds: seconds(down_ms),
            unknown_seconds: seconds(unknown_ms),
        }
    }

    pub fn over_last(&self, days: u32) -> Uptime {
        self.during(self.now_ms - i64::from(days) * DAY_MS..self.now_ms)
    }

    /// Each UTC day's start and uptime, oldest first. The last is today so far.
    pub fn by_day(&self, days: u32) -> Vec<(Timestamp, Uptime)> {
        let today = self.now_ms - self.now_ms.rem_euclid(DAY_MS);
        let starts = (0..i64::from(days)).rev().map(|age| today - age * DAY_MS);
        starts
            .map(|start| (Timestamp::from_millis(start), self.during(start..self.now_ms.min(start + DAY_MS))))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hour(number: i64) -> Timestamp {
        Timestamp::from_millis(1000 * DAY_MS + number * 3_600_000)
    }

    fn watch(from: i64, to: i64) -> Watch {
        Watch { started_at: hour(from), until_at: hour(to) }
    }

    #[test]
    fn time_without_a_hub_is_unknown_in_the_current_state_and_after_it_has_ended() {
        let watches = [watch(0, 6), watch(18, 24)];
        let mut log = UptimeLog::default();
        change_state(&mut log, Some(true), hour(0), &watches);
        let day = UptimeRecord::new(&log, hour(24), &watches).over_last(1);
        assert_eq!((day.up_seconds, day.unknown_seconds), (12 * 3600, 12 * 3600));

        change_state(&mut log, Some(false), hour(21), &watches);
        let day = UptimeRecord::new(&log, hour(24), &watches).over_last(1);
        assert_eq!((day.percent, day.down_seconds, day.unknown_seconds), (Some(75.0), 3 * 3600, 12 * 3600));
    }

    #[test]
    fn a_check_that_flaps_for_two_years_has_a_short_log_and_exact_days() {
        let hours = 2 * 365 * 24;
        let watches = [watch(0, hours)];
        let mut log = UptimeLog::default();
        for number in 0..hours {
            change_state(&mut log, Some(number % 4 != 0), hour(number), &watches);
        }
        assert!(log.past.len() < 400, "{}", log.past.len());
        let record = UptimeRecord::new(&log, hour(hours), &watches);
        assert!(record.by_day(91)[..90].iter().all(|(_, day)| day.down_seconds == 6 * 3600));
        assert_eq!(record.over_last(365).percent, Some(75.0));
    }
}
