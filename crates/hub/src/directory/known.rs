//! Records, together with what requests change about them in memory only.

use std::net::IpAddr;
use std::ops::Deref;
use std::sync::Arc;

use fleetward_access::{Scope, Scopes};
use fleetward_store::{Credential, CredentialUse, Host};
use fleetward_wire::Timestamp;
use parking_lot::Mutex;

use crate::hosts::Live;

/// A host's record, with the live state that outlasts edits of the record.
pub struct KnownHost {
    pub record: Host,
    pub(crate) live: Arc<Mutex<Live>>,
}

/// A credential's record, with its last use.
pub struct KnownCredential {
    pub record: Credential,
    pub(crate) usage: Arc<Mutex<Usage>>,
}

#[derive(Default)]
pub(crate) struct Usage {
    pub last: Option<(Timestamp, Option<IpAddr>)>,
    pub scopes: Scopes,
    /// The first that this process saw.
    pub first: Option<Timestamp>,
    /// The time of the use that the store has.
    pub saved: Option<Timestamp>,
    /// The time of the use that the other hubs have.
    pub shared: Option<Timestamp>,
}

impl Deref for KnownHost {
    type Target = Host;

    fn deref(&self) -> &Host {
        &self.record
    }
}

impl Deref for KnownCredential {
    type Target = Credential;

    fn deref(&self) -> &Credential {
        &self.record
    }
}

impl KnownCredential {
    pub fn last_use(&self) -> Option<CredentialUse> {
        let usage = self.usage.lock();
        usage.last.map(|(at, address)| CredentialUse { credential_id: self.id, at, address, scopes: usage.scopes })
    }

    pub fn scopes_used(&self) -> Scopes {
        self.usage.lock().scopes
    }

    pub(crate) fn note_use_of(&self, scope: Scope) {
        let mut usage = self.usage.lock();
        if !usage.scopes.contains(scope) {
            // Advice that forgot a scope would break the token, so this is saved in the next round.
            (usage.scopes, usage.saved) = (usage.scopes.union(scope.into()), None);
        }
    }

    /// Whether it has neither ended nor expired. Its grantors may still have stopped it.
    pub fn is_live(&self, now: Timestamp) -> bool {
        self.ended_at.is_none() && self.expires_at.is_none_or(|expiry| now < expiry)
    }
}
