//! What the hub asks of an agent, and how a linked agent learns that this has changed.

use std::sync::Arc;

use fleetward_wire::{HubPin, HubTrust, Policy};

use crate::caller::Caller;
use crate::core::Core;
use crate::tls_keys::TlsKeys;
use crate::updates::versions_rolled_out_to;

pub(crate) struct AgentPolicies {
    core: Arc<Core>,
    tls_keys: Arc<TlsKeys>,
}

impl AgentPolicies {
    pub fn new(core: &Arc<Core>, tls_keys: &Arc<TlsKeys>) -> Arc<Self> {
        Arc::new(Self { core: core.clone(), tls_keys: tls_keys.clone() })
    }

    pub fn agent_policy(&self, caller: &Caller) -> Policy {
        let interval = self.core.account(caller).settings.agent_interval_seconds;
        Policy {
            collection_interval: interval.map(|seconds| format!("{seconds}s")),
            host_id: caller.host.as_ref().map(|host| host.id.0),
            ..Policy::default()
        }
    }

    /// A checksum of all that the caller's policy is made from, the same on every hub. Never zero.
    pub fn policy_revision(&self, caller: &Caller) -> u32 {
        let account = self.core.account(caller);
        let mut checksum = crc32fast::Hasher::new();
        checksum.update(&account.settings.agent_interval_seconds.unwrap_or(0).to_le_bytes());
        for version in versions_rolled_out_to(caller, &account) {
            checksum.update(version.as_bytes());
        }
        for key in &self.core.cache().first_account().settings.tls_keys {
            checksum.update(&key.created_at.millis().to_le_bytes());
        }
        checksum.finalize() | 1
    }

    /// Notes the newest pin that the agent has saved, and returns those that it should have.
    /// An agent that pins another key, such as a proxy's, is left to it.
    pub fn trust_for(&self, caller: &Caller, saved_pin: Option<HubPin>, accepts_ca: bool) -> Option<HubTrust> {
        if let Some(host) = &caller.host {
            let mut live = host.live();
            if live.hub_pin.as_deref() != saved_pin.as_ref() {
                live.hub_pin = saved_pin.map(Box::new);
                // The command line reads it from the database.
                live.saved_seen_at = None;
            }
        }
        let pins: Vec<_> = self.tls_keys.tls_keys().iter().map(|key| key.pin).collect();
        pins.contains(&saved_pin?).then_some(HubTrust { pins, accepts_ca })
    }
}
