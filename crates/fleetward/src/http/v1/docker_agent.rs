//! Managing a host's Pulse Docker agent.

use fleetward_access::HostId;
use fleetward_hub::{Error, HostView, Part, Removal};
use fleetward_store::DockerMarks;

use super::commands::CommandRow;
use super::field_names::in_snake_case;
use crate::http::prelude::*;

/// These fields show only in Pulse's `GET /api/state`.
#[derive(Serialize, JsonSchema)]
pub struct DockerAgent {
    display_name: Option<String>,
    hidden: bool,
    /// The agent's next report resets it.
    pending_uninstall: bool,
}

/// An absent field is unchanged. Null clears `display_name`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdateDockerAgent {
    #[serde(default, deserialize_with = "nullable")]
    display_name: Option<Option<String>>,
    hidden: Option<bool>,
    pending_uninstall: Option<bool>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StopDockerAgent {
    /// Delete the host without asking its agent to stop.
    #[serde(default)]
    force: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct DockerAgentStop {
    /// The host is deleted when this command succeeds. Null if the host was deleted at once.
    command: Option<CommandRow>,
}

/// The hub also finds Pulse hosts by name, and a name may be a number. Here only the id counts.
fn with_id(id: HostId, found: fleetward_hub::Result<HostView>) -> ApiResult<HostView> {
    let not_found = || Error::not_found("HOST_NOT_FOUND", "no host with this id has a Pulse Docker agent").into();
    found.ok().filter(|view| view.host.id == id).ok_or_else(not_found)
}

fn managed_host(hub: &Hub, caller: &Caller, id: HostId) -> ApiResult<HostView> {
    with_id(id, hub.managed_pulse_host(caller, &id.to_string(), Part::Containers))
}

pub async fn show(hub: Arc<Hub>, caller: Caller, HostPath(id): HostPath) -> ApiResult<Json<DockerAgent>> {
    let view = with_id(id, hub.pulse_host(&caller, &id.to_string(), Part::Containers))?;
    let marks = hub.agent_profile(&view.host).map(|profile| profile.docker_marks.clone());
    let DockerMarks { display_name, hidden, pending_uninstall } = marks.unwrap_or_default();
    Ok(Json(DockerAgent { display_name, hidden, pending_uninstall }))
}

pub async fn edit(
    hub: Arc<Hub>,
    caller: Caller,
    HostPath(id): HostPath,
    Body(body): Body<UpdateDockerAgent>,
) -> ApiResult<Json<DockerAgent>> {
    managed_host(&hub, &caller, id)?;
    let apply = |marks: &mut DockerMarks| {
        if let Some(display_name) = &body.display_name {
            marks.display_name.clone_from(display_name);
        }
        marks.hidden = body.hidden.unwrap_or(marks.hidden);
        marks.pending_uninstall = body.pending_uninstall.unwrap_or(marks.pending_uninstall);
    };
    hub.mark_docker_host(&caller, &id.to_string(), apply).await.map_err(in_snake_case)?;
    show(hub, caller, HostPath(id)).await
}

pub async fn stop(
    hub: Arc<Hub>,
    caller: Caller,
    HostPath(id): HostPath,
    Body(body): Body<StopDockerAgent>,
) -> ApiResult<Json<DockerAgentStop>> {
    let view = managed_host(&hub, &caller, id)?;
    let command = match hub.remove_docker_host(&caller, &view, body.force).await? {
        Removal::Removed => None,
        Removal::Stopping(command) => Some((*command).into()),
    };
    Ok(Json(DockerAgentStop { command }))
}
