//! Listing and adding hosts.

use fleetward_access::{HostId, Labels};
use fleetward_hub::HostView;
use fleetward_wire::report::System;

use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
pub struct LumenHost {
    id: HostId,
    name: String,
    created_at: String,
    last_seen_at: Option<String>,
    /// The host's labels.
    tags: Labels,
    /// Always false: nothing is shown without a credential.
    public_visible: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    system: Option<System>,
    #[serde(skip_serializing_if = "Option::is_none")]
    metadata_updated_at: Option<String>,
}

impl From<HostView> for LumenHost {
    fn from(view: HostView) -> Self {
        let system = view.report.and_then(|report| report.system.clone());
        let last_seen_at = view.last_seen_at.map(Timestamp::to_whole_seconds);
        Self {
            id: view.host.id,
            name: view.host.name.clone(),
            created_at: view.host.created_at.to_whole_seconds(),
            tags: view.host.labels.clone(),
            public_visible: false,
            metadata_updated_at: last_seen_at.clone().filter(|_| system.is_some()),
            last_seen_at,
            system,
        }
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewHost {
    #[serde(default)]
    name: String,
    labels: Option<Labels>,
}

#[derive(Serialize, JsonSchema)]
pub struct CreatedHost {
    host: LumenHost,
    /// Shown only here.
    token: String,
}

pub async fn list(hub: Arc<Hub>, caller: Caller) -> Json<Vec<LumenHost>> {
    Json(hub.hosts(&caller).into_iter().map(Into::into).collect())
}

pub async fn create(hub: Arc<Hub>, caller: Caller, Body(body): Body<NewHost>) -> ApiResult<Created<CreatedHost>> {
    let minted = hub.create_host(&caller, &body.name, &body.labels.unwrap_or_default()).await?;
    Ok(Created(CreatedHost { host: minted.record.into(), token: minted.token.expose_secret().to_owned() }))
}
