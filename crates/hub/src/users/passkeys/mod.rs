//! Passkeys (WebAuthn). The hub stores only their public keys, and each use needs the device's PIN or fingerprint.
//!
//! A passkey is a whole login, or the second factor after a password or single sign-on.

mod assertion;
mod challenge;
mod manage;
mod site;

use std::sync::Arc;

pub use assertion::Assertion;
pub use challenge::Challenge;
use fleetward_access::UserId;
use fleetward_store::{Credential, User};
pub use manage::{NewPasskey, OwnProof};
pub use site::PasskeySite;
use webauthn_rs::prelude::Passkey;

use super::Users;
use crate::Error;
use crate::cache::{KnownCredential, StateCache};

fn refused(why: &str) -> Error {
    Error::unauthenticated(format!("the passkey was not accepted: {why}")).with_code("PASSKEY_INVALID")
}

fn public_key_of(credential: &Credential) -> Option<Passkey> {
    serde_json::from_value(credential.passkey()?.key.clone()).ok()
}

impl StateCache {
    /// Oldest first.
    pub(super) fn passkeys_of(&self, user_id: UserId) -> Vec<Arc<KnownCredential>> {
        let mut own: Vec<_> = self.passkeys().filter(|it| it.user_id == Some(user_id)).cloned().collect();
        own.sort_by_key(|passkey| (passkey.created_at, passkey.id));
        own
    }

    fn passkey_with(&self, key_id: &[u8]) -> Option<&Arc<KnownCredential>> {
        let key_id = hex::encode(key_id);
        self.passkeys().find(|it| it.passkey().is_some_and(|stored| stored.key_id == key_id))
    }
}

impl Users {
    pub fn has_passkey(&self, user_id: UserId) -> bool {
        self.core.cache().has_passkey(user_id)
    }

    pub fn must_add_passkey(&self, user: &User) -> bool {
        self.core.cache().must_add_passkey(user)
    }
}
