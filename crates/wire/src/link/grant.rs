//! Opening a link. The request is signed, so only the holder of the host's key can read the link's key.

use hmac::{Hmac, KeyInit, Mac};
use hpke::aead::ChaCha20Poly1305;
use hpke::kdf::HkdfSha256;
use hpke::kem::X25519HkdfSha256;
use hpke::{Deserializable, Kem, OpModeR, OpModeS, Serializable};
use serde::{Deserialize, Serialize};
use sha2::Sha256;

use crate::key::{from_base64, to_base64};

const PURPOSE: &[u8] = b"fleetward link 1";
const KEY_BYTES: usize = 32;
const TAG_BYTES: usize = 16;

/// Public. With the host's token and a secret of its own, the hub derives the link's key from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LinkId {
    /// Tells which of the hub's secrets that was.
    pub issuer: [u8; 4],
    pub expires_at_seconds: u32,
}

impl LinkId {
    pub fn to_bytes(self) -> Vec<u8> {
        [self.issuer, self.expires_at_seconds.to_be_bytes()].concat()
    }

    pub(super) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (issuer, expiry) = bytes.split_first_chunk()?;
        Some(Self { issuer: *issuer, expires_at_seconds: u32::from_be_bytes(expiry.try_into().ok()?) })
    }
}

/// Never written to a disk.
pub struct LinkKey([u8; KEY_BYTES]);

impl LinkKey {
    pub fn new(bytes: [u8; KEY_BYTES]) -> Self {
        Self(bytes)
    }

    pub(super) fn mac_of(&self, content: &[u8]) -> Hmac<Sha256> {
        Hmac::new_from_slice(&self.0).expect("HMAC takes a key of any length").chain_update(content)
    }
}

#[derive(Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct LinkRequest {
    /// An X25519 key that is used only once, in base64.
    public_key: String,
}

/// In base64.
#[derive(Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct LinkGrant {
    link_id: String,
    encapsulated_key: String,
    /// The link's key, which only the secret half of the request's `public_key` opens.
    ciphertext: String,
}

impl LinkRequest {
    /// `None` if the request holds no usable key.
    pub fn grant(&self, id: LinkId, key: &LinkKey) -> Option<LinkGrant> {
        let recipient = Deserializable::from_bytes(&from_base64::<KEY_BYTES>(&self.public_key)?).ok()?;
        let id = id.to_bytes();
        let encrypted = hpke::single_shot_seal::<ChaCha20Poly1305, HkdfSha256, X25519HkdfSha256>(
            &OpModeS::Base,
            &recipient,
            PURPOSE,
            &key.0,
            &id,
        );
        let (encapsulated_key, ciphertext) = encrypted.ok()?;
        Some(LinkGrant {
            link_id: to_base64(&id),
            encapsulated_key: to_base64(&encapsulated_key.to_bytes()),
            ciphertext: to_base64(&ciphertext),
        })
    }
}

/// The agent's side, between its request and the grant.
pub struct PendingLink {
    secret_key: <X25519HkdfSha256 as Kem>::PrivateKey,
    public_key: <X25519HkdfSha256 as Kem>::PublicKey,
}

impl PendingLink {
    pub fn generate() -> Self {
        let (secret_key, public_key) = X25519HkdfSha256::gen_keypair();
        Self { secret_key, public_key }
    }

    pub fn request(&self) -> LinkRequest {
        LinkRequest { public_key: to_base64(&self.public_key.to_bytes()) }
    }

    pub fn open(&self, grant: &LinkGrant) -> Option<(LinkId, LinkKey)> {
        let id = from_base64::<8>(&grant.link_id)?;
        let key = hpke::single_shot_open::<ChaCha20Poly1305, HkdfSha256, X25519HkdfSha256>(
            &OpModeR::Base,
            &self.secret_key,
            &Deserializable::from_bytes(&from_base64::<KEY_BYTES>(&grant.encapsulated_key)?).ok()?,
            PURPOSE,
            &from_base64::<{ KEY_BYTES + TAG_BYTES }>(&grant.ciphertext)?,
            &id,
        );
        Some((LinkId::from_bytes(&id)?, LinkKey(key.ok()?.try_into().ok()?)))
    }
}
