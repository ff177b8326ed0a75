//! How an agent declares its services, with their settings and actions.

use fleetward_hub::{DeclaredService, Health};
use fleetward_store::{DangerLevel, OrderedJson, ServiceAction, ServiceConfig, ServiceFacts};
use serde_json::{Value, json};

use super::paging::Page;
use super::services::ServiceRow;
use crate::http::prelude::*;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ServiceDeclarations {
    services: Vec<ServiceDeclaration>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ServiceDeclaration {
    /// Unique on its host.
    code: String,
    name: Option<String>,
    description: Option<String>,
    version: Option<String>,
    runtime: Option<String>,
    /// Any JSON.
    #[serde(default)]
    manifest: Value,
    health: Option<Health>,
    #[serde(default)]
    configs: Vec<ConfigDeclaration>,
    #[serde(default)]
    actions: Vec<ActionDeclaration>,
}

impl From<ServiceDeclaration> for DeclaredService {
    fn from(service: ServiceDeclaration) -> Self {
        let facts = ServiceFacts {
            code: service.code,
            name: service.name,
            description: service.description,
            version: service.version,
            runtime: service.runtime,
            manifest: service.manifest,
            configs: service.configs.into_iter().map(Into::into).collect(),
            actions: service.actions.into_iter().map(Into::into).collect(),
        };
        Self::new(facts, service.health)
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ConfigDeclaration {
    key: String,
    label: Option<String>,
    source: Option<String>,
    /// The hub stores no value of a sensitive setting.
    #[serde(default)]
    sensitive: bool,
    value_preview: Option<String>,
    default_value: Option<String>,
    secret_ref: Option<String>,
}

impl From<ConfigDeclaration> for ServiceConfig {
    fn from(config: ConfigDeclaration) -> Self {
        let ConfigDeclaration { key, label, source, sensitive, value_preview, default_value, secret_ref } = config;
        Self { key, label, r#type: None, source, editable: false, sensitive, value_preview, default_value, secret_ref }
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ActionDeclaration {
    name: String,
    label: Option<String>,
    description: Option<String>,
    /// Defaults to `LOW`.
    danger_level: Option<DangerLevel>,
    #[serde(default)]
    requires_confirmation: bool,
    /// Lower numbers are listed first.
    order: Option<i64>,
    timeout_seconds: Option<u32>,
    /// A JSON Schema of the payload. Defaults to any payload.
    #[serde(default)]
    #[schemars(with = "Value")]
    input_schema: Option<OrderedJson>,
}

impl From<ActionDeclaration> for ServiceAction {
    fn from(action: ActionDeclaration) -> Self {
        Self {
            name: action.name,
            label: action.label,
            description: action.description,
            danger_level: action.danger_level.unwrap_or(DangerLevel::Low),
            requires_confirmation: action.requires_confirmation,
            category: None,
            order: action.order,
            timeout_seconds: action.timeout_seconds,
            input_schema: action.input_schema.unwrap_or_else(|| json!({}).into()),
        }
    }
}

pub async fn declare(
    hub: Arc<Hub>,
    caller: Caller,
    Body(body): Body<ServiceDeclarations>,
) -> ApiResult<Json<Page<ServiceRow>>> {
    let declared = body.services.into_iter().map(Into::into).collect();
    Ok(Page::only(&hub.report_services(&caller, declared).await?))
}
