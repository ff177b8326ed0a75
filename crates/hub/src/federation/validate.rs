//! What a trust rule may say about the tokens that it accepts.

use fleetward_store::Trust;
use serde_json::Value;
use url::Url;

use super::presets::{COMMON_CLAIMS, identifying_claims};
use crate::json_size::json_bytes;
use crate::jwt::KeySet;
use crate::outbound::addresses::is_secure_url;
use crate::text::within;
use crate::{Error, Result};

const MAX_CLAIMS: usize = 20;
const MAX_TEXT_BYTES: usize = 512;
const MAX_JWKS_BYTES: usize = 32 << 10;
/// The members of a JSON Web Key that only its owner may have.
const PRIVATE_MEMBERS: [&str; 2] = ["d", "k"];

fn check_text(field: &str, text: &str) -> Result<()> {
    if text.is_empty() || text.len() > MAX_TEXT_BYTES || text.chars().any(char::is_control) {
        return Err(Error::invalid(format!("{field} must be 1 to {MAX_TEXT_BYTES} bytes, with no control characters")));
    }
    Ok(())
}

fn check_jwks(jwks: &Value) -> Result<()> {
    within("the size of jwks in bytes", json_bytes(jwks), 0..=MAX_JWKS_BYTES)?;
    let mut keys = jwks["keys"].as_array().into_iter().flatten();
    if keys.any(|key| PRIVATE_MEMBERS.iter().any(|member| key.get(member).is_some())) {
        return Err(Error::invalid("jwks holds a private key; give only the issuer's public keys"));
    }
    match KeySet::from_json(jwks).is_some_and(|keys| keys.has_public_key()) {
        true => Ok(()),
        false => Err(Error::invalid("jwks must be a key set such as {\"keys\": [...]}, with a usable public key")),
    }
}

/// Anybody can choose the audience of their own token, so that keeps nobody out.
fn check_admits_only_some(trust: &Trust) -> Result<()> {
    let has = |name: &&str| trust.claims.contains_key(*name);
    let advice = match identifying_claims(&trust.issuer) {
        Some(names) if names.iter().any(has) => return Ok(()),
        Some(names) => format!("one of {}", names.join(", ")),
        None if trust.jwks.is_some() => return Ok(()),
        None if trust.claims.keys().any(|name| !COMMON_CLAIMS.contains(&name.as_str())) => return Ok(()),
        None => "one that names your workload, such as sub".to_owned(),
    };
    Err(Error::invalid(format!("this rule would admit everybody who can get a token there: claims needs {advice}")))
}

pub(super) fn check_trust(trust: &Trust) -> Result<()> {
    check_text("issuer", &trust.issuer)?;
    check_text("audience", &trust.audience)?;
    within("the number of claims", trust.claims.len(), 0..=MAX_CLAIMS)?;
    for (name, value) in &trust.claims {
        check_text("the name of a claim", name)?;
        check_text(&format!("the claim {name}"), value)?;
        if value.ends_with('*') {
            return Err(Error::invalid(format!(
                "claims: {name} must be one exact value, because * is no wildcard here"
            )));
        }
    }
    let is_plain = |url: &Url| url.username().is_empty() && url.password().is_none() && url.query().is_none();
    match &trust.jwks {
        Some(jwks) => check_jwks(jwks)?,
        None if Url::parse(&trust.issuer).is_ok_and(|url| is_secure_url(&url) && is_plain(&url)) => {}
        None => return Err(Error::invalid("issuer must be an https:// URL, unless jwks has its keys")),
    }
    check_admits_only_some(trust)
}
