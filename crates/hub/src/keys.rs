//! The hub's two secrets. Each use derives its own value from one, so that no use can stand in for another.

use fleetward_wire::{Token, TokenDigest};
use hmac::{Hmac, KeyInit, Mac};
use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use ring::rand::{SecureRandom, SystemRandom};
use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::Sha256;

#[derive(Clone)]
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

    fn cipher(&self, purpose: &str, owner: &str) -> LessSafeKey {
        let key = self.derive(purpose, owner);
        LessSafeKey::new(UnboundKey::new(&CHACHA20_POLY1305, &key.0).expect("a digest is as long as a key"))
    }

    /// Encrypts under a key that is that owner's alone. Returns a random nonce, then the ciphertext.
    pub fn encrypt(&self, purpose: &str, owner: &str, content: &impl Serialize) -> Vec<u8> {
        let mut nonce = [0; NONCE_LEN];
        SystemRandom::new().fill(&mut nonce).expect("the system gives random bytes");
        let mut bytes = serde_json::to_vec(content).expect("what is encrypted is plain JSON");
        self.cipher(purpose, owner)
            .seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), Aad::empty(), &mut bytes)
            .expect("the content is far below the cipher's limit");
        [nonce.as_slice(), bytes.as_slice()].concat()
    }

    /// `None` if it was encrypted under another key, or for another purpose or owner.
    pub fn decrypt<T: DeserializeOwned>(&self, purpose: &str, owner: &str, sealed: &[u8]) -> Option<T> {
        let (nonce, content) = sealed.split_first_chunk()?;
        let nonce = Nonce::assume_unique_for_key(*nonce);
        let mut content = content.to_vec();
        serde_json::from_slice(self.cipher(purpose, owner).open_in_place(nonce, Aad::empty(), &mut content).ok()?).ok()
    }

    /// Tells this key from another, and returns nothing away.
    pub fn fingerprint(&self) -> String {
        self.derive_text("fingerprint", "", 4)
    }
}
