//! Finds the trust rule that accepts an identity token.

use std::sync::Arc;

use fleetward_store::Trust;
use fleetward_wire::{Timestamp, TokenDigest};
use serde_json::Value;

use super::Federation;
use crate::cache::KnownCredential;
use crate::jwt::{Claims, KeySet, algorithm_of, unverified_claims};
use crate::outbound::Reach;
use crate::text::normalize_title;
use crate::{Error, Result};

const MAX_TOKEN_BYTES: usize = 16 << 10;
/// For an issuer whose clock is ahead. An expired token gets no such allowance.
const NOT_BEFORE_SLACK_SECONDS: f64 = 60.0;

/// Why a token is refused, from the first check to the last. Of several rules, the one that it came nearest to counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Refusal {
    Malformed,
    Algorithm,
    Issuer,
    Signature,
    Expired,
    Audience,
    Claims,
    Grant,
}

impl Refusal {
    fn into_error(self) -> Error {
        let (code, why) = match self {
            Self::Malformed => ("IDENTITY_TOKEN_MALFORMED", "it is not a JSON Web Token with iss, sub, aud and exp"),
            Self::Algorithm => ("IDENTITY_TOKEN_ALGORITHM", "it is not signed with a public-key algorithm"),
            Self::Issuer => ("IDENTITY_TOKEN_ISSUER", "no trust rule names its issuer"),
            Self::Signature => ("IDENTITY_TOKEN_SIGNATURE", "none of its issuer's keys verifies its signature"),
            Self::Expired => ("IDENTITY_TOKEN_EXPIRED", "it has expired, or is not valid yet"),
            Self::Audience => ("IDENTITY_TOKEN_AUDIENCE", "no trust rule names its audience"),
            Self::Claims => ("IDENTITY_TOKEN_CLAIMS", "its claims match no trust rule"),
            Self::Grant => ("IDENTITY_TOKEN_GRANT", "its trust rule does not give what was asked for"),
        };
        Error::unauthenticated(format!("the identity token is refused: {why}")).with_code(code)
    }
}

pub(crate) struct Verified {
    pub rule: Arc<KnownCredential>,
    /// Fit for a name.
    pub subject: String,
    pub expires_at: Timestamp,
    /// Without the signature, of which anybody can make a second valid form.
    pub digest: TokenDigest,
}

/// A name that starts with a slash is a JSON Pointer. A list or an object equals nothing.
fn claim_is(claims: &Claims, name: &str, wanted: &str) -> bool {
    let nested = name.starts_with('/').then(|| Value::Object(claims.clone()).pointer(name).cloned()).flatten();
    match nested.as_ref().or(claims.get(name)) {
        Some(Value::String(text)) => text == wanted,
        Some(value @ (Value::Number(_) | Value::Bool(_))) => wanted.parse::<Value>().is_ok_and(|it| it == *value),
        _ => false,
    }
}

/// For claims whose signature has been verified.
fn mismatch(trust: &Trust, claims: &Claims, now: Timestamp) -> Option<Refusal> {
    let seconds = now.millis() as f64 / 1000.0;
    let time = |name| claims.get(name).and_then(Value::as_f64);
    let is_valid_now = time("exp").is_some_and(|at| seconds < at)
        && time("nbf").is_none_or(|at| at <= seconds + NOT_BEFORE_SLACK_SECONDS);
    let audiences = claims.get("aud").map(|it| it.as_array().map_or(std::slice::from_ref(it), Vec::as_slice));
    if !is_valid_now {
        Some(Refusal::Expired)
    } else if !audiences.unwrap_or_default().iter().any(|audience| *audience == *trust.audience) {
        Some(Refusal::Audience)
    } else if !trust.claims.iter().all(|(name, wanted)| claim_is(claims, name, wanted)) {
        Some(Refusal::Claims)
    } else {
        None
    }
}

