//! A page of the journal: samples of many hosts, each a self-contained record, cheap to write and to regroup.

use std::collections::HashMap;

use crate::bytes::{DecodeError, Decoded, Form, Put, Reader, ensure, put_squeezed, read_squeezed};
use crate::frame::{Series, Stamp};
use crate::scale::Scale;
use crate::{Frame, Reading, Sample, Span, metric_of_series};

/// A record is longer than this only if it has parts, whose names are what LZ4 can squeeze.
const PLAIN_RECORD_BYTES: usize = 80;
/// Larger pages come from fleets for which CPU matters more than wear.
const MAX_TIGHT_BYTES: usize = 1 << 20;
const DEFLATE_LEVEL: u8 = 6;

/// Pairs the offset of each byte with that of the same byte in its key's previous record, in rising order.
fn predecessors(directory: impl Iterator<Item = (i64, usize)>) -> impl Iterator<Item = (usize, usize)> {
    let mut latest = HashMap::new();
    let mut end = 0usize;
    directory.flat_map(move |(key, length)| {
        let record = end..end + length;
        end = record.end;
        record.clone().zip(latest.insert(key, record).unwrap_or_default())
    })
}

#[derive(Clone, Debug, Default)]
pub struct Page {
    /// The key and length of each record.
    directory: Vec<(i64, usize)>,
    records: Vec<u8>,
}

impl Page {
    pub fn is_empty(&self) -> bool {
        self.directory.is_empty()
    }

    pub fn samples(&self) -> usize {
        self.directory.len()
    }

    /// The size in memory, roughly.
    pub fn bytes(&self) -> usize {
        self.records.len() + self.directory.len() * size_of::<(i64, usize)>()
    }

    /// A value that is not finite becomes a gap.
    pub fn push(&mut self, key: i64, sample: &Sample) {
        let out = &mut self.records;
        let start = out.len();
        out.reserve(PLAIN_RECORD_BYTES);
        let parts = || sample.parts.iter().filter(|(_, value)| value.is_finite());
        out.count(parts().count());
        parts().for_each(|(name, _)| out.section(name.as_bytes()));

        let readings = || {
            let all = Reading::ALL.into_iter().zip(sample.readings);
            all.filter_map(|(reading, value)| Some((reading, value.filter(|value| value.is_finite())?)))
        };
        out.unsigned(readings().fold(0, |present, (reading, _)| present | 1 << reading as u8));
        out.push(sample.source);
        out.signed(sample.at_ms.wrapping_sub(sample.sent_ms));
        out.signed(sample.sent_ms);
        readings().for_each(|(reading, value)| out.signed(Series::Reading(reading).scale().code(value)));
        parts().for_each(|(name, value)| out.signed(Scale::of_part(name).code(*value)));
        self.directory.push((key, out.len() - start));
    }

    pub fn push_record(&mut self, key: i64, record: &[u8]) {
        self.directory.push((key, record.len()));
        self.records.extend_from_slice(record);
    }

    pub fn append(&mut self, other: &Page) {
        self.directory.extend_from_slice(&other.directory);
        self.records.extend_from_slice(&other.records);
    }

    /// Each record with its key, oldest first.
    pub fn records(&self) -> impl Iterator<Item = (i64, &[u8])> {
        let mut rest = &self.records[..];
        self.directory.iter().map_while(move |&(key, length)| Some((key, rest.split_off(..length)?)))
    }

    /// Each record's key, and where it is charted. A damaged record is passed over.
    pub fn times(&self) -> impl Iterator<Item = (i64, i64)> {
        self.records().filter_map(|(key, record)| Some((key, read_head(&mut Reader(record)).ok()?.stamp.at_ms)))
    }

    fn put_directory(&self, out: &mut Vec<u8>) {
        out.count(self.directory.len());
        let mut previous = 0;
        for &(key, length) in &self.directory {
            out.signed(key.wrapping_sub(std::mem::replace(&mut previous, key)));
            out.count(length);
        }
    }

    pub fn encode(&self) -> Vec<u8> {
        Form::Page.wrap(|out| {
            out.reserve(self.records.len() + self.directory.len() * 4 + 16);
            self.put_directory(out);
            put_squeezed(out, &self.records, self.records.len() > self.directory.len() * PLAIN_RECORD_BYTES);
        })
    }

    /// Slower, and smaller when hosts have several records each: it stores how each differs from the one before.
    pub fn encode_tightly(&self) -> Vec<u8> {
        if self.records.len() > MAX_TIGHT_BYTES {
            return self.encode();
        }
        let mut changes = self.records.clone();
        for (at, before) in predecessors(self.directory.iter().copied()) {
            changes[at] = self.records[at].wrapping_sub(self.records[before]);
        }
        Form::TightPage.wrap(|out| {
            self.put_directory(out);
            out.extend(miniz_oxide::deflate::compress_to_vec(&changes, DEFLATE_LEVEL));
        })
    }

