//! The shared token's state, in camelCase.

use std::net::IpAddr;

use fleetward_store::SharedTokenMode;

use crate::http::prelude::*;
use crate::http::v1::shared_token::{self, SharedTokenState, UpdateSharedToken};

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct SharedToken {
    configured: bool,
    mode: SharedTokenMode,
    /// The hosts that still use it.
    host_count: usize,
    last_used_at: Option<Timestamp>,
    last_used_from: Option<IpAddr>,
}

impl From<SharedTokenState> for SharedToken {
    fn from(SharedTokenState { configured, mode, host_count, last_used_at, last_used_from }: SharedTokenState) -> Self {
        Self { configured, mode, host_count, last_used_at, last_used_from }
    }
}

pub async fn show(hub: Arc<Hub>, caller: Caller) -> Json<SharedToken> {
    Json(shared_token::show(hub, caller).await.0.into())
}

pub async fn edit(hub: Arc<Hub>, caller: Caller, body: Body<UpdateSharedToken>) -> ApiResult<Json<SharedToken>> {
    Ok(Json(shared_token::edit(hub, caller, body).await?.0.into()))
}
