//! What hub and agent say to each other about a key-bound token.

use serde::{Deserialize, Serialize};

use crate::{PublicKey, TokenDigest};

pub const HARDEN_PATH: &str = "/v1/agent/harden";
pub const ROTATE_PATH: &str = "/v1/agent/rotate";

/// On a response: the host's token is due to be replaced.
pub const ROTATE_HEADER: &str = "fleetward-rotate";
/// On a [`SIGNATURE_STALE`] response: the hub's time, in Unix seconds.
pub const TIME_HEADER: &str = "fleetward-time";

/// The hub has never seen this token, as after a restore. Only this code lets an agent try an earlier one.
pub const TOKEN_UNKNOWN: &str = "TOKEN_UNKNOWN";
pub const TOKEN_RETIRED: &str = "TOKEN_RETIRED";
/// The digest or key on offer belongs to a token that exists, or did.
pub const TOKEN_TAKEN: &str = "TOKEN_TAKEN";
pub const SIGNATURE_STALE: &str = "SIGNATURE_STALE";

/// How many of its tokens an agent keeps.
pub const TOKENS_KEPT: usize = 30;

/// The SHA-256 of a token that was made on the host, in hex.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema), schemars(inline))]
pub struct HexDigest(#[cfg_attr(feature = "schema", schemars(with = "String"))] pub TokenDigest);

impl TryFrom<String> for HexDigest {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let mut digest = [0; 32];
        hex::decode_to_slice(text, &mut digest).map_err(|_| "expected a SHA-256 digest: 64 hex digits")?;
        Ok(Self(TokenDigest(digest)))
    }
}

impl From<HexDigest> for String {
    fn from(HexDigest(digest): HexDigest) -> Self {
        hex::encode(digest.0)
    }
}

/// A token and a key that were made on the host, without their secrets.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct Offer {
    pub token_digest: HexDigest,
    /// Ed25519, in base64.
    pub public_key: PublicKey,
}

#[derive(Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct Hardening {
    /// Names the host, for the shared token.
    pub host: Option<String>,
    pub binding: Offer,
}

#[derive(Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct Hardened {
    pub host_id: i64,
    /// False while an operator has yet to approve.
    pub bound: bool,
}

#[derive(Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct NextToken {
    pub token_digest: HexDigest,
}
