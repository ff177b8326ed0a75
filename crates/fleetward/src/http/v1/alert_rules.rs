//! Alert rules.

use fleetward_access::Selector;
use fleetward_hub::{RuleEdit, RuleExtras};
use fleetward_store::{AlertLevel, AlertRule, Direction, Metric, RuleKind};

use super::paging::{Page, Paging};
use crate::http::prelude::*;

/// An absent field gets its default in a new rule, and is unchanged in an edit.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RuleFields {
    #[serde(rename = "type")]
    kind: Option<RuleKind>,
    name: Option<String>,
    enabled: Option<bool>,
    level: Option<AlertLevel>,
    selector: Option<Selector>,
    for_seconds: Option<u32>,
    ignore: Option<Vec<String>>,
    metric: Option<Metric>,
    /// For the metric `custom`: a name, optionally with labels, such as `queue_length{queue="mail"}`.
    series: Option<String>,
    /// `above` if absent. Like `metric`, it cannot be changed later.
    direction: Option<Direction>,
    threshold: Option<f64>,
    /// Null is a tenth back from the threshold.
    #[serde(default, deserialize_with = "nullable")]
    clear: Option<Option<f64>>,
    #[serde(default, deserialize_with = "nullable")]
    critical: Option<Option<f64>>,
    within_days: Option<f64>,
    restarts: Option<u32>,
    window_seconds: Option<u32>,
}

impl RuleFields {
    pub fn into_edit(self) -> (RuleEdit, RuleExtras) {
        let mut extras = RuleExtras::default();
        extras.direction = self.direction;
        extras.series = self.series.clone();
        (self.into(), extras)
    }
}

impl From<RuleFields> for RuleEdit {
    fn from(fields: RuleFields) -> Self {
        Self {
            kind: fields.kind,
            name: fields.name,
            enabled: fields.enabled,
            level: fields.level,
            selector: fields.selector,
            for_seconds: fields.for_seconds,
            ignore: fields.ignore,
            metric: fields.metric,
            threshold: fields.threshold,
            clear: fields.clear,
            critical: fields.critical,
            within_days: fields.within_days,
            restarts: fields.restarts,
            window_seconds: fields.window_seconds,
        }
    }
}

pub async fn list(hub: Arc<Hub>, caller: Caller, Query(paging): Query<Paging>) -> ApiResult<Json<Page<AlertRule>>> {
    paging.of(hub.alert_rules(&caller))
}

pub async fn create(hub: Arc<Hub>, caller: Caller, Body(body): Body<RuleFields>) -> ApiResult<Created<AlertRule>> {
    let (edit, extras) = body.into_edit();
    Ok(Created(hub.create_alert_rule_with(&caller, edit, extras).await?))
}

pub async fn edit(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<String>,
    Body(body): Body<RuleFields>,
) -> ApiResult<Json<AlertRule>> {
    let (edit, extras) = body.into_edit();
    Ok(Json(hub.edit_alert_rule_with(&caller, &id, edit, extras).await?))
}

pub async fn delete(hub: Arc<Hub>, caller: Caller, Path(id): Path<String>) -> ApiResult<NoContent> {
    hub.delete_alert_rule(&caller, &id).await?;
    Ok(NoContent)
}
