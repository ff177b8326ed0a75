//! Fetching an action's form from its agent, and running it.

use fleetward_store::{Command, OrderedJson, ServiceAction};
use serde_json::{Value, json};

use super::commands::{AgentCommandDetail, CommandBody};
use super::envelope::{Data, data};
use super::services::{CapsuleAction, capsule_action};
use crate::http::prelude::*;
use crate::http::v1::services::{ActionForm, RunAction};

fn with_details(error: ApiError, command: &Command) -> ApiError {
    let details = json!({
        "commandId": command.id,
        "commandStatus": command.status,
        "errorCode": command.error_code,
        "actionName": command.action,
        "agentId": command.host_id.to_string(),
        "serviceId": command.service_id,
    });
    ApiError { details: Some(details), ..error }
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
    let command = hub.prepare_action(&caller, &id, &name).await?;
    let form =
        ActionForm::of(&command, declared.input_schema.clone()).map_err(|error| with_details(error, &command))?;
    Ok(data(PreparedAction {
        action: capsule_action(&id, ServiceAction { input_schema: form.input_schema, ..declared }),
        initial_payload: form.initial_payload,
        current_state: form.current_state,
        prepare_command: command.into(),
    }))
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
