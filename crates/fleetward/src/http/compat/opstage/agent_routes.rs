//! What a registered agent calls: Opstage's SDK, and our own agent for its actions.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use fleetward_hub::{DeclaredService, Error, Health};
use fleetward_store::{OrderedJson, Outcome};
use serde_json::Value;

use super::commands::{CommandBody, CommandPath, CommandResult};
use super::envelope::{Data, data};
use super::services::ServiceBody;
use crate::http::prelude::*;
use crate::http::server::App;
use crate::http::server::openapi::{Described, Operation};
use crate::http::v1::agent::PollQuery;

pub const HEARTBEAT_SECONDS: u32 = 30;
pub const COMMAND_POLL_SECONDS: u32 = 5;

/// A host token whose own host is the one in the path.
pub struct OwnAgent(Caller);

impl FromRequestParts<App> for OwnAgent {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> ApiResult<Self> {
        let Path::<String>(id) = Path::from_request_parts(parts, app).await?;
        let caller = Caller::from_request_parts(parts, app).await?;
        if caller.host.as_ref().is_none_or(|own| Some(own.id) != app.hub.parse_host_id(&id)) {
            return Err(Error::unauthenticated("invalid token").with_detail("it belongs to another agent").into());
        }
        Ok(Self(caller))
    }
}

impl Described for OwnAgent {
    fn describe(operation: &mut Operation) {
        operation.takes_path::<String>(0);
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct AgentHeartbeat {
    service_id: Option<String>,
    /// Counts only with `serviceId`.
    health: Option<Health>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct AgentIntervals {
    heartbeat_interval_seconds: u32,
    command_poll_interval_seconds: u32,
}

pub async fn heartbeat(
    hub: Arc<Hub>,
    OwnAgent(caller): OwnAgent,
    Body(body): Body<AgentHeartbeat>,
) -> ApiResult<Data<AgentIntervals>> {
    hub.heartbeat(&caller, body.service_id.zip(body.health)).await?;
    Ok(data(AgentIntervals {
        heartbeat_interval_seconds: HEARTBEAT_SECONDS,
        command_poll_interval_seconds: COMMAND_POLL_SECONDS,
    }))
}

#[derive(Deserialize, JsonSchema)]
pub struct ServiceReport {
    services: Vec<DeclaredService>,
}

#[derive(Serialize, JsonSchema)]
pub struct ReportedServices {
    services: Vec<ServiceBody>,
}

pub async fn report(
    hub: Arc<Hub>,
    OwnAgent(caller): OwnAgent,
    Body(body): Body<ServiceReport>,
) -> ApiResult<Data<ReportedServices>> {
    let services = hub.report_services(&caller, body.services).await?;
    Ok(data(ReportedServices { services: services.into_iter().map(Into::into).collect() }))
}

pub async fn poll(
    hub: Arc<Hub>,
    OwnAgent(caller): OwnAgent,
    Query(query): Query<PollQuery>,
) -> ApiResult<Data<Vec<CommandBody>>> {
    let commands = query.fetch(&hub, &caller).await?;
    Ok(data(commands.into_iter().map(Into::into).collect()))
}

#[derive(Deserialize, JsonSchema)]
pub struct CommandAnswer {
    success: bool,
    message: Option<String>,
    #[serde(default)]
    #[schemars(with = "Value")]
    data: OrderedJson,
    #[serde(default)]
    error: Value,
}

pub async fn submit_result(
    hub: Arc<Hub>,
    OwnAgent(caller): OwnAgent,
    CommandPath(id): CommandPath<1>,
    Body(body): Body<CommandAnswer>,
) -> ApiResult<Data<Option<CommandResult>>> {
    let outcome = Outcome { success: body.success, message: body.message, data: body.data, error: body.error };
    Ok(data(CommandResult::of(&hub.complete_command(&caller, id, outcome).await?)))
}
