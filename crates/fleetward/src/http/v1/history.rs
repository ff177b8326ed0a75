//! All of a host's or a check's series, as columns.

use std::time::Duration;

use fleetward_hub::ChartRequest;
use fleetward_series::{Reading, Summary, Table};

use super::filters::passes;
use super::readings::rounded;
use crate::http::prelude::*;

const WANTED_POINTS: u64 = 500;

#[derive(Deserialize, JsonSchema)]
pub struct HistoryQuery {
    /// Included. An hour before `to` if absent.
    from: Option<Timestamp>,
    /// Not included. Now if absent.
    to: Option<Timestamp>,
    step_seconds: Option<u32>,
}

#[derive(Serialize, JsonSchema)]
pub struct History {
    step_seconds: u64,
    /// Unix seconds. Steps with no sample are left out.
    ts: Vec<i64>,
    series: Vec<Series>,
}

#[derive(Serialize, JsonSchema)]
struct Series {
    /// Such as `host` or `disk`. With `field`, it matches a metric's `history` in `/v1/metrics`.
    group: String,
    /// Empty for the host's own readings. For a check, the name of the place. In a comparison, the host's.
    name: String,
    field: String,
    min: Vec<Option<f64>>,
    mean: Vec<Option<f64>>,
    max: Vec<Option<f64>>,
}

fn series(group: &str, field: &str, name: &str, buckets: &[Option<Summary>]) -> Series {
    let column =
        |pick: fn(&Summary) -> f64| buckets.iter().map(|bucket| bucket.as_ref().map(pick).map(rounded)).collect();
    Series {
        group: group.to_owned(),
        name: name.to_owned(),
        field: field.to_owned(),
        min: column(|bucket| bucket.min),
        mean: column(|bucket| bucket.mean),
        max: column(|bucket| bucket.max),
    }
}

impl From<HistoryQuery> for ChartRequest {
    fn from(query: HistoryQuery) -> Self {
        let step = query.step_seconds.map(|seconds| Duration::from_secs(seconds.into()));
        Self { from: query.from, to: query.to, step, wanted_points: WANTED_POINTS, with_parts: true }
    }
}

impl History {
    pub fn of_parts(step_seconds: u64, table: &Table) -> Self {
        let parts = table.parts.iter().filter_map(|(key, buckets)| {
            let mut words = key.splitn(3, ':');
            Some(series(words.next()?, words.next()?, words.next()?, buckets))
        });
        let ts = table.bucket_ms.iter().map(|start_ms| start_ms.div_euclid(1000)).collect();
        Self { step_seconds, ts, series: parts.collect() }
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct SeriesFilter {
    /// Only the series of this group, such as `container`.
    group: Option<String>,
    /// Only the series of the resource with this name.
    name: Option<String>,
}

pub async fn history(
    hub: Arc<Hub>,
    caller: Caller,
    HostPath(id): HostPath,
    Query(query): Query<HistoryQuery>,
    Query(filter): Query<SeriesFilter>,
) -> ApiResult<Json<History>> {
    let chart = hub.chart(&caller, id, query.into()).await?;
    let own = Reading::ALL.iter().zip(&chart.table.readings);
    let mut history = History::of_parts(chart.step_seconds, &chart.table);
    history.series.splice(..0, own.map(|(reading, buckets)| series("host", reading.name(), "", buckets)));
    history.series.retain(|it| passes(filter.group.as_ref(), &it.group) && passes(filter.name.as_ref(), &it.name));
    Ok(Json(history))
}

pub async fn purge(hub: Arc<Hub>, caller: Caller, HostPath(id): HostPath) -> ApiResult<NoContent> {
    hub.purge_history(&caller, id).await?;
    Ok(NoContent)
}
