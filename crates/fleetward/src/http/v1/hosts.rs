//! Hosts: adding, reading, editing and deleting them, and managing their tokens.

use std::net::IpAddr;
use std::time::Duration;

use fleetward_access::{HostId, Labels};
use fleetward_hub::{ContainerAction, HostEdit, HostView, NixosState};
use fleetward_wire::{Problem, Report};

use super::fleet::HostRow;
use super::identity::HostIdentity;
use super::paging::{Page, Paging};
use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
pub struct HostDetail {
    #[serde(flatten)]
    row: HostRow,
    created_at: Timestamp,
    /// The latest report.
    report: Option<Report>,
    /// The token that it reports with, unless that is the shared one.
    token: Option<HostToken>,
    identity: HostIdentity,
    warnings: Vec<&'static str>,
    /// What its agent could not read for the newest report.
    unknown_readings: Vec<UnknownReading>,
    /// The container actions that its agent allows.
    container_actions: Vec<ContainerAction>,
    /// Whether a Pulse Docker agent reports for it that the hub can stop.
    docker_agent_takes_commands: bool,
    /// Only for a host with NixFleet's agent.
    nixos: Option<Arc<NixosState>>,
}

#[derive(Serialize, JsonSchema)]
struct UnknownReading {
    collector: String,
    item: Option<String>,
    reason: String,
    /// The command that gives the missing access. The hub writes it, and takes only a quoted path from the report.
    fix: Option<String>,
}

impl From<&Problem> for UnknownReading {
    fn from(problem: &Problem) -> Self {
        let Problem { collector, item, reason, .. } = problem.clone();
        Self { collector, item, reason, fix: problem.fix() }
    }
}

#[derive(Serialize, JsonSchema)]
struct HostToken {
    id: fleetward_access::CredentialId,
    prefix: String,
    created_at: Timestamp,
    created_by: Option<String>,
    last_used_at: Option<Timestamp>,
    last_used_from: Option<IpAddr>,
}

impl HostDetail {
    pub fn of(hub: &Hub, view: HostView) -> Self {
        let identity = HostIdentity::of(hub, &view);
        let mut report = view.report.as_deref().cloned();
        if let Some(containers) = &view.containers {
            report.get_or_insert_default().containers = Some(containers.to_vec());
        }
        let token = view.token.as_ref().map(|token| HostToken {
            id: token.id,
            prefix: token.prefix.clone(),
            created_at: token.created_at,
            created_by: token.created_by.name.clone(),
            last_used_at: token.last_use().map(|last| last.at),
            last_used_from: token.last_use().and_then(|last| last.address),
        });
        Self {
            row: (&view).into(),
            created_at: view.host.created_at,
            unknown_readings: report.iter().flat_map(|it| it.problems.iter().flatten()).map(Into::into).collect(),
            report,
            token,
            identity,
            container_actions: view.container_actions(),
            docker_agent_takes_commands: view.docker_agent_takes_commands,
            nixos: view.nixos,
            warnings: view.warnings,
        }
    }
}

/// An absent field is unchanged.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdateHost {
    name: Option<String>,
    /// Replaces all of the host's labels.
    labels: Option<Labels>,
    decommissioned: Option<bool>,
}

#[derive(Serialize, JsonSchema)]
pub struct BlockedHost {
    id: HostId,
    name: String,
    deleted_at: Option<Timestamp>,
}

#[derive(Deserialize, JsonSchema)]
pub struct HostQuery {
    /// Only the host with this name, in any case.
    name: Option<String>,
}

