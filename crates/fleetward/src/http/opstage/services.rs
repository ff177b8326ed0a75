//! Services and their actions, as Opstage shows them.

use axum::http::StatusCode;
use fleetward_hub::{Health, ServiceStatus, ServiceView};
use fleetward_store::{Command, CommandStatus, HealthStatus, ServiceAction, ServiceConfig};
use serde_json::{Map, Value, json};

use super::commands::{AgentCommandDetail, CommandBody, agent_filter};
use super::envelope::{Data, Filter, PageQuery, Paged, data, found_in, passes};
use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "CapsuleService")]
pub struct ServiceBody {
    id: String,
    agent_id: String,
    code: String,
    name: String,
    description: Option<String>,
    version: Option<String>,
    runtime: Option<String>,
    status: ServiceStatus,
    /// What it would be with its agent online.
    stored_status: ServiceStatus,
    health_status: HealthStatus,
    last_reported_at: Timestamp,
    last_health_at: Option<Timestamp>,
    created_at: Timestamp,
    updated_at: Timestamp,
}

impl From<ServiceView> for ServiceBody {
    fn from(view: ServiceView) -> Self {
        let (service, declared) = (view.service(), &view.service().declared);
        Self {
            id: service.id.clone(),
            agent_id: view.host.id.to_string(),
            code: declared.code.clone(),
            name: view.name().to_owned(),
            description: declared.description.clone(),
            version: declared.version.clone(),
            runtime: declared.runtime.clone(),
            status: view.status,
            stored_status: service.health.into(),
            health_status: service.health,
            last_reported_at: view.reported_at,
            last_health_at: view.health.as_ref().map(|(at, _)| *at),
            created_at: service.created_at,
            updated_at: service.updated_at,
        }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct CapsuleServiceDetail {
    #[serde(flatten)]
    service: ServiceBody,
    manifest: Value,
    health: Option<Health>,
    configs: Vec<CapsuleConfig>,
    actions: Vec<CapsuleAction>,
}

/// Opstage shows its rows as they are, with 0 and 1 for booleans.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct CapsuleConfig {
    config_key: String,
    label: Option<String>,
    r#type: Option<String>,
    source: Option<String>,
    editable: u8,
    sensitive: u8,
    value_preview: Option<String>,
    default_value: Option<String>,
    secret_ref: Option<String>,
}

impl From<ServiceConfig> for CapsuleConfig {
    fn from(config: ServiceConfig) -> Self {
        let ServiceConfig { label, r#type, source, value_preview, default_value, secret_ref, .. } = config;
        let (config_key, editable, sensitive) = (config.key, config.editable.into(), config.sensitive.into());
        Self { config_key, label, r#type, source, editable, sensitive, value_preview, default_value, secret_ref }
    }
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct CapsuleAction {
    service_id: String,
    enabled: bool,
    #[serde(flatten)]
    action: ServiceAction,
}

fn capsule_action(service_id: &str, action: ServiceAction) -> CapsuleAction {
    CapsuleAction { service_id: service_id.to_owned(), enabled: true, action }
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ServiceQuery {
    status: Option<ServiceStatus>,
    health_status: Option<HealthStatus>,
    agent_id: Option<String>,
    q: Option<String>,
}

pub async fn list(
    hub: Arc<Hub>,
    caller: Caller,
    Filter(query): Filter<ServiceQuery>,
    Filter(page): Filter<PageQuery>,
) -> Paged<ServiceBody> {
    let mut services = hub.services(&caller, agent_filter(&hub, query.agent_id.as_deref()));
    services.retain(|view| {
        passes(query.status, view.status)
            && passes(query.health_status, view.service().health)
            && found_in(query.q.as_deref(), [view.name(), &view.service().declared.code])
    });
    services.sort_by_key(|view| std::cmp::Reverse(view.service().created_at));
    page.of(services)
}

pub async fn show(hub: Arc<Hub>, caller: Caller, Path(id): Path<String>) -> ApiResult<Data<CapsuleServiceDetail>> {
    let view = hub.service(&caller, &id)?;
    let declared = view.service().declared.clone();
    Ok(data(CapsuleServiceDetail {
        manifest: declared.manifest,
        health: view.health.clone().map(|(_, health)| health),
        configs: declared.configs.into_iter().map(Into::into).collect(),
        actions: declared.actions.into_iter().map(|action| capsule_action(&id, action)).collect(),
        service: view.into(),
    }))
}

/// What an agent says about an action just before it is run.
#[derive(Serialize, JsonSchema)]
pub struct ActionForm {
    /// A JSON Schema of the payload.
    input_schema: Value,
    initial_payload: Value,
    current_state: Value,
}

/// Gives the command that fetched the form too.
pub async fn fetch_form(hub: &Hub, caller: &Caller, id: &str, name: &str) -> ApiResult<(ActionForm, Command)> {
    let declared = hub.service(caller, id)?.action(name)?.input_schema.clone();
    let command = hub.prepare_action(caller, id, name).await?;
    let Some(outcome) = command.outcome.as_ref().filter(|outcome| outcome.success) else {
        return Err(form_failure(&command));
    };
    let object = |value: &Value| Some(value.clone()).filter(Value::is_object);
    let form = ActionForm {
        input_schema: object(&outcome.data["action"]["inputSchema"]).unwrap_or(declared),
        initial_payload: object(&outcome.data["initialPayload"]).unwrap_or(json!({})),
        current_state: object(&outcome.data["currentState"]).unwrap_or(json!({})),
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
    initial_payload: Value,
    current_state: Value,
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
