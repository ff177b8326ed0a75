//! What an agent calls besides its reports: registration, heartbeats, and fetching and finishing commands.

use std::time::Duration;

use fleetward_access::{CommandId, HostId};
use fleetward_hub::{Client, Health};
use fleetward_store::{Command, CommandKind, OrderedJson, Outcome};
use fleetward_wire::Token;
use fleetward_wire::binding::Offer;
use serde_json::Value;

use super::paging::Page;
use crate::http::prelude::*;

const MAX_COMMANDS_PER_POLL: usize = 10;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AgentRegistration {
    /// Or an identity token that a trust rule accepts for enrollment.
    pub registration_token: Secret,
    /// The host's name, which is normalized to a valid one.
    pub name: String,
    /// A token digest and a public key that the host generated, for a key-bound token.
    pub binding: Option<Offer>,
}

impl AgentRegistration {
    /// Returns no token for a key-bound host, which has generated its own.
    pub async fn register(self, hub: &Hub, client: Client) -> ApiResult<(HostId, Option<Token>)> {
        let token = &self.registration_token.0;
        if let Some(offer) = &self.binding {
            return Ok((hub.register_bound(token, &self.name, offer, client).await?, None));
        }
        let minted = hub.register(token, &self.name, client).await?;
        Ok((minted.record, Some(minted.token)))
    }
}

#[derive(Serialize, JsonSchema)]
pub struct RegisteredAgent {
    host_id: HostId,
    /// The host token, shown only here. Null if the request had a `binding`.
    token: Option<String>,
}

pub async fn register(
    hub: Arc<Hub>,
    client: Client,
    Body(body): Body<AgentRegistration>,
) -> ApiResult<Created<RegisteredAgent>> {
    let (host_id, token) = body.register(&hub, client).await?;
    Ok(Created(RegisteredAgent { host_id, token: token.map(|token| token.expose_secret().to_owned()) }))
}

/// Give both fields to update a service's health, or neither.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Heartbeat {
    service_id: Option<String>,
    health: Option<Health>,
}

pub async fn heartbeat(hub: Arc<Hub>, caller: Caller, Body(body): Body<Heartbeat>) -> ApiResult<NoContent> {
    if body.service_id.is_some() != body.health.is_some() {
        return Err(ApiError::invalid("give both service_id and health, or neither"));
    }
    hub.heartbeat(&caller, body.service_id.zip(body.health)).await?;
    Ok(NoContent)
}

#[derive(Deserialize, JsonSchema)]
pub struct PollQuery {
    /// 10 if absent, and at most 10.
    limit: Option<usize>,
    /// How many seconds to wait for a command, at most 60.
    wait: Option<u32>,
}

impl PollQuery {
    pub async fn fetch(&self, hub: &Hub, caller: &Caller) -> ApiResult<Vec<Command>> {
        let limit = self.limit.unwrap_or(MAX_COMMANDS_PER_POLL).clamp(1, MAX_COMMANDS_PER_POLL);
        let wait = Duration::from_secs(self.wait.unwrap_or(0).into());
        Ok(hub.poll_commands(caller, limit, wait).await?)
    }
}

#[derive(Serialize, JsonSchema)]
pub struct FetchedCommand {
    id: CommandId,
    kind: CommandKind,
    /// The name of the action or the container.
    action: String,
    service_id: Option<String>,
    payload: Value,
    expires_at: Timestamp,
}

impl From<Command> for FetchedCommand {
    fn from(Command { id, kind, action, service_id, payload, expires_at, .. }: Command) -> Self {
        Self { id, kind, action, service_id, payload, expires_at }
    }
}

pub async fn fetch_commands(
    hub: Arc<Hub>,
    caller: Caller,
    Query(query): Query<PollQuery>,
) -> ApiResult<Json<Page<FetchedCommand>>> {
    Ok(Page::only(query.fetch(&hub, &caller).await?))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CommandOutcome {
    success: bool,
    message: Option<String>,
    /// Any JSON. For an action's form, the hub reads `initialPayload`, `currentState` and `action.inputSchema`.
    #[serde(default)]
    #[schemars(with = "Value")]
    data: OrderedJson,
    /// Any JSON that describes a failure.
    #[serde(default)]
    error: Value,
}

pub async fn submit_result(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<CommandId>,
    Body(CommandOutcome { success, message, data, error }): Body<CommandOutcome>,
) -> ApiResult<NoContent> {
    hub.complete_command(&caller, id, Outcome { success, message, data, error }).await?;
    Ok(NoContent)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct OutputPiece {
    /// Whole lines, of up to 64 KiB. It may be empty, to learn whether the command has ended.
    text: String,
}

pub async fn submit_output(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<CommandId>,
    Body(piece): Body<OutputPiece>,
) -> ApiResult<NoContent> {
    hub.send_output(&caller, id, &piece.text).await?;
    Ok(NoContent)
}