/// For a token that its issuer did sign. It names no value that the rule wants.
fn hint(refusal: Refusal, rule: &KnownCredential, claims: &Claims) -> Option<String> {
    match refusal {
        Refusal::Audience => Some(format!("it is for {}", normalize_title(&claims.get("aud")?.to_string())?)),
        Refusal::Claims => {
            let (name, _) = rule.trust()?.claims.iter().find(|(name, value)| !claim_is(claims, name, value))?;
            Some(format!("its {name} differs"))
        }
        Refusal::Grant if rule.enrollment().is_some() => Some("it only enrolls hosts".to_owned()),
        Refusal::Grant => Some(format!("it only gives API tokens, with {}", rule.scopes.names().join(" "))),
        _ => None,
    }
}

impl Federation {
    async fn is_signed_for(&self, rule: &KnownCredential, trust: &Trust, token: &str) -> Result<bool> {
        if let Some(jwks) = &trust.jwks {
            return Ok(KeySet::from_json(jwks).is_some_and(|keys| keys.has_signed(token)));
        }
        let is_first = self.core.cache().account(rule.account_id).is_first;
        let reach = if is_first { Reach::NotLinkLocal } else { Reach::Internet };
        Ok(self.keys_of(&trust.issuer, reach, false).await?.has_signed(token)
            || self.keys_of(&trust.issuer, reach, true).await?.has_signed(token))
    }

    /// The oldest rule wins, so that no later one, in whichever account, can draw a workload away.
    pub(crate) async fn verify(&self, token: &str, gives: impl Fn(&KnownCredential) -> bool) -> Result<Verified> {
        self.core.ensure_current().await?;
        let is_complete = |claims: &Claims| claims.contains_key("aud") && claims.contains_key("exp");
        let claims = unverified_claims(token).filter(|claims| token.len() <= MAX_TOKEN_BYTES && is_complete(claims));
        let claims = claims.ok_or_else(|| Refusal::Malformed.into_error())?;
        let text = |name| claims.get(name).and_then(Value::as_str).ok_or_else(|| Refusal::Malformed.into_error());
        let issuer = text("iss")?;
        let subject = normalize_title(text("sub")?).unwrap_or_default();
        algorithm_of(token).map_err(|_| Refusal::Algorithm.into_error())?;

        let mut nearest: Option<(Refusal, Arc<KnownCredential>)> = None;
        let mut outage = None;
        for rule in self.unrevoked_rules() {
            let Some(trust) = rule.trust().filter(|trust| trust.issuer == issuer) else { continue };
            let refusal = match self.is_signed_for(&rule, trust, token).await {
                Ok(true) => mismatch(trust, &claims, self.core.now()).or((!gives(&rule)).then_some(Refusal::Grant)),
                Ok(false) => Some(Refusal::Signature),
                // The token may be for this rule, and must not fall through to a later one.
                Err(error) if mismatch(trust, &claims, self.core.now()).is_none() => return Err(error),
                Err(error) => {
                    outage = Some(error);
                    continue;
                }
            };
            let Some(refusal) = refusal else {
                let expires_at = Timestamp::from_millis((claims["exp"].as_f64().unwrap_or_default() * 1000.0) as i64);
                let digest = TokenDigest::of(token.rsplit_once('.').map_or(token, |(signed, _)| signed));
                return Ok(Verified { rule, subject, expires_at, digest });
            };
            if nearest.as_ref().is_none_or(|(known, _)| refusal > *known) {
                nearest = Some((refusal, rule));
            }
        }
        Err(match nearest {
            Some((refusal, rule)) if refusal > Refusal::Signature => {
                let mut error = refusal.into_error().about(rule.id);
                let hint = hint(refusal, &rule, &claims).map(|hint| format!(": {hint}")).unwrap_or_default();
                error.message = format!("{}{hint}; its subject is {subject:?}", error.message).into();
                error
            }
            Some((refusal, rule)) => refusal.into_error().about(rule.id),
            None => outage.unwrap_or_else(|| Refusal::Issuer.into_error()),
        })
    }
}
