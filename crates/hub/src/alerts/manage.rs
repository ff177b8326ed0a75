//! Reading alerts, and acknowledging and clearing them.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::sync::Arc;

use fleetward_access::{HostId, Need, Scope, named_enum};
use fleetward_store::{Alert, AlertEnding, AlertFilter};
use serde_json::json;

use super::Alerts;
use crate::cache::StateCache;
use crate::caller::{Caller, Target};
use crate::{Error, Result};

named_enum! {
    pub enum AlertAction {
        Acknowledge = "acknowledge",
        Unacknowledge = "unacknowledge",
        Clear = "clear",
    }
}

pub struct AlertView {
    /// An active one has its current value.
    pub alert: Arc<Alert>,
    /// The host's name now, or else the one that it had.
    pub host_name: Option<String>,
    pub silenced: bool,
    /// The name of the host or check that is down, and holds back this alert's notifications.
    pub held_by: Option<String>,
    /// No parent is down, and its notifications wait until that is certain.
    pub awaits_parent: bool,
}

impl StateCache {
    /// An alert without a host or a check concerns the whole account.
    fn alerts_seen_by<'a>(&'a self, caller: &'a Caller) -> impl Iterator<Item = &'a Arc<Alert>> {
        self.alerts.active().filter(|alert| match self.monitor_of(alert) {
            Some(monitor) => caller.sees_monitor(monitor),
            None => alert.account_id == caller.account_id && caller.selector().matches_all(),
        })
    }
}

impl Alerts {
    fn alert_views(&self, caller: &Caller, mut alerts: Vec<Arc<Alert>>) -> Vec<AlertView> {
        let cache = self.core.cache();
        let now = self.core.now();
        let policy = cache.alerts.policy(caller.account_id);
        cache.refresh_alerts(&policy, &mut alerts, now);
        let mut verdicts = self.checks.verdicts(&cache, now);
        let view = |alert: Arc<Alert>| {
            let alert = cache.refresh_check_alert(&policy, &alert, &mut verdicts, now).map_or(alert, Arc::new);
            let is_waiting = alert.ended_at.is_none() && alert.announced_at.is_none();
            let parent = is_waiting.then(|| cache.down_parent_of(&policy, &alert)).flatten();
            let host = alert.host_id.and_then(|id| cache.host(id));
            let silenced = alert.ended_at.is_none() && cache.is_silenced(&policy, &alert, now);
            AlertView {
                host_name: host.map(|host| host.name.clone()).or_else(|| alert.host_name.clone()),
                silenced,
                awaits_parent: is_waiting
                    && !silenced
                    && parent.is_none()
                    && cache.may_wait_for_parent(&policy, &alert),
                held_by: parent.filter(|it| caller.sees_monitor(*it)).map(|parent| parent.name().to_owned()),
                alert,
            }
        };
        alerts.into_iter().map(view).collect()
    }

    /// The worst first, and of those the newest.
    pub fn active_alerts(&self, caller: &Caller) -> Vec<AlertView> {
        let mut alerts: Vec<_> = self.core.cache().alerts_seen_by(caller).cloned().collect();
        alerts.sort_by_key(|alert| Reverse((alert.level, alert.started_at, alert.id)));
        self.alert_views(caller, alerts)
    }

    /// Newest first, active ones too.
    pub async fn alert_history(
        &self,
        caller: &Caller,
        host: Option<HostId>,
        filter: AlertFilter,
    ) -> Result<Vec<AlertView>> {
        let hosts = match host {
            Some(id) => Some(self.hosts.visible_host(caller, id)?.past_ids.iter().copied().chain([id]).collect()),
            None => self.audit.host_ids_within_selector(caller),
        };
        let has_checks = hosts.is_some() && host.is_none();
        let checks = if has_checks { self.checks.checks(caller) } else { Vec::new() };
        let checks: Vec<_> = checks.iter().map(|view| view.check.id).collect();
        let filter = AlertFilter { hosts, ..filter };
        let alerts =
            self.core.store().read().await?.alert_history_with_checks(caller.account_id, filter, &checks).await?;
        Ok(self.alert_views(caller, alerts.into_iter().map(Arc::new).collect()))
    }

    pub async fn clear_alert_history(&self, caller: &Caller) -> Result<()> {
        caller.require_whole_account()?;
        let mut change = self.core.begin(caller).await?;
        let count = change.db.clear_alert_history(caller.account_id).await?;
        change.audit("alert.history_cleared", &*self.core.account(caller), json!({ "count": count }));
        change.commit().await
    }

    /// Hiding a security alert takes what dismissing a host's alarms takes.
    fn require_right_to_hide(&self, caller: &Caller, alert: &Alert) -> Result<()> {
        caller.authorize(Need::Scope(Scope::HostsManage))?;
        if let Some(token) = caller.credential.as_ref().filter(|_| caller.user.is_none()) {
            let cache = self.core.cache();
            if cache.lineage(token).into_iter().flatten().any(|member| Some(member.id) == alert.credential_id) {
                return Err(Error::forbidden("a token cannot hide a security alert about itself or its issuers"));
            }
        }
        let host = alert.host_id.and_then(|id| self.core.cache().host(id).cloned());
        if host.map_or(caller.principal.rights.confined_to.is_empty(), |host| caller.manages(&host)) {
            return Ok(());
        }
        Err(Error::forbidden("an agent's token handles only the security alerts of the hosts that it reports for"))
    }

    /// Returns those of the public ids that name an active alert.
    pub async fn act_on_alerts(&self, caller: &Caller, action: AlertAction, ids: &[String]) -> Result<HashSet<String>> {
        let mut change = self.core.begin(caller).await?;
        let wanted: HashSet<_> = ids.iter().collect();
        let found: Vec<_> = self
            .core
            .cache()
            .alerts_seen_by(caller)
            .filter(|alert| wanted.contains(&alert.public_id))
            .cloned()
            .collect();
        for alert in found.iter().filter(|alert| alert.rule_id.is_none()) {
            self.require_right_to_hide(caller, alert)?;
        }
        for alert in &found {
            let acknowledged =
                |acknowledged_at, acknowledged_by| Alert { acknowledged_at, acknowledged_by, ..Alert::clone(alert) };
            let event = match (action, alert.acknowledged_at) {
                (AlertAction::Acknowledge, None) => {
                    change.save_alert(acknowledged(Some(change.now), change.author.actor.name.clone()));
                    "alert.acknowledged"
                }
                (AlertAction::Unacknowledge, Some(_)) => {
                    change.save_alert(acknowledged(None, None));
                    "alert.unacknowledged"
                }
                (AlertAction::Clear, _) => {
                    change.end_alert(alert, AlertEnding::Cleared).await?;
                    "alert.cleared"
                }
                _ => continue,
            };
            let target = Target { host_id: alert.host_id, ..Target::new("alert", &alert.public_id, &alert.title) };
            change.audit(event, target, json!({}));
        }
        change.commit().await?;
        Ok(found.iter().map(|alert| alert.public_id.clone()).collect())
    }
}
