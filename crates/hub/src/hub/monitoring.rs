//! Alerts, notifications and the hub's own health. Each method is documented in its subsystem.

use std::collections::HashSet;
use std::time::Duration;

use delegate::delegate;
use fleetward_access::{ChannelId, CheckId, HostId, MonitorId, Selector};
use fleetward_store::{Activation, AlertFilter, AlertLevel, AlertRule, Channel, Silence};
use fleetward_wire::{Timestamp, Token};

use super::Hub;
use crate::Result;
use crate::alerts::{AlertAction, AlertSettings, AlertView, DependencyView, NewSilence, RuleEdit, RuleExtras};
use crate::caller::Caller;
use crate::notifications::{ChannelEdit, ChannelExtras, ChannelView, TemplateView};
use crate::self_checks::{HubCheck, HubFigures, HubProblem};

impl Hub {
    delegate! {
        to self.alerts {
            pub fn active_alerts(&self, caller: &Caller) -> Vec<AlertView>;
            pub async fn alert_history(
                &self,
                caller: &Caller,
                host: Option<HostId>,
                filter: AlertFilter,
            ) -> Result<Vec<AlertView>>;
            pub async fn clear_alert_history(&self, caller: &Caller) -> Result<()>;
            pub async fn act_on_alerts(
                &self,
                caller: &Caller,
                action: AlertAction,
                ids: &[String],
            ) -> Result<HashSet<String>>;
            pub async fn check_alerts(&self) -> Result<()>;
            pub async fn leads_alerts(&self) -> bool;
            pub async fn dispatch_notifications(&self);
            pub fn is_evaluating_alerts(&self) -> bool;
            pub fn alert_rules(&self, caller: &Caller) -> Vec<AlertRule>;
            pub async fn create_alert_rule(&self, caller: &Caller, edit: RuleEdit) -> Result<AlertRule>;
            pub async fn create_alert_rule_with(
                &self,
                caller: &Caller,
                edit: RuleEdit,
                extras: RuleExtras,
            ) -> Result<AlertRule>;
            pub async fn edit_alert_rule(&self, caller: &Caller, id: &str, edit: RuleEdit) -> Result<AlertRule>;
            pub async fn edit_alert_rule_with(
                &self,
                caller: &Caller,
                id: &str,
                edit: RuleEdit,
                extras: RuleExtras,
            ) -> Result<AlertRule>;
            pub async fn delete_alert_rule(&self, caller: &Caller, id: &str) -> Result<()>;
            pub fn alert_settings(&self, caller: &Caller) -> AlertSettings;
            pub async fn edit_alert_settings(
                &self,
                caller: &Caller,
                rules_enabled: Option<bool>,
                notifications: Option<Activation>,
            ) -> Result<()>;
            pub fn silences(&self, caller: &Caller) -> Vec<Silence>;
            pub async fn create_silence(&self, caller: &Caller, new: NewSilence) -> Result<Silence>;
            pub async fn create_silence_with_check(
                &self,
                caller: &Caller,
                new: NewSilence,
                check_id: Option<CheckId>,
            ) -> Result<Silence>;
            pub fn dependencies(&self, caller: &Caller) -> Vec<DependencyView>;
            pub async fn create_dependency(
                &self,
                caller: &Caller,
                parent: MonitorId,
                selector: Selector,
            ) -> Result<DependencyView>;
            pub async fn delete_dependency(&self, caller: &Caller, id: &str) -> Result<()>;
            pub async fn delete_silence(&self, caller: &Caller, id: &str) -> Result<()>;
        }

        to self.notifications {
            pub async fn channels(&self, caller: &Caller) -> Result<Vec<ChannelView>>;
            pub async fn create_channel(&self, caller: &Caller, edit: ChannelEdit) -> Result<ChannelView>;
            pub async fn edit_channel(&self, caller: &Caller, id: ChannelId, edit: ChannelEdit) -> Result<ChannelView>;
            pub async fn create_channel_with(
                &self,
                caller: &Caller,
                edit: ChannelEdit,
                extras: ChannelExtras,
            ) -> Result<ChannelView>;
            pub async fn edit_channel_with(
                &self,
                caller: &Caller,
                id: ChannelId,
                edit: ChannelEdit,
                extras: ChannelExtras,
            ) -> Result<ChannelView>;
            pub fn channel_template(&self, caller: &Caller, channel: &Channel) -> Option<TemplateView>;
            pub async fn delete_channel(&self, caller: &Caller, id: ChannelId) -> Result<()>;
            pub async fn test_channel(&self, caller: &Caller, id: ChannelId) -> Result<Option<String>>;
            pub fn set_public_url(&self, url: &str);
            pub async fn wait_for_deliveries(&self);
        }

        to self.self_checks {
            pub fn note_request(&self, method: &'static str, route: &'static str, took: Duration);
            pub fn note_last_backup(&self, at: Option<Timestamp>);
            pub fn note_certificate_expiry(&self, at: Timestamp);
            pub fn figures(&self) -> HubFigures;
            pub fn set_problem(&self, check: HubCheck, found: Option<(AlertLevel, String)>);
            pub fn problems(&self) -> Vec<HubProblem>;
            pub async fn ensure_ready(&self) -> Result<()>;
            pub fn start_watchdog(&self, url: Token, every: Duration);
        }

        to self.maintenance {
            pub async fn maintain(&self) -> Result<()>;
        }
    }
}
