//! The guests of the fleet's Proxmox VE nodes.

use fleetward_access::{HostId, named_enum};
use fleetward_hub::{GuestView, HostStatus};
use fleetward_wire::report::Guest;

use super::changes::{Changes, Known, SortOrder};
use super::filters::{found_in, passes};
use super::history::{History, HistoryQuery};
use super::paging::{Page, Paging};
use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
pub struct GuestRow {
    /// The node that it is on.
    host_id: HostId,
    host_name: String,
    /// Unless it is online, the guest is as the node last reported it.
    host_status: HostStatus,
    cluster: Option<String>,
    /// The host that an agent inside the guest reports for.
    own_host_id: Option<HostId>,
    own_host_name: Option<String>,
    #[serde(flatten)]
    guest: Guest,
}

impl From<GuestView> for GuestRow {
    fn from(view: GuestView) -> Self {
        Self {
            host_id: view.node.id,
            host_name: view.node.name.clone(),
            host_status: view.node_status,
            cluster: view.cluster().map(|cluster| cluster.name.clone()),
            own_host_id: view.own_host.as_ref().map(|host| host.id),
            own_host_name: view.own_host.as_ref().map(|host| host.name.clone()),
            guest: view.guest().clone(),
        }
    }
}

named_enum! {
    pub enum GuestSort {
        Host = "host",
        Id = "id",
        Name = "name",
        State = "state",
        Cpu = "cpu",
        Memory = "memory",
        Backup = "backup",
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct GuestQuery {
    /// Only those on this node.
    host_id: Option<HostId>,
    /// Only the one that this host runs in.
    own_host_id: Option<HostId>,
    /// Text in the number, name, tags or node's name.
    q: Option<String>,
    running: Option<bool>,
    /// `host` if absent. `backup` is by the time of the last good one.
    sort: Option<GuestSort>,
    order: Option<SortOrder>,
}

impl GuestQuery {
    fn is_wanted(&self, view: &GuestView) -> bool {
        let guest = view.guest();
        let number = guest.id.to_string();
        let texts = [&number, &view.node.name].into_iter().chain(&guest.name).chain(&guest.tags);
        passes(self.host_id, view.node.id)
            && passes(self.own_host_id.map(Some), view.own_host.as_ref().map(|host| host.id))
            && passes(self.running, guest.state == "running")
            && found_in(self.q.as_deref(), texts.map(String::as_str))
    }

    fn find(&self, hub: &Hub, caller: &Caller) -> Vec<GuestView> {
        let mut found = hub.guests(caller);
        found.retain(|view| self.is_wanted(view));
        let order = self.order.unwrap_or_default();
        found.sort_by(|one_view, other_view| {
            let [one, other] = [one_view, other_view].map(GuestView::guest);
            let by_number = |number: fn(&Guest) -> Option<f64>| order.of_numbers(number(one), number(other));
            match self.sort.unwrap_or(GuestSort::Host) {
                GuestSort::Host => order.apply(one_view.node.name.cmp(&other_view.node.name)),
                GuestSort::Id => order.apply(one.id.cmp(&other.id)),
                GuestSort::Name => order.apply(one.name.cmp(&other.name)),
                GuestSort::State => order.apply(one.state.cmp(&other.state)),
                GuestSort::Cpu => by_number(|it| it.cpu_pct),
                GuestSort::Memory => by_number(|it| it.mem_used_bytes.map(|bytes| bytes as f64)),
                GuestSort::Backup => by_number(|it| Some(it.backup?.last_success_at?.millis() as f64)),
            }
        });
        found
    }
}

pub async fn list(
    hub: Arc<Hub>,
    caller: Caller,
    Query(query): Query<GuestQuery>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<GuestRow>>> {
    paging.of(query.find(&hub, &caller))
}

pub async fn changes(
    hub: Arc<Hub>,
    caller: Caller,
    Query(query): Query<GuestQuery>,
    Query(paging): Query<Paging>,
    Query(known): Query<Known>,
) -> ApiResult<Json<Changes<GuestRow>>> {
    known.changes(&paging, query.find(&hub, &caller))
}

pub async fn show(
    hub: Arc<Hub>,
    caller: Caller,
    HostPath(id): HostPath,
    Path(number): Path<u32, 1>,
) -> ApiResult<Json<GuestRow>> {
    Ok(Json(hub.guest(&caller, id, number)?.into()))
}

pub async fn history(
    hub: Arc<Hub>,
    caller: Caller,
    HostPath(id): HostPath,
    Path(number): Path<u32, 1>,
    Query(query): Query<HistoryQuery>,
) -> ApiResult<Json<History>> {
    let (table, step_seconds) = hub.guest_chart(&caller, id, number, query.into()).await?;
    Ok(Json(History::of_parts(step_seconds, &table)))
}
