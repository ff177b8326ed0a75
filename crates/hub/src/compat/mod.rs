//! What only Lumen, Pulse, NixFleet or Opstage needs: their agents' peculiarities, and importing their data.

mod counters;
mod import;
mod nixfleet;
mod pulse;
mod pulse_alerts;

use std::sync::Arc;

pub use counters::Counters;
pub use import::{HistoryCounts, ImportData, ImportSummary, OldHost, OldToken, OldUser, PackedHistory, Tally};
pub use nixfleet::{NIXFLEET_COMMANDS, NixCommand, NixFleetLink};
pub use pulse::{PulseReport, Removal};
pub use pulse_alerts::PulseAlertConfig;

use crate::alerts::Alerts;
use crate::commands::Commands;
use crate::core::Core;
use crate::host_history::HostHistory;
use crate::hosts::Hosts;
use crate::ingest::Ingest;
use crate::quotas::QuotaEnforcer;
use crate::services::Services;

pub(crate) struct Compat {
    core: Arc<Core>,
    quotas: Arc<QuotaEnforcer>,
    hosts: Arc<Hosts>,
    host_history: Arc<HostHistory>,
    ingest: Arc<Ingest>,
    services: Arc<Services>,
    commands: Arc<Commands>,
    alerts: Arc<Alerts>,
}

impl Compat {
    #[expect(clippy::too_many_arguments, reason = "each is a subsystem that it uses")]
    pub fn new(
        core: &Arc<Core>,
        quotas: &Arc<QuotaEnforcer>,
        hosts: &Arc<Hosts>,
        host_history: &Arc<HostHistory>,
        ingest: &Arc<Ingest>,
        services: &Arc<Services>,
        commands: &Arc<Commands>,
        alerts: &Arc<Alerts>,
    ) -> Arc<Self> {
        Arc::new(Self {
            core: core.clone(),
            quotas: quotas.clone(),
            hosts: hosts.clone(),
            host_history: host_history.clone(),
            ingest: ingest.clone(),
            services: services.clone(),
            commands: commands.clone(),
            alerts: alerts.clone(),
        })
    }
}
