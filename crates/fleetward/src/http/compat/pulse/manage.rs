//! Removing and marking the hosts of Pulse's agents, and the stop command that removal may send.

use fleetward_access::{CommandId, HostId};
use fleetward_hub::{Error, ErrorKind, Part, Removal, no_such_command};
use fleetward_store::{Command, CommandStatus, Outcome};

use crate::http::prelude::*;

/// Its times are RFC 3339 in responses, and Unix milliseconds in `/api/state`.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(inline)]
pub struct DockerCommand<Time> {
    id: CommandId,
    r#type: String,
    status: &'static str,
    message: Option<String>,
    failure_reason: Option<String>,
    created_at: Time,
    updated_at: Time,
    dispatched_at: Option<Time>,
    completed_at: Option<Time>,
    failed_at: Option<Time>,
    expires_at: Time,
}

impl<Time> DockerCommand<Time> {
    pub fn of(command: &Command, time: fn(Timestamp) -> Time) -> Self {
        let succeeded = command.status == CommandStatus::Succeeded;
        Self {
            id: command.id,
            r#type: command.action.clone(),
            status: match command.status {
                CommandStatus::Pending => "queued",
                CommandStatus::Running => "dispatched",
                CommandStatus::Succeeded => "completed",
                CommandStatus::Failed | CommandStatus::Cancelled => "failed",
                CommandStatus::Expired => "expired",
            },
            message: command.outcome.as_ref().and_then(|outcome| outcome.message.clone()),
            failure_reason: command.error_message.clone(),
            created_at: time(command.created_at),
            updated_at: time(command.updated_at()),
            dispatched_at: command.started_at.map(time),
            completed_at: command.completed_at.filter(|_| succeeded).map(time),
            failed_at: command.completed_at.filter(|_| !succeeded).map(time),
            expires_at: time(command.expires_at),
        }
    }
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct PulseDone {
    success: bool,
    host_id: String,
    message: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    command: Option<DockerCommand<Timestamp>>,
}

type Done = ApiResult<Json<PulseDone>>;

fn done(host_id: impl ToString, message: &'static str, command: Option<&Command>) -> Done {
    let command = command.map(|command| DockerCommand::of(command, std::convert::identity));
    Ok(Json(PulseDone { success: true, host_id: host_id.to_string(), message, command }))
}

/// Pulse's uninstallers remove a host by an id of their own, and take "unknown" for done. One of our ids is a 404.
fn unless_foreign(key: &str, error: Error) -> Done {
    if key.parse::<i64>().is_ok() { Err(error.into()) } else { done(key, "No such host remains", None) }
}

pub async fn remove_host(hub: Arc<Hub>, caller: Caller, Path(key): Path<String>) -> Done {
    match hub.managed_pulse_host(&caller, &key, Part::Metrics) {
        Ok(view) => done(hub.delete_host(&caller, view.host.id).await.map(|()| view.host.id)?, "Host removed", None),
        Err(error) => unless_foreign(&key, error),
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct RemovalQuery {
    /// Removes the host without asking its agent to stop.
    force: Option<bool>,
    /// `force` does the same.
    mode: Option<String>,
    /// Only marks the host as hidden.
    hide: Option<bool>,
}

pub async fn remove_docker_host(
    hub: Arc<Hub>,
    caller: Caller,
    Path(key): Path<String>,
    Query(query): Query<RemovalQuery>,
) -> Done {
    if query.hide == Some(true) {
        return done(
            hub.mark_docker_host(&caller, &key, |marks| marks.hidden = true).await?,
            "Docker host hidden",
            None,
        );
    }
    let force = query.force == Some(true) || query.mode.as_deref() == Some("force");
    let view = match hub.managed_pulse_host(&caller, &key, Part::Containers) {
        Err(error) if force => return unless_foreign(&key, error),
        found => found?,
    };
    match hub
        .remove_docker_host(&caller, &view, force)
        .await
        .map_err(|it| command_error(it, "DOCKER_COMMAND_FAILED"))?
    {
        Removal::Removed => done(view.host.id, "Docker host removed", None),
        Removal::Stopping(command) => done(view.host.id, "Stop command queued", Some(&command)),
    }
}

/// Pulse has one code, with a 400, for whatever goes wrong with a command.
fn command_error(error: Error, code: &'static str) -> Error {
    match error.kind {
        ErrorKind::Conflict | ErrorKind::NotFound => Error::invalid(error.message).with_code(code),
        _ => error,
    }
}

pub async fn unhide(hub: Arc<Hub>, caller: Caller, Path(key): Path<String>) -> Done {
    done(hub.mark_docker_host(&caller, &key, |marks| marks.hidden = false).await?, "Docker host unhidden", None)
}

pub async fn expect_uninstall(hub: Arc<Hub>, caller: Caller, Path(key): Path<String>) -> Done {
    let id = hub.mark_docker_host(&caller, &key, |marks| marks.pending_uninstall = true).await?;
    done(id, "Docker host marked as pending uninstall", None)
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct DisplayName {
    /// Empty clears it.
    display_name: Option<String>,
}

pub async fn set_display_name(
    hub: Arc<Hub>,
    caller: Caller,
    Path(key): Path<String>,
    Body(body): Body<DisplayName>,
) -> Done {
    let id = hub.mark_docker_host(&caller, &key, |marks| marks.display_name.clone_from(&body.display_name)).await?;
    done(id, "Docker host display name updated", None)
}

pub async fn allow_reenroll(hub: Arc<Hub>, caller: Caller, Path(key): Path<String>) -> Done {
    let id: HostId = hub.allow_docker_reenroll(&caller, &key).await?;
    done(id, "Docker host can enroll again", None)
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct DockerAcknowledgement {
    /// The agent's own id.
    host_id: String,
    /// `acknowledged`, `completed` or `failed`.
    status: String,
    message: Option<String>,
}

pub async fn acknowledge(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<String>,
    Body(body): Body<DockerAcknowledgement>,
) -> Done {
    let success = match body.status.trim().to_lowercase().as_str() {
        "" | "ack" | "acknowledged" => None,
        "success" | "complete" | "completed" => Some(true),
        "fail" | "error" | "failed" => Some(false),
        _ => Err(Error::invalid("status must be acknowledged, completed or failed").with_code("INVALID_STATUS"))?,
    };
    let outcome = success.map(|success| Outcome { success, message: body.message, ..Outcome::default() });
    let result = match id.parse() {
        Ok(id) => hub.acknowledge_docker_command(&caller, id, &body.host_id, outcome).await,
        Err(_) => Err(no_such_command()),
    };
    let command = result.map_err(|error| command_error(error, "DOCKER_COMMAND_ACK_FAILED"))?;
    done(command.host_id, "Acknowledged", Some(&command))
}
