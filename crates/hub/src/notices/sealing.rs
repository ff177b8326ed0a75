//! Encrypts a channel's address and secret with ChaCha20-Poly1305, under a key that is that channel's alone.

use fleetward_access::ChannelId;
use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use ring::rand::{SecureRandom, SystemRandom};
use serde::{Deserialize, Serialize};

use crate::{Error, Hub, Result};

pub(super) const UNREADABLE: &str =
    "its address and secret were saved under another FLEETWARD_SECRET_KEY: enter them again";

/// Has no `Debug`, so that it cannot slip into a log.
#[derive(Serialize, Deserialize)]
pub(super) struct Destination {
    pub url: String,
    pub secret: Option<String>,
}

impl Hub {
    fn channel_key(&self, id: ChannelId) -> LessSafeKey {
        let key = self.secret_key.derive("channel", &id.to_string()).0;
        LessSafeKey::new(UnboundKey::new(&CHACHA20_POLY1305, &key).expect("the key has 32 bytes"))
    }

    /// A random nonce, then the ciphertext.
    pub(super) fn seal_destination(&self, id: ChannelId, destination: &Destination) -> Result<Vec<u8>> {
        let (mut nonce, mut content) = ([0; NONCE_LEN], serde_json::json!(destination).to_string().into_bytes());
        let sealed = SystemRandom::new().fill(&mut nonce).and_then(|()| {
            self.channel_key(id).seal_in_place_append_tag(
                Nonce::assume_unique_for_key(nonce),
                Aad::empty(),
                &mut content,
            )
        });
        sealed.map_err(|_| Error::unavailable("the hub cannot encrypt the channel's secret"))?;
        Ok([nonce.as_slice(), content.as_slice()].concat())
    }

    pub(super) fn unseal_destination(&self, id: ChannelId, sealed: &[u8]) -> Option<Destination> {
        let (nonce, content) = sealed.split_first_chunk()?;
        let (nonce, mut content) = (Nonce::assume_unique_for_key(*nonce), content.to_vec());
        serde_json::from_slice(self.channel_key(id).open_in_place(nonce, Aad::empty(), &mut content).ok()?).ok()
    }
}
