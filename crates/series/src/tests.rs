use std::collections::{BTreeMap, HashSet};

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::bytes::Reader;
use crate::integers::{put_integers, read_integers};
use crate::scale::Scale;
use crate::*;

const ALL_TIME: Window = Window { from_ms: 0, to_ms: i64::MAX, step_ms: HOUR_MS };
const PARTS: [&str; 3] = ["disk:used_pct:/var", "interface:rx_bps:eth0", "container:mem_used_bytes:a:b_pct"];

fn samples() -> impl Strategy<Value = Vec<Sample>> {
    let value = || prop_oneof![Just(0.0), 0.0..100.0, (0..900).prop_map(|n| f64::from(n) / 100.0), 1e3..1e12];
    let time = prop_oneof![0..40i64, 0..100_000i64].prop_map(|step| 1_800_000_000_000 + step * 10_000);
    let parts = prop::collection::btree_map(prop::sample::select(&PARTS[..]), value(), 0..3);
    let sample =
        (0..2u8, time, prop_oneof![Just(0), -9000..9000i64], prop::array::uniform12(prop::option::of(value())), parts)
            .prop_map(|(source, sent_ms, shift_ms, readings, parts)| Sample {
                source,
                sent_ms,
                at_ms: sent_ms + shift_ms,
                readings,
                parts: parts.into_iter().map(|(name, value)| (name.to_owned(), value)).collect(),
            });
    prop::collection::vec(sample, 1..60)
}

fn page_of(samples: &[Sample]) -> Page {
    let mut page = Page::default();
    for sample in samples {
        page.push(7, sample);
        page.push(8, &Sample { readings: [Some(1.0); 12], ..sample.clone() });
    }
    page
}

fn frame_of(stored: &[u8]) -> Result<Frame, DecodeError> {
    let mut page = Page::default();
    let mut frame = Frame::default();
    page.read(stored, |key| key == 7)?;
    page.records().try_for_each(|(_, record)| frame.read_record(record, true))?;
    Ok(frame)
}

fn chart_of(stored: impl IntoIterator<Item = Vec<u8>>) -> Result<Table, DecodeError> {
    let mut chart = Chart::new(ALL_TIME, true);
    stored.into_iter().try_for_each(|bytes| chart.add_stored(&bytes, None))?;
    Ok(chart.finish())
}

/// Compares with plain arithmetic on the samples as they were sent.
fn assert_shows(table: &Table, samples: &[Sample]) {
    let mut seen = HashSet::new();
    let mut expected: BTreeMap<(&str, i64), Vec<f64>> = BTreeMap::new();
    for sample in samples.iter().filter(|sample| seen.insert((sample.source, sample.sent_ms))) {
        let readings = Reading::ALL.iter().filter_map(|&r| Some((r.name(), sample.readings[r as usize]?)));
        for (name, value) in readings.chain(sample.parts.iter().map(|(name, value)| (&**name, *value))) {
            expected.entry((name, sample.at_ms / HOUR_MS * HOUR_MS)).or_default().push(value);
        }
    }
    let readings = Reading::ALL.map(Reading::name).into_iter().zip(&table.readings);
    for (name, column) in readings.chain(table.parts.iter().map(|(name, column)| (&**name, column))) {
        for (&bucket_ms, shown) in table.bucket_ms.iter().zip(column) {
            let values = expected.remove(&(name, bucket_ms));
            assert_eq!(shown.is_some(), values.is_some(), "{name} at {bucket_ms}");
            let (Some(shown), Some(mut values)) = (shown, values) else { continue };
            values.sort_by(f64::total_cmp);
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            for (got, want) in [(shown.min, values[0]), (shown.mean, mean), (shown.max, values[values.len() - 1])] {
                let is_percent = name == PARTS[0] || (!name.contains(':') && name.ends_with("_pct"));
                assert!((got - want).abs() <= if is_percent { 0.011 } else { want / 999.0 }, "{name}: {got}, {want}");
            }
        }
    }
    assert!(expected.is_empty(), "missing: {expected:?}");
}

fn with_checksum(mut stored: Vec<u8>) -> Vec<u8> {
    stored.truncate(stored.len().saturating_sub(4));
    stored.extend(crc32fast::hash(&stored).to_le_bytes());
    stored
}

