//! Metrics as data. Validation, history, `/metrics`, alert rules and the UI's charts all read the table in `table.rs`.

mod definition;
mod extra;
#[cfg(feature = "schema")]
mod names;
mod table;
#[cfg(test)]
mod tests;
mod unit;

pub use definition::{Chart, Definition, History, Prometheus};
pub use extra::ExtraMetrics;
pub(crate) use extra::extra_count;
pub use table::Metric;
pub use unit::Unit;

use crate::resource::{Resource, ResourceKind, ResourceState};

/// Reads a metric from the source that its row names.
macro_rules! read_row {
    ($metric:ident, $resource:ident, $item:ident, field($field:ident)) => {
        $item.$field
    };
    ($metric:ident, $resource:ident, $item:ident, count($field:ident)) => {
        $item.$field.map(|count| count as f64)
    };
    ($metric:ident, $resource:ident, $item:ident, computed(|$it:ident| $value:expr)) => {{
        let $it = $item;
        $value
    }};
    ($metric:ident, $resource:ident, $item:ident, state($state:ident)) => {{
        let _ = $item;
        let state = $resource.state();
        (state != ResourceState::Unknown).then(|| f64::from(state == ResourceState::$state))
    }};
    ($metric:ident, $resource:ident, $item:ident, extra_metrics) => {
        $item.extra_metrics.get($metric)
    };
}

/// Only what an agent sends as a float can be out of bounds.
macro_rules! sanitize_row {
    ($metric:expr, $resource:ident, $kind:ident, field($field:ident)) => {
        if let ResourceMut::$kind(item) = &mut $resource {
            item.$field = $metric.definition().unit.sanitize(item.$field);
        }
    };
    ($metric:expr, $resource:ident, $kind:ident, extra_metrics) => {
        if let ResourceMut::$kind(item) = &mut $resource {
            item.extra_metrics.set($metric, $metric.definition().unit.sanitize(item.extra_metrics.get($metric)));
        }
    };
    ($($other:tt)+) => {};
}

macro_rules! is_extra {
    (extra_metrics) => {
        true
    };
    ($other:ident) => {
        false
    };
}

/// Makes the [`Metric`] enum and everything that is known of each metric from one list of rows.
macro_rules! metric_table {
    ($($(#[$doc:meta])* $variant:ident = $name:literal of $kind:ident from $source:ident $(($($how:tt)+))? =>
        $definition:expr;)+) => {
        /// One row of the metric table.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Metric { $($(#[$doc])* $variant,)+ }

        impl Metric {
            pub const ALL: &[Self] = &[$(Self::$variant),+];
            pub(super) const NAMES: &[&str] = &[$($name),+];
            pub(super) const KINDS: &[ResourceKind] = &[$(ResourceKind::$kind),+];
            pub(super) const IS_EXTRA: &[bool] = &[$(is_extra!($source)),+];
            pub(super) const DEFINITIONS: &[Definition] = &[$($definition),+];

            pub(super) fn read(self, resource: Resource) -> Option<f64> {
                match (self, resource) {
                    $((Self::$variant, Resource::$kind(item)) => {
                        read_row!(self, resource, item, $source $(($($how)+))?)
                    })+
                    _ => None,
                }
            }

            /// Inlined, so that each caller keeps only the rows of its own kind.
            #[inline(always)]
            pub(crate) fn sanitize_all(mut resource: ResourceMut) {
                $(sanitize_row!(Self::$variant, resource, $kind, $source $(($($how)+))?);)+
            }
        }
    };
}

use {is_extra, metric_table, read_row, sanitize_row};

impl Metric {
    /// Its name in rules and alerts, and in a report's `extra_metrics`.
    pub const fn as_str(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    pub const fn resource_kind(self) -> ResourceKind {
        Self::KINDS[self as usize]
    }

    pub const fn definition(self) -> &'static Definition {
        &Self::DEFINITIONS[self as usize]
    }

    /// The agent's collector whose problems explain why there is no reading.
    pub fn collector(self) -> Option<&'static str> {
        self.definition().collector.or(self.resource_kind().definition().collector)
    }

    /// The `type` of its threshold alerts.
    pub fn alert_type(self) -> &'static str {
        self.definition().alert_type.unwrap_or(self.as_str())
    }
}

/// Each kind's metrics, and how many of the array's places they take.
static BY_KIND: [([Metric; Metric::ALL.len()], usize); ResourceKind::ALL.len()] = {
    let mut by_kind = [([Metric::ALL[0]; Metric::ALL.len()], 0); ResourceKind::ALL.len()];
    let mut row = 0;
    while row < Metric::ALL.len() {
        let (metrics, count) = &mut by_kind[Metric::KINDS[row] as usize];
        metrics[*count] = Metric::ALL[row];
        *count += 1;
        row += 1;
    }
    by_kind
};

impl ResourceKind {
    /// In the table's order.
    pub fn metrics(self) -> &'static [Metric] {
        let (metrics, count) = &BY_KIND[self as usize];
        &metrics[..*count]
    }
}

impl Resource<'_> {
    /// Whether the metric means anything in the resource's present state.
    pub fn has(self, metric: Metric) -> bool {
        metric.definition().is_read_when_stopped || self.state() != ResourceState::Stopped
    }

    /// `None` is a gap.
    pub fn value(self, metric: Metric) -> Option<f64> {
        metric.read(self).filter(|_| self.has(metric))
    }
}
