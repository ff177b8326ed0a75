//! Any samples, through the journal into blocks and rollups: each value comes back once, as exact as is promised.

use std::collections::{BTreeMap, HashSet};

use fleetward_series::{Frame, HOUR_MS, Known, Page, Reading, Sample};
use libfuzzer_sys::arbitrary::{Result, Unstructured};

use super::stored::{chart_of, encode_somehow};

const PARTS: [&str; 3] = ["disk:used_pct:/var", "interface:rx_bps:eth0", "sensor:temp_c:é"];

/// The input is a recipe and no format, so any varied bytes will do.
pub fn seeds() -> Vec<Vec<u8>> {
    crate::files::recorded_reports().into_iter().map(|report| report[..200].to_vec()).collect()
}

/// Within what the hub lets through.
fn value(input: &mut Unstructured<'_>, name: &str) -> Result<f64> {
    let value = match input.int_in_range(0..=2)? {
        0 => f64::from(input.arbitrary::<u8>()?),
        1 => f64::from(input.arbitrary::<i16>()?) / 100.0,
        _ => input.arbitrary()?,
    };
    let most = if name.contains("_pct") { 1e6 } else { 1e18 };
    Ok(if value.is_finite() { value.clamp(-most, most) } else { value })
}

fn sample(input: &mut Unstructured<'_>, before_ms: i64) -> Result<Sample> {
    let sent_ms = before_ms.wrapping_add(input.arbitrary::<i64>()? >> input.int_in_range(0..=63)?);
    // The hub's times lie within the years 0 to 9999. Only the time as sent can be anything.
    let at_ms = (sent_ms % 250_000_000_000_000).saturating_add(input.arbitrary::<i16>()?.into());
    let mut sample = Sample { source: input.arbitrary()?, sent_ms, at_ms, ..Sample::default() };
    for _ in 0..input.int_in_range(0..=3)? {
        let reading = *input.choose(&Reading::ALL)?;
        sample.readings[reading as usize] = Some(value(input, reading.name())?);
    }
    for name in &PARTS[..input.int_in_range(0..=PARTS.len())?] {
        sample.parts.push(((*name).to_owned(), value(input, name)?));
    }
    Ok(sample)
}

/// The values of each series, source and time, in the order they came.
type Values = BTreeMap<(String, u8, i64), Vec<f64>>;

fn values_sent(samples: &[Sample]) -> Values {
    let mut values = Values::new();
    let mut seen = HashSet::new();
    for sample in samples.iter().filter(|sample| seen.insert((sample.source, sample.sent_ms))) {
        let readings = Reading::ALL.iter().filter_map(|&r| Some((r.name().to_owned(), sample.readings[r as usize]?)));
        for (name, value) in readings.chain(sample.parts.clone()).filter(|(_, value)| value.is_finite()) {
            values.entry((name, sample.source, sample.at_ms)).or_default().push(value);
        }
    }
    values
}

fn is_near(name: &str, got: f64, sent: f64) -> bool {
    (got - sent).abs() <= if name.contains("_pct") { 0.005_001 } else { sent.abs() * 0.000_500_1 + 1e-12 }
}

fn assert_rollup_has_the_extremes(block: &Frame) {
    let table = chart_of(&block.encode_rollup(HOUR_MS)).expect("a rollup that was just written");
    let raw = chart_of(&block.encode()).expect("a block that was just written");
    assert_eq!((&table.bucket_ms, table.parts.len()), (&raw.bucket_ms, raw.parts.len()));
    let parts = table.parts.iter().zip(&raw.parts).map(|((_, rolled), (_, raw))| (rolled, raw));
    for (rolled, raw) in table.readings.iter().zip(&raw.readings).chain(parts).flat_map(|(a, b)| a.iter().zip(b)) {
        assert_eq!(rolled.map(|it| (it.min, it.max)), raw.map(|it| (it.min, it.max)));
        assert!(rolled.is_none_or(|it| (it.min..=it.max).contains(&it.mean)));
    }
}

pub fn check(recipe: &[u8]) -> Option<()> {
    let mut input = Unstructured::new(recipe);
    let mut samples = Vec::<Sample>::new();
    let mut page = Page::default();
    while !input.is_empty() && samples.len() < 100 {
        samples.push(sample(&mut input, samples.last().map_or(0, |last| last.sent_ms)).ok()?);
        page.push(1, samples.last()?);
    }
    let mut read = Page::default();
    let mut frame = Frame::default();
    read.read(&encode_somehow(&page, recipe), |_| true).unwrap();
    read.records().for_each(|(_, record)| frame.read_record(record, true).unwrap());

    let mut missing = values_sent(&samples);
    let nothing = Known::default();
    for block in frame.into_blocks(&nothing) {
        assert_rollup_has_the_extremes(&block);
        let mut read = Frame::default();
        read.read_block(&block.encode(), true).unwrap();
        for point in read.points(&nothing) {
            let sent = missing.get_mut(&(point.series.to_owned(), point.source, point.at_ms)).unwrap().remove(0);
            assert!(is_near(point.series, point.value, sent), "{point:?} was sent as {sent}");
        }
        let known = Known::read(&read, [&block.encode_identities()[..]], |error| panic!("{error}"));
        assert!(read.into_blocks(&known).is_empty(), "a repeat would be stored again");
    }
    assert!(missing.values().all(Vec::is_empty), "{missing:?}");
    Some(())
}
