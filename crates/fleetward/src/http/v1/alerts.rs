//! Active and past alerts, and the switches that apply to all of them.

use std::collections::{HashMap, HashSet};

use fleetward_access::{AlertId, CheckId, CredentialId, HostId};
use fleetward_hub::{AlertAction, AlertSettings, AlertView, Error};
use fleetward_store::{Activation, Alert, AlertEnding, AlertFilter, AlertLevel, Metric};

use super::paging::{Page, Paging};
use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
pub struct AlertRecord {
    /// Of this one occurrence.
    pub id: AlertId,
    /// The same each time that the same problem returns.
    pub fingerprint: String,
    #[serde(rename = "type")]
    pub kind: String,
    pub title: String,
    pub level: AlertLevel,
    pub message: String,
    pub host_id: Option<HostId>,
    pub host_name: Option<String>,
    pub check_id: Option<CheckId>,
    pub check_name: Option<String>,
    /// Opaque and stable. Use `host_id` and `subject` to see what the alert is about.
    pub resource_id: String,
    /// The disk, container or unit. Null for the host as a whole.
    pub subject: Option<String>,
    /// Null for a security alert.
    pub rule_id: Option<String>,
    pub metric: Option<Metric>,
    /// The token or session that a security alert is about.
    pub credential_id: Option<CredentialId>,
    /// The current value, or else the last one that was saved.
    pub value: f64,
    /// The value when the alert fired.
    pub first_value: f64,
    pub threshold: f64,
    pub silenced: bool,
    /// The name of the parent that is down, while that holds back its notifications.
    pub held_by: Option<String>,
    /// No parent is down, and its notifications wait until that is certain.
    pub awaits_parent: bool,
    pub started_at: Timestamp,
    pub acknowledged_at: Option<Timestamp>,
    pub acknowledged_by: Option<String>,
    /// When its notifications were queued.
    pub notified_at: Option<Timestamp>,
    /// Null while it is active.
    pub ended_at: Option<Timestamp>,
    pub ending: Option<AlertEnding>,
}

