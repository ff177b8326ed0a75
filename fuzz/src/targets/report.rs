//! A report or a time that could be read can be written, and then reads as the same.

use fleetward_wire::{Report, Timestamp};

pub fn seeds() -> Vec<Vec<u8>> {
    let times = ["2026-12-21T07:39:40.57288429+02:00", "0000-01-01T00:00:00+23:59", "2016-12-31T23:59:60Z"];
    crate::files::recorded_reports().into_iter().chain(times.map(Vec::from)).collect()
}

pub fn check(input: &[u8]) -> Option<()> {
    let text = str::from_utf8(input).ok()?;
    if let Ok(time) = text.parse::<Timestamp>() {
        assert_eq!(time.to_string().parse(), Ok(time));
        assert_eq!(time.to_whole_seconds().parse().map(Timestamp::seconds), Ok(time.seconds()));
    }
    if let Ok(report) = serde_json::from_str::<Report>(text) {
        // Not through text, where serde_json may read a float's last digit differently.
        assert_eq!(serde_json::from_value::<Report>(serde_json::to_value(&report).unwrap()).unwrap(), report);
    }
    Some(())
}
