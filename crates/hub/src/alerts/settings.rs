//! The switches that apply to all of an account's alerts.

use fleetward_store::{Activation, AlertPolicy};
use serde_json::json;

use super::Alerts;
use crate::Result;
use crate::caller::Caller;
use crate::trail::with_difference;

#[non_exhaustive]
pub struct AlertSettings {
    pub rules_enabled: bool,
    pub notifications: Activation,
    /// Zero for a caller with a selector, because overrides may name hosts outside it.
    pub override_count: usize,
}

impl Alerts {
    pub fn alert_settings(&self, caller: &Caller) -> AlertSettings {
        let policy = self.alert_policy(caller);
        AlertSettings {
            rules_enabled: policy.enabled,
            notifications: policy.activation,
            override_count: if caller.selector().matches_all() { policy.overrides.len() } else { 0 },
        }
    }

    /// `None` leaves a switch as it is.
    pub async fn edit_alert_settings(
        &self,
        caller: &Caller,
        rules_enabled: Option<bool>,
        notifications: Option<Activation>,
    ) -> Result<()> {
        caller.require_whole_account()?;
        let account = self.core.account(caller);
        let switches = |policy: &AlertPolicy| json!({ "enabled": policy.enabled, "activation": policy.activation });
        self.edit_alert_policy(caller, "alert_config.updated", |policy| {
            let before = switches(policy);
            policy.enabled = rules_enabled.unwrap_or(policy.enabled);
            policy.activation = notifications.unwrap_or(policy.activation);
            let after = switches(policy);
            Ok(((), (&*account).into(), with_difference(after.clone(), &before, &after)))
        })
        .await
    }
}
