//! The fleet's services, and running their actions.

use axum::http::StatusCode;
use fleetward_access::{HostId, named_enum};
use fleetward_hub::{ServiceStatus, ServiceView};
use fleetward_store::{Command, CommandStatus, DangerLevel, OrderedJson, ServiceAction, ServiceConfig};
use serde_json::{Map, Value, json};

use super::changes::{Changes, Known, SortOrder};
use super::commands::CommandRow;
use super::filters::{found_in, passes};
use super::paging::{Page, Paging};
use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
pub struct ServiceRow {
    id: String,
    host_id: HostId,
    host_name: String,
    code: String,
    name: String,
    description: Option<String>,
    version: Option<String>,
    runtime: Option<String>,
    status: ServiceStatus,
    health_message: Option<String>,
    reported_at: Timestamp,
    actions: Vec<ActionRow>,
}

#[derive(Serialize, JsonSchema)]
struct ActionRow {
    name: String,
    label: String,
    description: Option<String>,
    danger_level: DangerLevel,
    requires_confirmation: bool,
}

impl From<&ServiceView> for ServiceRow {
    fn from(view: &ServiceView) -> Self {
        let declared = &view.service().declared;
        let mut actions: Vec<_> = declared.actions.iter().collect();
        actions.sort_by_key(|action| action.order.unwrap_or(i64::MAX));
        let row = |action: &ServiceAction| ActionRow {
            name: action.name.clone(),
            label: action.label.clone().unwrap_or_else(|| action.name.clone()),
            description: action.description.clone(),
            danger_level: action.danger_level,
            requires_confirmation: action.requires_confirmation,
        };
        Self {
            id: view.service().id.clone(),
            host_id: view.host.id,
            host_name: view.host.name.clone(),
            code: declared.code.clone(),
            name: view.name().to_owned(),
            description: declared.description.clone(),
            version: declared.version.clone(),
            runtime: declared.runtime.clone(),
            status: view.status,
            health_message: view.health.as_ref().and_then(|health| health.message.clone()),
            reported_at: view.reported_at,
            actions: actions.into_iter().map(row).collect(),
        }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct ServiceDetail {
    #[serde(flatten)]
    row: ServiceRow,
    health_details: Value,
    manifest: Value,
    configs: Vec<ConfigRow>,
}

#[derive(Serialize, JsonSchema)]
struct ConfigRow {
    key: String,
    label: Option<String>,
    source: Option<String>,
    /// The hub keeps no value of a sensitive setting.
    sensitive: bool,
    value_preview: Option<String>,
    default_value: Option<String>,
    secret_ref: Option<String>,
}

impl From<ServiceConfig> for ConfigRow {
    fn from(config: ServiceConfig) -> Self {
        let ServiceConfig { key, label, source, sensitive, value_preview, default_value, secret_ref, .. } = config;
        Self { key, label, source, sensitive, value_preview, default_value, secret_ref }
    }
}

named_enum! {
    pub enum ServiceSort {
        Name = "name",
        Host = "host",
        Status = "status",
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct ServiceQuery {
    /// Only those of this host.
    host_id: Option<HostId>,
    /// Text in the name, code or host's name.
    q: Option<String>,
    status: Option<ServiceStatus>,
    /// `name` if absent.
    sort: Option<ServiceSort>,
    order: Option<SortOrder>,
}

impl ServiceQuery {
    fn find(&self, hub: &Hub, caller: &Caller) -> Vec<ServiceView> {
        let mut found = hub.services(caller, self.host_id);
        found.retain(|view| {
            passes(self.status, view.status)
                && found_in(self.q.as_deref(), [view.name(), &view.service().declared.code, &view.host.name])
        });
        match self.sort.unwrap_or(ServiceSort::Name) {
            ServiceSort::Name => {}
            ServiceSort::Host => found.sort_by_cached_key(|view| view.host.name.to_ascii_lowercase()),
            ServiceSort::Status => found.sort_by_key(|view| view.status),
        }
        if self.order == Some(SortOrder::Descending) {
            found.reverse();
        }
        found
    }
}

pub async fn list(
    hub: Arc<Hub>,
    caller: Caller,
    Query(query): Query<ServiceQuery>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<ServiceRow>>> {
    paging.of(&query.find(&hub, &caller))
}

pub async fn changes(
    hub: Arc<Hub>,
    caller: Caller,
    Query(query): Query<ServiceQuery>,
    Query(paging): Query<Paging>,
    Query(known): Query<Known>,
) -> ApiResult<Json<Changes<ServiceRow>>> {
    known.changes(&paging, &query.find(&hub, &caller))
}

pub async fn show(hub: Arc<Hub>, caller: Caller, Path(id): Path<String>) -> ApiResult<Json<ServiceDetail>> {
    let view = hub.service(&caller, &id)?;
    let declared = view.service().declared.clone();
    Ok(Json(ServiceDetail {
        row: (&view).into(),
        health_details: view.health.map(|health| health.whole().details).unwrap_or_default(),
        manifest: declared.manifest,
        configs: declared.configs.into_iter().map(Into::into).collect(),
    }))
}

pub async fn forget(hub: Arc<Hub>, caller: Caller, Path(id): Path<String>) -> ApiResult<NoContent> {
    hub.forget_service(&caller, &id).await?;
    Ok(NoContent)
}

/// What an agent says about an action just before it is run.
#[derive(Serialize, JsonSchema)]
pub struct ActionForm {
    /// A JSON Schema of the payload.
    #[schemars(with = "Value")]
    pub input_schema: OrderedJson,
    #[schemars(with = "Value")]
    pub initial_payload: OrderedJson,
    #[schemars(with = "Value")]
    pub current_state: OrderedJson,
}

impl ActionForm {
    /// `command` is the one that asked the agent for the form.
    pub fn of(command: &Command, declared_schema: OrderedJson) -> ApiResult<Self> {
        let outcome = command.outcome.as_ref().filter(|outcome| outcome.success).ok_or_else(|| form_error(command))?;
        let object = |key| outcome.data.object_at(&[key]).unwrap_or_else(|| json!({}).into());
        Ok(Self {
            input_schema: outcome.data.object_at(&["action", "inputSchema"]).unwrap_or(declared_schema),
            initial_payload: object("initialPayload"),
            current_state: object("currentState"),
        })
    }
}

fn form_error(command: &Command) -> ApiError {
    let (status, code) = match (command.status, command.error_code.as_deref()) {
        (CommandStatus::Expired, _) => (StatusCode::REQUEST_TIMEOUT, "ACTION_PREPARE_TIMEOUT"),
        (CommandStatus::Cancelled, _) => (StatusCode::FAILED_DEPENDENCY, "ACTION_PREPARE_FAILED"),
        (_, Some("ACTION_HANDLER_NOT_FOUND")) => (StatusCode::FAILED_DEPENDENCY, "ACTION_HANDLER_NOT_FOUND"),
        _ => (StatusCode::FAILED_DEPENDENCY, "ACTION_FAILED"),
    };
    let why = command.error_message.as_deref().unwrap_or("no reason was given");
    ApiError::new(status, code, format!("the action was not prepared: {why}"))
}

pub async fn prepare(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<String>,
    Path(name): Path<String, 1>,
) -> ApiResult<Json<ActionForm>> {
    let declared_schema = hub.service(&caller, &id)?.action(&name)?.input_schema.clone();
    let command = hub.prepare_action(&caller, &id, &name).await?;
    ActionForm::of(&command, declared_schema).map(Json)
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

pub async fn run(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<String>,
    Path(name): Path<String, 1>,
    Body(body): Body<RunAction>,
) -> ApiResult<Created<CommandRow>> {
    Ok(Created(body.queue(&hub, &caller, &id, &name).await?.into()))
}
