//! Hosts, their reports and their agents. Each method is documented in its subsystem.

use std::sync::Arc;
use std::time::Duration;

use delegate::delegate;
use fleetward_access::{CommandId, CredentialId, HostId, Labels, ReleaseId, RolloutId, Selector};
use fleetward_store::{AgentProfile, Command, CommandFilter, Credential, Host, Outcome, Release};
use fleetward_wire::binding::{Hardened, HexDigest, Offer};
use fleetward_wire::link::{LinkGrant, LinkRequest, LinkedReport};
use fleetward_wire::{HubPin, HubTrust, Policy, Report, Timestamp, Token, Update};
use serde_json::Value;

use super::Hub;
use crate::Result;
use crate::cache::KnownHost;
use crate::caller::{Caller, Client, IngestPermit};
use crate::commands::{CommandOutput, ContainerAction};
use crate::credentials::Minted;
use crate::host_history::{Chart, ChartRequest};
use crate::hosts::{FleetCursor, FleetUpdate, HostEdit, HostStatus, HostView};
use crate::identity::AlarmKind;
use crate::ingest::Source;
use crate::live::{Health, Part};
use crate::quotas::ConnectionPermit;
use crate::services::{DeclaredService, ServiceView};
use crate::tls_keys::TlsKey;
use crate::updates::{RolloutProgress, UpdateKey};