impl From<AlertView> for AlertRecord {
    fn from(view: AlertView) -> Self {
        let alert = Alert::clone(&view.alert);
        Self {
            id: alert.id,
            fingerprint: alert.public_id,
            kind: alert.kind,
            title: alert.title,
            level: alert.level,
            message: alert.message,
            host_id: alert.host_id,
            host_name: view.host_name,
            check_id: alert.check_id,
            check_name: alert.check_name,
            resource_id: alert.resource_id,
            subject: Some(alert.subject).filter(|subject| !subject.is_empty()),
            rule_id: alert.rule_id,
            metric: alert.metric,
            credential_id: alert.credential_id,
            value: alert.value,
            first_value: alert.first_value.unwrap_or(alert.value),
            threshold: alert.threshold,
            silenced: view.silenced,
            held_by: view.held_by,
            awaits_parent: view.awaits_parent,
            started_at: alert.started_at,
            acknowledged_at: alert.acknowledged_at,
            acknowledged_by: alert.acknowledged_by,
            notified_at: alert.announced_at.filter(|_| !alert.announced_to.is_empty()),
            ended_at: alert.ended_at,
            ending: alert.ending,
        }
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct OfHost {
    /// Only those of this host.
    host_id: Option<HostId>,
}

pub async fn active(
    hub: Arc<Hub>,
    caller: Caller,
    Query(query): Query<OfHost>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<AlertRecord>>> {
    let is_wanted = |view: &AlertView| query.host_id.is_none() || view.alert.host_id == query.host_id;
    paging.of(hub.active_alerts(&caller).into_iter().filter(is_wanted))
}

#[derive(Deserialize, JsonSchema)]
pub struct AlertHistoryQuery {
    host_id: Option<HostId>,
    check_id: Option<CheckId>,
    level: Option<AlertLevel>,
    resource_id: Option<String>,
    /// Only alerts that started at this time or later.
    from: Option<Timestamp>,
    /// Only alerts that started at this time or earlier.
    to: Option<Timestamp>,
    /// Only alerts that had not ended by this time.
    active_after: Option<Timestamp>,
}

pub async fn history(
    hub: Arc<Hub>,
    caller: Caller,
    Query(query): Query<AlertHistoryQuery>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<AlertRecord>>> {
    let (start, limit) = paging.range()?;
    let filter = AlertFilter {
        started_from: query.from,
        started_to: query.to,
        active_after: query.active_after,
        level: query.level,
        resource_id: query.check_id.map(|id| format!("check:{id}")).or(query.resource_id),
        hosts: None,
        offset: start as u32,
        limit: limit as u32 + 1,
    };
    paging.of_rest(hub.alert_history(&caller, query.host_id, filter).await?)
}

pub async fn clear_history(hub: Arc<Hub>, caller: Caller) -> ApiResult<NoContent> {
    hub.clear_alert_history(&caller).await?;
    Ok(NoContent)
}

/// Returns the ids that are not those of an active alert that the caller can see.
async fn act(hub: &Hub, caller: &Caller, action: AlertAction, mut ids: Vec<AlertId>) -> ApiResult<Vec<AlertId>> {
    let wanted: HashSet<_> = ids.iter().copied().collect();
    let active = hub.active_alerts(caller).into_iter().filter(|view| wanted.contains(&view.alert.id));
    let fingerprints: HashMap<_, _> = active.map(|view| (view.alert.id, view.alert.public_id.clone())).collect();
    let done = hub.act_on_alerts(caller, action, &fingerprints.values().cloned().collect::<Vec<_>>()).await?;
    ids.retain(|id| fingerprints.get(id).is_none_or(|fingerprint| !done.contains(fingerprint)));
    Ok(ids)
}

async fn act_on_one(hub: &Hub, caller: &Caller, action: AlertAction, id: AlertId) -> ApiResult<NoContent> {
    if act(hub, caller, action, vec![id]).await?.is_empty() {
        return Ok(NoContent);
    }
    Err(Error::not_found("NOT_FOUND", "no active alert has this id").into())
}

pub async fn acknowledge(hub: Arc<Hub>, caller: Caller, Path(id): Path<AlertId>) -> ApiResult<NoContent> {
    act_on_one(&hub, &caller, AlertAction::Acknowledge, id).await
}

pub async fn unacknowledge(hub: Arc<Hub>, caller: Caller, Path(id): Path<AlertId>) -> ApiResult<NoContent> {
    act_on_one(&hub, &caller, AlertAction::Unacknowledge, id).await
}

pub async fn clear(hub: Arc<Hub>, caller: Caller, Path(id): Path<AlertId>) -> ApiResult<NoContent> {
    act_on_one(&hub, &caller, AlertAction::Clear, id).await
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct BulkAlertAction {
    action: AlertAction,
    ids: Vec<AlertId>,
}

#[derive(Serialize, JsonSchema)]
pub struct BulkAlertResult {
    /// The ids that are not those of an active alert. The action was applied to all the others.
    not_found: Vec<AlertId>,
}

pub async fn bulk(
    hub: Arc<Hub>,
    caller: Caller,
    Body(body): Body<BulkAlertAction>,
) -> ApiResult<Json<BulkAlertResult>> {
    if body.ids.is_empty() {
        return Err(ApiError::invalid("ids must not be empty"));
    }
    Ok(Json(BulkAlertResult { not_found: act(&hub, &caller, body.action, body.ids).await? }))
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "AlertSettings")]
pub struct AlertSettingsBody {
    /// False turns off every rule.
    rules_enabled: bool,
    /// Alerts fire in every state, but notifications are sent only while this is `active`.
    notifications: Activation,
    /// How many hosts and containers have their own thresholds in Pulse's alert configuration.
    override_count: usize,
}

/// An absent field is unchanged.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdateAlertSettings {
    rules_enabled: Option<bool>,
    notifications: Option<Activation>,
}

pub async fn settings(hub: Arc<Hub>, caller: Caller) -> Json<AlertSettingsBody> {
    let AlertSettings { rules_enabled, notifications, override_count, .. } = hub.alert_settings(&caller);
    Json(AlertSettingsBody { rules_enabled, notifications, override_count })
}

pub async fn edit_settings(
    hub: Arc<Hub>,
    caller: Caller,
    Body(body): Body<UpdateAlertSettings>,
) -> ApiResult<Json<AlertSettingsBody>> {
    hub.edit_alert_settings(&caller, body.rules_enabled, body.notifications).await?;
    Ok(settings(hub, caller).await)
}
