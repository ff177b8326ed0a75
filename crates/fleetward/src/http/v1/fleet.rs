//! The fleet for the UI, which is sent changes only: by WebSocket, or by polling where a proxy forbids that.

use std::time::Duration;

use fleetward_access::{HostId, Labels};
use fleetward_hub::{Access, FleetCursor, FleetUpdate, HostStatus, HostView, readings_of};
use tokio::time::{Instant, sleep_until};

use super::readings::{ReadingsBody, rounded};
use crate::http::prelude::*;
use crate::http::server::socket::{Upgrade, Upgraded, WebSocket};

const SPARKLINE_POINTS: usize = 30;
const FRAME_INTERVAL: Duration = Duration::from_secs(1);
/// A deletion shows this soon, and a run of changes is still sent together.
const FRAME_AFTER_A_CHANGE: Duration = Duration::from_millis(100);

#[derive(Serialize, JsonSchema)]
pub struct HostRow {
    id: HostId,
    name: String,
    labels: Labels,
    status: HostStatus,
    access: Access,
    decommissioned: bool,
    /// Present if it raises no offline alert, and leaves the list once it is silent.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    ephemeral: bool,
    /// Present while it is disabled because no operator has enabled it yet.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    awaits_approval: bool,
    last_seen_at: Option<Timestamp>,
    os: Option<String>,
    uptime_seconds: Option<u64>,
    /// Positive when the host's clock is ahead.
    clock_skew_seconds: Option<i64>,
    readings: ReadingsBody,
    /// The last 30 CPU samples, in whole percent.
    cpu_series: Vec<u8>,
}

impl From<&HostView> for HostRow {
    fn from(view: &HostView) -> Self {
        let system = view.report.as_ref().and_then(|report| report.system.as_ref());
        let readings = view.report.as_deref().map(readings_of).unwrap_or_default();
        let older = view.cpu_series().len().saturating_sub(SPARKLINE_POINTS);
        Self {
            id: view.host.id,
            name: view.host.name.clone(),
            labels: view.host.labels.clone(),
            status: view.status,
            access: view.access,
            decommissioned: view.host.decommissioned,
            ephemeral: view.host.is_ephemeral,
            awaits_approval: view.host.awaits_approval,
            last_seen_at: view.last_seen_at,
            os: system.and_then(|system| system.os.clone()),
            uptime_seconds: system.and_then(|system| system.uptime_seconds),
            clock_skew_seconds: view.clock_skew_seconds,
            readings: ReadingsBody(readings.map(|reading| reading.map(rounded))),
            cpu_series: view.cpu_series().skip(older).map(|percent| percent.round() as u8).collect(),
        }
    }
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "FleetUpdate")]
pub struct FleetUpdateBody {
    cursor: String,
    /// The hub's time.
    now: Timestamp,
    /// Whether `hosts` is the whole fleet.
    full: bool,
    /// Every host that remains, if some may have left.
    ids: Option<Vec<HostId>>,
    hosts: Vec<HostRow>,
}

impl From<FleetUpdate> for FleetUpdateBody {
    fn from(update: FleetUpdate) -> Self {
        let hosts = update.hosts.iter().map(Into::into).collect();
        Self { cursor: update.cursor.to_string(), now: update.cursor.at, full: update.full, ids: update.ids, hosts }
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct FleetQuery {
    /// From the previous response. If it is absent or stale, the response has the whole fleet.
    cursor: Option<String>,
}

pub async fn poll(hub: Arc<Hub>, caller: Caller, Query(query): Query<FleetQuery>) -> Json<FleetUpdateBody> {
    Json(hub.fleet_update(&caller, query.cursor.as_deref().and_then(FleetCursor::parse)).into())
}

pub async fn stream(hub: Arc<Hub>, caller: Caller, upgrade: Upgrade) -> ApiResult<Upgraded> {
    upgrade.serve(hub, caller, |hub, caller, websocket| Box::pin(send_changes(hub, caller, websocket)))
}

async fn send_changes(hub: &Hub, caller: &Caller, websocket: &mut WebSocket) -> Option<()> {
    let mut changes = hub.cache_changes();
    let mut cursor = None;
    loop {
        let update = hub.fleet_update(caller, cursor);
        cursor = Some(update.cursor);
        if !update.is_empty() {
            websocket.send(&FleetUpdateBody::from(update)).await?;
        }
        let mut next_frame = Instant::now() + FRAME_INTERVAL;
        loop {
            tokio::select! {
                () = sleep_until(next_frame) => break,
                _ = changes.changed() => next_frame = next_frame.min(Instant::now() + FRAME_AFTER_A_CHANGE),
                text = websocket.receive() => drop(text?),
            }
        }
    }
}
