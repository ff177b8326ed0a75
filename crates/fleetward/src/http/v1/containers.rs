//! The fleet's containers, and starting and stopping them.

use fleetward_access::HostId;
use fleetward_hub::{ContainerAction, HostStatus, HostView, Part};
use fleetward_wire::report::Container;

use super::commands::CommandRow;
use super::paging::{Page, Paging};
use super::services::OfHost;
use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
pub struct ContainerRow {
    host_id: HostId,
    host_name: String,
    /// Unless it is online, the container is as the host last reported it.
    host_status: HostStatus,
    /// What the host's agent allows.
    actions: Vec<ContainerAction>,
    #[serde(flatten)]
    container: Container,
}

impl From<(&HostView, HostStatus, &Container)> for ContainerRow {
    fn from((view, host_status, container): (&HostView, HostStatus, &Container)) -> Self {
        Self {
            host_id: view.host.id,
            host_name: view.host.name.clone(),
            host_status,
            actions: view.container_actions(),
            container: container.clone(),
        }
    }
}

pub async fn list(
    hub: Arc<Hub>,
    caller: Caller,
    Query(query): Query<OfHost>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<ContainerRow>>> {
    let hosts = query.host_id.map_or_else(|| hub.hosts(&caller), |id| hub.host(&caller, id).into_iter().collect());
    paging.of(hosts.iter().flat_map(|view| {
        let status = hub.status_of_part(view, Part::Containers);
        view.containers.iter().flat_map(|all| all.iter()).map(move |container| (view, status, container))
    }))
}

pub async fn act(
    hub: Arc<Hub>,
    caller: Caller,
    HostPath(id): HostPath,
    Path(container): Path<String, 1>,
    Path(action): Path<ContainerAction, 2>,
) -> ApiResult<Created<CommandRow>> {
    Ok(Created(hub.act_on_container(&caller, id, &container, action).await?.into()))
}
