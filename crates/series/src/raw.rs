//! The stored form of one host's samples. A long block is cut into stretches, so that a short chart decodes little.

use std::ops::Range;

use crate::block::{MAX_VALUES, put_columns, put_mapped, read_columns, read_identities};
use crate::bytes::{Decoded, Form, Put, Reader, ensure};
use crate::frame::{Series, Stamp};
use crate::integers::read_integers;
use crate::scale::Scale;
use crate::{Frame, Span};

const STRETCH_SAMPLES: usize = 1024;

impl Frame {
    /// For the frames that [`Self::into_blocks`] gives.
    pub fn encode(&self) -> Vec<u8> {
        let samples = self.stamps.len();
        if samples <= STRETCH_SAMPLES {
            return Form::Raw.wrap(|out| self.put_stretch(out));
        }
        Form::LongRaw.wrap(|out| {
            for first in (0..samples).step_by(STRETCH_SAMPLES) {
                let rows = first..samples.min(first + STRETCH_SAMPLES);
                out.signed(self.stamps[rows.start].at_ms);
                out.signed(self.stamps[rows.end - 1].at_ms);
                let mut stretch = Vec::new();
                self.cut(rows).put_stretch(&mut stretch);
                out.section(&stretch);
            }
        })
    }

    fn cut(&self, rows: Range<usize>) -> Self {
        let mut cut = Self { stamps: self.stamps[rows.clone()].to_vec(), ..Self::default() };
        for (series, column) in self.columns.iter() {
            let [start, end] = [rows.start, rows.end].map(|at| column.partition_point(|&(row, _)| (row as usize) < at));
            let cells = column[start..end].iter().map(|&(row, value)| (row - rows.start as u32, value));
            *cut.columns.entry(series) = cells.collect();
        }
        cut
    }

    fn put_stretch(&self, out: &mut Vec<u8>) {
        self.put_identities(out);
        put_mapped(out, &self.stamps, |stamp| stamp.at_ms.wrapping_sub(stamp.sent_ms));
        let put_values = |out: &mut Vec<u8>, scale: Scale, column: &[(u32, f64)]| {
            let scale = scale.best_for(column.iter().map(|&(_, value)| value));
            out.push(scale as u8);
            put_mapped(out, column, |&(_, value)| scale.code(value));
        };
        put_columns(out, &self.columns, |&(row, _)| row.into(), put_values);
    }

    /// Adds the samples of a raw block without their values, which is enough to spot their repeats.
    pub fn read_block_times(&mut self, stored: &[u8]) -> Decoded<()> {
        read_stretches(stored, Span::ALL_TIME, |stretch| {
            self.stamps.extend(&stretch.stamps);
            Ok(())
        })
    }

    /// Adds the samples of a raw block.
    pub fn read_block(&mut self, stored: &[u8], with_parts: bool) -> Decoded<()> {
        read_stretches(stored, Span::ALL_TIME, |stretch| {
            let first = self.stamps.len() as u32;
            self.stamps.extend(&stretch.stamps);
            stretch.read_values(with_parts, |series, rows, scale, codes| {
                let cells = rows.iter().zip(codes).map(|(&row, &code)| (first + row as u32, scale.value(code)));
                self.columns.entry(series).extend(cells);
            })
        })
    }
}

/// Samples whose times are decoded, and whose values are not yet.
pub(crate) struct Stretch<'a> {
    pub stamps: Vec<Stamp>,
    columns: Reader<'a>,
    /// Shared by the stretches of a block, so that damaged bytes cannot ask for unbounded memory.
    allowed_values: &'a mut usize,
}

impl Stretch<'_> {
    /// Gives each series with its row numbers, its scale and its codes.
    pub fn read_values(self, with_parts: bool, mut take: impl FnMut(Series<'_>, &[i64], Scale, &[i64])) -> Decoded<()> {
        read_columns(self.columns, self.stamps.len(), with_parts, self.allowed_values, |reader, series, rows| {
            let scale = Scale::from_byte(reader.byte()?)?;
            take(series, rows, scale, &read_integers(reader, rows.len())?);
            Ok(())
        })
    }
}

/// Visits the stretches of a raw block, except those that are known to be charted outside `wanted`.
pub(crate) fn read_stretches(
    stored: &[u8],
    wanted: Span,
    mut visit: impl FnMut(Stretch<'_>) -> Decoded<()>,
) -> Decoded<()> {
    let mut samples = 0;
    let mut allowed_values = MAX_VALUES;
    let mut read = |mut reader: Reader<'_>| {
        let identities = read_identities(&mut reader)?;
        samples += identities.len();
        ensure(samples <= MAX_VALUES)?;
        let shifts = read_integers(&mut reader, identities.len())?;
        let stamp =
            |((sent_ms, source), shift_ms)| Stamp { source, sent_ms, at_ms: i64::wrapping_add(sent_ms, shift_ms) };
        let stamps = identities.into_iter().zip(shifts).map(stamp).collect();
        visit(Stretch { stamps, columns: Reader(reader.0), allowed_values: &mut allowed_values })
    };
    if !Form::LongRaw.marks(stored) {
        return read(Form::Raw.open(stored)?);
    }
    let mut reader = Form::LongRaw.open(stored)?;
    while !reader.0.is_empty() {
        let span = Span { first_ms: reader.signed()?, last_ms: reader.signed()? };
        let stretch = reader.section()?;
        if span.overlap(wanted).is_some() {
            read(Reader(stretch))?;
        }
    }
    Ok(())
}
