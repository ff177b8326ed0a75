//! Names from release 0.1.0, kept so that programs written against it still compile.

use std::net::IpAddr;

use delegate::delegate;
use fleetward_access::{CommandId, CredentialId, HostId, Scope};
use fleetward_store::{Command, Outcome};
use fleetward_wire::Token;
use tokio::sync::watch;

// Not a type alias, through which the variants could not be imported.
#[deprecated = "renamed to `AgentTokenError`"]
pub use crate::AgentTokenError as Unfit;
use crate::{
    AgentTokenError, Caller, Error, Hub, ImportData, IngestPermit, NixFleetLink, Part, ReportedHealth, Result,
    TwoFactorSetup,
};

#[deprecated = "renamed to `ImportData`"]
pub type Arrival = ImportData;

#[deprecated = "renamed to `TwoFactorSetup`"]
pub type Enrolment = TwoFactorSetup;

#[deprecated = "renamed to `ReportedHealth`"]
pub type HeardHealth = ReportedHealth;

#[deprecated = "renamed to `IngestPermit`"]
pub type Speaker = IngestPermit;

#[deprecated = "renamed to `normalize_host_name`"]
pub fn mend_host_name(name: &str) -> Result<String> {
    crate::normalize_host_name(name)
}

impl NixFleetLink<'_> {
    #[deprecated = "renamed to `is_still_authorized`"]
    pub fn still_speaks(&self) -> bool {
        self.is_still_authorized()
    }
}

impl Hub {
    delegate! {
        to self {
            #[deprecated = "renamed to `complete_command`"]
            #[call(complete_command)]
            pub async fn answer_command(&self, caller: &Caller, id: CommandId, outcome: Outcome) -> Result<Command>;

            #[deprecated = "renamed to `validate_agent_token`"]
            #[call(validate_agent_token)]
            pub fn check_fit_for_agent(
                &self,
                caller: &Caller,
                token: &Token,
                scopes: &[Scope],
            ) -> Result<(), AgentTokenError>;

            #[deprecated = "renamed to `cache_changes`"]
            #[call(cache_changes)]
            pub fn directory_changes(&self) -> watch::Receiver<()>;

            #[deprecated = "renamed to `dispatch_notifications`"]
            #[call(dispatch_notifications)]
            pub async fn dispatch_notices(&self);

            #[deprecated = "renamed to `local_permit`"]
            #[call(local_permit)]
            pub fn local_speaker(&self, id: HostId) -> Option<IngestPermit>;

            #[deprecated = "renamed to `record_denial`"]
            #[call(record_denial)]
            pub fn note_refusal(
                &self,
                route: String,
                credential_id: Option<CredentialId>,
                address: Option<IpAddr>,
                error: &Error,
            );

            #[deprecated = "renamed to `authorize_report`"]
            #[call(authorize_report)]
            pub async fn speak_for(&self, caller: &Caller, name: Option<&str>, part: Part) -> Result<IngestPermit>;

            #[deprecated = "renamed to `wait_for_deliveries`"]
            #[call(wait_for_deliveries)]
            pub async fn wait_for_couriers(&self);
        }
    }
}
