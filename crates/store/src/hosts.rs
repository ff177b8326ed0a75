//! Hosts. A deleted one keeps its row, so that its history can be found again, unless it was ephemeral.

use fleetward_access::{AccountId, CredentialId, HostId, Labels, named_enum};
use fleetward_wire::Timestamp;

named_enum! {
    /// What may report for a host. `HostToken` is permanent: nothing weaker takes such a host over.
    pub enum Reporter {
        HostToken = "host_token",
        SharedToken = "shared_token",
        ApiToken = "api_token",
        Local = "local",
    }
}

text_column!(Reporter);

record! {
    #[derive(Debug)]
    pub struct Host in "hosts" {
        pub id: HostId,
        pub account_id: AccountId,
        pub name: String,
        /// The id that an imported agent still puts in its paths.
        pub alias: Option<String>,
        pub labels: Labels,
        pub reporter: Reporter,
        /// It has been given a token of its own. The shared token lasts until that is first used, or until this.
        pub shared_until: Option<Timestamp>,
        /// The API token that reports its metrics.
        pub metrics_holder: Option<CredentialId>,
        /// The API token that reports its containers.
        pub containers_holder: Option<CredentialId>,
        pub registered_with: Option<CredentialId>,
        pub created_with: Option<CredentialId>,
        /// Deleted hosts of the same name, whose history this one carries on.
        pub past_ids: Vec<HostId>,
        pub hardening: Option<Box<crate::HardeningRequest>>,
        pub disabled: bool,
        pub decommissioned: bool,
        /// Whether a report may bring this deleted host's name back.
        pub may_reenroll: bool,
        pub created_at: Timestamp,
        pub updated_at: Timestamp,
        pub deleted_at: Option<Timestamp>,
        /// When the product that it was imported from last had a report from it.
        pub imported_seen_at: Option<Timestamp>,
        /// It raises no offline alert, and is removed once it is silent.
        pub is_ephemeral: bool,
        /// It is disabled until an operator enables it for the first time.
        pub awaits_approval: bool,
    }
}

impl Host {
    pub fn is_on_shared_token(&self, now: Timestamp) -> bool {
        self.reporter == Reporter::SharedToken || self.shared_until.is_some_and(|until| now < until)
    }
}

record! {
    /// A host's live state as JSON, saved now and then so that a restart does not blank the dashboard.
    #[derive(Debug)]
    pub struct HostState in "host_states" {
        pub host_id: HostId,
        pub last_seen_at: Timestamp,
        pub state: String,
    }
}
