//! The metric table, from which clients build their charts and rule editors.

use fleetward_wire::Metric;
use fleetward_wire::metric::Unit;
use fleetward_wire::resource::ResourceKind;

use super::paging::{Page, Paging};
use super::prometheus;
use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
pub struct MetricDefinition {
    /// The `metric` of rules and alerts.
    name: Metric,
    resource: ResourceKind,
    label: &'static str,
    unit: Unit,
    /// The lowest valid reading.
    min: f64,
    /// The highest valid reading.
    max: f64,
    /// Null if no history is kept.
    history: Option<MetricHistory>,
    /// Null if `/metrics` leaves it out.
    prometheus: Option<MetricPrometheus>,
    chart: Option<MetricChart>,
    /// The host's metric that a rule reads in its place, if the agent lists no resource of this kind.
    fallback: Option<Metric>,
}

/// The `group` and `field` of its series in a host's history.
#[derive(Serialize, JsonSchema)]
struct MetricHistory {
    group: &'static str,
    field: &'static str,
}

#[derive(Serialize, JsonSchema)]
struct MetricPrometheus {
    name: String,
    help: &'static str,
}

/// The chart that draws its history and shades its alerts. Metrics with the same `title` share one.
#[derive(Serialize, JsonSchema)]
struct MetricChart {
    title: &'static str,
    /// The label of its line, after the resource's name.
    line: &'static str,
    /// The top of the axis. Null follows the values.
    max: Option<f64>,
    note: Option<&'static str>,
    /// With fewer resources than this, another chart shows the same.
    min_resources: u32,
}

impl From<&Metric> for MetricDefinition {
    fn from(&metric: &Metric) -> Self {
        let definition = metric.definition();
        let resource = metric.resource_kind();
        let (min, max) = definition.unit.bounds().into_inner();
        Self {
            name: metric,
            resource,
            label: definition.label,
            unit: definition.unit,
            min,
            max,
            history: definition
                .history
                .map(|it| MetricHistory { group: resource.definition().group, field: it.field() }),
            prometheus: definition
                .prometheus
                .map(|it| MetricPrometheus { name: [prometheus::PREFIX, it.name].concat(), help: it.help }),
            chart: definition.chart.map(|(chart, line)| MetricChart {
                title: chart.title,
                line,
                max: chart.max,
                note: chart.note,
                min_resources: chart.min_resources,
            }),
            fallback: definition.fallback,
        }
    }
}

pub async fn list(_: Arc<Hub>, _: Caller, Query(paging): Query<Paging>) -> ApiResult<Json<Page<MetricDefinition>>> {
    paging.of(Metric::ALL)
}
