//! What only a few credentials have.

use std::collections::BTreeMap;

use fleetward_wire::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct CredentialOptions {
    /// Set on a trust rule.
    pub trust: Option<Trust>,
    /// Set on a trust rule that enrolls hosts, and on some registration tokens.
    pub enrollment: Option<EnrollmentOptions>,
    /// When a trust rule was last given other keys, which is like a token's renewal.
    pub keys_changed_at: Option<Timestamp>,
    pub passkey: Option<StoredPasskey>,
    /// The expiry that the token policy has last warned of.
    pub warned_of_expiry: Option<Timestamp>,
}

/// Which identity tokens a trust rule accepts.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Trust {
    pub issuer: String,
    pub audience: String,
    pub claims: BTreeMap<String, String>,
    /// The issuer's public keys. Without them, they are fetched from the issuer.
    pub jwks: Option<Value>,
}

/// The public half of a passkey.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StoredPasskey {
    /// The authenticator's id of it, in hex.
    pub key_id: String,
    /// Where it was added, such as `https://hub.example.com`.
    pub origin: String,
    /// The public key and the counter, as the WebAuthn library keeps them.
    pub key: Value,
}

/// How the hosts that a credential enrolls are treated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct EnrollmentOptions {
    pub is_ephemeral: bool,
    pub needs_approval: bool,
}

impl EnrollmentOptions {
    pub fn new(is_ephemeral: bool, needs_approval: bool) -> Self {
        Self { is_ephemeral, needs_approval }
    }
}

json_column!(Box<CredentialOptions>);

impl crate::Credential {
    pub fn trust(&self) -> Option<&Trust> {
        self.options.as_ref()?.trust.as_ref()
    }

    pub fn enrollment(&self) -> Option<EnrollmentOptions> {
        self.options.as_ref()?.enrollment
    }

    pub fn passkey(&self) -> Option<&StoredPasskey> {
        self.options.as_ref()?.passkey.as_ref()
    }

    pub fn options_mut(&mut self) -> &mut CredentialOptions {
        self.options.get_or_insert_default()
    }
}
