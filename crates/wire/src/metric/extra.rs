//! Carries the metrics that have no field of their own in a report.

use std::fmt;

use serde::de::{DeserializeSeed, IgnoredAny, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Metric;
use crate::resource::ResourceKind;

/// A resource's readings by metric name, such as `{"inodes_used_pct": 12.5}`.
///
/// It has one place for each of the `N` metrics that the table gives this kind of resource, so it never allocates and
/// no report can make it grow. Other names are ignored, which lets a newer agent report to an older hub.
#[derive(Clone, Copy)]
pub struct ExtraMetrics<const KIND: usize, const N: usize>([f64; N]);

/// It takes half the memory of an `Option`.
const GAP: f64 = f64::NAN;

const fn is_extra_of(kind: usize, row: usize) -> bool {
    Metric::IS_EXTRA[row] && Metric::KINDS[row] as usize == kind
}

pub(crate) const fn extra_count(kind: ResourceKind) -> usize {
    let mut count = 0;
    let mut row = 0;
    while row < Metric::KINDS.len() {
        count += is_extra_of(kind as usize, row) as usize;
        row += 1;
    }
    count
}

impl<const KIND: usize, const N: usize> ExtraMetrics<KIND, N> {
    /// The metric of each place.
    const METRICS: [Metric; N] = {
        let mut metrics = [Metric::ALL[0]; N];
        let mut place = 0;
        let mut row = 0;
        while place < N {
            if is_extra_of(KIND, row) {
                metrics[place] = Metric::ALL[row];
                place += 1;
            }
            row += 1;
        }
        metrics
    };

    fn place_of(metric: Metric) -> Option<usize> {
        Self::METRICS.iter().position(|known| *known == metric)
    }

    pub fn get(&self, metric: Metric) -> Option<f64> {
        Some(self.0[Self::place_of(metric)?]).filter(|value| !value.is_nan())
    }

    /// `None` is a gap. Panics unless the metric's row says `from extra_metrics`, for this kind of resource.
    pub fn set(&mut self, metric: Metric, value: Option<f64>) {
        self.0[Self::place_of(metric).expect("the metric is in this resource's extra_metrics")] = value.unwrap_or(GAP);
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|value| value.is_nan())
    }

    fn by_name(&self) -> impl Iterator<Item = (&'static str, f64)> {
        Self::METRICS.map(Metric::as_str).into_iter().zip(self.0).filter(|(_, value)| !value.is_nan())
    }
}

impl<const KIND: usize, const N: usize> PartialEq for ExtraMetrics<KIND, N> {
    fn eq(&self, other: &Self) -> bool {
        self.by_name().eq(other.by_name())
    }
}

impl<const KIND: usize, const N: usize> Default for ExtraMetrics<KIND, N> {
    fn default() -> Self {
        Self([GAP; N])
    }
}

impl<const KIND: usize, const N: usize> fmt::Debug for ExtraMetrics<KIND, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.by_name()).finish()
    }
}

impl<const KIND: usize, const N: usize> Serialize for ExtraMetrics<KIND, N> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.by_name())
    }
}

impl<'de, const KIND: usize, const N: usize> Deserialize<'de> for ExtraMetrics<KIND, N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut extra = Self::default();
        deserializer.deserialize_any(Values { metrics: &Self::METRICS, values: &mut extra.0 })?;
        Ok(extra)
    }
}

/// Reads a JSON object into the places of these metrics.
struct Values<'a> {
    metrics: &'a [Metric],
    values: &'a mut [f64],
}

impl<'de> Visitor<'de> for Values<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object of numbers by metric name")
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(place) = map.next_key_seed(PlaceAmong(self.metrics))? {
            match place {
                Some(place) => self.values[place] = map.next_value::<Option<f64>>()?.unwrap_or(GAP),
                None => map.next_value::<IgnoredAny>().map(drop)?,
            }
        }
        Ok(())
    }
}

/// Looks a key up without copying it.
struct PlaceAmong<'a>(&'a [Metric]);

impl<'de> DeserializeSeed<'de> for PlaceAmong<'_> {
    type Value = Option<usize>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl Visitor<'_> for PlaceAmong<'_> {
    type Value = Option<usize>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a metric name")
    }

    fn visit_str<E>(self, name: &str) -> Result<Self::Value, E> {
        Ok(self.0.iter().position(|metric| metric.as_str() == name))
    }
}

#[cfg(feature = "schema")]
impl<const KIND: usize, const N: usize> schemars::JsonSchema for ExtraMetrics<KIND, N> {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "ExtraMetrics".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({
            "description": "Readings that have no field of their own, by metric name. Unknown names are ignored.",
            "type": "object",
            "additionalProperties": { "type": "number", "format": "double" },
        })
    }
}
