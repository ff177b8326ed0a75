//! Hubs reach each other only through their database, which must not get to keep a log. So a piece for a viewer on
//! another hub is encrypted (HPKE, RFC 9180) to a key that exists only in that hub's memory, for that one viewing.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use fleetward_access::CommandId;
use hpke::aead::ChaCha20Poly1305;
use hpke::kdf::HkdfSha256;
use hpke::kem::X25519HkdfSha256;
use hpke::{Deserializable, Kem, OpModeR, OpModeS, Serializable};
use serde::{Deserialize, Serialize};

const PURPOSE: &[u8] = b"fleetward log relay 1";

pub(super) struct RelayKey {
    secret_key: <X25519HkdfSha256 as Kem>::PrivateKey,
    public_key: <X25519HkdfSha256 as Kem>::PublicKey,
}

/// In base64.
#[derive(Serialize, Deserialize)]
pub(crate) struct SealedLog {
    pub command_id: CommandId,
    encapsulated_key: String,
    ciphertext: String,
}

fn decoded<T: Deserializable>(text: &str) -> Option<T> {
    T::from_bytes(&STANDARD.decode(text).ok()?).ok()
}

impl RelayKey {
    pub fn generate() -> Self {
        let (secret_key, public_key) = X25519HkdfSha256::gen_keypair();
        Self { secret_key, public_key }
    }

    pub fn public(&self) -> String {
        STANDARD.encode(self.public_key.to_bytes())
    }

    pub fn open(&self, sealed: &SealedLog) -> Option<String> {
        let text = hpke::single_shot_open::<ChaCha20Poly1305, HkdfSha256, X25519HkdfSha256>(
            &OpModeR::Base,
            &self.secret_key,
            &decoded(&sealed.encapsulated_key)?,
            PURPOSE,
            &STANDARD.decode(&sealed.ciphertext).ok()?,
            &[],
        );
        String::from_utf8(text.ok()?).ok()
    }
}

impl SealedLog {
    /// `recipient` is from [`RelayKey::public`].
    pub(super) fn seal(command_id: CommandId, recipient: &str, text: &str) -> Option<Self> {
        let encrypted = hpke::single_shot_seal::<ChaCha20Poly1305, HkdfSha256, X25519HkdfSha256>(
            &OpModeS::Base,
            &decoded(recipient)?,
            PURPOSE,
            text.as_bytes(),
            &[],
        );
        let (encapsulated_key, ciphertext) = encrypted.ok()?;
        let encapsulated_key = STANDARD.encode(encapsulated_key.to_bytes());
        Some(Self { command_id, encapsulated_key, ciphertext: STANDARD.encode(ciphertext) })
    }
}
