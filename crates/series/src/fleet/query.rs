//! One metric of many hosts over one range. It holds three numbers a host, however long the range is.

use super::rollup::read_metrics;
use crate::bytes::Decoded;
use crate::frame::Series;
use crate::page::highest_in_record;
use crate::{Page, Span};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Total {
    pub count: f64,
    pub sum: f64,
    pub max: f64,
}

impl Total {
    pub const EMPTY: Self = Self { count: 0.0, sum: 0.0, max: f64::NEG_INFINITY };

    #[inline]
    pub fn add(&mut self, other: Self) {
        self.count += other.count;
        self.sum += other.sum;
        self.max = if other.max > self.max { other.max } else { self.max };
    }
}

pub struct FleetQuery {
    metric: String,
    span: Span,
    /// Sorted.
    keys: Vec<i64>,
    totals: Vec<Total>,
    last_place: usize,
}

impl FleetQuery {
    /// `metric` is as [`super::metric_of_series`] gives it.
    pub fn new(metric: String, span: Span, mut keys: Vec<i64>) -> Self {
        keys.sort_unstable();
        keys.dedup();
        Self { metric, span, totals: vec![Total::EMPTY; keys.len()], keys, last_place: 0 }
    }

    pub fn metric(&self) -> &str {
        &self.metric
    }

    pub fn span(&self) -> Span {
        self.span
    }

    /// Sorted.
    pub fn keys(&self) -> &[i64] {
        &self.keys
    }

    pub fn total_of(&self, key: i64) -> Total {
        self.keys.binary_search(&key).map_or(Total::EMPTY, |place| self.totals[place])
    }

    /// Keys mostly come in order, which saves the search.
    #[inline]
    fn place_of(&mut self, key: i64) -> Option<usize> {
        let near = [self.last_place + 1, self.last_place].into_iter().find(|at| self.keys.get(*at) == Some(&key));
        self.last_place = near.or_else(|| self.keys.binary_search(&key).ok())?;
        Some(self.last_place)
    }

    /// A key that was not asked for is ignored.
    #[inline]
    pub fn add(&mut self, key: i64, total: Total) {
        if let Some(place) = self.place_of(key) {
            self.totals[place].add(total);
        }
    }

    /// A bucket that touches the range counts whole.
    pub fn add_row(&mut self, stored: &[u8]) -> Decoded<()> {
        read_metrics(stored, |metric, buckets| match metric == self.metric {
            true => buckets.read(self.span, |it| self.add(it.key, Total { count: it.count, sum: it.sum, max: it.max })),
            false => Ok(()),
        })
    }

    pub fn add_page(&mut self, page: &Page) -> Decoded<()> {
        let metric = self.metric.clone();
        let series = Series::named(&metric);
        let scale = series.scale();
        let mut outcome = Ok(());
        for (key, record) in page.records() {
            let Some(place) = self.place_of(key) else { continue };
            match highest_in_record(record, series, self.span) {
                Ok(Some(code)) => {
                    let value = scale.value(code);
                    self.totals[place].add(Total { count: 1.0, sum: value, max: value });
                }
                Ok(None) => {}
                Err(error) => outcome = Err(error),
            }
        }
        outcome
    }
}
