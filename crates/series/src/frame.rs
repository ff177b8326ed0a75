//! Samples of one host in memory, a column a series.

use std::collections::{HashMap, HashSet};

use crate::Reading;
use crate::scale::Scale;

/// A frame is cut before it passes this many values, which bounds the memory that one block needs.
pub(crate) const BLOCK_VALUES: usize = if cfg!(feature = "small-blocks") { 1 << 12 } else { 1 << 19 };
/// A block expires as a whole, so it must not span much time.
const BLOCK_SPAN_MS: u64 = 2 * 86_400_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stamp {
    pub source: u8,
    pub sent_ms: i64,
    pub at_ms: i64,
}

/// What makes two samples the same: time as sent, and source.
pub(crate) type Identity = (i64, u8);

impl Stamp {
    pub fn identity(&self) -> Identity {
        (self.sent_ms, self.source)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Series<'a> {
    Reading(Reading),
    Part(&'a str),
}

impl<'a> Series<'a> {
    pub fn named(name: &'a str) -> Self {
        Reading::ALL.into_iter().find(|reading| reading.name() == name).map_or(Self::Part(name), Self::Reading)
    }

    pub fn name(self) -> &'a str {
        match self {
            Self::Reading(reading) => reading.name(),
            Self::Part(name) => name,
        }
    }

    pub fn scale(self) -> Scale {
        match self {
            Self::Reading(reading) => Scale::of_field(reading.name()),
            Self::Part(name) => Scale::of_part(name),
        }
    }
}

/// One `T` for each reading, and for each part that has been named.
#[derive(Debug, Default)]
pub(crate) struct PerSeries<T> {
    pub readings: [T; 12],
    pub parts: Vec<(String, T)>,
    places: HashMap<String, usize>,
    /// Parts mostly come in the same order each time, which saves hashing their names.
    expected: usize,
    /// Past this many parts, new ones all go to `discarded`.
    pub max_parts: Option<usize>,
    discarded: T,
}

impl<T: Default> PerSeries<T> {
    pub fn entry(&mut self, series: Series<'_>) -> &mut T {
        let name = match series {
            Series::Reading(reading) => return &mut self.readings[reading as usize],
            Series::Part(name) => name,
        };
        let place = match self.parts.get(self.expected) {
            Some((expected, _)) if expected == name => self.expected,
            _ => match self.places.get(name) {
                Some(place) => *place,
                None if self.max_parts.is_some_and(|most| self.parts.len() >= most) => {
                    self.discarded = T::default();
                    return &mut self.discarded;
                }
                None => {
                    self.places.insert(name.to_owned(), self.parts.len());
                    self.parts.push((name.to_owned(), T::default()));
                    self.parts.len() - 1
                }
            },
        };
        self.expected = place + 1;
        &mut self.parts[place].1
    }

    /// For reordering or removing parts.
    pub fn edit_parts(&mut self, edit: impl FnOnce(&mut Vec<(String, T)>)) {
        edit(&mut self.parts);
        self.places = self.parts.iter().enumerate().map(|(place, (name, _))| (name.clone(), place)).collect();
    }

    pub fn iter(&self) -> impl Iterator<Item = (Series<'_>, &T)> {
        let readings = Reading::ALL.into_iter().map(Series::Reading).zip(&self.readings);
        readings.chain(self.parts.iter().map(|(name, item)| (Series::Part(name), item)))
    }
}

/// Rising row numbers, each with its value. A gap has no entry, so short-lived containers cost little.
pub(crate) type Column = Vec<(u32, f64)>;

/// One value. `series` is the name of a reading or of a part.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point<'a> {
    pub series: &'a str,
    pub source: u8,
    pub at_ms: i64,
    pub value: f64,
}

/// Both ends are included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    pub first_ms: i64,
    pub last_ms: i64,
}

impl Span {
    pub(crate) const ALL_TIME: Self = Self { first_ms: i64::MIN, last_ms: i64::MAX };

    pub fn overlap(self, other: Self) -> Option<Self> {
        let shared = Self { first_ms: self.first_ms.max(other.first_ms), last_ms: self.last_ms.min(other.last_ms) };
        (shared.first_ms <= shared.last_ms).then_some(shared)
    }

    /// The shortest span that holds both.
    pub fn hull(self, other: Self) -> Self {
        Self { first_ms: self.first_ms.min(other.first_ms), last_ms: self.last_ms.max(other.last_ms) }
    }

