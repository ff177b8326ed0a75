//! Minisign signatures. A build's version and target come from its signed comment, so they cannot disagree with it.

use fleetward_wire::Update;
use minisign_verify::{PublicKey, Signature};
use semver::Version;

use crate::{Error, Result};

const SYSTEMS: [&str; 4] = ["linux", "macos", "windows", "freebsd"];
const MAX_VERSION_CHARS: usize = 64;
const MAX_SIGNATURE_BYTES: usize = 4096;

/// Whether the text is like `linux-x86_64`, and so is safe in a path.
pub fn is_target(text: &str) -> bool {
    let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
    text.split_once('-').is_some_and(|(system, processor)| {
        SYSTEMS.contains(&system) && (1..=16).contains(&processor.len()) && processor.chars().all(is_plain)
    })
}

/// The public half of the key that signs agent builds.
#[derive(Clone)]
pub struct UpdateKey {
    text: String,
    key: PublicKey,
}

impl UpdateKey {
    /// Takes the key alone, or all of `minisign.pub`.
    pub fn parse(text: &str) -> Result<Self> {
        let text = text.split_whitespace().last().unwrap_or_default();
        let key = PublicKey::from_base64(text)
            .map_err(|_| Error::invalid("expected a minisign public key: the last line of minisign.pub"))?;
        Ok(Self { text: text.to_owned(), key })
    }

    /// In Base64.
    pub fn as_str(&self) -> &str {
        &self.text
    }
}

pub(super) struct BuildSignature {
    pub version: String,
    pub target: String,
    pub text: String,
    signature: Signature,
}

impl BuildSignature {
    pub fn parse(text: &str) -> Result<Self> {
        let text = text.trim().lines().map(str::trim_end).collect::<Vec<_>>().join("\n");
        let signature = Signature::decode(&text).ok().filter(|_| text.len() <= MAX_SIGNATURE_BYTES);
        let signature =
            signature.ok_or_else(|| Error::invalid("signature: expected the .minisig file of the build"))?;
        let comment = signature.trusted_comment().trim();
        let mut words = comment.split(' ').skip(1).map(str::to_owned);
        let version = words.next().unwrap_or_default();
        let target = words.next().unwrap_or_default();
        let is_version = version.len() <= MAX_VERSION_CHARS && Version::parse(&version).is_ok();
        if !is_version || !is_target(&target) || comment != Update::trusted_comment(&version, &target) {
            return Err(Error::invalid(format!(
                "signature: its trusted comment is {comment:?}, and must be what the build's `version` command \
                 prints; sign it as in: minisign -Sm BUILD -t {:?}",
                Update::trusted_comment("1.2.3", "linux-x86_64")
            )));
        }
        Ok(Self { version, target, text, signature })
    }

    pub fn verify(&self, program: &[u8], key: &UpdateKey) -> Result<()> {
        key.key.verify(program, &self.signature, false).map_err(|cause| {
            Error::invalid(format!("the signature does not match this build and the hub's update key: {cause}"))
                .with_code("BAD_SIGNATURE")
        })
    }
}
