//! Dependencies, by which a dead router gives one notification.

use fleetward_access::{CheckId, HostId, MonitorId, Selector};
use fleetward_hub::DependencyView;

use super::paging::{Page, Paging};
use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Dependency")]
pub struct DependencyBody {
    id: String,
    /// The parent is a host or a check.
    host_id: Option<HostId>,
    check_id: Option<CheckId>,
    parent_name: String,
    selector: Selector,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DependencyFields {
    /// The parent. Give this or `check_id`.
    host_id: Option<HostId>,
    check_id: Option<CheckId>,
    /// The hosts and checks that are behind the parent. An empty one is all the others.
    selector: Selector,
}

impl From<DependencyView> for DependencyBody {
    fn from(DependencyView { dependency, parent_name, .. }: DependencyView) -> Self {
        let parent = dependency.parent;
        Self {
            id: dependency.id,
            host_id: parent.host(),
            check_id: parent.check(),
            parent_name,
            selector: dependency.selector,
        }
    }
}

pub fn one_monitor(host_id: Option<HostId>, check_id: Option<CheckId>) -> ApiResult<MonitorId> {
    let monitor = host_id.map(MonitorId::Host).xor(check_id.map(MonitorId::Check));
    monitor.ok_or_else(|| ApiError::invalid("give either host_id or check_id"))
}

pub async fn list(
    hub: Arc<Hub>,
    caller: Caller,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<DependencyBody>>> {
    paging.of(hub.dependencies(&caller))
}

pub async fn create(
    hub: Arc<Hub>,
    caller: Caller,
    Body(body): Body<DependencyFields>,
) -> ApiResult<Created<DependencyBody>> {
    let parent = one_monitor(body.host_id, body.check_id)?;
    Ok(Created(hub.create_dependency(&caller, parent, body.selector).await?.into()))
}

pub async fn delete(hub: Arc<Hub>, caller: Caller, Path(id): Path<String>) -> ApiResult<NoContent> {
    hub.delete_dependency(&caller, &id).await?;
    Ok(NoContent)
}
