//! Third-party agents, and importing from their products. Each method is documented in its subsystem.

use std::sync::Arc;

use delegate::delegate;
use fleetward_access::{CommandId, HostId};
use fleetward_store::{Command, DockerMarks, Outcome, Store};

use super::Hub;
use crate::Result;
use crate::cache::KnownHost;
use crate::caller::Caller;
use crate::compat::{ImportData, ImportSummary, NixFleetLink, PackedHistory, PulseAlertConfig, PulseReport, Removal};
use crate::hosts::HostView;
use crate::live::Part;

impl Hub {
    delegate! {
        to self.compat {
            pub async fn begin_packing<'a>(
                &self,
                caller: &Caller,
                arrival: &ImportData,
                scratch: &'a Store,
            ) -> Result<PackedHistory<'a>>;
            pub async fn import(
                &self,
                caller: &Caller,
                arrival: &ImportData,
                history: Option<PackedHistory<'_>>,
                dry_run: bool,
            ) -> Result<ImportSummary>;
            pub async fn link_nixfleet<'a>(&'a self, caller: &'a Caller, hostname: &str) -> Result<NixFleetLink<'a>>;
            pub async fn run_nixfleet_command(
                &self,
                caller: &Caller,
                id: HostId,
                name: &str,
                force: bool,
            ) -> Result<Command>;
            pub async fn report_from_pulse(&self, caller: &Caller, sent: PulseReport) -> Result<(HostId, Vec<Command>)>;
            pub fn pulse_host(&self, caller: &Caller, key: &str, part: Part) -> Result<HostView>;
            pub fn own_pulse_host(&self, caller: &Caller, key: &str) -> Result<HostView>;
            pub fn managed_pulse_host(&self, caller: &Caller, key: &str, part: Part) -> Result<HostView>;
            pub async fn mark_docker_host(
                &self,
                caller: &Caller,
                key: &str,
                mark: impl Fn(&mut DockerMarks),
            ) -> Result<HostId>;
            pub async fn remove_docker_host(&self, caller: &Caller, view: &HostView, force: bool) -> Result<Removal>;
            pub fn open_docker_command(&self, host: &KnownHost) -> Option<Arc<Command>>;
            pub async fn acknowledge_docker_command(
                &self,
                caller: &Caller,
                id: CommandId,
                agent_id: &str,
                outcome: Option<Outcome>,
            ) -> Result<Command>;
            pub fn removed_docker_hosts(&self, caller: &Caller) -> Vec<Arc<KnownHost>>;
            pub async fn allow_docker_reenroll(&self, caller: &Caller, key: &str) -> Result<HostId>;
            pub fn pulse_alert_config(&self, caller: &Caller) -> PulseAlertConfig;
            pub async fn set_pulse_alert_config(&self, caller: &Caller, config: PulseAlertConfig) -> Result<()>;
        }
    }
}
