//! Alerts about credentials. No rule, silence or switch holds them back, and they stay until they are cleared.

use fleetward_access::{AlertId, CredentialId, HostId};
use fleetward_store::{Alert, AlertEnding, AlertLevel};

use crate::change::Change;
use crate::{Hub, Result};

pub(crate) struct SecurityAlert {
    /// Such as `token-copied`.
    pub kind: &'static str,
    pub host_id: Option<HostId>,
    pub credential_id: Option<CredentialId>,
    /// It goes to every channel, so it must hold no secret.
    pub message: String,
}

/// A host has one alert of a kind, however many of its tokens are involved.
fn public_id(kind: &str, host_id: Option<HostId>, credential_id: Option<CredentialId>) -> String {
    match (host_id, credential_id) {
        (Some(id), _) => format!("{kind}-host:{id}"),
        (None, Some(id)) => format!("{kind}-token:{id}"),
        (None, None) => kind.to_owned(),
    }
}

fn title(kind: &str) -> String {
    let words = kind.replace('-', " ");
    words.chars().take(1).flat_map(char::to_uppercase).chain(words.chars().skip(1)).collect()
}

impl Hub {
    /// Asks only memory.
    pub(crate) fn has_security_alert(
        &self,
        kind: &str,
        host_id: Option<HostId>,
        credential_id: Option<CredentialId>,
    ) -> bool {
        let is_it = |alert: &Alert| alert.kind == kind && (host_id.is_some() || alert.credential_id == credential_id);
        self.directory().alerts.active_on(host_id).iter().any(|alert| is_it(alert))
    }
}

impl Change<'_> {
    /// In the account of its host or credential. Returns whether it is new.
    pub(crate) async fn raise_security_alert(&mut self, alert: SecurityAlert) -> Result<bool> {
        let SecurityAlert { kind, host_id, credential_id, message } = alert;
        let public_id = public_id(kind, host_id, credential_id);
        if self.hub.has_security_alert(kind, host_id, credential_id)
            || self.saved_alerts().any(|saved| saved.public_id == public_id)
        {
            return Ok(false);
        }
        let host = host_id.and_then(|id| self.hub.directory().host(id).cloned());
        let credential = credential_id.and_then(|id| self.hub.directory().credential(id).cloned());
        let owner = host.as_ref().map(|host| host.account_id).or(credential.map(|credential| credential.account_id));
        let alert = Alert {
            id: AlertId::random(),
            account_id: owner.unwrap_or(self.author.account_id),
            resource_id: public_id[kind.len()..].trim_start_matches('-').to_owned(),
            public_id,
            kind: kind.to_owned(),
            title: title(kind),
            level: AlertLevel::Critical,
            rule_id: None,
            metric: None,
            host_id,
            host_name: host.map(|host| host.name.clone()),
            credential_id,
            subject: String::new(),
            message,
            value: 0.0,
            threshold: 0.0,
            started_at: self.now,
            acknowledged_at: None,
            acknowledged_by: None,
            announced_at: None,
            announced_to: Vec::new(),
            ended_at: None,
            ending: None,
        };
        self.announce(alert).await.map(|()| true)
    }

    pub async fn clear_security_alerts(&mut self, host_id: HostId) -> Result<()> {
        let alerts = self.hub.directory().alerts.active_on(Some(host_id)).to_vec();
        for alert in alerts.iter().filter(|alert| alert.rule_id.is_none()) {
            self.end_alert(alert, AlertEnding::Cleared).await?;
        }
        Ok(())
    }
}
