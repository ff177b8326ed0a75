//! The buckets that every latency histogram of the hub has.

use prometheus_client::metrics::histogram::Histogram;

const BUCKET_SECONDS: [f64; 11] = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0];

pub(crate) fn latency_histogram() -> Histogram {
    Histogram::new(BUCKET_SECONDS)
}
