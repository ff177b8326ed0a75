//! What a chart is drawn from.

/// The values of one series within one bucket of time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Summary {
    pub min: f64,
    pub mean: f64,
    pub max: f64,
}

/// Every column is as long as `bucket_ms`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    /// Starts of the buckets that hold a sample: rising multiples of the step.
    pub bucket_ms: Vec<i64>,
    /// In the order of [`Reading::ALL`](crate::Reading::ALL).
    pub readings: [Vec<Option<Summary>>; 12],
    /// Sorted by name.
    pub parts: Vec<(String, Vec<Option<Summary>>)>,
}
