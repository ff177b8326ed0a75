//! Lumen's stream: the whole fleet in every frame.

use std::collections::HashSet;
use std::time::Duration;

use fleetward_access::HostId;
use fleetward_hub::{HostView, readings_of};
use fleetward_wire::report::{Container, System};
use tokio::time::{Instant, sleep_until};

use crate::http::prelude::*;
use crate::http::server::socket::{Upgrade, Upgraded, WebSocket};
use crate::http::v1::readings::ReadingsBody;

const FRAME_INTERVAL: Duration = Duration::from_secs(5);

#[derive(Serialize)]
struct Snapshot<'a> {
    host: &'a str,
    ts: Option<Timestamp>,
    received_at: Timestamp,
    #[serde(flatten)]
    readings: ReadingsBody,
    #[serde(skip_serializing_if = "Option::is_none")]
    cpu_per_core: Option<&'a [f64]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    system: Option<&'a System>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    containers: &'a [Container],
    cpu_series: Vec<f64>,
}

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
enum ClientMessage {
    Subscribe { hosts: HashSet<String> },
}

fn snapshot(view: &HostView) -> Option<Snapshot<'_>> {
    let report = view.report.as_deref()?;
    Some(Snapshot {
        host: &view.host.name,
        ts: report.ts,
        received_at: view.last_seen_at?,
        readings: ReadingsBody(readings_of(report)),
        cpu_per_core: report.cpu_per_core.as_deref(),
        system: report.system.as_ref(),
        containers: view.containers.as_deref().map_or(&[], Vec::as_slice),
        cpu_series: view.cpu_series().collect(),
    })
}

pub async fn open(hub: Arc<Hub>, caller: Caller, upgrade: Upgrade) -> ApiResult<Upgraded> {
    upgrade.serve(hub, caller, |hub, caller, websocket| Box::pin(send_frames(hub, caller, websocket)))
}

async fn send_frames(hub: &Hub, caller: &Caller, websocket: &mut WebSocket) -> Option<()> {
    let mut changes = hub.cache_changes();
    let mut wanted = HashSet::new();
    loop {
        let mut views = hub.fleet_update(caller, None).hosts;
        views.retain(|view| wanted.is_empty() || wanted.contains("*") || wanted.contains(&view.host.name));
        websocket.send(&views.iter().filter_map(snapshot).collect::<Vec<_>>()).await?;
        let shown: Vec<HostId> = views.into_iter().map(|view| view.host.id).collect();

        let next_frame = Instant::now() + FRAME_INTERVAL;
        loop {
            tokio::select! {
                () = sleep_until(next_frame) => break,
                // A deleted host leaves at once.
                _ = changes.changed() => if shown.iter().any(|id| hub.host(caller, *id).is_err()) { break },
                text = websocket.receive() => if let Ok(ClientMessage::Subscribe { hosts }) = serde_json::from_str(&text?) {
                    wanted = hosts;
                },
            }
        }
    }
}
