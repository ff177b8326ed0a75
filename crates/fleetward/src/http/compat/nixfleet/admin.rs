//! The routes of NixFleet's dashboard that do not clash with Lumen's.

use fleetward_access::{CommandId, HostId};

use crate::http::prelude::*;

#[derive(Deserialize, JsonSchema)]
pub struct NixFleetOrder {
    command: String,
    /// Sends it although another command is open.
    #[serde(default)]
    force: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct NixFleetQueued {
    status: &'static str,
    command: String,
    command_id: CommandId,
}

/// NixFleet's scripts name a host by its name.
pub async fn command(
    hub: Arc<Hub>,
    caller: Caller,
    Path(key): Path<String>,
    Body(body): Body<NixFleetOrder>,
) -> ApiResult<Json<NixFleetQueued>> {
    let id: HostId = hub.parse_host_id(&key).map_or_else(|| hub.host_id_named(&caller, &key), Ok)?;
    let command = hub.run_nixfleet_command(&caller, id, &body.command, body.force).await?;
    Ok(Json(NixFleetQueued { status: "queued", command: command.action, command_id: command.id }))
}

#[derive(Serialize, JsonSchema)]
pub struct NixFleetHealth {
    status: &'static str,
}

pub async fn health() -> Json<NixFleetHealth> {
    Json(NixFleetHealth { status: "ok" })
}
