//! What the hub asks of an agent, and how a linked agent learns that this has changed.

use fleetward_wire::{HubPin, HubTrust, Policy};

use crate::{Caller, Hub};

impl Hub {
    pub fn agent_policy(&self, caller: &Caller) -> Policy {
        let interval = self.account(caller).settings.agent_interval_seconds;
        Policy {
            collection_interval: interval.map(|seconds| format!("{seconds}s")),
            host_id: caller.host.as_ref().map(|host| host.id.0),
            ..Policy::default()
        }
    }

    /// A checksum of all that the caller's policy is made from, the same on every hub. Never zero.
    pub fn policy_revision(&self, caller: &Caller) -> u32 {
        let account = self.account(caller);
        let mut checksum = crc32fast::Hasher::new();
        checksum.update(&account.settings.agent_interval_seconds.unwrap_or(0).to_le_bytes());
        for version in crate::updates::versions_rolled_out_to(caller, &account) {
            checksum.update(version.as_bytes());
        }
        for key in &self.directory().first_account().settings.tls_keys {
            checksum.update(&key.created_at.millis().to_le_bytes());
        }
        checksum.finalize() | 1
    }

    /// Notes the newest pin that the agent has saved, and gives those that it should have.
    /// An agent that pins another key, such as a proxy's, is left to it.
    pub fn trust_for(&self, caller: &Caller, saved_pin: Option<HubPin>, accepts_ca: bool) -> Option<HubTrust> {
        if let Some(host) = &caller.host {
            let mut live = host.live.lock();
            if std::mem::replace(&mut live.hub_pin, saved_pin) != saved_pin {
                // The command line reads it from the database.
                live.saved_seen_at = None;
            }
        }
        let pins: Vec<_> = self.tls_keys().iter().map(|key| key.pin).collect();
        pins.contains(&saved_pin?).then_some(HubTrust { pins, accepts_ca })
    }
}
