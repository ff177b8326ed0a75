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
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub forbid_password_login: bool,
    #[serde(skip_serializing_if = "TokenPolicy::was_never_set")]
    pub token_policy: TokenPolicy,
    pub rollouts: Vec<crate::Rollout>,
    pub agent_interval_seconds: Option<u32>,
    pub offline_after_seconds: u32,
    pub raw_retention_days: u32,
    pub rollup_retention_days: u32,
    /// The hub's own, newest first. Only the first account has any.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub tls_keys: Vec<StoredTlsKey>,
}

/// The default limits nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TokenPolicy {
    pub max_lifetime_days: Option<u32>,
    pub idle_days: Option<u32>,
    pub forbid_full_access: bool,
    pub changed_at: Option<Timestamp>,
}

impl TokenPolicy {
    pub fn is_on(&self) -> bool {
        self.max_lifetime_days.is_some() || self.idle_days.is_some() || self.forbid_full_access
    }

    pub fn is_weaker_than(&self, other: &Self) -> bool {
        let is_longer = |own: Option<u32>, others: Option<u32>| own.unwrap_or(u32::MAX) > others.unwrap_or(u32::MAX);
        is_longer(self.max_lifetime_days, other.max_lifetime_days)
            || is_longer(self.idle_days, other.idle_days)
            || (other.forbid_full_access && !self.forbid_full_access)
    }

    /// Each limit from whichever has the stricter one.
    pub fn stricter(self, other: Self) -> Self {
        let shorter = |own: Option<u32>, others: Option<u32>| own.into_iter().chain(others).min();
        Self {
            max_lifetime_days: shorter(self.max_lifetime_days, other.max_lifetime_days),
            idle_days: shorter(self.idle_days, other.idle_days),
            forbid_full_access: self.forbid_full_access || other.forbid_full_access,
            changed_at: self.changed_at.max(other.changed_at),
        }
    }

    fn was_never_set(&self) -> bool {
        *self == Self::default()
    }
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
            forbid_password_login: false,
            token_policy: TokenPolicy::default(),
            rollouts: Vec::new(),
            agent_interval_seconds: None,
            offline_after_seconds: 60,
            raw_retention_days: 14,
            rollup_retention_days: 400,
            tls_keys: Vec::new(),
        }
    }
}
