//! Makes, merges and encodes fleet rollups. Cells of the same bucket add up, so a late sample never rewrites a row.

use std::collections::BTreeMap;

use super::{band_of, metric_of_series, slot_of};
use crate::bytes::{Decoded, Form, Put, Reader};
use crate::frame::PerSeries;
use crate::rollup::{Tally, bucket_of, read_rollup};
use crate::scale::Scale;
use crate::{FIVE_MINUTES_MS, Frame, HOUR_MS, Span};

pub const DAY_MS: i64 = 24 * HOUR_MS;
const FIVE_MINUTES_FOR_MS: i64 = 2 * HOUR_MS;
const HOURS_FOR_MS: i64 = 15 * DAY_MS;
/// A row expires as a whole, so one with daily buckets must not span much time.
const DAYS_IN_A_ROW: i64 = 32;
/// Checks share the history of hosts, and no fleet query asks for them.
const NOT_OF_HOSTS: &str = "check:";

/// Buckets grow with age. The limits move a whole bucket at a time, so that each is merged once.
#[derive(Clone, Copy, Debug)]
pub struct Steps {
    pub hours_before_ms: i64,
    pub days_before_ms: i64,
}

impl Steps {
    pub fn at(now_ms: i64) -> Self {
        Self {
            hours_before_ms: bucket_of(now_ms - FIVE_MINUTES_FOR_MS, HOUR_MS),
            days_before_ms: bucket_of(now_ms - HOURS_FOR_MS, DAY_MS),
        }
    }

