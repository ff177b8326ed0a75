//! The fleet's containers, and starting and stopping them.

use std::cmp::Ordering;

use fleetward_access::{HostId, named_enum};
use fleetward_hub::{ContainerAction, HostStatus, HostView, Part};
use fleetward_wire::report::Container;

use super::changes::{Changes, Known, SortOrder};
use super::commands::CommandRow;
use super::filters::{found_in, passes};
use super::paging::{Page, Paging};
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

type Found<'a> = (&'a HostView, HostStatus, &'a Container);

impl From<Found<'_>> for ContainerRow {
    fn from((view, host_status, container): Found) -> Self {
        Self {
            host_id: view.host.id,
            host_name: view.host.name.clone(),
            host_status,
            actions: view.container_actions(),
            container: container.clone(),
        }
    }
}

named_enum! {
    pub enum ContainerSort {
        Host = "host",
        Name = "name",
        State = "state",
        Cpu = "cpu",
        Memory = "memory",
        Network = "network",
        Restarts = "restarts",
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct ContainerQuery {
    /// Only those of this host.
    host_id: Option<HostId>,
    /// Text in the name, image, Compose project or host's name.
    q: Option<String>,
    running: Option<bool>,
    /// Unhealthy, dead or restarting.
    failing: Option<bool>,
    /// Only those of this Compose project.
    project: Option<String>,
    /// `host` if absent.
    sort: Option<ContainerSort>,
    order: Option<SortOrder>,
}

impl ContainerQuery {
    fn hosts(&self, hub: &Hub, caller: &Caller) -> Vec<HostView> {
        self.host_id.map_or_else(|| hub.hosts(caller), |id| hub.host(caller, id).into_iter().collect())
    }

    fn is_wanted(&self, (view, _, container): &Found) -> bool {
        let project = container.compose.as_ref().map_or("", |compose| &compose.project);
        let is_unhealthy = container.health.as_deref() == Some("unhealthy");
        passes(self.running, container.state == "running")
            && passes(self.failing, is_unhealthy || matches!(&*container.state, "dead" | "restarting"))
            && passes(self.project.as_deref(), project)
            && found_in(self.q.as_deref(), [&container.name, &container.image, project, &view.host.name])
    }

    fn compare(&self, (one_view, _, one): &Found, (other_view, _, other): &Found) -> Ordering {
        let order = self.order.unwrap_or_default();
        let by_number = |number: fn(&Container) -> Option<f64>| order.of_numbers(number(one), number(other));
        let by_text = |one: &str, other: &str| {
            let letters = |text| str::bytes(text).map(|byte| byte.to_ascii_lowercase());
            order.apply(letters(one).cmp(letters(other)))
        };
        match self.sort.unwrap_or(ContainerSort::Host) {
            ContainerSort::Host => by_text(&one_view.host.name, &other_view.host.name),
            ContainerSort::Name => by_text(&one.name, &other.name),
            ContainerSort::State => by_text(&one.state, &other.state),
            ContainerSort::Cpu => by_number(|it| it.cpu_pct),
            ContainerSort::Memory => by_number(|it| it.mem_used_bytes.map(|bytes| bytes as f64)),
            ContainerSort::Network => by_number(|it| Some(it.net_rx_bps? + it.net_tx_bps?)),
            ContainerSort::Restarts => by_number(|it| it.restart_count.map(|count| count as f64)),
        }
    }

    fn find<'a>(&self, hub: &Hub, hosts: &'a [HostView]) -> Vec<Found<'a>> {
        let all = hosts.iter().flat_map(|view| {
            let status = hub.status_of_part(view, Part::Containers);
            view.containers.iter().flat_map(|all| all.iter()).map(move |container| (view, status, container))
        });
        let mut found: Vec<_> = all.filter(|found| self.is_wanted(found)).collect();
        found.sort_by(|one, other| self.compare(one, other));
        found
    }
}

pub async fn list(
    hub: Arc<Hub>,
    caller: Caller,
    Query(query): Query<ContainerQuery>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<ContainerRow>>> {
    paging.of(query.find(&hub, &query.hosts(&hub, &caller)))
}

pub async fn changes(
    hub: Arc<Hub>,
    caller: Caller,
    Query(query): Query<ContainerQuery>,
    Query(paging): Query<Paging>,
    Query(known): Query<Known>,
) -> ApiResult<Json<Changes<ContainerRow>>> {
    known.changes(&paging, query.find(&hub, &query.hosts(&hub, &caller)))
}

pub async fn show(
    hub: Arc<Hub>,
    caller: Caller,
    HostPath(id): HostPath,
    Path(container): Path<String, 1>,
) -> ApiResult<Json<ContainerRow>> {
    let view = hub.host(&caller, id)?;
    Ok(Json((&view, hub.status_of_part(&view, Part::Containers), view.container(&container)?).into()))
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
