//! The words and tones that the page, the feed and the badges share.

use fleetward_hub::{CheckStatus, OverallStatus, Uptime};
use fleetward_store::{NoteKind, StatusNote};
use fleetward_wire::Timestamp;

/// Below this, a day is red and not amber.
const BAD_BELOW_PERCENT: f64 = 99.0;

#[derive(Clone, Copy)]
pub enum Tone {
    Good,
    Warn,
    Bad,
    Planned,
    Unknown,
}

impl Tone {
    pub fn class(self) -> &'static str {
        match self {
            Self::Good => "good",
            Self::Warn => "warn",
            Self::Bad => "bad",
            Self::Planned => "planned",
            Self::Unknown => "unknown",
        }
    }

    pub fn of_uptime(uptime: Uptime) -> Self {
        match uptime.percent {
            None => Self::Unknown,
            Some(100.0..) => Self::Good,
            Some(BAD_BELOW_PERCENT..) => Self::Warn,
            Some(_) => Self::Bad,
        }
    }
}

pub fn overall(status: OverallStatus) -> (&'static str, Tone) {
    match status {
        OverallStatus::Up => ("All systems operational", Tone::Good),
        OverallStatus::Degraded => ("Some systems have problems", Tone::Warn),
        OverallStatus::Down => ("Systems are down", Tone::Bad),
        OverallStatus::Maintenance => ("Maintenance in progress", Tone::Planned),
        OverallStatus::Unknown => ("No data yet", Tone::Unknown),
    }
}

pub fn item(status: CheckStatus) -> (&'static str, Tone) {
    match status {
        CheckStatus::Up => ("Up", Tone::Good),
        CheckStatus::Down => ("Down", Tone::Bad),
        CheckStatus::Pending | CheckStatus::Unknown => ("No data", Tone::Unknown),
    }
}

pub fn is_over(note: &StatusNote, now: Timestamp) -> bool {
    note.ends_at.is_some_and(|end| end <= now)
}

pub fn note(note: &StatusNote, now: Timestamp) -> (&'static str, Tone) {
    match note.kind {
        NoteKind::Incident if is_over(note, now) => ("Resolved", Tone::Good),
        NoteKind::Incident => ("Incident", Tone::Bad),
        NoteKind::Maintenance if is_over(note, now) => ("Maintenance completed", Tone::Unknown),
        NoteKind::Maintenance if note.starts_at > now => ("Planned maintenance", Tone::Planned),
        NoteKind::Maintenance => ("Maintenance in progress", Tone::Planned),
    }
}

/// Rounded down, so that only a time with no outage is 100%.
pub fn percent(uptime: Uptime) -> Option<String> {
    uptime.percent.map(|percent| format!("{}%", (percent * 100.0).floor() / 100.0))
}

/// Such as `2027-01-31 14:05 UTC`.
pub fn time(at: Timestamp) -> String {
    let text = at.to_whole_seconds().replace('T', " ");
    format!("{} UTC", text.rsplit_once(':').map_or(&*text, |(minute, _)| minute))
}

pub fn period(note: &StatusNote) -> String {
    let start = time(note.starts_at);
    note.ends_at.map_or_else(|| format!("Since {start}"), |end| format!("{start} to {}", time(end)))
}