    fn of(times: impl Iterator<Item = i64> + Clone) -> Option<Self> {
        Some(Self { first_ms: times.clone().min()?, last_ms: times.max()? })
    }
}

/// The time that a frame covers, as charted and as sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extent {
    pub at: Span,
    pub sent: Span,
}

/// Rows stay in the order they were added, repeats included, until [`Self::into_blocks`].
#[derive(Debug, Default)]
pub struct Frame {
    pub(crate) stamps: Vec<Stamp>,
    pub(crate) columns: PerSeries<Column>,
}

impl Frame {
    pub fn reserve(&mut self, samples: usize) {
        self.stamps.reserve(samples);
        self.columns.readings.iter_mut().for_each(|column| column.reserve(samples));
    }

    pub fn extent(&self) -> Option<Extent> {
        let stamps = self.stamps.iter();
        Some(Extent {
            at: Span::of(stamps.clone().map(|stamp| stamp.at_ms))?,
            sent: Span::of(stamps.map(|stamp| stamp.sent_ms))?,
        })
    }

    pub fn samples(&self) -> usize {
        self.stamps.len()
    }

    /// Counts the values and the samples' times, as a measure of memory.
    pub fn values(&self) -> usize {
        self.stamps.len() + self.columns.iter().map(|(_, column)| column.len()).sum::<usize>()
    }

    /// Every value, leaving out repeats and what is `known`.
    pub fn points(&self, known: &crate::Known) -> Vec<Point<'_>> {
        let firsts = self.firsts();
        let mut points = Vec::new();
        for (series, column) in self.columns.iter() {
            for &(row, value) in column {
                let stamp = self.stamps[row as usize];
                if firsts[row as usize] && !known.contains(stamp.identity()) {
                    points.push(Point { series: series.name(), source: stamp.source, at_ms: stamp.at_ms, value });
                }
            }
        }
        points
    }

    /// Sets a value in the newest row. A part that a report names twice keeps its first value.
    pub(crate) fn set(&mut self, series: Series<'_>, value: f64) {
        let row = self.stamps.len() as u32 - 1;
        let column = self.columns.entry(series);
        if column.last().is_none_or(|&(last, _)| last != row) {
            column.push((row, value));
        }
    }

    /// For each row, whether it is the first with its identity.
    pub(crate) fn firsts(&self) -> Vec<bool> {
        if self.stamps.is_sorted_by(|a, b| a.identity() < b.identity()) {
            return vec![true; self.stamps.len()];
        }
        let mut seen = HashSet::with_capacity(self.stamps.len());
        self.stamps.iter().map(|stamp| seen.insert(stamp.identity())).collect()
    }

    /// Drops repeats and `known` samples, sorts the rest by time, and cuts them into frames that each fit a block.
    pub fn into_blocks(self, known: &crate::Known) -> Vec<Frame> {
        let firsts = self.firsts();
        let mut order: Vec<usize> =
            (0..firsts.len()).filter(|&row| firsts[row] && !known.contains(self.stamps[row].identity())).collect();
        order.sort_by_key(|&row| self.stamps[row].at_ms);

        let mut row_values = vec![1; firsts.len()];
        self.columns.iter().flat_map(|(_, column)| column).for_each(|&(row, _)| row_values[row as usize] += 1);

        let mut blocks: Vec<Frame> = Vec::new();
        let mut places = vec![None; firsts.len()];
        let mut values = 0;
        for &row in &order {
            let stamp = self.stamps[row];
            values += row_values[row];
            let fits = |block: &Frame| stamp.at_ms.abs_diff(block.stamps[0].at_ms) < BLOCK_SPAN_MS;
            if values > BLOCK_VALUES || !blocks.last().is_some_and(fits) {
                blocks.push(Frame::default());
                values = row_values[row];
            }
            let block = blocks.len() - 1;
            places[row] = Some((block, blocks[block].stamps.len() as u32));
            blocks[block].stamps.push(stamp);
        }
        if blocks.len() == 1 && order.len() == firsts.len() && order.is_sorted() {
            return vec![self];
        }

        for (series, column) in self.columns.iter() {
            let mut moved: Vec<_> =
                column.iter().filter_map(|&(row, value)| Some((places[row as usize]?, value))).collect();
            moved.sort_by_key(|&(place, _)| place);
            for cells in moved.chunk_by(|(a, _), (b, _)| a.0 == b.0) {
                let ((block, _), _) = cells[0];
                *blocks[block].columns.entry(series) = cells.iter().map(|&((_, row), value)| (row, value)).collect();
            }
        }
        blocks
    }
}
