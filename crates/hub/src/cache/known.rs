//! Records, together with what requests change about them in memory only.

use std::any::Any;
use std::net::IpAddr;
use std::ops::Deref;
use std::sync::Arc;

use fleetward_access::{CredentialId, CredentialKind, Scope, Scopes};
use fleetward_store::{ActorType, AddressUse, Credential, CredentialAddresses, CredentialUse, Grantor, Host};
use fleetward_wire::{Timestamp, TokenDigest};
use parking_lot::{Mutex, MutexGuard};

use super::attachments::Attachments;
use crate::live::{Addresses, LiveState};

/// A host's record, with the live state that outlasts edits of the record.
pub struct KnownHost {
    pub record: Host,
    pub(super) memory: Arc<HostMemory>,
}

#[derive(Default)]
pub(super) struct HostMemory {
    pub live: Mutex<LiveState>,
    attachments: Mutex<Attachments<2>>,
}

impl HostMemory {
    pub fn clear(&self) {
        *self.live.lock() = LiveState::default();
        *self.attachments.lock() = Attachments::default();
    }
}

impl KnownHost {
    pub(crate) fn live(&self) -> MutexGuard<'_, LiveState> {
        self.memory.live.lock()
    }

    /// `work` must not lock the host's live state or another attachment.
    pub(crate) fn with_attachment<T: Any + Default + Send, R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        work(self.memory.attachments.lock().get_or_default())
    }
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
    pub addresses: Addresses,
    pub attachments: Attachments<0>,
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

    /// The credential that issued it. A record of version 0.1 names that only if it was a token.
    pub fn issuer_id(&self) -> Option<CredentialId> {
        let creator = self.created_by.id.as_ref().filter(|_| self.created_by.kind == ActorType::Token);
        let maker = match self.maker {
            Some(Grantor::Credential(id)) => Some(id),
            _ => None,
        };
        self.issued_by.or(maker).or_else(|| creator?.parse().ok())
    }

    /// For the start of a sentence.
    pub fn title(&self) -> String {
        let name = self.name.as_ref().unwrap_or(&self.prefix);
        match self.kind {
            CredentialKind::Session => format!("A session of {}", self.created_by.name.as_deref().unwrap_or("a user")),
            CredentialKind::Shared => "The shared token".to_owned(),
            CredentialKind::Host => "The host's token".to_owned(),
            CredentialKind::Api => format!("The API token \"{name}\""),
            CredentialKind::Passkey => format!("The passkey \"{name}\""),
            CredentialKind::TrustRule => format!("The trust rule \"{name}\""),
            kind => format!("The {kind} token \"{name}\""),
        }
    }

    pub fn scopes_used(&self) -> Scopes {
        self.usage.lock().scopes
    }

    pub(crate) fn note_use_of(&self, scope: Scope) {
        let mut usage = self.usage.lock();
        if !usage.scopes.contains(scope) {
            // Advice that forgot a scope would break the token, so this is saved in the next round.
            usage.scopes = usage.scopes.union(scope.into());
            usage.saved = None;
        }
    }

    /// Whether it is neither revoked nor expired. Its grantors may still have stopped it.
    pub fn is_live(&self, now: Timestamp) -> bool {
        self.ended_at.is_none() && self.expires_at.is_none_or(|expiry| now < expiry)
    }

    pub(crate) fn next_digest(&self) -> Option<TokenDigest> {
        Some(self.binding.as_ref()?.next?.0)
    }

    /// The latest first.
    pub fn addresses(&self) -> Vec<AddressUse> {
        self.usage.lock().addresses.list().to_vec()
    }

    pub(crate) fn address_row(&self) -> CredentialAddresses {
        CredentialAddresses { credential_id: self.id, addresses: self.addresses() }
    }
}
