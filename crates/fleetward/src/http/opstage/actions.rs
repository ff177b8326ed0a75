//! Fetching an action's form from its agent, and running it.

use axum::http::StatusCode;
use fleetward_store::{Command, CommandStatus, OrderedJson, ServiceAction};
use serde_json::{Map, Value, json};

use super::commands::{AgentCommandDetail, CommandBody};
use super::envelope::{Data, data};
use super::services::{CapsuleAction, capsule_action};
use crate::http::prelude::*;

/// What an agent says about an action just before it is run.
#[derive(Serialize, JsonSchema)]
pub struct ActionForm {
    /// A JSON Schema of the payload.
    #[schemars(with = "Value")]
    input_schema: OrderedJson,
    #[schemars(with = "Value")]
    initial_payload: OrderedJson,
    #[schemars(with = "Value")]
    current_state: OrderedJson,
}

/// Gives the command that fetched the form too.
pub async fn fetch_form(hub: &Hub, caller: &Caller, id: &str, name: &str) -> ApiResult<(ActionForm, Command)> {
    let declared = hub.service(caller, id)?.action(name)?.input_schema.clone();
    let command = hub.prepare_action(caller, id, name).await?;
    let Some(outcome) = command.outcome.as_ref().filter(|outcome| outcome.success) else {
        return Err(form_failure(&command));
    };
    let part = |key| outcome.data.object_at(&[key]).unwrap_or_else(|| json!({}).into());
    let form = ActionForm {
        input_schema: outcome.data.object_at(&["action", "inputSchema"]).unwrap_or(declared),
        initial_payload: part("initialPayload"),
        current_state: part("currentState"),
    };
    Ok((form, command))
}

fn form_failure(command: &Command) -> ApiError {
    let (status, code) = match (command.status, command.error_code.as_deref()) {
        (CommandStatus::Expired, _) => (StatusCode::REQUEST_TIMEOUT, "ACTION_PREPARE_TIMEOUT"),
        (CommandStatus::Cancelled, _) => (StatusCode::FAILED_DEPENDENCY, "ACTION_PREPARE_FAILED"),
        (_, Some("ACTION_HANDLER_NOT_FOUND")) => (StatusCode::FAILED_DEPENDENCY, "ACTION_HANDLER_NOT_FOUND"),
        _ => (StatusCode::FAILED_DEPENDENCY, "ACTION_FAILED"),
    };
    let why = command.error_message.as_deref().unwrap_or("no reason was given");
    let details = json!({
        "commandId": command.id,
        "commandStatus": command.status,
        "errorCode": command.error_code,
        "actionName": command.action,
        "agentId": command.host_id.to_string(),
        "serviceId": command.service_id,
    });
    ApiError { details: Some(details), ..ApiError::new(status, code, format!("the action was not prepared: {why}")) }
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct PreparedAction {
    action: CapsuleAction,
    #[schemars(with = "Value")]
    initial_payload: OrderedJson,
    #[schemars(with = "Value")]
    current_state: OrderedJson,
    prepare_command: AgentCommandDetail,
}

pub async fn prepare(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<String>,
    Path(name): Path<String, 1>,
) -> ApiResult<Data<PreparedAction>> {
    let declared = hub.service(&caller, &id)?.action(&name)?.clone();
    let (form, command) = fetch_form(&hub, &caller, &id, &name).await?;
    Ok(data(PreparedAction {
        action: capsule_action(&id, ServiceAction { input_schema: form.input_schema, ..declared }),
        initial_payload: form.initial_payload,
        current_state: form.current_state,
        prepare_command: command.into(),
    }))
}

#[derive(Deserialize, JsonSchema)]
pub struct RunAction {
    payload: Option<Map<String, Value>>,
    /// Must be true for an action that asks for it.
    confirmation: Option<bool>,
}

impl RunAction {
    pub async fn queue(self, hub: &Hub, caller: &Caller, id: &str, name: &str) -> ApiResult<Command> {
        let payload = Value::Object(self.payload.unwrap_or_default());
        Ok(hub.run_action(caller, (id, name), payload, self.confirmation == Some(true)).await?)
    }
}

pub async fn execute(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<String>,
    Path(name): Path<String, 1>,
    Body(body): Body<RunAction>,
) -> ApiResult<Data<CommandBody>> {
    Ok(data(body.queue(&hub, &caller, &id, &name).await?.into()))
}
