//! Commands of every kind, and their output as it comes.

use fleetward_access::{CommandId, HostId};
use fleetward_hub::{NIXFLEET_COMMANDS, NixCommand};
use fleetward_store::{Command, CommandFilter, CommandKind, CommandStatus};
use serde_json::Value;

use super::paging::{Page, Paging};
use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
pub struct CommandRow {
    id: CommandId,
    host_id: HostId,
    host_name: String,
    kind: CommandKind,
    /// The name of the action, the NixFleet command or the container.
    action: String,
    service_id: Option<String>,
    status: CommandStatus,
    /// The agent's message, or why there is none.
    message: Option<String>,
    error_code: Option<String>,
    requested_by: Option<String>,
    created_at: Timestamp,
    started_at: Option<Timestamp>,
    completed_at: Option<Timestamp>,
    expires_at: Timestamp,
}

impl From<Command> for CommandRow {
    fn from(command: Command) -> Self {
        Self {
            id: command.id,
            host_id: command.host_id,
            host_name: command.host_name,
            kind: command.kind,
            action: command.action,
            service_id: command.service_id,
            status: command.status,
            message: command.error_message.or(command.outcome.and_then(|outcome| outcome.message)),
            error_code: command.error_code,
            requested_by: command.requested_by.name,
            created_at: command.created_at,
            started_at: command.started_at,
            completed_at: command.completed_at,
            expires_at: command.expires_at,
        }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct CommandDetail {
    #[serde(flatten)]
    row: CommandRow,
    /// With its secrets masked.
    payload: Value,
    /// The agent's result, other than output.
    result: Option<Value>,
    output: String,
    /// Pass it as `after` to get only the output that has come since.
    output_position: i64,
}

#[derive(Deserialize, JsonSchema)]
pub struct CommandsQuery {
    host_id: Option<HostId>,
    service_id: Option<String>,
    status: Option<CommandStatus>,
}

/// Fetching a form is a command too, and is left out.
pub async fn list(
    hub: Arc<Hub>,
    caller: Caller,
    Query(CommandsQuery { host_id, service_id, status }): Query<CommandsQuery>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<CommandRow>>> {
    let except_kind = Some(CommandKind::ActionPrepare);
    let filter = CommandFilter { host_id, service_id, status, except_kind, ..CommandFilter::default() };
    let (start, limit) = paging.range()?;
    paging.of_rest(hub.commands(&caller, filter, start, limit + 1).await?.0)
}

#[derive(Deserialize, JsonSchema)]
pub struct OutputQuery {
    after: Option<i64>,
}

pub async fn show(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<CommandId>,
    Query(query): Query<OutputQuery>,
) -> ApiResult<Json<CommandDetail>> {
    let command = hub.command(&caller, id).await?;
    let output = hub.command_output(&command, query.after.unwrap_or(0)).await?;
    let mut result = command.outcome.as_ref().map(|outcome| Value::clone(&outcome.data));
    if let Some(Value::Object(fields)) = &mut result {
        fields.retain(|name, value| !(name == "output" && value.is_string()));
    }
    let payload = command.payload.clone();
    let output_position = output.position;
    Ok(Json(CommandDetail { row: command.into(), payload, result, output: output.text, output_position }))
}

pub async fn cancel(hub: Arc<Hub>, caller: Caller, Path(id): Path<CommandId>) -> ApiResult<Json<CommandRow>> {
    Ok(Json(hub.cancel_command(&caller, id).await?.into()))
}

pub async fn nixfleet_catalog(Query(paging): Query<Paging>) -> ApiResult<Json<Page<NixCommand>>> {
    paging.of(NIXFLEET_COMMANDS.iter().copied())
}

pub async fn retry(hub: Arc<Hub>, caller: Caller, Path(id): Path<CommandId>) -> ApiResult<Created<CommandRow>> {
    Ok(Created(hub.retry_command(&caller, id).await?.into()))
}

#[derive(Serialize, JsonSchema)]
pub struct ExpiredCommands {
    /// On the hosts that the caller can see.
    pub expired_commands: usize,
}

pub async fn expire(hub: Arc<Hub>, caller: Caller) -> ApiResult<Json<ExpiredCommands>> {
    let expired = hub.expire_commands().await?;
    let expired_commands = expired.iter().filter(|command| hub.host(&caller, command.host_id).is_ok()).count();
    Ok(Json(ExpiredCommands { expired_commands }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RunNixFleetCommand {
    /// A name from `GET /v1/nixfleet-commands`.
    command: String,
    /// Send it even if another command is still open.
    #[serde(default)]
    force: bool,
}

pub async fn run_nixfleet(
    hub: Arc<Hub>,
    caller: Caller,
    HostPath(id): HostPath,
    Body(body): Body<RunNixFleetCommand>,
) -> ApiResult<Created<CommandRow>> {
    Ok(Created(hub.run_nixfleet_command(&caller, id, &body.command, body.force).await?.into()))
}
