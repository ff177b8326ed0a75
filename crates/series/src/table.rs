//! What a chart is drawn from.

use std::collections::{BTreeMap, BTreeSet};

use crate::Reading;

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
    /// In the order of [`Reading::ALL`].
    pub readings: [Vec<Option<Summary>>; 12],
    /// Sorted by name.
    pub parts: Vec<(String, Vec<Option<Summary>>)>,
}

impl Table {
    /// The host's readings and then its parts, each with its name.
    pub fn series(&self) -> impl Iterator<Item = (&str, &[Option<Summary>])> {
        let readings = Reading::ALL.map(Reading::name).into_iter().zip(&self.readings);
        let parts = self.parts.iter().map(|(name, column)| (name.as_str(), column));
        readings.chain(parts).map(|(name, column)| (name, column.as_slice()))
    }
}

/// Puts series of several tables with one step into one table. Where two get the same name, the higher one counts.
#[derive(Default)]
pub struct CombinedTable(BTreeMap<String, BTreeMap<i64, Summary>>);

impl CombinedTable {
    /// `name_of` gives the new name of each series that is wanted.
    pub fn add(&mut self, table: &Table, name_of: impl Fn(&str) -> Option<String>) {
        for (name, column) in table.series().filter_map(|(name, column)| Some((name_of(name)?, column))) {
            let buckets = self.0.entry(name).or_default();
            for (bucket_ms, new) in table.bucket_ms.iter().zip(column).filter_map(|(at, it)| Some((*at, (*it)?))) {
                let old = buckets.entry(bucket_ms).or_insert(new);
                *old = Summary { min: old.min.max(new.min), mean: old.mean.max(new.mean), max: old.max.max(new.max) };
            }
        }
    }

    /// Every series is a part.
    pub fn finish(self) -> Table {
        let bucket_ms = Vec::from_iter(BTreeSet::from_iter(self.0.values().flat_map(BTreeMap::keys).copied()));
        let spread = |buckets: BTreeMap<_, _>| bucket_ms.iter().map(|at| buckets.get(at).copied()).collect();
        let parts = self.0.into_iter().filter(|(_, buckets)| !buckets.is_empty());
        let parts = parts.map(|(name, buckets)| (name, spread(buckets))).collect();
        Table { readings: std::array::from_fn(|_| vec![None; bucket_ms.len()]), parts, bucket_ms }
    }
}
