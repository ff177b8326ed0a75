//! All of a host's series, as columns.

use std::time::Duration;

use fleetward_hub::ChartRequest;
use fleetward_series::{Reading, Summary};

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
    /// Empty for the host's own readings.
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

pub async fn history(
    hub: Arc<Hub>,
    caller: Caller,
    HostPath(id): HostPath,
    Query(query): Query<HistoryQuery>,
) -> ApiResult<Json<History>> {
    let step = query.step_seconds.map(|seconds| Duration::from_secs(seconds.into()));
    let request = ChartRequest { from: query.from, to: query.to, step, wanted_points: WANTED_POINTS, with_parts: true };
    let chart = hub.chart(&caller, id, request).await?;
    let own = Reading::ALL
        .iter()
        .zip(&chart.table.readings)
        .map(|(reading, buckets)| series("host", reading.name(), "", buckets));
    let parts = chart.table.parts.iter().filter_map(|(key, buckets)| {
        let mut words = key.splitn(3, ':');
        Some(series(words.next()?, words.next()?, words.next()?, buckets))
    });
    let ts = chart.table.bucket_ms.iter().map(|start_ms| start_ms.div_euclid(1000)).collect();
    Ok(Json(History { step_seconds: chart.step_seconds, ts, series: own.chain(parts).collect() }))
}

pub async fn purge(hub: Arc<Hub>, caller: Caller, HostPath(id): HostPath) -> ApiResult<NoContent> {
    hub.purge_history(&caller, id).await?;
    Ok(NoContent)
}
