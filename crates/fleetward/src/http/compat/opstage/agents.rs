//! Hosts, as Opstage's agents.

use fleetward_access::{HostId, Labels, named_enum};
use fleetward_hub::{Error, HostStatus, HostView};

use super::envelope::{Data, Filter, PageQuery, Paged, data};
use super::services::ServiceBody;
use crate::http::prelude::*;
use crate::http::v1::filters::{found_in, passes};

named_enum! {
    pub enum AgentStatus {
        Pending = "PENDING",
        Online = "ONLINE",
        Offline = "OFFLINE",
        Disabled = "DISABLED",
        Revoked = "REVOKED",
    }
}

impl From<HostStatus> for AgentStatus {
    fn from(status: HostStatus) -> Self {
        match status {
            HostStatus::Pending => Self::Pending,
            HostStatus::Online => Self::Online,
            HostStatus::Offline => Self::Offline,
            HostStatus::Disabled => Self::Disabled,
            HostStatus::Revoked => Self::Revoked,
        }
    }
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Agent {
    id: String,
    /// The host's name.
    code: String,
    /// What the agent calls itself, or else the host's name.
    name: String,
    labels: Labels,
    mode: String,
    runtime: Option<String>,
    service_count: usize,
    status: AgentStatus,
    last_heartbeat_at: Option<Timestamp>,
    created_at: Timestamp,
    updated_at: Timestamp,
}

#[derive(Serialize, JsonSchema)]
pub struct AgentDetail {
    #[serde(flatten)]
    agent: Agent,
    services: Vec<ServiceBody>,
}

impl From<(&Arc<Hub>, HostView)> for Agent {
    fn from((hub, view): (&Arc<Hub>, HostView)) -> Self {
        let profile = hub.agent_profile(&view.host);
        let profile = profile.as_deref();
        Self {
            mode: profile.and_then(|profile| profile.mode.clone()).unwrap_or_else(|| "embedded".to_owned()),
            runtime: profile.and_then(|profile| profile.runtime.clone()),
            service_count: profile.map_or(0, |profile| profile.services.len()),
            id: view.host.id.to_string(),
            code: view.host.name.clone(),
            name: profile.and_then(|profile| profile.display_name.clone()).unwrap_or_else(|| view.host.name.clone()),
            labels: view.host.labels.clone(),
            status: view.status.into(),
            last_heartbeat_at: view.last_seen_at,
            created_at: view.host.created_at,
            updated_at: view.host.updated_at,
        }
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct AgentFilter {
    status: Option<AgentStatus>,
    q: Option<String>,
}

fn not_found() -> Error {
    Error::not_found("AGENT_NOT_FOUND", "agent not found")
}

/// Opstage's ids are free text, so one that is not ours is unknown and not malformed.
fn host_id(hub: &Hub, caller: &Caller, text: &str) -> ApiResult<HostId> {
    Ok(hub.parse_host_id(text).filter(|id| hub.host(caller, *id).is_ok()).ok_or_else(not_found)?)
}

pub async fn list(
    hub: Arc<Hub>,
    caller: Caller,
    Filter(filter): Filter<AgentFilter>,
    Filter(page): Filter<PageQuery>,
) -> Paged<Agent> {
    let wanted = |view: &HostView| {
        let display_name = hub.agent_profile(&view.host).and_then(|profile| profile.display_name.clone());
        let names = [&*view.host.name, display_name.as_deref().unwrap_or_default()];
        passes(filter.status, view.status.into()) && found_in(filter.q.as_deref(), names)
    };
    page.of(hub.fleet_update(&caller, None).hosts.into_iter().rev().filter(wanted).map(|view| (&hub, view)).collect())
}

pub async fn show(hub: Arc<Hub>, caller: Caller, Path(id): Path<String>) -> ApiResult<Data<AgentDetail>> {
    let id = host_id(&hub, &caller, &id)?;
    let services = hub.services(&caller, Some(id)).into_iter().map(Into::into).collect();
    Ok(data(AgentDetail { agent: (&hub, hub.host(&caller, id)?).into(), services }))
}

pub async fn disable(hub: Arc<Hub>, caller: Caller, Path(id): Path<String>) -> ApiResult<Data<Agent>> {
    Ok(data((&hub, hub.set_host_disabled(&caller, host_id(&hub, &caller, &id)?, true).await?).into()))
}

pub async fn enable(hub: Arc<Hub>, caller: Caller, Path(id): Path<String>) -> ApiResult<Data<Agent>> {
    Ok(data((&hub, hub.set_host_disabled(&caller, host_id(&hub, &caller, &id)?, false).await?).into()))
}

pub async fn revoke(hub: Arc<Hub>, caller: Caller, Path(id): Path<String>) -> ApiResult<Data<Agent>> {
    let id = host_id(&hub, &caller, &id)?;
    hub.revoke_host(&caller, id).await?;
    Ok(data((&hub, hub.host(&caller, id)?).into()))
}
