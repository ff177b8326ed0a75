//! A container's log, as a response that goes on. It works through proxies that forbid WebSockets.

use std::convert::Infallible;

use axum::http::{HeaderName, header};
use axum::response::IntoResponse;
use fleetward_hub::LogEvent;
use futures_util::stream;
use serde_json::json;

use crate::http::prelude::*;
use crate::http::server::reply::raw_reply;

const USUAL_TAIL_LINES: u32 = 200;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FollowLog {
    /// How many earlier lines to begin with: 200 by default, and at most 1000.
    tail: Option<u32>,
}

raw_reply!(Log: "application/x-ndjson");

pub async fn follow(
    hub: Arc<Hub>,
    caller: Caller,
    HostPath(id): HostPath,
    Path(container): Path<String, 1>,
    Body(body): Body<FollowLog>,
) -> ApiResult<Log> {
    let viewing = hub.follow_log(caller, (id, &container), body.tail.unwrap_or(USUAL_TAIL_LINES)).await?;
    let lines = stream::unfold(Some(viewing), async |viewing| {
        let mut viewing = viewing?;
        let (line, rest) = match viewing.next().await {
            LogEvent::Text(text) => (json!({ "text": text }), Some(viewing)),
            LogEvent::End(reason) => (json!({ "end": reason }), None),
        };
        Some((Ok::<_, Infallible>(format!("{line}\n")), rest))
    });
    let headers = [
        (header::CONTENT_TYPE, "application/x-ndjson"),
        (header::CACHE_CONTROL, "no-store"),
        // Or nginx holds the lines back, and may write them to its disk.
        (HeaderName::from_static("x-accel-buffering"), "no"),
    ];
    Ok(Log((headers, axum::body::Body::from_stream(lines)).into_response()))
}
