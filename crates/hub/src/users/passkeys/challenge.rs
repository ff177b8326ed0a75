//! A challenge's state goes to the browser encrypted, so asking for one costs the hub no memory.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use fleetward_wire::{Timestamp, TokenDigest};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use webauthn_rs::DEFAULT_AUTHENTICATOR_TIMEOUT;

use super::{Users, refused};
use crate::Result;
use crate::core::Change;

const PURPOSE: &str = "passkey challenge";

#[non_exhaustive]
pub struct Challenge {
    /// It comes back with the browser's response.
    pub ticket: String,
    /// For `navigator.credentials`, in WebAuthn's JSON form.
    pub options: Value,
}

#[derive(Serialize, Deserialize)]
struct Sealed<T> {
    state: T,
    expires_at: Timestamp,
}

/// It serves once.
#[derive(Clone, Copy)]
pub(super) struct Ticket {
    digest: TokenDigest,
    expires_at: Timestamp,
}

impl Ticket {
    pub async fn spend(self, change: &mut Change<'_>) -> Result<()> {
        let is_new = change.db.spend_nonce(self.digest, self.expires_at).await?;
        is_new.then_some(()).ok_or_else(|| refused("its challenge has been used"))
    }
}

impl Users {
    /// Only `holder` opens it again.
    pub(super) fn seal_challenge(&self, holder: &str, options: impl Serialize, state: impl Serialize) -> Challenge {
        let sealed = Sealed { state, expires_at: self.core.now() + DEFAULT_AUTHENTICATOR_TIMEOUT };
        let ticket = BASE64_URL_SAFE_NO_PAD.encode(self.session_key.encrypt(PURPOSE, holder, &sealed));
        Challenge { ticket, options: json!(options) }
    }

    pub(super) fn open_challenge<T: DeserializeOwned>(&self, holder: &str, ticket: &str) -> Result<(Ticket, T)> {
        let bytes = BASE64_URL_SAFE_NO_PAD.decode(ticket).unwrap_or_default();
        let opened = self.session_key.decrypt::<Sealed<T>>(PURPOSE, holder, &bytes);
        let opened = opened.filter(|sealed| self.core.now() < sealed.expires_at);
        let Sealed { state, expires_at } = opened.ok_or_else(|| refused("its challenge is unknown, or has expired"))?;
        Ok((Ticket { digest: TokenDigest::of(&hex::encode(bytes)), expires_at }, state))
    }
}
