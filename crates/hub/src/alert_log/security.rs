//! Alerts about credentials. No rule, silence or switch holds them back, and they stay until they are cleared.

use std::collections::BTreeMap;
use std::sync::Arc;

use fleetward_access::{AccountId, AlertId, CredentialId, HostId};
use fleetward_store::{Alert, AlertEnding, AlertLevel};
use fleetward_wire::Timestamp;

use crate::Result;
use crate::cache::StateCache;
use crate::core::{Change, SecurityAlert};
use crate::quotas::SECURITY_ALERTS_PER_TYPE;

fn title(kind: &str) -> String {
    let words = kind.replace('-', " ").replace("2fa", "2FA");
    words.chars().take(1).flat_map(char::to_uppercase).chain(words.chars().skip(1)).collect()
}

/// A critical alert with no rule and no host.
pub(crate) fn hub_alert(account_id: AccountId, kind: &str, message: String, now: Timestamp) -> Alert {
    Alert {
        id: AlertId::random(),
        account_id,
        resource_id: String::new(),
        public_id: kind.to_owned(),
        kind: kind.to_owned(),
        title: title(kind),
        level: AlertLevel::Critical,
        rule_id: None,
        metric: None,
        host_id: None,
        host_name: None,
        credential_id: None,
        subject: String::new(),
        message,
        value: 0.0,
        first_value: None,
        threshold: 0.0,
        started_at: now,
        acknowledged_at: None,
        acknowledged_by: None,
        announced_at: None,
        announced_to: Vec::new(),
        ended_at: None,
        ending: None,
        check_id: None,
        check_name: None,
        sent_at: BTreeMap::new(),
    }
}

impl Change<'_> {
    /// In the account of its host or credential. Returns whether it is new.
    pub(crate) async fn raise_security_alert(&mut self, alert: SecurityAlert) -> Result<bool> {
        self.raise_security_alert_at(AlertLevel::Critical, alert).await
    }

    pub(crate) async fn raise_security_alert_at(&mut self, level: AlertLevel, alert: SecurityAlert) -> Result<bool> {
        let alert = self.within_quota(alert);
        let public_id = alert.public_id();
        let is_saved = self.saved_alerts().any(|saved| saved.public_id == public_id && saved.ended_at.is_none());
        if is_saved || self.core.cache().has_active_security_alert(&alert) {
            return Ok(false);
        }
        self.announce(Alert { level, ..self.new_security_alert(alert) }).await.map(|()| true)
    }

    /// For something that happens at one moment. Each time notifies, so it replaces an alert that is still active.
    pub async fn raise_security_event(&mut self, alert: SecurityAlert) -> Result<()> {
        let alert = self.within_quota(alert);
        let active = self.core.cache().active_security_alert(&alert).cloned();
        if let Some(active) = active {
            self.end_alert(&active, AlertEnding::Withdrawn).await?;
        }
        self.announce(self.new_security_alert(alert)).await
    }

    /// A token can make tokens, and give cause for an alert with each.
    fn within_quota(&self, alert: SecurityAlert) -> SecurityAlert {
        let account_id = self.author.account_id;
        if alert.host_id.is_some() || self.core.cache().has_room_for_security_alert(account_id, alert.kind) {
            return alert;
        }
        let message = format!(
            "{} Over {SECURITY_ALERTS_PER_TYPE} such alerts are active: see the audit log for more.",
            alert.message
        );
        SecurityAlert { subject: format!("more-{account_id}"), ..SecurityAlert::new(alert.kind, message) }
    }

    pub fn new_security_alert(&self, alert: SecurityAlert) -> Alert {
        let public_id = alert.public_id();
        let resource_id = alert.resource_id();
        let SecurityAlert { kind, host_id, credential_id, message, .. } = alert;
        let host = host_id.and_then(|id| self.core.cache().host(id).cloned());
        let credential = credential_id.and_then(|id| self.core.cache().credential(id).cloned());
        let owner = host.as_ref().map(|host| host.account_id).or(credential.map(|credential| credential.account_id));
        Alert {
            resource_id,
            public_id,
            host_id,
            host_name: host.map(|host| host.name.clone()),
            credential_id,
            ..hub_alert(owner.unwrap_or(self.author.account_id), kind, message, self.now)
        }
    }

    pub async fn clear_security_alerts_about(&mut self, is_meant: impl Fn(CredentialId) -> bool) -> Result<()> {
        let is_about = |alert: &&Arc<Alert>| alert.credential_id.is_some_and(&is_meant);
        let alerts: Vec<_> = self.core.cache().alerts.active().filter(is_about).cloned().collect();
        for alert in alerts {
            self.end_alert(&alert, AlertEnding::Cleared).await?;
        }
        Ok(())
    }

    pub async fn clear_security_alerts(&mut self, host_id: HostId) -> Result<()> {
        let alerts = self.core.cache().alerts.active_on(Some(host_id)).to_vec();
        for alert in alerts.iter().filter(|alert| alert.rule_id.is_none()) {
            self.end_alert(alert, AlertEnding::Cleared).await?;
        }
        Ok(())
    }
}

impl StateCache {
    pub(crate) fn has_room_for_security_alert(&self, account_id: AccountId, kind: &str) -> bool {
        let alike = self.alerts.active_on(None).iter().filter(|it| it.kind == kind && it.account_id == account_id);
        alike.count() < SECURITY_ALERTS_PER_TYPE
    }

    /// Asks only memory.
    pub(crate) fn has_security_alert(
        &self,
        kind: &str,
        host_id: Option<HostId>,
        credential_id: Option<CredentialId>,
    ) -> bool {
        let is_it = |alert: &Alert| alert.kind == kind && (host_id.is_some() || alert.credential_id == credential_id);
        self.alerts.active_on(host_id).iter().any(|alert| is_it(alert))
    }
}
