//! A payload's secrets must reach the agent, through whichever hub it asks, and must not be in the database.

use fleetward_access::CommandId;
use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use serde_json::Value;

use crate::Hub;

/// Each command has a key of its own, which seals one payload, so the nonce need not vary.
fn nonce() -> Nonce {
    Nonce::assume_unique_for_key([0; NONCE_LEN])
}

impl Hub {
    fn payload_key(&self, id: CommandId) -> LessSafeKey {
        let key = self.secret_key.derive("command payload", &id.to_string());
        LessSafeKey::new(UnboundKey::new(&CHACHA20_POLY1305, &key.0).expect("a digest is as long as a key"))
    }

    pub(super) fn seal_payload(&self, id: CommandId, payload: &Value) -> Vec<u8> {
        let mut bytes = payload.to_string().into_bytes();
        let sealed = self.payload_key(id).seal_in_place_append_tag(nonce(), Aad::empty(), &mut bytes);
        sealed.expect("a payload is far below the cipher's limit");
        bytes
    }

    /// `None` if the secret key has changed since.
    pub(super) fn unseal_payload(&self, id: CommandId, mut sealed: Vec<u8>) -> Option<Value> {
        serde_json::from_slice(self.payload_key(id).open_in_place(nonce(), Aad::empty(), &mut sealed).ok()?).ok()
    }
}
