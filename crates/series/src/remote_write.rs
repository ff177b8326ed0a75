//! Prometheus's remote-write request, version 1: four small protobuf messages, through Snappy.

use crate::bytes::Put;
use crate::{Frame, Known, Point};

/// The protobuf tags: a field's number and wire type.
const FIRST_BYTES: u8 = 1 << 3 | 2;
const SECOND_BYTES: u8 = 2 << 3 | 2;
const FIRST_DOUBLE: u8 = 1 << 3 | 1;
const SECOND_INTEGER: u8 = 2 << 3;

fn put_field(out: &mut Vec<u8>, tag: u8, content: &[u8]) {
    out.push(tag);
    out.section(content);
}

/// `disk:used_pct:/var` is the metric `fleetward_disk_used_pct`.
pub fn remote_write_name(series: &str) -> String {
    series.split(':').take(2).fold("fleetward".to_owned(), |name, word| name + "_" + word)
}

#[derive(Debug, Default)]
pub struct WriteRequest(Vec<u8>);

impl WriteRequest {
    /// Before compression.
    pub fn bytes(&self) -> usize {
        self.0.len()
    }

    pub fn add(&mut self, host_id: i64, frame: &Frame) {
        self.add_points(host_id, frame.points(&Known::default()));
    }

    pub fn add_points(&mut self, host_id: i64, mut points: Vec<Point<'_>>) {
        points.sort_by_key(|point| (point.series, point.source, point.at_ms));
        for points in points.chunk_by(|a, b| (a.series, a.source) == (b.series, b.source)) {
            self.add_series(host_id, points);
        }
    }

    fn add_series(&mut self, host_id: i64, points: &[Point<'_>]) {
        let Point { series, source, .. } = points[0];
        let metric = remote_write_name(series);
        let host_id = host_id.to_string();
        let source = source.to_string();
        // Sorted by name, as the protocol asks. PromQL's functions drop the metric's name, so `series` repeats it.
        let labels = [
            ("__name__", metric.as_str()),
            ("host_id", host_id.as_str()),
            ("job", "fleetward"),
            ("series", series),
            ("source", source.as_str()),
        ];
        let mut message = Vec::new();
        let mut item = Vec::new();
        for (name, value) in labels {
            item.clear();
            put_field(&mut item, FIRST_BYTES, name.as_bytes());
            put_field(&mut item, SECOND_BYTES, value.as_bytes());
            put_field(&mut message, FIRST_BYTES, &item);
        }
        for point in points {
            item.clear();
            item.push(FIRST_DOUBLE);
            item.extend(point.value.to_le_bytes());
            item.push(SECOND_INTEGER);
            item.unsigned(point.at_ms as u64);
            put_field(&mut message, SECOND_BYTES, &item);
        }
        put_field(&mut self.0, FIRST_BYTES, &message);
    }

    pub fn encode(&self) -> Vec<u8> {
        snap::raw::Encoder::new().compress_vec(&self.0).expect("a request is far below Snappy's limit of 4 GiB")
    }
}