fn decode_as_everything(stored: &[u8]) -> usize {
    let frame = frame_of(stored);
    let mut failures = usize::from(frame.is_err()) + usize::from(chart_of([stored.to_vec()]).is_err());
    Known::read(&Frame::default(), [stored], |_| failures += 1);
    let mut frame = frame.unwrap_or_default();
    failures += usize::from(frame.read_block(stored, true).is_err());
    frame.into_blocks(&Known::default()).iter().for_each(|block| drop(block.encode_rollup(HOUR_MS)));
    failures
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 200, ..Config::default() })]

    #[test]
    fn integers_come_back_exactly(
        values in prop::collection::vec(prop_oneof![Just(0), Just(i64::MIN), Just(i64::MAX), -9..9i64, any::<i64>()], 0..80),
        shift in 0..64u32,
    ) {
        for values in [values.iter().map(|value| value >> shift).collect::<Vec<_>>(), values.iter().map(|value| value << shift).collect()] {
            let mut stored = Vec::new();
            put_integers(&mut stored, &values);
            let mut reader = Reader(&stored);
            prop_assert_eq!(read_integers(&mut reader, values.len()), Ok(values));
            prop_assert!(reader.0.is_empty());
        }
    }

    #[test]
    fn four_digits_are_kept_and_rounding_again_changes_nothing(digits in -10.0..10.0f64, exponent in -9..299i32) {
        let value = digits * 10f64.powi(exponent);
        let code = Scale::Digits.code(value);
        prop_assert!((Scale::Digits.value(code) - value).abs() <= value.abs() * 0.000_500_1);
        prop_assert_eq!(Scale::Digits.code(Scale::Digits.value(code)), code);
    }

    #[test]
    fn every_form_shows_each_sample_once(samples in samples()) {
        let frame = frame_of(&page_of(&samples).encode_tightly())?;
        let mut chart = Chart::new(ALL_TIME, true);
        chart.add_frame(&frame, &Known::default());
        assert_shows(&chart.finish(), &samples);

        let blocks = frame.into_blocks(&Known::default());
        assert_shows(&chart_of(blocks.iter().map(Frame::encode))?, &samples);
        for step_ms in [FIVE_MINUTES_MS, HOUR_MS] {
            assert_shows(&chart_of(blocks.iter().map(|block| block.encode_rollup(step_ms)))?, &samples);
        }

        let identities: Vec<_> = blocks.iter().map(Frame::encode_identities).collect();
        let again = frame_of(&page_of(&samples).encode())?;
        let known = Known::read(&again, identities.iter().map(Vec::as_slice), |error| panic!("{error}"));
        prop_assert!(again.into_blocks(&known).is_empty());
    }

    #[test]
    fn a_fleet_rollup_of_any_age_agrees_with_its_page_and_damage_never_panics(
        mut samples in samples(),
        age_days in 0..40i64,
        place: prop::sample::Index,
        flip in 1..=255u8,
    ) {
        let mut seen = HashSet::new();
        samples.retain(|sample| seen.insert((sample.sent_ms, sample.source)));
        let mut page = Page::default();
        let mut frame = Frame::default();
        for sample in &samples {
            page.push(7, sample);
            frame.push(sample);
        }
        let steps = Steps::at(samples[0].at_ms + age_days * DAY_MS);
        let mut rollup = FleetRollup::new(steps);
        frame.into_blocks(&Known::default()).iter().for_each(|block| rollup.add_frame(7, block));
        let rows = rollup.into_rows();
        for metric in ["net_rx_bps", "disk:used_pct", "container:mem_used_bytes"] {
            let query = || FleetQuery::new(metric.to_owned(), Span::ALL_TIME, vec![7]);
            let [mut exact, mut rolled_up] = [query(), query()];
            exact.add_page(&page)?;
            rows.iter().filter(|row| row.slot == slot_of(metric)).try_for_each(|row| rolled_up.add_row(&row.data))?;
            let [exact, rolled_up] = [exact, rolled_up].map(|query| query.total_of(7));
            prop_assert_eq!((exact.count, exact.max), (rolled_up.count, rolled_up.max));
            prop_assert!((exact.sum - rolled_up.sum).abs() <= exact.sum * 0.001 + exact.count * 0.005);
        }
        for mut stored in rows.into_iter().map(|row| row.data) {
            let place = place.index(stored.len());
            stored[place] ^= flip;
            let mut again = FleetRollup::new(steps);
            prop_assert!(again.add_row(&stored, |_| true).is_err());
            again.add_row(&with_checksum(stored), |_| true).ok();
            again.into_rows();
        }
    }

    #[test]
    fn damage_is_noticed_and_never_panics(samples in samples(), place: prop::sample::Index, flip in 1..=255u8) {
        let page = page_of(&samples);
        let block = frame_of(&page.encode())?.into_blocks(&Known::default()).remove(0);
        let blocks = [block.encode(), block.encode_rollup(HOUR_MS), block.encode_identities()];
        for mut stored in [page.encode(), page.encode_tightly()].into_iter().chain(blocks) {
            let place = place.index(stored.len());
            stored[place] ^= flip;
            prop_assert_eq!(decode_as_everything(&stored), 4);
            // With a fitting checksum, the damage reaches the decoders themselves.
            decode_as_everything(&with_checksum(stored[..place].to_vec()));
            decode_as_everything(&with_checksum(stored));
        }
    }
}