impl Hub {
    delegate! {
        to self.quotas {
            pub fn open_connection(&self, caller: &Caller) -> Result<ConnectionPermit>;
            pub fn charge_large_body(&self, sender: CredentialId, bytes: usize) -> Result<()>;
        }

        to self.hosts {
            pub fn fleet_update(&self, caller: &Caller, since: Option<FleetCursor>) -> FleetUpdate;
            pub fn parse_host_id(&self, text: &str) -> Option<HostId>;
            pub fn host_id_named(&self, caller: &Caller, name: &str) -> Result<HostId>;
            pub async fn create_host(&self, caller: &Caller, name: &str, labels: &Labels) -> Result<Minted<HostView>>;
            pub async fn edit_host(&self, caller: &Caller, id: HostId, edit: HostEdit) -> Result<HostView>;
            pub async fn set_host_disabled(&self, caller: &Caller, id: HostId, disabled: bool) -> Result<HostView>;
            pub async fn delete_host(&self, caller: &Caller, id: HostId) -> Result<()>;
            pub fn blocked_hosts(&self, caller: &Caller) -> Vec<Arc<KnownHost>>;
            pub async fn allow_reenroll(&self, caller: &Caller, id: HostId) -> Result<()>;
            pub fn status_of_part(&self, view: &HostView, part: Part) -> HostStatus;
            pub async fn rotate_host_token(&self, caller: &Caller, id: HostId, grace: Duration) -> Result<Token>;
            pub async fn revoke_host(&self, caller: &Caller, id: HostId) -> Result<()>;
            pub fn host(&self, caller: &Caller, id: HostId) -> Result<HostView>;
            pub fn hosts(&self, caller: &Caller) -> Vec<HostView>;
        }

        to self.host_history {
            pub async fn chart(&self, caller: &Caller, id: HostId, request: ChartRequest) -> Result<Chart>;
            pub async fn purge_history(&self, caller: &Caller, id: HostId) -> Result<()>;
        }

        to self.identities {
            pub fn alarms_of(&self, host: &Host) -> Vec<AlarmKind>;
            pub async fn dismiss_alarms(&self, caller: &Caller, id: HostId) -> Result<()>;
            pub async fn reenroll_host(&self, caller: &Caller, id: HostId) -> Result<Minted<Option<Timestamp>>>;
            pub fn open_link(&self, caller: &Caller, token: &str, request: &LinkRequest) -> Result<LinkGrant>;
            pub fn unpack_linked_report(&self, caller: &Caller, report: LinkedReport) -> Result<Vec<u8>>;
            pub fn is_due_to_rotate(&self, credential: &Credential) -> bool;
            pub async fn announce_next_token(&self, caller: &Caller, next: HexDigest) -> Result<()>;
        }

        to self.ingest {
            pub async fn accept(&self, permit: &IngestPermit, source: Source, reports: Vec<Report>) -> Result<()>;
            pub async fn authorize_report(
                &self,
                caller: &Caller,
                name: Option<&str>,
                part: Part,
            ) -> Result<IngestPermit>;
            pub fn local_permit(&self, id: HostId) -> Option<IngestPermit>;
            pub async fn add_local_host(&self, hostname: &str) -> Result<HostId>;
        }

        to self.enrollments {
            pub async fn register_bound(
                &self,
                token: &Token,
                name: &str,
                offer: &Offer,
                client: Client,
            ) -> Result<HostId>;
            pub async fn harden(&self, caller: &Caller, name: Option<&str>, offer: &Offer) -> Result<Hardened>;
            pub async fn approve_hardening(&self, caller: &Caller, id: HostId, fingerprint: &str) -> Result<()>;
            pub async fn register(&self, token: &Token, proposed_name: &str, client: Client) -> Result<Minted<HostId>>;
        }

        to self.agent_policies {
            pub fn agent_policy(&self, caller: &Caller) -> Policy;
            pub fn policy_revision(&self, caller: &Caller) -> u32;
            pub fn trust_for(&self, caller: &Caller, saved_pin: Option<HubPin>, accepts_ca: bool) -> Option<HubTrust>;
        }

        to self.tls_keys {
            pub fn tls_keys(&self) -> Arc<[TlsKey]>;
            pub fn unreadable_tls_pins(&self) -> Vec<HubPin>;
            pub async fn ensure_tls_key(&self) -> Result<()>;
            pub async fn rotate_tls_key(&self, caller: &Caller) -> Result<HubPin>;
            pub async fn retire_old_tls_keys(&self, caller: &Caller) -> Result<Vec<HubPin>>;
            pub fn hosts_pinned_to(&self, pin: HubPin) -> Vec<String>;
        }

        to self.services {
            pub async fn report_services(
                &self,
                caller: &Caller,
                declared: Vec<DeclaredService>,
            ) -> Result<Vec<ServiceView>>;
            pub async fn name_agent(&self, host_id: HostId, client: Client, display_name: &str);
            pub async fn introduce_agent(
                &self,
                host_id: HostId,
                client: Client,
                mode_and_runtime: [Option<String>; 2],
                service: Option<DeclaredService>,
            );
            pub async fn heartbeat(&self, caller: &Caller, about: Option<(String, Health)>) -> Result<()>;
            pub async fn forget_service(&self, caller: &Caller, id: &str) -> Result<()>;
            pub fn services(&self, caller: &Caller, host_id: Option<HostId>) -> Vec<ServiceView>;
            pub fn service(&self, caller: &Caller, id: &str) -> Result<ServiceView>;
            pub fn agent_profile(&self, host: &KnownHost) -> Option<Arc<AgentProfile>>;
        }

        to self.commands {
            pub async fn run_action(
                &self,
                caller: &Caller,
                action: (&str, &str),
                payload: Value,
                confirmed: bool,
            ) -> Result<Command>;
            pub async fn prepare_action(&self, caller: &Caller, service_id: &str, name: &str) -> Result<Command>;
            pub async fn act_on_container(
                &self,
                caller: &Caller,
                host_id: HostId,
                container: &str,
                action: ContainerAction,
            ) -> Result<Command>;
            pub async fn cancel_command(&self, caller: &Caller, id: CommandId) -> Result<Command>;
            pub async fn retry_command(&self, caller: &Caller, id: CommandId) -> Result<Command>;
            pub async fn poll_commands(&self, caller: &Caller, limit: usize, wait: Duration) -> Result<Vec<Command>>;
            pub async fn complete_command(&self, caller: &Caller, id: CommandId, outcome: Outcome) -> Result<Command>;
            pub async fn send_output(&self, caller: &Caller, id: CommandId, lines: &str) -> Result<()>;
            pub async fn expire_commands(&self) -> Result<Vec<Arc<Command>>>;
            pub async fn commands(
                &self,
                caller: &Caller,
                filter: CommandFilter,
                offset: usize,
                limit: usize,
            ) -> Result<(Vec<Command>, usize)>;
            pub async fn command(&self, caller: &Caller, id: CommandId) -> Result<Command>;
            pub async fn command_output(&self, command: &Command, after: i64) -> Result<CommandOutput>;
        }

        to self.updates {
            pub async fn releases(&self, caller: &Caller) -> Result<Vec<Release>>;
            pub async fn add_release(
                &self,
                caller: &Caller,
                program: Vec<u8>,
                signature: &str,
                key: Option<UpdateKey>,
            ) -> Result<Release>;
            pub async fn delete_release(&self, caller: &Caller, id: ReleaseId) -> Result<()>;
            pub async fn installable_releases(&self, key: &UpdateKey) -> Result<Vec<Release>>;
            pub async fn release(&self, id: ReleaseId) -> Result<Release>;
            pub async fn release_program(&self, id: ReleaseId) -> Result<Vec<u8>>;
            pub fn awaits_update(&self, caller: &Caller, running: &str) -> bool;
            pub fn rollouts(&self, caller: &Caller) -> Vec<RolloutProgress>;
            pub async fn start_rollout(
                &self,
                caller: &Caller,
                version: &str,
                selector: Selector,
            ) -> Result<RolloutProgress>;
            pub async fn stop_rollout(&self, caller: &Caller, id: RolloutId) -> Result<()>;
            pub async fn update_for(&self, caller: &Caller, target: &str, running: &str) -> Result<Option<Update>>;
        }
    }
}
