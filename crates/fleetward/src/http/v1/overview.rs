//! The fleet as a whole: totals, the top hosts, groups by label, comparisons and disks that will fill.

use fleetward_access::HostId;
use fleetward_hub::{
    CustomMetric, FillingDisk, FleetMetric, FleetTotals, GroupValue, HostValue, Statistic, ValueQuery,
};
use fleetward_wire::Metric;

use super::changes::SortOrder;
use super::filters::SelectorQuery;
use super::history::{History, HistoryQuery};
use super::paging::{Page, Paging};
use super::readings::rounded;
use crate::http::prelude::*;

#[derive(Deserialize, JsonSchema)]
pub struct TotalsQuery {
    /// A label, for whose values to give totals too.
    label: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "FleetSummary")]
pub struct Totals {
    totals: FleetTotals,
    groups: Vec<GroupTotals>,
}

#[derive(Serialize, JsonSchema)]
struct GroupTotals {
    /// Null for the hosts without the label.
    label_value: Option<String>,
    totals: FleetTotals,
}

pub async fn totals(
    hub: Arc<Hub>,
    caller: Caller,
    Query(selector): Query<SelectorQuery>,
    Query(query): Query<TotalsQuery>,
) -> ApiResult<Json<Totals>> {
    let (totals, groups) = hub.fleet_totals(&caller, &selector.parse()?, query.label.as_deref());
    let groups = groups.into_iter().map(|(label_value, totals)| GroupTotals { label_value, totals }).collect();
    Ok(Json(Totals { totals, groups }))
}

#[derive(Deserialize, JsonSchema)]
pub struct MetricQuery {
    /// If a host has several resources with it, such as file systems, the highest counts.
    metric: Metric,
    /// For the metric `custom`: its name.
    series: Option<String>,
}

impl MetricQuery {
    fn parse(&self) -> ApiResult<FleetMetric> {
        Ok(FleetMetric::new(self.metric, self.series.as_deref())?)
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct RangeQuery {
    /// Without it, the latest values of the hosts that are online.
    from: Option<Timestamp>,
    /// Not included. Now if absent.
    to: Option<Timestamp>,
    /// Of each host over the range. `mean` if absent.
    statistic: Option<Statistic>,
}

impl RangeQuery {
    fn of(self, metric: &MetricQuery, selector: &SelectorQuery) -> ApiResult<ValueQuery> {
        let mut query = ValueQuery::new(metric.parse()?, selector.parse()?);
        query.from = self.from;
        query.to = self.to;
        query.statistic = self.statistic.unwrap_or_default();
        Ok(query)
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct TopQuery {
    /// `desc` if absent.
    order: Option<SortOrder>,
}

#[derive(Serialize, JsonSchema)]
pub struct RankedHost {
    host_id: HostId,
    host_name: String,
    value: f64,
    /// Of a latest value: the file system, container or other resource that has it.
    resource: Option<String>,
}

impl From<HostValue> for RankedHost {
    fn from(HostValue { host, value, resource, .. }: HostValue) -> Self {
        Self { host_id: host.id, host_name: host.name.clone(), value: rounded(value), resource }
    }
}

pub async fn top(
    hub: Arc<Hub>,
    caller: Caller,
    Query(metric): Query<MetricQuery>,
    Query(range): Query<RangeQuery>,
    Query(selector): Query<SelectorQuery>,
    Query(query): Query<TopQuery>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<RankedHost>>> {
    let mut hosts = hub.ranked_hosts(&caller, &range.of(&metric, &selector)?).await?;
    if query.order == Some(SortOrder::Ascending) {
        hosts.reverse();
    }
    paging.of(hosts)
}

#[derive(Deserialize, JsonSchema)]
pub struct GroupQuery {
    label: String,
}

/// The mean, lowest and highest are among its hosts, each of which weighs the same.
#[derive(Serialize, JsonSchema)]
pub struct LabelGroup {
    /// Null for the hosts without the label.
    label_value: Option<String>,
    /// Those that have a value.
    hosts: usize,
    mean: f64,
    min: f64,
    max: f64,
}

impl From<GroupValue> for LabelGroup {
    fn from(GroupValue { label_value, hosts, mean, min, max, .. }: GroupValue) -> Self {
        Self { label_value, hosts, mean: rounded(mean), min: rounded(min), max: rounded(max) }
    }
}

pub async fn groups(
    hub: Arc<Hub>,
    caller: Caller,
    Query(metric): Query<MetricQuery>,
    Query(range): Query<RangeQuery>,
    Query(selector): Query<SelectorQuery>,
    Query(query): Query<GroupQuery>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<LabelGroup>>> {
    paging.of(hub.values_by_label(&caller, &range.of(&metric, &selector)?, &query.label).await?)
}

#[derive(Deserialize, JsonSchema)]
pub struct CompareQuery {
    /// Up to 20, with commas between them.
    host_ids: String,
}

pub async fn compare(
    hub: Arc<Hub>,
    caller: Caller,
    Query(metric): Query<MetricQuery>,
    Query(query): Query<CompareQuery>,
    Query(range): Query<HistoryQuery>,
) -> ApiResult<Json<History>> {
    let ids: Option<Vec<_>> = query.host_ids.split(',').map(|id| hub.parse_host_id(id.trim())).collect();
    let ids = ids.ok_or_else(|| ApiError::invalid("host_ids: expected ids with commas between them, such as 1,2"))?;
    let (table, step_seconds) = hub.compare_hosts(&caller, &ids, &metric.parse()?, range.into()).await?;
    Ok(Json(History::of_parts(step_seconds, &table)))
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "FillingDisk")]
pub struct FillingDiskRow {
    host_id: HostId,
    host_name: String,
    /// Null if the agent gives only one figure for all its disks.
    mount: Option<String>,
    used_pct: f64,
    growth_pct_per_day: f64,
    days_left: f64,
}

impl From<FillingDisk> for FillingDiskRow {
    fn from(FillingDisk { host, mount, used_pct, pct_a_day, days_left, .. }: FillingDisk) -> Self {
        Self {
            host_id: host.id,
            host_name: host.name.clone(),
            mount,
            used_pct,
            growth_pct_per_day: rounded(pct_a_day),
            days_left: rounded(days_left),
        }
    }
}

pub async fn filling_disks(
    hub: Arc<Hub>,
    caller: Caller,
    Query(selector): Query<SelectorQuery>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<FillingDiskRow>>> {
    paging.of(hub.filling_disks(&caller, &selector.parse()?).await?)
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "CustomMetric")]
pub struct CustomMetricRow {
    /// The `series` of rules and queries.
    name: String,
    /// Charts, rules and queries then use its rate a second.
    is_counter: bool,
    hosts: usize,
}

impl From<CustomMetric> for CustomMetricRow {
    fn from(CustomMetric { name, is_counter, hosts, .. }: CustomMetric) -> Self {
        Self { name, is_counter, hosts }
    }
}

pub async fn custom_metrics(
    hub: Arc<Hub>,
    caller: Caller,
    Query(selector): Query<SelectorQuery>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<CustomMetricRow>>> {
    paging.of(hub.custom_metrics(&caller, &selector.parse()?))
}
