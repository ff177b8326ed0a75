//! Whether a job's pings are on time. A job is not blamed for a ping that no hub was there to take.

use std::time::Duration;

use fleetward_store::{Heartbeat, PingSchedule, Pings, RunEnd, Watch};
use fleetward_wire::Timestamp;
use fleetward_wire::check::ProbeResult;

use super::live::LiveCheck;
use super::status::{CheckStatus, Verdict};
use crate::cache::KnownCheck;

/// A ping this long before a cron line's time counts for that run, because the job's clock may be ahead.
const EARLY: Duration = Duration::from_secs(10);

pub(super) fn last_ping_at(pings: &Pings) -> Option<Timestamp> {
    pings.started_at.max(pings.ended.map(|end| end.at))
}

fn due_after(check: &KnownCheck, heartbeat: &Heartbeat, at: Timestamp) -> Option<Timestamp> {
    match heartbeat.schedule {
        PingSchedule::PeriodSeconds(seconds) => Some(at + Duration::from_secs(seconds.into())),
        PingSchedule::Cron(_) => check.cron.as_ref()?.next_after(at + EARLY),
    }
}

fn failure(end: RunEnd) -> String {
    end.exit_code
        .map_or_else(|| "The job reported a failure".to_owned(), |code| format!("The job ended with exit code {code}"))
}

/// When the job is late, once each run that fell into a gap between two watches is excused.
fn late_at(check: &KnownCheck, heartbeat: &Heartbeat, mut due_at: Timestamp, watches: &[Watch]) -> Option<Timestamp> {
    let grace = Duration::from_secs(heartbeat.grace_seconds.into());
    for [before, after] in watches.array_windows() {
        if before.until_at < due_at + grace && after.started_at + EARLY > due_at {
            due_at = due_after(check, heartbeat, after.started_at)?;
        }
    }
    Some(due_at + grace)
}

pub(super) fn judge_pings(
    check: &KnownCheck,
    heartbeat: &Heartbeat,
    live: &mut LiveCheck,
    watches: &[Watch],
    now: Timestamp,
) -> Verdict {
    let Pings { started_at, ended } = live.pings;
    let counted_from = ended.map_or(check.scheduled_at, |end| end.at.max(check.scheduled_at));
    live.due.take_if(|(from, _)| *from != counted_from);
    let (_, due_at) = *live.due.get_or_insert_with(|| (counted_from, due_after(check, heartbeat, counted_from)));
    // A run that has started has the grace period to end, even if that is before the next one is due.
    let running_since = started_at.filter(|at| *at >= check.scheduled_at);
    let expected_at = running_since.into_iter().chain(due_at).min();
    let grace = Duration::from_secs(heartbeat.grace_seconds.into());
    let overdue = expected_at.filter(|at| now >= *at + grace);
    let late_since = overdue.and_then(|at| late_at(check, heartbeat, at, watches)).filter(|late| now >= *late);

    let (status, reason, down_since) = match (ended, late_since, overdue) {
        (Some(end), ..) if end.has_failed => (CheckStatus::Down, Some(failure(end)), Some(end.at)),
        (_, Some(late), _) => {
            let reason = match (running_since, ended) {
                (Some(at), _) => format!("The job started at {} and has not ended", at.to_whole_seconds()),
                (None, Some(end)) => format!("No ping since {}", end.at.to_whole_seconds()),
                (None, None) => "No ping has ever arrived".to_owned(),
            };
            (CheckStatus::Down, Some(reason), Some(late))
        }
        (_, None, Some(_)) => (CheckStatus::Unknown, Some("The hub was down when a ping was due".to_owned()), None),
        (None, ..) => (CheckStatus::Pending, Some("Waiting for the first ping".to_owned()), None),
        (Some(_), ..) => (CheckStatus::Up, None, None),
    };
    let latency_ms = ended.and_then(|end| end.duration_ms).map(|ms| ms as f64);
    Verdict {
        status,
        reason,
        result: ProbeResult { latency_ms, ..ProbeResult::default() },
        checked_at: last_ping_at(&live.pings),
        down_since,
        seen_up_at: ended.map(|end| end.at).filter(|_| status == CheckStatus::Up),
        due_at,
    }
}
