//! The hub's two secrets. Each use derives its own value from one, so that no use can stand in for another.

use fleetward_wire::{Token, TokenDigest};
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

pub(crate) struct Key(Hmac<Sha256>);

impl Key {
    pub fn new(secret: &Token) -> Self {
        Self(Hmac::new_from_slice(secret.expose_secret().as_bytes()).expect("HMAC takes a key of any length"))
    }

    pub fn derive(&self, purpose: &str, input: &str) -> TokenDigest {
        let mac = self.0.clone().chain_update(purpose).chain_update([0]).chain_update(input);
        TokenDigest(mac.finalize().into_bytes().into())
    }

    /// The first `bytes` of [`Key::derive`], in hex.
    pub fn derive_text(&self, purpose: &str, input: &str, bytes: usize) -> String {
        hex::encode(&self.derive(purpose, input).0[..bytes])
    }

    /// Tells this key from another, and gives nothing away.
    pub fn fingerprint(&self) -> String {
        self.derive_text("fingerprint", "", 4)
    }
}
