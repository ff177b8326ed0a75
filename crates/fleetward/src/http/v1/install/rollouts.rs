//! Starting, watching and stopping rollouts.

use fleetward_access::{RolloutId, Selector};
use fleetward_hub::RolloutProgress;

use crate::http::prelude::*;
use crate::http::v1::paging::{Page, Paging};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewRollout {
    version: String,
    /// Defaults to every host that the caller can access.
    selector: Option<Selector>,
}

#[derive(Serialize, JsonSchema)]
pub struct Rollout {
    id: RolloutId,
    version: String,
    selector: Selector,
    /// The hosts that match it and that have reported an agent's version.
    hosts: usize,
    /// Those of them that run this version or a later one.
    updated_hosts: usize,
    created_at: Timestamp,
}

impl From<RolloutProgress> for Rollout {
    fn from(RolloutProgress { rollout, hosts, updated_hosts }: RolloutProgress) -> Self {
        let fleetward_store::Rollout { id, version, selector, created_at } = rollout;
        Self { id, version, selector, hosts, updated_hosts, created_at }
    }
}

pub async fn list(hub: Arc<Hub>, caller: Caller, Query(paging): Query<Paging>) -> ApiResult<Json<Page<Rollout>>> {
    paging.of(hub.rollouts(&caller))
}

pub async fn start(hub: Arc<Hub>, caller: Caller, Body(body): Body<NewRollout>) -> ApiResult<Created<Rollout>> {
    let selector = body.selector.unwrap_or_else(|| caller.selector().clone());
    Ok(Created(hub.start_rollout(&caller, &body.version, selector).await?.into()))
}

pub async fn stop(hub: Arc<Hub>, caller: Caller, Path(id): Path<RolloutId>) -> ApiResult<NoContent> {
    hub.stop_rollout(&caller, id).await?;
    Ok(NoContent)
}
