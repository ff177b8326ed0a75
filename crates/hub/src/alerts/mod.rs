//! Alerts: rules are evaluated against live state in the background, so a report pays nothing for them.
//!
//! Rules, silences, channels and active alerts live in the state cache, and change like everything else in it.

mod check_findings;
mod check_round;
mod cluster_holds;
mod condition;
mod current;
mod decisions;
mod dependencies;
mod evaluate;
mod findings;
mod follow_ups;
mod holds;
mod host_findings;
mod manage;
mod naming;
mod overflow;
mod proxmox_findings;
mod round;
mod rules;
mod settings;
mod silences;
mod snapshot;
mod steps;
mod threshold;
mod threshold_findings;
mod trends;

use std::sync::Arc;

pub use dependencies::DependencyView;
pub use manage::{AlertAction, AlertView};
use round::Alerting;
pub(crate) use rules::{MAX_RULES, rule_target};
pub use rules::{RuleEdit, RuleExtras};
pub use settings::AlertSettings;
pub use silences::NewSilence;
pub(crate) use threshold::default_clear;

use crate::alert_log::AlertLog;
use crate::audit::AuditLog;
use crate::checks::Checks;
use crate::core::Core;
use crate::host_history::HostHistory;
use crate::hosts::Hosts;
use crate::notifications::Notifications;
use crate::quotas::QuotaEnforcer;
use crate::uptime::UptimeLogs;

#[cfg(test)]
mod tests;

pub(crate) struct Alerts {
    core: Arc<Core>,
    quotas: Arc<QuotaEnforcer>,
    alert_log: Arc<AlertLog>,
    audit: Arc<AuditLog>,
    hosts: Arc<Hosts>,
    host_history: Arc<HostHistory>,
    notifications: Arc<Notifications>,
    checks: Arc<Checks>,
    uptime: Arc<UptimeLogs>,
    alerting: Alerting,
}

impl Alerts {
    #[allow(clippy::too_many_arguments, reason = "it takes each subsystem that it uses")]
    pub fn new(
        core: &Arc<Core>,
        quotas: &Arc<QuotaEnforcer>,
        alert_log: &Arc<AlertLog>,
        audit: &Arc<AuditLog>,
        hosts: &Arc<Hosts>,
        host_history: &Arc<HostHistory>,
        notifications: &Arc<Notifications>,
        checks: &Arc<Checks>,
        uptime: &Arc<UptimeLogs>,
    ) -> Arc<Self> {
        Arc::new(Self {
            core: core.clone(),
            quotas: quotas.clone(),
            alert_log: alert_log.clone(),
            audit: audit.clone(),
            hosts: hosts.clone(),
            host_history: host_history.clone(),
            notifications: notifications.clone(),
            checks: checks.clone(),
            uptime: uptime.clone(),
            alerting: Alerting::default(),
        })
    }
}