#[test]
fn short_decimals_come_back_as_sent() {
    for value in [0.0, 0.53, 0.001, 1.0, 10.0, 45.5, 999.9, 1000.0, 1234.0, -12.25, 8.192e9] {
        assert_eq!(Scale::Digits.value(Scale::Digits.code(value)), value);
    }
    assert_eq!(Scale::Digits.value(Scale::Digits.code(9999.7)), 10_000.0);
    assert_eq!(Scale::Hundredths.value(Scale::Hundredths.code(123.456)), 123.46);
}

#[test]
fn a_newer_format_is_named_as_such() {
    let mut stored = page_of(&[Sample::default()]).encode();
    stored[0] = 2;
    assert_eq!(frame_of(&with_checksum(stored)).unwrap_err(), DecodeError::Newer(2));
}

/// Such a block would count values twice, and could not be read once it had been merged and stored again.
#[test]
fn a_block_that_repeats_a_row_or_a_part_is_damaged() {
    let two_samples = || {
        let mut frame = Frame::default();
        for sent_ms in [1, 2] {
            frame.push(&Sample { sent_ms, parts: vec![(PARTS[0].into(), 1.0)], ..Sample::default() });
        }
        frame
    };
    let mut row_twice = two_samples();
    let mut part_twice = two_samples();
    row_twice.columns.parts[0].1[1].0 = 0;
    part_twice.columns.parts.extend_from_within(..);
    for frame in [row_twice, part_twice] {
        assert_eq!(Frame::default().read_block(&frame.encode(), true), Err(DecodeError::Damaged));
    }
}

#[test]
fn values_that_are_not_finite_are_gaps() {
    let mut sample = Sample { parts: vec![(PARTS[0].into(), f64::INFINITY)], ..Sample::default() };
    sample.readings[..2].copy_from_slice(&[Some(f64::NAN), Some(2.0)]);
    let table = chart_of([frame_of(&page_of(&[sample]).encode()).unwrap().encode()]).unwrap();
    assert_eq!((table.readings[0][0], table.readings[1][0].unwrap().mean), (None, 2.0));
    assert!(table.parts.is_empty());
}

#[test]
fn an_idle_day_takes_a_few_hundred_bytes_a_stretch() {
    let mut frame = Frame::default();
    for sent_ms in (0..8640).map(|step| step * 10_000) {
        let parts = PARTS.map(|name| (name.to_owned(), 5.0)).into();
        frame.push(&Sample { source: 0, sent_ms, at_ms: sent_ms, readings: [Some(1.5); 12], parts });
    }
    assert!(frame.encode().len() < 9 * 250, "{}", frame.encode().len());
}

#[test]
fn a_long_block_shows_any_window_exactly() {
    let sample = |step: i64| {
        let parts = if step % 1500 < 700 { vec![(PARTS[1].to_owned(), (step % 91) as f64)] } else { Vec::new() };
        let readings = std::array::from_fn(|index| (step % 13 != index as i64).then_some((step % 97) as f64));
        Sample { source: 0, sent_ms: step * 10_000, at_ms: step * 10_000 + 7, readings, parts }
    };
    let samples: Vec<_> = (0..3000).map(sample).collect();
    let mut frame = Frame::default();
    samples.iter().for_each(|sample| frame.push(sample));
    let stored = frame.encode();
    for rows in [0..3000, 0..1, 1023..1024, 1023..1025, 1024..1025, 1500..2600, 2999..3000] {
        let window = Window { from_ms: samples[rows.start].at_ms, to_ms: samples[rows.end - 1].at_ms + 1, ..ALL_TIME };
        let mut chart = Chart::new(window, true);
        chart.add_stored(&stored, None).unwrap();
        assert_shows(&chart.finish(), &samples[rows]);
    }

    let mut again = Frame::default();
    again.read_block(&stored, true).unwrap();
    assert_eq!(again.encode(), stored);
    for place in 2..stored.len() / 8 {
        let mut damaged = stored.clone();
        damaged[place] ^= 0x55;
        assert_eq!(Frame::default().read_block(&damaged, true), Err(DecodeError::Damaged));
        Frame::default().read_block_times(&with_checksum(damaged)).ok();
    }
}
