//! Reports that wait on disk for the hub: files of JSON lines, each file one batch, bounded in age and size.
//!
//! A file is deleted only after its reports are delivered. A crash in between repeats them, and the hub stores each once.

mod outbox;

use std::collections::VecDeque;
use std::fs;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
pub use outbox::Outbox;
use serde::de::IgnoredAny;

use crate::log::RecurringWarning;
use crate::sorted::sort_by;
use crate::state::StateDir;

const MAX_AGE: Duration = Duration::from_secs(24 * 3600);
const BATCH_REPORTS: usize = 200;
const BATCH_BYTES: u64 = 256 << 10;

struct Segment {
    number: u64,
    bytes: u64,
    /// Not by the wall clock, which may be set forward by years.
    expires_at: Instant,
    /// How many more reports it takes.
    room: usize,
}

fn file_name(number: u64) -> String {
    format!("{number:012}.jsonl")
}

/// Only for a name that the agent could have written. Any other would never be read or deleted.
fn number_of(name: &str) -> Option<u64> {
    name.strip_suffix(".jsonl")?.parse().ok().filter(|&number| file_name(number) == name)
}

pub struct Batch {
    number: u64,
    pub reports: Vec<String>,
}

pub struct Spool {
    folder: StateDir,
    max_bytes: u64,
    segments: VecDeque<Segment>,
    next_number: u64,
    overflow: RecurringWarning,
}

