//! The Ed25519 key that a host's token is bound to. Both halves are written in base64.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use ed25519_dalek::{Signature, Signer, SigningKey, Verifier, VerifyingKey};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::Token;

pub(crate) fn to_base64(bytes: &[u8]) -> String {
    STANDARD.encode(bytes)
}

pub(crate) fn from_base64<const N: usize>(text: &str) -> Option<[u8; N]> {
    STANDARD.decode(text).ok()?.try_into().ok()
}

/// The private half. It never leaves the host.
#[derive(Clone)]
pub struct HostKey(SigningKey);

impl HostKey {
    pub fn generate() -> Self {
        Self::from_seed(Token::random().digest().0)
    }

    pub fn from_seed(seed: [u8; 32]) -> Self {
        Self(SigningKey::from_bytes(&seed))
    }

    pub fn parse(text: &str) -> Option<Self> {
        from_base64(text).map(Self::from_seed)
    }

    pub fn expose_secret(&self) -> String {
        to_base64(self.0.as_bytes())
    }

    pub fn public(&self) -> PublicKey {
        PublicKey(self.0.verifying_key().to_bytes())
    }

    pub(crate) fn sign(&self, message: &str) -> [u8; 64] {
        self.0.sign(message.as_bytes()).to_bytes()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema), schemars(inline))]
pub struct PublicKey(#[cfg_attr(feature = "schema", schemars(with = "String"))] [u8; 32]);

impl PublicKey {
    /// False for bytes that are no key, and for a key under which anyone could sign.
    pub fn is_sound(&self) -> bool {
        VerifyingKey::from_bytes(&self.0).is_ok_and(|key| !key.is_weak())
    }

    pub fn hash(&self) -> [u8; 16] {
        let digest = Sha256::digest(self.0);
        std::array::from_fn(|index| digest[index])
    }

    /// For a person to compare between the agent's log and the hub.
    pub fn fingerprint(&self) -> String {
        let groups = self.hash().as_chunks::<2>().0.iter().map(|pair| u16::from_be_bytes(*pair)).collect::<Vec<_>>();
        groups.iter().map(|group| format!("{group:04x}")).collect::<Vec<_>>().join("-")
    }

    pub(crate) fn verifies(&self, message: &str, signature: &[u8; 64]) -> bool {
        let signature = Signature::from_bytes(signature);
        VerifyingKey::from_bytes(&self.0).is_ok_and(|key| key.verify(message.as_bytes(), &signature).is_ok())
    }
}

impl TryFrom<String> for PublicKey {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        from_base64(&text).map(Self).ok_or("expected the 32 bytes of an Ed25519 public key, in base64")
    }
}

impl From<PublicKey> for String {
    fn from(key: PublicKey) -> Self {
        to_base64(&key.0)
    }
}
