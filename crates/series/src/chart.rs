//! Gathers blocks, rollups and loose samples into the buckets of one chart.

use crate::bytes::{Decoded, Form};
use crate::frame::{PerSeries, Series, Stamp};
use crate::raw::read_stretches;
use crate::rollup::{Runs, Tally, bucket_of, read_rollup};
use crate::{Frame, Known, Span, Summary, Table};

/// A table is dense, so a host that keeps renaming its containers could otherwise ask for gigabytes.
const MAX_PART_CELLS: usize = 1_000_000;
const MAX_PARTS: usize = 10_000;
/// While it reads, a chart holds up to twice those limits, and what one block adds to them.
const MAX_PARTS_WHILE_READING: usize = 4 * MAX_PARTS;

fn compact(tallies: &mut Vec<Tally>) {
    tallies.sort_by_key(|tally| tally.bucket_ms);
    tallies.dedup_by(|later, earlier| earlier.absorb(later));
}

/// Keeps the `most` parts that were seen last.
fn keep_latest(parts: &mut Vec<(String, Vec<Tally>)>, most: usize) {
    parts.retain(|(_, tallies)| !tallies.is_empty());
    parts.sort_by_cached_key(|(_, tallies)| std::cmp::Reverse(tallies.iter().map(|tally| tally.bucket_ms).max()));
    parts.truncate(most.min(MAX_PARTS));
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    pub from_ms: i64,
    /// Excluded.
    pub to_ms: i64,
    pub step_ms: i64,
}

impl Window {
    pub fn span(&self) -> Span {
        Span { first_ms: self.from_ms, last_ms: self.to_ms.saturating_sub(1) }
    }

    /// The bucket for something that starts at `at_ms`, if any of its `length_ms` lies in the window.
    fn place(&self, at_ms: i64, length_ms: i64) -> Option<i64> {
        let inside = at_ms < self.to_ms && at_ms.saturating_add(length_ms) > self.from_ms;
        inside.then(|| bucket_of(at_ms.max(self.from_ms), self.step_ms.max(1)))
    }
}

#[derive(Debug)]
pub struct Chart {
    window: Window,
    with_parts: bool,
    buckets: Vec<i64>,
    tallies: PerSeries<Vec<Tally>>,
}

impl Chart {
    pub fn new(window: Window, with_parts: bool) -> Self {
        let mut tallies = PerSeries::default();
        tallies.max_parts = Some(MAX_PARTS_WHILE_READING);
        Self { window, with_parts, buckets: Vec::new(), tallies }
    }

    /// Drops the parts that [`Self::finish`] would drop, once they take much memory.
    fn make_room(&mut self) {
        let parts = &self.tallies.parts;
        let cells: usize = parts.iter().map(|(_, tallies)| tallies.len()).sum();
        if parts.len() <= 2 * MAX_PARTS && cells <= 2 * MAX_PART_CELLS {
            return;
        }
        self.buckets.sort_unstable();
        self.buckets.dedup();
        let most = MAX_PART_CELLS / self.buckets.len().max(1);
        self.tallies.edit_parts(|parts| {
            keep_latest(parts, most);
            for (_, tallies) in parts {
                compact(tallies);
                tallies.shrink_to_fit();
            }
        });
    }

    /// Leaves out repeats within the frame, and what is `known`.
    pub fn add_frame(&mut self, frame: &Frame, known: &Known) {
        self.make_room();
        let firsts = frame.firsts();
        let buckets = self.place(&frame.stamps, |row, stamp| firsts[row] && !known.contains(stamp.identity()));
        frame.tally(&buckets, &mut self.tallies);
    }

    /// Adds a raw block or a rollup. A raw block's samples are checked against `seen`, and join it.
    pub fn add_stored(&mut self, stored: &[u8], mut seen: Option<&mut Known>) -> Decoded<()> {
        self.make_room();
        let window = self.window;
        if Form::Rollup.marks(stored) {
            let place = |start_ms, length_ms| window.place(start_ms, length_ms);
            let buckets = read_rollup(stored, self.with_parts, place, &mut self.tallies)?;
            self.note(&buckets);
            return Ok(());
        }
        // A sample outside the window may be the first of a repeat inside it.
        let wanted = if seen.is_some() { Span::ALL_TIME } else { window.span() };
        read_stretches(stored, wanted, |stretch| {
            let is_new = |_, stamp: &Stamp| seen.as_mut().is_none_or(|seen| seen.insert(stamp.identity()));
            let runs = Runs::of(&self.place(&stretch.stamps, is_new));
            stretch.read_values(self.with_parts, |series, rows, scale, codes| {
                let column = self.tallies.entry(series);
                for (bucket_ms, places) in runs.cut(rows) {
                    Tally::of_codes(bucket_ms, scale, codes[places].iter().map(|&code| ([code; 3], 1.0)))
                        .add_to(column);
                }
            })
        })
    }

    pub fn add_value(&mut self, series: &str, at_ms: i64, value: f64) {
        self.add_summary(series, at_ms, Summary { min: value, mean: value, max: value }, 1.0);
    }

    /// Adds `count` values that all lie in the bucket of `at_ms`.
    pub fn add_summary(&mut self, series: &str, at_ms: i64, summary: Summary, count: f64) {
        if let Some(bucket_ms) = self.window.place(at_ms, 1) {
            Tally::of(bucket_ms, summary, count).add_to(self.tallies.entry(Series::named(series)));
            self.buckets.push(bucket_ms);
        }
    }

    /// Notes and gives the bucket of each row that counts.
    fn place(&mut self, stamps: &[Stamp], mut counts: impl FnMut(usize, &Stamp) -> bool) -> Vec<Option<i64>> {
        let place = |(row, stamp): (usize, &Stamp)| counts(row, stamp).then(|| self.window.place(stamp.at_ms, 1))?;
        let buckets: Vec<_> = stamps.iter().enumerate().map(place).collect();
        self.note(&buckets);
        buckets
    }

    fn note(&mut self, buckets: &[Option<i64>]) {
        self.buckets.extend(buckets.chunk_by(PartialEq::eq).filter_map(|same| same[0]));
    }

    /// If there are too many parts, those seen last are kept.
    pub fn finish(self) -> Table {
        let mut bucket_ms = self.buckets;
        bucket_ms.sort_unstable();
        bucket_ms.dedup();
        let spread = |mut tallies: Vec<Tally>| {
            compact(&mut tallies);
            let mut column = vec![None; bucket_ms.len()];
            for tally in tallies {
                if let Ok(place) = bucket_ms.binary_search(&tally.bucket_ms) {
                    column[place] = Some(Summary { min: tally.min, mean: tally.mean(), max: tally.max });
                }
            }
            column
        };
        let mut parts = self.tallies.parts;
        keep_latest(&mut parts, MAX_PART_CELLS / bucket_ms.len().max(1));
        parts.sort_by(|a, b| a.0.cmp(&b.0));
        let parts = parts.into_iter().map(|(name, tallies)| (name, spread(tallies))).collect();
        Table { readings: self.tallies.readings.map(spread), parts, bucket_ms }
    }
}
