//! A host's history, as one object for each point in time.

use std::time::Duration;

use fleetward_hub::ChartRequest;

use crate::http::prelude::*;
use crate::http::v1::readings::{ReadingsBody, rounded};

const WANTED_POINTS: u64 = 120;

#[derive(Deserialize, JsonSchema)]
pub struct MetricsQuery {
    /// Included. An hour before `to` if absent.
    from: Option<Timestamp>,
    /// Not included. Now if absent.
    to: Option<Timestamp>,
    /// With a unit, such as `30s` or `1h30m`. At least 5 seconds.
    step: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct Metrics {
    host: String,
    from: String,
    to: String,
    step_seconds: u64,
    points: Vec<MetricsPoint>,
}

/// Each reading's mean over one step.
#[derive(Serialize, JsonSchema)]
struct MetricsPoint {
    ts: String,
    #[serde(flatten)]
    readings: ReadingsBody,
}

fn parse_step(text: &str) -> ApiResult<Duration> {
    let step = fleetward_config::parse_duration(text).ok().filter(|_| text.ends_with(char::is_alphabetic));
    step.ok_or_else(|| ApiError::invalid("step: expected a duration with a unit, such as 30s or 5m"))
}

pub async fn history(
    hub: Arc<Hub>,
    caller: Caller,
    HostPath(id): HostPath,
    Query(query): Query<MetricsQuery>,
) -> ApiResult<Json<Metrics>> {
    let step = query.step.as_deref().map(parse_step).transpose()?;
    let request =
        ChartRequest { from: query.from, to: query.to, step, wanted_points: WANTED_POINTS, with_parts: false };
    let chart = hub.chart(&caller, id, request).await?;
    let point = |(row, start_ms): (usize, &i64)| MetricsPoint {
        ts: Timestamp::from_millis(*start_ms).to_whole_seconds(),
        readings: ReadingsBody(
            chart.table.readings.each_ref().map(|column| column[row].map(|bucket| rounded(bucket.mean))),
        ),
    };
    Ok(Json(Metrics {
        host: chart.host.name.clone(),
        from: chart.from.to_whole_seconds(),
        to: chart.to.to_whole_seconds(),
        step_seconds: chart.step_seconds,
        points: chart.table.bucket_ms.iter().enumerate().map(point).collect(),
    }))
}