    /// Adds the records of a stored page whose keys are `wanted`.
    pub fn read(&mut self, stored: &[u8], wanted: impl Fn(i64) -> bool) -> Decoded<()> {
        let is_tight = Form::TightPage.marks(stored);
        let mut reader = if is_tight { Form::TightPage } else { Form::Page }.open(stored)?;
        let mut key = 0i64;
        let mut end = 0usize;
        let mut found = Vec::new();
        for _ in 0..reader.count(reader.0.len())? {
            key = key.wrapping_add(reader.signed()?);
            let start = end;
            end += reader.count(usize::MAX - end)?;
            if wanted(key) {
                found.push((key, start..end));
            }
        }
        if found.is_empty() {
            return Ok(());
        }
        let records = if is_tight {
            let inflated = miniz_oxide::inflate::decompress_to_vec_with_limit(reader.0, 2 * MAX_TIGHT_BYTES);
            inflated.map_err(|_| DecodeError::Damaged)?.into()
        } else {
            read_squeezed(reader)?
        };
        ensure(records.len() == end)?;
        let start = self.records.len();
        found.iter().for_each(|(key, range)| self.push_record(*key, &records[range.clone()]));
        if is_tight {
            let added = &mut self.records[start..];
            for (at, before) in predecessors(found.iter().map(|(key, range)| (*key, range.len()))) {
                added[at] = added[at].wrapping_add(added[before]);
            }
        }
        Ok(())
    }
}

/// What comes before a record's values.
struct Head<'a> {
    parts: usize,
    names: Reader<'a>,
    /// A bit for each reading.
    present: u64,
    stamp: Stamp,
}

fn read_head<'a>(reader: &mut Reader<'a>) -> Decoded<Head<'a>> {
    let parts = reader.count(reader.0.len())?;
    let names = Reader(reader.0);
    (0..parts).try_for_each(|_| reader.section().map(drop))?;
    let present = reader.unsigned()?;
    let source = reader.byte()?;
    let shift_ms = reader.signed()?;
    let sent_ms = reader.signed()?;
    Ok(Head { parts, names, present, stamp: Stamp { source, sent_ms, at_ms: sent_ms.wrapping_add(shift_ms) } })
}

/// The code of a reading, or the highest code among the parts with one metric. `None` outside the span.
#[inline]
pub(crate) fn highest_in_record(record: &[u8], metric: Series<'_>, span: Span) -> Decoded<Option<i64>> {
    let mut reader = Reader(record);
    let Head { parts, mut names, present, stamp } = read_head(&mut reader)?;
    if !(span.first_ms..=span.last_ms).contains(&stamp.at_ms) {
        return Ok(None);
    }
    let mut skip_readings = |below: usize| {
        let count = (present & ((1 << below) - 1)).count_ones();
        (0..count).try_for_each(|_| reader.unsigned().map(drop))
    };
    match metric {
        Series::Reading(reading) if present >> reading as u8 & 1 == 0 => Ok(None),
        Series::Reading(reading) => {
            skip_readings(reading as usize)?;
            reader.signed().map(Some)
        }
        Series::Part(metric) => {
            skip_readings(Reading::ALL.len())?;
            let mut highest = None;
            for _ in 0..parts {
                let name = names.section()?;
                let code = reader.signed()?;
                let is_wanted = name.starts_with(metric.as_bytes())
                    && str::from_utf8(name).is_ok_and(|name| metric_of_series(name) == metric);
                highest = highest.max(is_wanted.then_some(code));
            }
            Ok(highest)
        }
    }
}

impl Frame {
    /// Adds one of [`Page::records`].
    pub fn read_record(&mut self, record: &[u8], with_parts: bool) -> Decoded<()> {
        let mut reader = Reader(record);
        let Head { parts, mut names, present, stamp } = read_head(&mut reader)?;
        self.stamps.push(stamp);
        let mut read = |series: Series<'_>| reader.signed().map(|code| self.set(series, series.scale().value(code)));
        for reading in Reading::ALL.into_iter().filter(|&reading| present >> reading as u8 & 1 == 1) {
            read(Series::Reading(reading))?;
        }
        if with_parts {
            (0..parts).try_for_each(|_| read(Series::Part(names.text()?)))?;
        }
        Ok(())
    }

    /// Adds a sample with the precision that the journal would give it.
    pub fn push(&mut self, sample: &Sample) {
        let mut page = Page::default();
        page.push(0, sample);
        self.read_record(&page.records, true).expect("a record that was just written is whole");
    }
}
