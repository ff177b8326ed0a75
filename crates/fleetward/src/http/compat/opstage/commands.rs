//! Commands, as Opstage shows them.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use fleetward_access::{CommandId, HostId};
use fleetward_hub::no_such_command;
use fleetward_store::{ActorType, Command, CommandFilter, CommandKind, CommandStatus, OrderedJson};
use serde_json::Value;

use super::envelope::{Data, Filter, PageQuery, Paged, data};
use crate::http::prelude::*;
use crate::http::server::App;
use crate::http::server::openapi::{Described, Operation};
use crate::http::v1::commands::{self, ExpiredCommands};

/// Opstage's ids are free text, so one that is not ours is unknown and not malformed.
pub struct CommandPath<const INDEX: usize = 0>(pub CommandId);

impl<const INDEX: usize> FromRequestParts<App> for CommandPath<INDEX> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> ApiResult<Self> {
        let Path(text) = Path::<String, INDEX>::from_request_parts(parts, app).await?;
        text.parse().map(Self).map_err(|_| no_such_command().into())
    }
}

impl<const INDEX: usize> Described for CommandPath<INDEX> {
    fn describe(operation: &mut Operation) {
        operation.takes_path::<CommandId>(INDEX);
    }
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "AgentCommand")]
pub struct CommandBody {
    id: CommandId,
    agent_id: String,
    service_id: Option<String>,
    r#type: CommandKind,
    action_name: String,
    status: CommandStatus,
    /// Its secrets are masked for everyone but the agent.
    payload: Value,
    created_by_user_id: Option<String>,
    error_code: Option<String>,
    error_message: Option<String>,
    created_at: Timestamp,
    updated_at: Timestamp,
    started_at: Option<Timestamp>,
    completed_at: Option<Timestamp>,
    expires_at: Timestamp,
    duration_ms: Option<u64>,
}

impl From<Command> for CommandBody {
    fn from(command: Command) -> Self {
        let duration = command.completed_at.zip(command.started_at).map(|(end, start)| end.since(start));
        Self {
            updated_at: command.updated_at(),
            id: command.id,
            agent_id: command.host_id.to_string(),
            service_id: command.service_id,
            r#type: command.kind,
            action_name: command.action,
            status: command.status,
            payload: command.payload,
            created_by_user_id: command.requested_by.id.filter(|_| command.requested_by.kind == ActorType::User),
            error_code: command.error_code,
            error_message: command.error_message,
            created_at: command.created_at,
            started_at: command.started_at,
            completed_at: command.completed_at,
            expires_at: command.expires_at,
            duration_ms: duration.map(|duration| duration.as_millis() as u64),
        }
    }
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct CommandResult {
    /// A command has one result, so they share an id.
    id: CommandId,
    command_id: CommandId,
    agent_id: String,
    success: bool,
    message: Option<String>,
    #[schemars(with = "Value")]
    data: OrderedJson,
    error: Value,
    reported_at: Timestamp,
    created_at: Timestamp,
}

impl CommandResult {
    pub fn of(command: &Command) -> Option<Self> {
        let outcome = command.outcome.clone()?;
        Some(Self {
            id: command.id,
            command_id: command.id,
            agent_id: command.host_id.to_string(),
            success: outcome.success,
            message: outcome.message,
            data: outcome.data,
            error: outcome.error,
            reported_at: command.updated_at(),
            created_at: command.updated_at(),
        })
    }
}

#[derive(Serialize, JsonSchema)]
pub struct AgentCommandDetail {
    #[serde(flatten)]
    command: CommandBody,
    result: Option<CommandResult>,
}

impl From<Command> for AgentCommandDetail {
    fn from(command: Command) -> Self {
        Self { result: CommandResult::of(&command), command: command.into() }
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct CommandQuery {
    status: Option<CommandStatus>,
    r#type: Option<CommandKind>,
    action_name: Option<String>,
    agent_id: Option<String>,
    service_id: Option<String>,
}

/// An id that names no host matches nothing.
pub(super) fn agent_filter(hub: &Hub, agent_id: Option<&str>) -> Option<HostId> {
    agent_id.map(|id| hub.parse_host_id(id).unwrap_or(HostId(0)))
}

pub async fn list(
    hub: Arc<Hub>,
    caller: Caller,
    Filter(query): Filter<CommandQuery>,
    Filter(page): Filter<PageQuery>,
) -> ApiResult<Paged<CommandBody>> {
    let filter = CommandFilter {
        status: query.status,
        kind: query.r#type,
        action: query.action_name,
        host_id: agent_filter(&hub, query.agent_id.as_deref()),
        service_id: query.service_id,
        ..CommandFilter::default()
    };
    let (commands, total) = hub.commands(&caller, filter, page.offset(), page.size()).await?;
    Ok(page.wrap(commands, total))
}

pub async fn show(hub: Arc<Hub>, caller: Caller, CommandPath(id): CommandPath) -> ApiResult<Data<AgentCommandDetail>> {
    Ok(data(hub.command(&caller, id).await?.into()))
}

pub async fn cancel(hub: Arc<Hub>, caller: Caller, CommandPath(id): CommandPath) -> ApiResult<Data<CommandBody>> {
    Ok(data(hub.cancel_command(&caller, id).await?.into()))
}

pub async fn retry(hub: Arc<Hub>, caller: Caller, CommandPath(id): CommandPath) -> ApiResult<Data<CommandBody>> {
    Ok(data(hub.retry_command(&caller, id).await?.into()))
}

/// Every other status follows from the clock, and needs no sweep.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Maintenance {
    expired_commands: usize,
    ran_at: Timestamp,
}

pub async fn run_maintenance(hub: Arc<Hub>, caller: Caller) -> ApiResult<Data<Maintenance>> {
    let Json(ExpiredCommands { expired_commands }) = commands::expire(hub.clone(), caller).await?;
    Ok(data(Maintenance { expired_commands, ran_at: hub.now() }))
}
