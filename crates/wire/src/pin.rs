//! How an agent knows a hub that has no certificate from a CA: by the hash of its TLS key.

use std::fmt::{self, Display};
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::key::{from_base64, to_base64};

/// What a hub with a certificate says to plain HTTP.
pub const HTTPS_ONLY: &str = "This hub speaks HTTPS: begin its address with https://";

const PREFIX: &str = "sha256//";
const PROTOCOL_PREFIX: &str = "fleetward-pin-";

/// The SHA-256 of a SubjectPublicKeyInfo, written as for `curl --pinnedpubkey`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema), schemars(inline))]
pub struct HubPin(#[cfg_attr(feature = "schema", schemars(with = "String"))] [u8; 32]);

impl HubPin {
    pub fn of_public_key_info(der: &[u8]) -> Self {
        Self(Sha256::digest(der).into())
    }

    /// Offered in ALPN, so that a hub with several keys, or with a CA's certificate too, shows this key.
    pub fn protocol_name(&self) -> Vec<u8> {
        format!("{PROTOCOL_PREFIX}{}", hex::encode(&self.0[..8])).into_bytes()
    }
}

impl Display for HubPin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{PREFIX}{}", to_base64(&self.0))
    }
}

impl FromStr for HubPin {
    type Err = &'static str;

    /// The prefix may be left out, as OpenSSL prints the hash.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let hash = from_base64(text.strip_prefix(PREFIX).unwrap_or(text));
        hash.map(Self).ok_or("expected sha256// and 44 characters of base64, as `fleetward tls show` prints")
    }
}

impl TryFrom<String> for HubPin {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl From<HubPin> for String {
    fn from(pin: HubPin) -> Self {
        pin.to_string()
    }
}

/// Whom a pinned agent is to take for the hub from now on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct HubTrust {
    /// Newest first.
    pub pins: Vec<HubPin>,
    /// Whether a certificate that a CA issued for the hub's address is good too.
    pub accepts_ca: bool,
}

impl HubTrust {
    pub const MAX_PINS: usize = 4;
}
