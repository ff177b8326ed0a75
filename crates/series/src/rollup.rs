//! The minimum, mean, maximum and count of each series in each bucket of time, and their stored form.

use std::ops::Range;

use crate::block::{MAX_VALUES, put_columns, put_mapped, read_columns};
use crate::bytes::{Decoded, Form, Put};
use crate::frame::{PerSeries, Series};
use crate::integers::{put_integers, read_integers};
use crate::scale::Scale;
use crate::{Frame, Summary};

pub const FIVE_MINUTES_MS: i64 = 300_000;
pub const HOUR_MS: i64 = 3_600_000;

/// Tallies of the same bucket add up, so a late sample never rewrites a stored rollup.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tally {
    pub bucket_ms: i64,
    pub min: f64,
    pub max: f64,
    sum: f64,
    pub count: f64,
}

impl Tally {
    fn one(bucket_ms: i64, value: f64) -> Self {
        Self { bucket_ms, min: value, max: value, sum: value, count: 1.0 }
    }

    pub fn of(bucket_ms: i64, Summary { min, mean, max }: Summary, count: f64) -> Self {
        Self { bucket_ms, min, max, sum: mean * count, count }
    }

    /// Takes the codes of minimums, means and maximums, each with its count. Codes rise with their values, so few
    /// need turning into one.
    #[inline]
    pub fn of_codes(bucket_ms: i64, scale: Scale, cells: impl Iterator<Item = ([i64; 3], f64)>) -> Self {
        let mut lowest = i64::MAX;
        let mut highest = i64::MIN;
        let (sum, count) = scale.weighted_sum(cells.map(|([min, mean, max], count)| {
            lowest = lowest.min(min);
            highest = highest.max(max);
            (mean, count)
        }));
        Self { bucket_ms, min: scale.value(lowest), max: scale.value(highest), sum, count }
    }

    /// Rounding in the sum must not put the mean of equal values beside them.
    pub fn mean(&self) -> f64 {
        (self.sum / self.count).max(self.min).min(self.max)
    }

    /// False, with nothing changed, if the buckets differ.
    #[inline]
    pub fn absorb(&mut self, other: &Self) -> bool {
        if self.bucket_ms != other.bucket_ms {
            return false;
        }
        self.min = if other.min < self.min { other.min } else { self.min };
        self.max = if other.max > self.max { other.max } else { self.max };
        self.sum += other.sum;
        self.count += other.count;
        true
    }

    #[inline]
    pub fn add_to(self, column: &mut Vec<Tally>) {
        if !column.last_mut().is_some_and(|last| last.absorb(&self)) {
            column.push(self);
        }
    }
}

/// Each row's bucket, if it has one, and the first later row that has another.
pub(crate) struct Runs(Vec<(Option<i64>, i64)>);

impl Runs {
    pub fn of(buckets: &[Option<i64>]) -> Self {
        let mut rows = Vec::with_capacity(buckets.len());
        for same in buckets.chunk_by(PartialEq::eq) {
            let end = rows.len() + same.len();
            rows.resize(end, (same[0], end as i64));
        }
        Self(rows)
    }

    /// Cuts a column, whose rows rise, where the bucket changes. Gives each bucket with the places of its cells.
    pub fn cut(&self, rows: &[i64]) -> impl Iterator<Item = (i64, Range<usize>)> {
        let mut end = 0;
        std::iter::from_fn(move || {
            let start = end;
            let first_row = *rows.get(end)?;
            let (bucket, end_row) = self.0[first_row as usize];
            // Without gaps, this is the end already.
            end = rows.len().min(start + (end_row - first_row) as usize);
            if rows[end - 1] >= end_row {
                end = start + rows[start..end].partition_point(|&row| row < end_row);
            }
            Some(bucket.map(|bucket_ms| (bucket_ms, start..end)))
        })
        .flatten()
    }
}

pub(crate) fn bucket_of(at_ms: i64, step_ms: i64) -> i64 {
    at_ms.saturating_sub(at_ms.rem_euclid(step_ms))
}

