//! Alerts in Pulse's shape, with a few fields of ours.

use fleetward_access::{AlertId, CredentialId, HostId};
use fleetward_hub::{AlertAction, AlertView, Error, PulseAlertConfig};
use fleetward_store::{Activation, AlertEnding, AlertFilter, AlertLevel, Metric};

use crate::http::prelude::*;
use crate::http::v1::alerts::AlertRecord;

const DEFAULT_LIMIT: u32 = 100;
const MAX_LIMIT: u32 = 10_000;
const MAX_ID_BYTES: usize = 500;

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "Alert")]
pub struct AlertBody {
    /// The same each time that the same problem returns.
    id: String,
    /// Of this one occurrence.
    occurrence_id: AlertId,
    #[serde(rename = "type")]
    kind: String,
    title: String,
    level: AlertLevel,
    resource_id: String,
    resource_name: String,
    /// The host's name.
    node: String,
    instance: String,
    message: String,
    /// The current one. For an alert that has ended or cannot be read, the one that it was last saved with.
    value: f64,
    /// When the alert was raised.
    first_value: f64,
    threshold: f64,
    start_time: Timestamp,
    last_seen: Timestamp,
    acknowledged: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    ack_time: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ack_user: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    last_notified: Option<Timestamp>,
    silenced: bool,
    host_id: Option<HostId>,
    /// Null for a security alert.
    rule_id: Option<String>,
    metric: Option<Metric>,
    token_id: Option<CredentialId>,
    end_time: Option<Timestamp>,
    ending: Option<AlertEnding>,
}

impl AlertBody {
    fn list(views: Vec<AlertView>, now: Timestamp) -> Vec<Self> {
        views.into_iter().map(|view| Self::of(view, now)).collect()
    }

    pub fn active(hub: &Hub, caller: &Caller) -> Vec<Self> {
        Self::list(hub.active_alerts(caller), hub.now())
    }

