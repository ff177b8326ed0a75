//! What raw blocks and rollups share: the layout of their columns, and the identities of their samples.

use crate::bytes::{DecodeError, Decoded, Form, Put, Reader, ensure, put_squeezed, read_squeezed};
use crate::frame::{BLOCK_VALUES, Identity, PerSeries, Series, Stamp};
use crate::integers::{put_integers, read_integers};
use crate::scale::Scale;
use crate::{Frame, Reading};

/// Twice what is ever written, as one sample may overshoot the cut.
pub(crate) const MAX_VALUES: usize = 2 * BLOCK_VALUES;

pub(crate) fn put_mapped<T>(out: &mut Vec<u8>, items: &[T], integer: impl Fn(&T) -> i64) {
    put_integers(out, &items.iter().map(integer).collect::<Vec<_>>());
}

/// Writes each column that has cells. Readings come first, so a reader can stop before the parts.
pub(crate) fn put_columns<T>(
    out: &mut Vec<u8>,
    columns: &PerSeries<Vec<T>>,
    row: impl Fn(&T) -> i64,
    put_values: impl Fn(&mut Vec<u8>, Scale, &[T]),
) {
    let mut present = 0;
    let mut names = Vec::new();
    let mut cells = Vec::new();
    for (series, column) in columns.iter().filter(|(_, column)| !column.is_empty()) {
        match series {
            Series::Reading(reading) => present |= 1 << reading as u8,
            Series::Part(name) => names.section(name.as_bytes()),
        }
        cells.count(column.len());
        put_mapped(&mut cells, column, &row);
        put_values(&mut cells, series.scale(), column);
    }
    out.unsigned(present);
    out.section(&cells);
    put_squeezed(out, &names, !names.is_empty());
}

/// Calls `read_values` for each column, with its row numbers, all below `rows`. Each cell uses up one of `allowed`.
pub(crate) fn read_columns(
    mut reader: Reader<'_>,
    rows: usize,
    with_parts: bool,
    allowed: &mut usize,
    mut read_values: impl FnMut(&mut Reader<'_>, Series<'_>, &[i64]) -> Decoded<()>,
) -> Decoded<()> {
    let present = reader.unsigned()?;
    let mut cells = Reader(reader.section()?);
    let mut read = |series: Series<'_>| {
        let count = cells.count(rows.min(*allowed))?;
        *allowed -= count;
        let numbers = read_integers(&mut cells, count)?;
        let is_a_row = |&row: &i64| (row as u64) < rows as u64;
        ensure(numbers.is_sorted_by(|a, b| a < b) && numbers.first().into_iter().chain(numbers.last()).all(is_a_row))?;
        read_values(&mut cells, series, &numbers)
    };
    for reading in Reading::ALL.into_iter().filter(|&reading| present >> reading as u8 & 1 == 1) {
        read(Series::Reading(reading))?;
    }
    if with_parts {
        let names = read_squeezed(reader)?;
        let mut names = Reader(&names);
        let mut seen = std::collections::HashSet::new();
        while !names.0.is_empty() {
            let name = names.text()?;
            ensure(seen.insert(name))?;
            read(Series::Part(name))?;
        }
    }
    Ok(())
}

pub(crate) fn read_identities(reader: &mut Reader<'_>) -> Decoded<Vec<Identity>> {
    let count = reader.count(MAX_VALUES)?;
    let sent = read_integers(reader, count)?;
    let sources = read_integers(reader, count)?;
    Ok(sent.into_iter().zip(sources).map(|(sent_ms, source)| (sent_ms, source as u8)).collect())
}

impl Frame {
    pub(crate) fn put_identities(&self, out: &mut Vec<u8>) {
        out.count(self.stamps.len());
        put_mapped(out, &self.stamps, |stamp| stamp.sent_ms);
        put_mapped(out, &self.stamps, |stamp| stamp.source.into());
    }

    /// Outlives the raw block, so that a late repeat is not counted twice in the rollups.
    pub fn encode_identities(&self) -> Vec<u8> {
        Form::Identities.wrap(|out| self.put_identities(out))
    }
}

/// Samples that are stored already.
#[derive(Debug, Default)]
pub struct Known(std::collections::HashSet<Identity>);

impl Known {
    /// Notes which samples of `frame` are in the stored identities. Memory grows with the frame alone.
    pub fn read<'a>(
        frame: &Frame,
        stored: impl IntoIterator<Item = &'a [u8]>,
        mut fail: impl FnMut(DecodeError),
    ) -> Self {
        let mut known = Self::default();
        let mut asked = Vec::new();
        for bytes in stored {
            if asked.is_empty() {
                asked.extend(frame.stamps.iter().map(Stamp::identity));
                asked.sort_unstable();
            }
            match Form::Identities.open(bytes).and_then(|mut reader| read_identities(&mut reader)) {
                Ok(found) => known.0.extend(found.into_iter().filter(|found| asked.binary_search(found).is_ok())),
                Err(error) => fail(error),
            }
        }
        known
    }

    pub(crate) fn contains(&self, identity: Identity) -> bool {
        !self.0.is_empty() && self.0.contains(&identity)
    }

    /// False if it was known before.
    pub(crate) fn insert(&mut self, identity: Identity) -> bool {
        self.0.insert(identity)
    }
}
