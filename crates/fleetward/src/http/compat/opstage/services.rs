//! Services, as Opstage shows them.

use fleetward_hub::{Health, ServiceStatus, ServiceView};
use fleetward_store::{HealthStatus, ServiceAction, ServiceConfig};
use serde_json::Value;

use super::commands::agent_filter;
use super::envelope::{Data, Filter, PageQuery, Paged, data};
use crate::http::prelude::*;
use crate::http::v1::filters::{found_in, passes};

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
        let service = view.service();
        let declared = &view.service().declared;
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
            last_health_at: view.health.as_ref().map(|health| health.at),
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
        let config_key = config.key;
        let editable = config.editable.into();
        let sensitive = config.sensitive.into();
        Self { config_key, label, r#type, source, editable, sensitive, value_preview, default_value, secret_ref }
    }
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct CapsuleAction {
    service_id: String,
    enabled: bool,
    #[serde(flatten)]
    action: ServiceAction,
}

pub(super) fn capsule_action(service_id: &str, action: ServiceAction) -> CapsuleAction {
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
        health: view.health.as_ref().map(|health| health.whole()),
        configs: declared.configs.into_iter().map(Into::into).collect(),
        actions: declared.actions.into_iter().map(|action| capsule_action(&id, action)).collect(),
        service: view.into(),
    }))
}