    fn step_ms(self, at_ms: i64) -> i64 {
        match at_ms {
            _ if at_ms < self.days_before_ms => DAY_MS,
            _ if at_ms < self.hours_before_ms => HOUR_MS,
            _ => FIVE_MINUTES_MS,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Cell {
    pub bucket_ms: i64,
    pub step_ms: i64,
    pub key: i64,
    pub count: f64,
    pub sum: f64,
    pub max: f64,
}

impl Cell {
    fn place(&self) -> (i64, i64, i64, i64) {
        (band_of(self.key), self.step_ms, self.bucket_ms, self.key)
    }

    /// Cells with the same one share a row.
    fn row(&self) -> (i64, i64, i64) {
        let period = if self.step_ms == DAY_MS { self.bucket_ms.div_euclid(DAYS_IN_A_ROW * DAY_MS) } else { 0 };
        (band_of(self.key), self.step_ms, period)
    }

    fn absorb(&mut self, other: &Self) -> bool {
        let is_same = self.place() == other.place();
        if is_same {
            self.count += other.count;
            self.sum += other.sum;
            self.max = self.max.max(other.max);
        }
        is_same
    }
}

pub struct FleetRow {
    pub slot: i64,
    pub band: i64,
    pub step_ms: i64,
    pub span: Span,
    pub data: Vec<u8>,
}

pub struct FleetRollup {
    steps: Steps,
    metrics: BTreeMap<String, Vec<Cell>>,
    cells: usize,
}

impl FleetRollup {
    pub fn new(steps: Steps) -> Self {
        Self { steps, metrics: BTreeMap::new(), cells: 0 }
    }

    /// A measure of memory.
    pub fn cells(&self) -> usize {
        self.cells
    }

    /// For the frames that [`Frame::into_blocks`] gives.
    pub fn add_frame(&mut self, key: i64, frame: &Frame) {
        let buckets: Vec<_> = frame.stamps.iter().map(|it| Some(bucket_of(it.at_ms, FIVE_MINUTES_MS))).collect();
        let mut tallies = PerSeries::default();
        frame.tally(&buckets, &mut tallies);
        self.add_tallies(key, &tallies);
    }

    /// Adds a host's raw block or rollup.
    pub fn add_block(&mut self, key: i64, stored: &[u8]) -> Decoded<()> {
        if Form::Rollup.marks(stored) {
            let mut tallies = PerSeries::default();
            read_rollup(stored, true, |start_ms, _| Some(start_ms), &mut tallies)?;
            self.add_tallies(key, &tallies);
        } else {
            let mut frame = Frame::default();
            frame.read_block(stored, true)?;
            self.add_frame(key, &frame);
        }
        Ok(())
    }

    /// Adds a stored row, for the hosts that are `wanted`.
    pub fn add_row(&mut self, stored: &[u8], wanted: impl Fn(i64) -> bool) -> Decoded<()> {
        read_metrics(stored, |metric, buckets| {
            let mut cells = Vec::new();
            buckets.read(Span::ALL_TIME, |cell| cells.extend(wanted(cell.key).then_some(cell)))?;
            self.add_cells(metric, cells);
            Ok(())
        })
    }

    fn add_tallies(&mut self, key: i64, tallies: &PerSeries<Vec<Tally>>) {
        let mut all: Vec<(&str, &Tally)> = Vec::new();
        for (series, column) in tallies.iter().filter(|(series, _)| !series.name().starts_with(NOT_OF_HOSTS)) {
            let metric = metric_of_series(series.name());
            all.extend(column.iter().map(|tally| (metric, tally)));
        }
        all.sort_by_key(|(metric, tally)| (*metric, tally.bucket_ms));
        for of_metric in all.chunk_by(|a, b| a.0 == b.0) {
            let buckets = of_metric.chunk_by(|a, b| a.1.bucket_ms == b.1.bucket_ms);
            self.add_cells(of_metric[0].0, buckets.map(|resources| highest(key, resources)));
        }
    }

    fn add_cells(&mut self, metric: &str, added: impl IntoIterator<Item = Cell>) {
        if !self.metrics.contains_key(metric) {
            self.metrics.insert(metric.to_owned(), Vec::new());
        }
        let cells = self.metrics.get_mut(metric).expect("it was just added");
        for cell in added {
            let step_ms = cell.step_ms.max(self.steps.step_ms(cell.bucket_ms));
            let cell = Cell { bucket_ms: bucket_of(cell.bucket_ms, step_ms), step_ms, ..cell };
            if !cells.last_mut().is_some_and(|last| last.absorb(&cell)) {
                cells.push(cell);
                self.cells += 1;
            }
        }
    }

    pub fn into_rows(self) -> Vec<FleetRow> {
        let mut rows = BTreeMap::<_, (Span, Vec<u8>)>::new();
        for (metric, mut cells) in self.metrics {
            cells.sort_unstable_by_key(Cell::place);
            cells.dedup_by(|later, earlier| earlier.absorb(later));
            for cells in cells.chunk_by(|a, b| a.row() == b.row()) {
                let Cell { step_ms, bucket_ms: first_ms, .. } = cells[0];
                let span = Span { first_ms, last_ms: cells[cells.len() - 1].bucket_ms.saturating_add(step_ms - 1) };
                let row = rows.entry((slot_of(&metric), cells[0].row())).or_insert((span, Vec::new()));
                row.0 = row.0.hull(span);
                row.1.section(metric.as_bytes());
                row.1.section(&encode_buckets(Scale::of_part(&metric), cells));
            }
        }
        let row = |((slot, (band, step_ms, _)), (span, metrics)): (_, (Span, Vec<u8>))| {
            let data = Form::FleetRollup.wrap(|out| {
                out.signed(step_ms);
                out.extend(metrics);
            });
            FleetRow { slot, band, step_ms, span, data }
        };
        rows.into_iter().map(row).collect()
    }
}

fn highest(key: i64, resources: &[(&str, &Tally)]) -> Cell {
    let tallies = || resources.iter().map(|(_, tally)| *tally);
    let top = tallies().max_by(|a, b| a.mean().total_cmp(&b.mean())).expect("a chunk is not empty");
    let max = tallies().map(|tally| tally.max).fold(top.max, f64::max);
    Cell { bucket_ms: top.bucket_ms, step_ms: 0, key, count: top.count, sum: top.mean() * top.count, max }
}

fn encode_buckets(scale: Scale, cells: &[Cell]) -> Vec<u8> {
    let mut out = Vec::new();
    for bucket in cells.chunk_by(|a, b| a.bucket_ms == b.bucket_ms) {
        let mut hosts = Vec::with_capacity(bucket.len() * 8);
        let mut previous = 0;
        for cell in bucket {
            let mean = scale.code(cell.sum / cell.count);
            hosts.signed(cell.key.wrapping_sub(std::mem::replace(&mut previous, cell.key)));
            hosts.unsigned(cell.count as u64);
            hosts.signed(mean);
            hosts.signed(scale.code(cell.max).wrapping_sub(mean));
        }
        out.signed(bucket[0].bucket_ms);
        out.section(&hosts);
    }
    out
}

/// One metric's part of a row, not decoded yet.
pub(super) struct Buckets<'a> {
    reader: Reader<'a>,
    scale: Scale,
    step_ms: i64,
}

impl Buckets<'_> {
    /// Visits the cells of the buckets that touch `wanted`.
    pub fn read(self, wanted: Span, mut visit: impl FnMut(Cell)) -> Decoded<()> {
        let Self { mut reader, scale, step_ms } = self;
        while !reader.0.is_empty() {
            let bucket_ms = reader.signed()?;
            let mut hosts = Reader(reader.section()?);
            let span = Span { first_ms: bucket_ms, last_ms: bucket_ms.saturating_add(step_ms - 1) };
            let mut key = 0_i64;
            while span.overlap(wanted).is_some() && !hosts.0.is_empty() {
                key = key.wrapping_add(hosts.signed()?);
                let count = hosts.unsigned()?.max(1) as f64;
                let mean = hosts.signed()?;
                let max = scale.value(mean.wrapping_add(hosts.signed()?));
                visit(Cell { bucket_ms, step_ms, key, count, sum: scale.value(mean) * count, max });
            }
        }
        Ok(())
    }
}

pub(super) fn read_metrics(stored: &[u8], mut visit: impl FnMut(&str, Buckets) -> Decoded<()>) -> Decoded<()> {
    let mut reader = Form::FleetRollup.open(stored)?;
    let step_ms = reader.signed()?.clamp(1, DAY_MS);
    while !reader.0.is_empty() {
        let metric = reader.text()?;
        visit(metric, Buckets { reader: Reader(reader.section()?), scale: Scale::of_part(metric), step_ms })?;
    }
    Ok(())
}
