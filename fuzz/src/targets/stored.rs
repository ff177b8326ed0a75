//! Any bytes, with a fitting checksum, as a page, a block, a rollup and a list of identities.
//!
//! What is accepted must be as good as what the hub wrote itself: it can be charted, stored again and read back.

use fleetward_series::{Chart, FIVE_MINUTES_MS, Frame, HOUR_MS, Known, Page, Reading, Sample, Table, Window};
use serde_json::Value;

/// Inputs that stand for more are checked, but are too slow to build on.
const MAX_VALUES: usize = 2_500;

pub fn seeds() -> Vec<Vec<u8>> {
    let reports = crate::files::recorded_reports();
    let mut page = Page::default();
    let mut frame = Frame::default();
    for (step, report) in (0..12).zip(reports.iter().cycle()) {
        let report: Value = serde_json::from_slice(report).unwrap();
        let readings = Reading::ALL.map(|reading| report[reading.name()].as_f64());
        let part = |name| (format!("container:cpu_pct:a-long-name-of-{name}"), readings[0].unwrap_or_default());
        let sent_ms = 1_800_000_000_000 + step * 100_000;
        let sample = Sample { source: 0, sent_ms, at_ms: sent_ms, readings, parts: ["a", "b", "c"].map(part).into() };
        page.push(step % 2, &sample);
        frame.push(&sample);
    }
    let mut long = Frame::default();
    for sent_ms in (0..1100).map(|step| step * 10_000) {
        long.push(&Sample { sent_ms, at_ms: sent_ms, parts: vec![("a:b:c".into(), 1.0)], ..Sample::default() });
    }
    let blocks = [frame.encode(), long.encode(), frame.encode_rollup(FIVE_MINUTES_MS), frame.encode_identities()];
    let without_checksum = |stored: Vec<u8>| stored[..stored.len() - 4].to_vec();
    [page.encode(), page.encode_tightly()].into_iter().chain(blocks).map(without_checksum).collect()
}

pub fn chart_of(stored: &[u8]) -> Option<Table> {
    let mut chart = Chart::new(Window { from_ms: i64::MIN, to_ms: i64::MAX, step_ms: HOUR_MS }, true);
    chart.add_stored(stored, None).ok()?;
    let table = chart.finish();
    assert!(table.bucket_ms.is_sorted_by(|a, b| a < b));
    let mut columns = table.readings.iter().chain(table.parts.iter().map(|(_, column)| column));
    assert!(columns.all(|column| column.len() == table.bucket_ms.len()));
    Some(table)
}

/// Seldom tightly, because starting the compressor takes longer than all the rest.
pub fn encode_somehow(page: &Page, input: &[u8]) -> Vec<u8> {
    if crc32fast::hash(input).is_multiple_of(16) { page.encode_tightly() } else { page.encode() }
}

fn store_again(frame: Frame) -> Option<()> {
    let nothing = Known::default();
    let is_small = frame.values() <= MAX_VALUES;
    let before = frame.points(&nothing).len();
    let mut after = 0;
    for block in frame.into_blocks(&nothing) {
        let mut read = Frame::default();
        read.read_block(&block.encode(), true).expect("a block that was just written");
        after += read.points(&nothing).len();
        chart_of(&block.encode_rollup(HOUR_MS)).expect("a rollup that was just written");
    }
    assert_eq!(before, after);
    is_small.then_some(())
}

pub fn check(input: &[u8]) -> Option<()> {
    let stored = [input, &crc32fast::hash(input).to_le_bytes()].concat();
    let mut page = Page::default();
    if page.read(&stored, |_| true).is_ok() {
        let mut odd = Page::default();
        odd.read(&encode_somehow(&page, input), |key| key % 2 != 0).expect("a page that was just written");
        assert!(odd.records().eq(page.records().filter(|(key, _)| key % 2 != 0)));
        let mut frame = Frame::default();
        page.records().for_each(|(_, record)| _ = frame.read_record(record, true));
        return store_again(frame);
    }
    let mut frame = Frame::default();
    if frame.read_block(&stored, true).is_ok() {
        store_again(frame)?;
    }
    let window = Window { from_ms: 10_500_000, to_ms: 10_600_000, step_ms: 1 };
    let mut narrow = Chart::new(window, false);
    if narrow.add_stored(&stored, None).is_ok() {
        assert!(narrow.finish().bucket_ms.iter().all(|ms| (window.from_ms..window.to_ms).contains(ms)));
    }
    let mut one = Frame::default();
    one.push(&Sample::default());
    Known::read(&one, [&stored[..]], |_| ());
    chart_of(&stored).is_none_or(|table| table.bucket_ms.len() <= MAX_VALUES).then_some(())
}
