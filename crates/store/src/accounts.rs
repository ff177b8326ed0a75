//! Accounts and their settings.

use fleetward_access::{AccountId, named_enum};
use fleetward_wire::Timestamp;
use serde::{Deserialize, Serialize};

record! {
    #[derive(Debug)]
    pub struct Account in "accounts" {
        pub id: AccountId,
        pub name: String,
        /// The account that the hub began with. The shared token and whatever is hub-wide belong to it.
        pub is_first: bool,
        pub settings: AccountSettings,
        pub created_at: Timestamp,
    }
}

named_enum! {
    pub enum SharedTokenMode {
        Open = "open",
        KnownHosts = "known_hosts",
        Off = "off",
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct AccountSettings {
    pub shared_token_mode: SharedTokenMode,
    pub require_second_factor: bool,
    /// Whether scripts' sessions must re-authenticate too.
    pub reauth_all_sessions: bool,
    /// Whether an alarm that shows a copy also disables its host.
    pub lock_copied_hosts: bool,
    pub rollouts: Vec<crate::Rollout>,
    pub agent_interval_seconds: Option<u32>,
    pub offline_after_seconds: u32,
    pub raw_retention_days: u32,
    pub rollup_retention_days: u32,
    /// The hub's own, newest first. Only the first account has any.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub tls_keys: Vec<StoredTlsKey>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StoredTlsKey {
    pub pin: fleetward_wire::HubPin,
    pub created_at: Timestamp,
    /// The key and its certificate, encrypted under the hub's secret key, in hex.
    pub encrypted: String,
}

json_column!(AccountSettings);

impl Default for AccountSettings {
    fn default() -> Self {
        Self {
            shared_token_mode: SharedTokenMode::Open,
            require_second_factor: false,
            reauth_all_sessions: false,
            lock_copied_hosts: false,
            rollouts: Vec::new(),
            agent_interval_seconds: None,
            offline_after_seconds: 60,
            raw_retention_days: 14,
            rollup_retention_days: 400,
            tls_keys: Vec::new(),
        }
    }
}