pub async fn list(
    hub: Arc<Hub>,
    caller: Caller,
    Query(query): Query<HostQuery>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<HostRow>>> {
    match query.name {
        Some(name) => paging.of(&hub.host_id_named(&caller, &name).and_then(|id| hub.host(&caller, id)).ok()),
        None => paging.of(&hub.hosts(&caller)),
    }
}

pub async fn show(hub: Arc<Hub>, caller: Caller, HostPath(id): HostPath) -> ApiResult<Json<HostDetail>> {
    Ok(Json(HostDetail::of(&hub, hub.host(&caller, id)?)))
}

/// What a host is, without what it reports: managing hosts does not imply reading them.
#[derive(Serialize, JsonSchema)]
pub struct HostRecord {
    id: HostId,
    name: String,
    labels: Labels,
    decommissioned: bool,
}

impl From<HostView> for HostRecord {
    fn from(HostView { host, .. }: HostView) -> Self {
        Self { id: host.id, name: host.name.clone(), labels: host.labels.clone(), decommissioned: host.decommissioned }
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateHost {
    name: String,
    labels: Option<Labels>,
}

#[derive(Serialize, JsonSchema)]
pub struct CreatedHostRecord {
    #[serde(flatten)]
    record: HostRecord,
    /// Shown only here.
    token: String,
}

pub async fn create(
    hub: Arc<Hub>,
    caller: Caller,
    Body(body): Body<CreateHost>,
) -> ApiResult<Created<CreatedHostRecord>> {
    let minted = hub.create_host(&caller, &body.name, &body.labels.unwrap_or_default()).await?;
    Ok(Created(CreatedHostRecord { record: minted.record.into(), token: minted.token.expose_secret().to_owned() }))
}

pub async fn edit(
    hub: Arc<Hub>,
    caller: Caller,
    HostPath(id): HostPath,
    Body(body): Body<UpdateHost>,
) -> ApiResult<Json<HostRecord>> {
    let UpdateHost { name, labels, decommissioned } = body;
    Ok(Json(hub.edit_host(&caller, id, HostEdit { name, labels, decommissioned }).await?.into()))
}

pub async fn blocked(
    hub: Arc<Hub>,
    caller: Caller,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<BlockedHost>>> {
    let hosts = hub.blocked_hosts(&caller);
    paging.of(hosts.iter().map(|host| BlockedHost {
        id: host.id,
        name: host.name.clone(),
        deleted_at: host.deleted_at,
    }))
}

pub async fn allow_reenroll(hub: Arc<Hub>, caller: Caller, HostPath(id): HostPath) -> ApiResult<NoContent> {
    hub.allow_reenroll(&caller, id).await?;
    Ok(NoContent)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Rotation {
    /// The old token lasts until the new one is first used, or this long.
    grace_seconds: Option<u32>,
}

#[derive(Serialize, JsonSchema)]
pub struct RotatedToken {
    /// Shown only here.
    token: String,
}

pub async fn rotate_token(
    hub: Arc<Hub>,
    caller: Caller,
    HostPath(id): HostPath,
    Body(body): Body<Rotation>,
) -> ApiResult<Json<RotatedToken>> {
    let token = hub.rotate_host_token(&caller, id, Duration::from_secs(body.grace_seconds.unwrap_or(0).into())).await?;
    Ok(Json(RotatedToken { token: token.expose_secret().to_owned() }))
}

pub async fn delete(hub: Arc<Hub>, caller: Caller, HostPath(id): HostPath) -> ApiResult<NoContent> {
    hub.delete_host(&caller, id).await?;
    Ok(NoContent)
}

pub async fn revoke_token(hub: Arc<Hub>, caller: Caller, HostPath(id): HostPath) -> ApiResult<NoContent> {
    hub.revoke_host(&caller, id).await?;
    Ok(NoContent)
}

pub async fn disable(hub: Arc<Hub>, caller: Caller, HostPath(id): HostPath) -> ApiResult<NoContent> {
    hub.set_host_disabled(&caller, id, true).await?;
    Ok(NoContent)
}

pub async fn enable(hub: Arc<Hub>, caller: Caller, HostPath(id): HostPath) -> ApiResult<NoContent> {
    hub.set_host_disabled(&caller, id, false).await?;
    Ok(NoContent)
}
