//! The shared token's state. The token itself comes from the hub's configuration.

use std::net::IpAddr;

use fleetward_store::SharedTokenMode;

use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
pub struct SharedTokenState {
    pub configured: bool,
    pub mode: SharedTokenMode,
    /// The hosts that still use it.
    pub host_count: usize,
    pub last_used_at: Option<Timestamp>,
    pub last_used_from: Option<IpAddr>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdateSharedToken {
    mode: SharedTokenMode,
}

pub async fn show(hub: Arc<Hub>, caller: Caller) -> Json<SharedTokenState> {
    let status = hub.shared_token_status(&caller);
    Json(SharedTokenState {
        configured: status.configured,
        mode: status.mode,
        host_count: status.host_count,
        last_used_at: status.last_use.map(|last| last.at),
        last_used_from: status.last_use.and_then(|last| last.address),
    })
}

pub async fn edit(
    hub: Arc<Hub>,
    caller: Caller,
    Body(body): Body<UpdateSharedToken>,
) -> ApiResult<Json<SharedTokenState>> {
    hub.set_shared_token_mode(&caller, body.mode).await?;
    Ok(show(hub, caller).await)
}