impl Spool {
    pub fn open(state: &StateDir, max_bytes: u64) -> Self {
        let folder = state.folder("spool");
        let found = folder.names().into_iter().filter_map(|name| {
            let number = number_of(&name)?;
            let file = folder.path(&name).metadata().ok()?;
            let expires_at =
                Instant::now() + MAX_AGE.saturating_sub(file.modified().ok()?.elapsed().unwrap_or_default());
            // Its last line may be torn, so nothing is added to it.
            Some(Segment { number, bytes: file.len(), expires_at, room: 0 })
        });
        let mut segments: Vec<Segment> = found.collect();
        sort_by(&mut segments, |a, b| a.number.cmp(&b.number));
        let next_number = segments.last().map_or(0, |last| last.number.saturating_add(1));
        Self { folder, max_bytes, segments: segments.into(), next_number, overflow: RecurringWarning::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.segments.is_empty()
    }

    pub fn bytes(&self) -> u64 {
        self.segments.iter().map(|segment| segment.bytes).sum()
    }

    pub fn append(&mut self, report: &str) -> Result<()> {
        let open = self.segments.pop_back_if(|last| last.room > 0 && last.bytes < BATCH_BYTES);
        let mut segment = open.unwrap_or_else(|| {
            let number = self.next_number;
            self.next_number = number.saturating_add(1);
            Segment { number, bytes: 0, expires_at: Instant::now() + MAX_AGE, room: BATCH_REPORTS }
        });
        let name = file_name(segment.number);
        let line = format!("{report}\n");
        let written = self.folder.create().and_then(|()| {
            let written = self.folder.append(&name, line.as_bytes());
            written.with_context(|| format!("cannot write {}", self.folder.path(&name).display()))
        });
        if written.is_ok() {
            segment.bytes += line.len() as u64;
            segment.expires_at = Instant::now() + MAX_AGE;
        }
        // A failed write may have left half a line.
        segment.room = if written.is_ok() { segment.room - 1 } else { 0 };
        if segment.bytes > 0 {
            self.segments.push_back(segment);
        } else {
            let _ = fs::remove_file(self.folder.path(&name));
        }
        self.trim();
        written
    }

    fn trim(&mut self) {
        while let Some(oldest) = self.segments.front()
            && (self.bytes() > self.max_bytes || Instant::now() >= oldest.expires_at)
        {
            self.delete(oldest.number);
            self.overflow.report("dropping the oldest unsent reports: the spool keeps 24 hours, within `spool_mib`");
        }
    }

    pub fn oldest(&mut self) -> Option<Batch> {
        let segment = self.segments.front_mut()?;
        segment.room = 0;
        let bytes = fs::read(self.folder.path(&file_name(segment.number))).unwrap_or_default();
        let lines = bytes.split(|&byte| byte == b'\n').filter_map(|line| str::from_utf8(line).ok());
        let whole = lines.filter(|line| line.starts_with('{') && serde_json::from_str::<IgnoredAny>(line).is_ok());
        Some(Batch { number: segment.number, reports: whole.map(str::to_owned).collect() })
    }

    pub fn remove(&mut self, batch: &Batch) {
        self.delete(batch.number);
    }

    fn delete(&mut self, number: u64) {
        let _ = fs::remove_file(self.folder.path(&file_name(number)));
        self.segments.retain(|segment| segment.number != number);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn report(number: usize) -> String {
        format!(r#"{{"n":{number:4}}}"#)
    }

    fn drain(spool: &mut Spool) -> Vec<Vec<String>> {
        let next = || spool.oldest().inspect(|batch| spool.remove(batch)).map(|batch| batch.reports);
        std::iter::from_fn(next).collect()
    }

    #[test]
    fn a_torn_line_costs_only_itself() {
        let folder = tempfile::tempdir().unwrap();
        let state = StateDir::at(folder.path());
        Spool::open(&state, u64::MAX).append(&report(1)).unwrap();
        state.folder("spool").append(&file_name(0), b"{\"n\":\xFF\0").unwrap();
        let mut spool = Spool::open(&state, u64::MAX);
        spool.append(&report(2)).unwrap();
        assert_eq!(drain(&mut spool).concat(), [report(1), report(2)]);
        assert!(state.folder("spool").names().is_empty());
    }

    #[test]
    fn files_that_the_agent_did_not_name_are_left_alone() {
        let folder = tempfile::tempdir().unwrap();
        let state = StateDir::at(folder.path());
        Spool::open(&state, u64::MAX).append(&report(1)).unwrap();
        for name in ["0.jsonl", "+7.jsonl"] {
            state.folder("spool").append(name, b"{}\n").unwrap();
        }
        assert_eq!(drain(&mut Spool::open(&state, u64::MAX)), [[report(1)]]);
        assert!(Spool::open(&state, u64::MAX).is_empty());
    }

    #[test]
    fn the_highest_number_loses_no_report() {
        let folder = tempfile::tempdir().unwrap();
        let state = StateDir::at(folder.path());
        state.folder("spool").create().unwrap();
        state.folder("spool").append(&file_name(u64::MAX), b"{}\n").unwrap();
        let mut spool = Spool::open(&state, u64::MAX);
        spool.append(&report(1)).unwrap();
        assert_eq!(drain(&mut spool).concat(), ["{}".to_owned(), report(1)]);
    }

    #[test]
    fn a_full_spool_drops_its_oldest_batch() {
        let folder = tempfile::tempdir().unwrap();
        let mut spool = Spool::open(&StateDir::at(folder.path()), 450 * (report(0).len() as u64 + 1));
        (0..500).for_each(|number| spool.append(&report(number)).unwrap());
        assert_eq!(drain(&mut spool), [200..400, 400..500].map(|numbers| numbers.map(report).collect::<Vec<_>>()));
    }

    #[test]
    fn reports_older_than_a_day_make_way() {
        let folder = tempfile::tempdir().unwrap();
        let state = StateDir::at(folder.path());
        Spool::open(&state, u64::MAX).append(&report(1)).unwrap();
        let file = fs::File::options().write(true).open(state.folder("spool").path(&file_name(0))).unwrap();
        file.set_modified(std::time::SystemTime::now() - MAX_AGE - Duration::from_secs(60)).unwrap();
        let mut spool = Spool::open(&state, u64::MAX);
        spool.append(&report(2)).unwrap();
        assert_eq!(drain(&mut spool).concat(), [report(2)]);
    }
}