impl Frame {
    /// Adds each value to the bucket that `buckets` gives for its row, if any.
    pub(crate) fn tally(&self, buckets: &[Option<i64>], tallies: &mut PerSeries<Vec<Tally>>) {
        for (series, column) in self.columns.iter() {
            let tallies = tallies.entry(series);
            for cells in column.chunk_by(|a, b| buckets[a.0 as usize] == buckets[b.0 as usize]) {
                if let Some(bucket_ms) = buckets[cells[0].0 as usize] {
                    let mut tally = Tally::one(bucket_ms, cells[0].1);
                    for &(_, value) in &cells[1..] {
                        tally.absorb(&Tally::one(bucket_ms, value));
                    }
                    tally.add_to(tallies);
                }
            }
        }
    }

    /// For the frames that [`Self::into_blocks`] gives.
    pub fn encode_rollup(&self, step_ms: i64) -> Vec<u8> {
        let buckets: Vec<_> = self.stamps.iter().map(|stamp| Some(bucket_of(stamp.at_ms, step_ms))).collect();
        let mut tallies = PerSeries::default();
        self.tally(&buckets, &mut tallies);
        let mut starts: Vec<i64> = buckets.into_iter().flatten().collect();
        starts.dedup();
        Form::Rollup.wrap(|out| {
            out.signed(step_ms);
            out.count(starts.len());
            put_integers(out, &starts);
            put_columns(out, &tallies, |tally| starts.partition_point(|&ms| ms < tally.bucket_ms) as i64, put_tallies);
        })
    }
}

fn put_tallies(out: &mut Vec<u8>, scale: Scale, tallies: &[Tally]) {
    let scale = scale.best_for(tallies.iter().flat_map(|tally| [tally.min, tally.mean(), tally.max]));
    out.push(scale as u8);
    put_mapped(out, tallies, |tally| tally.count as i64);
    put_mapped(out, tallies, |tally| scale.code(tally.mean()));
    // A spiky series keeps to one floor, and a drifting one keeps near its mean.
    for bound in [|tally: &Tally| tally.min, |tally: &Tally| tally.max] {
        let mut plain = vec![0];
        let mut from_mean = vec![1];
        put_mapped(&mut plain, tallies, |tally| scale.code(bound(tally)));
        put_mapped(&mut from_mean, tallies, |tally| scale.code(bound(tally)).wrapping_sub(scale.code(tally.mean())));
        out.extend(if from_mean.len() < plain.len() { from_mean } else { plain });
    }
}

/// Adds a stored rollup to `tallies`. `place` maps a stored bucket's start and length to the bucket it joins, if any.
pub(crate) fn read_rollup(
    stored: &[u8],
    with_parts: bool,
    place: impl Fn(i64, i64) -> Option<i64>,
    tallies: &mut PerSeries<Vec<Tally>>,
) -> Decoded<Vec<Option<i64>>> {
    let mut reader = Form::Rollup.open(stored)?;
    let step_ms = reader.signed()?;
    let count = reader.count(MAX_VALUES)?;
    let buckets: Vec<_> = read_integers(&mut reader, count)?.into_iter().map(|ms| place(ms, step_ms)).collect();
    let runs = Runs::of(&buckets);
    let mut allowed = MAX_VALUES;
    read_columns(reader, count, with_parts, &mut allowed, |reader, series: Series<'_>, rows| {
        let scale = Scale::from_byte(reader.byte()?)?;
        let counts = read_integers(reader, rows.len())?;
        let means = read_integers(reader, rows.len())?;
        let mut bound = || -> Decoded<Vec<i64>> {
            let from_mean = reader.byte()? == 1;
            let mut codes = read_integers(reader, rows.len())?;
            if from_mean {
                codes.iter_mut().zip(&means).for_each(|(code, mean)| *code = code.wrapping_add(*mean));
            }
            Ok(codes)
        };
        let mins = bound()?;
        let maxes = bound()?;
        let column = tallies.entry(series);
        for (bucket_ms, places) in runs.cut(rows) {
            let cells = places.map(|at| ([mins[at], means[at], maxes[at]], counts[at].max(1) as f64));
            Tally::of_codes(bucket_ms, scale, cells).add_to(column);
        }
        Ok(())
    })?;
    Ok(buckets)
}