    fn of(view: AlertView, now: Timestamp) -> Self {
        let alert = AlertRecord::from(view);
        let node = alert.host_name.unwrap_or_default();
        Self {
            id: alert.fingerprint,
            occurrence_id: alert.id,
            kind: alert.kind,
            title: alert.title,
            level: alert.level,
            instance: if alert.resource_id.starts_with("docker:") { format!("Docker:{node}") } else { node.clone() },
            resource_id: alert.resource_id,
            resource_name: alert.subject.unwrap_or_else(|| node.clone()),
            node,
            message: alert.message,
            value: alert.value,
            first_value: alert.first_value,
            threshold: alert.threshold,
            start_time: alert.started_at,
            last_seen: alert.ended_at.unwrap_or(now),
            acknowledged: alert.acknowledged_at.is_some(),
            ack_time: alert.acknowledged_at,
            ack_user: alert.acknowledged_by,
            last_notified: alert.notified_at,
            silenced: alert.silenced,
            host_id: alert.host_id,
            rule_id: alert.rule_id,
            metric: alert.metric,
            token_id: alert.credential_id,
            end_time: alert.ended_at,
            ending: alert.ending,
        }
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct HistoryQuery {
    /// 100 if absent. 0 is the most, which is 10,000.
    limit: Option<u32>,
    offset: Option<u32>,
    start_time: Option<Timestamp>,
    end_time: Option<Timestamp>,
    /// Only alerts that had not ended by then.
    active_after: Option<Timestamp>,
    severity: Option<AlertLevel>,
    resource_id: Option<String>,
    host_id: Option<HostId>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct AlertIds {
    alert_ids: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct AlertsChanged {
    success: bool,
    message: &'static str,
}

#[derive(Serialize, JsonSchema)]
pub struct AlertChanged {
    success: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct HistoryCleared {
    status: &'static str,
    message: &'static str,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Activated {
    #[serde(flatten)]
    outcome: AlertsChanged,
    state: Activation,
    activation_time: Timestamp,
}

#[derive(Serialize, JsonSchema)]
pub struct BulkResults {
    results: Vec<BulkResult>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct BulkResult {
    alert_id: String,
    success: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<&'static str>,
}

const NOT_FOUND: &str = "alert not found";

pub async fn active(hub: Arc<Hub>, caller: Caller) -> Json<Vec<AlertBody>> {
    Json(AlertBody::active(&hub, &caller))
}

pub async fn history(
    hub: Arc<Hub>,
    caller: Caller,
    Query(query): Query<HistoryQuery>,
) -> ApiResult<Json<Vec<AlertBody>>> {
    let filter = AlertFilter {
        started_from: query.start_time,
        started_to: query.end_time,
        active_after: query.active_after,
        level: query.severity,
        resource_id: query.resource_id,
        hosts: None,
        offset: query.offset.unwrap_or(0),
        limit: query.limit.map_or(DEFAULT_LIMIT, |limit| if limit == 0 { MAX_LIMIT } else { limit.min(MAX_LIMIT) }),
    };
    Ok(Json(AlertBody::list(hub.alert_history(&caller, query.host_id, filter).await?, hub.now())))
}

pub async fn clear_history(hub: Arc<Hub>, caller: Caller) -> ApiResult<Json<HistoryCleared>> {
    hub.clear_alert_history(&caller).await?;
    Ok(Json(HistoryCleared { status: "success", message: "Past alerts are deleted" }))
}

/// One route, because an id may hold slashes that the client has not encoded.
pub async fn act(hub: Arc<Hub>, caller: Caller, Path(path): Path<String>) -> ApiResult<Json<AlertChanged>> {
    let parsed = path.rsplit_once('/').and_then(|(id, action)| Some((id, action.parse::<AlertAction>().ok()?)));
    let (id, action) = parsed.ok_or_else(|| Error::not_found("NOT_FOUND", "no such route"))?;
    if id.len() > MAX_ID_BYTES || !id.chars().all(|c| c.is_ascii_alphanumeric() || " -_:./@".contains(c)) {
        return Err(ApiError::invalid("id: an alert's id has at most 500 letters, digits, spaces and -_:./@"));
    }
    if hub.act_on_alerts(&caller, action, &[id.to_owned()]).await?.is_empty() {
        return Err(Error::not_found("NOT_FOUND", NOT_FOUND).into());
    }
    Ok(Json(AlertChanged { success: true }))
}

async fn act_on_many(
    hub: &Hub,
    caller: &Caller,
    action: AlertAction,
    ids: Vec<String>,
) -> ApiResult<Json<BulkResults>> {
    if ids.is_empty() {
        return Err(ApiError::invalid("alertIds must not be empty"));
    }
    let found = hub.act_on_alerts(caller, action, &ids).await?;
    let result = |alert_id| {
        let success = found.contains(&alert_id);
        BulkResult { alert_id, success, error: (!success).then_some(NOT_FOUND) }
    };
    Ok(Json(BulkResults { results: ids.into_iter().map(result).collect() }))
}

pub async fn acknowledge_many(
    hub: Arc<Hub>,
    caller: Caller,
    Body(body): Body<AlertIds>,
) -> ApiResult<Json<BulkResults>> {
    act_on_many(&hub, &caller, AlertAction::Acknowledge, body.alert_ids).await
}

pub async fn clear_many(hub: Arc<Hub>, caller: Caller, Body(body): Body<AlertIds>) -> ApiResult<Json<BulkResults>> {
    act_on_many(&hub, &caller, AlertAction::Clear, body.alert_ids).await
}

pub async fn config(hub: Arc<Hub>, caller: Caller) -> Json<PulseAlertConfig> {
    Json(hub.pulse_alert_config(&caller))
}

pub async fn set_config(
    hub: Arc<Hub>,
    caller: Caller,
    Body(body): Body<PulseAlertConfig>,
) -> ApiResult<Json<AlertsChanged>> {
    hub.set_pulse_alert_config(&caller, body).await?;
    Ok(Json(AlertsChanged { success: true, message: "The alert configuration is saved" }))
}

pub async fn activate(hub: Arc<Hub>, caller: Caller) -> ApiResult<Json<Activated>> {
    hub.set_pulse_alert_config(&caller, PulseAlertConfig::activated()).await?;
    let outcome = AlertsChanged { success: true, message: "Notifications are on" };
    Ok(Json(Activated { outcome, state: Activation::Active, activation_time: hub.now() }))
}
