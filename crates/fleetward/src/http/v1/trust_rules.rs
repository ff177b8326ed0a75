//! Trust rules, which say whose identity tokens the hub accepts, and for what.

use std::collections::BTreeMap;

use fleetward_access::{CredentialId, Labels, Scopes, Selector};
use fleetward_hub::{Error, Grant, KnownCredential, NewTrustRule, TRUST_PRESETS, TrustPreset};
use fleetward_store::{EnrollmentOptions, Trust};
use serde_json::Value;

use super::paging::{Page, Paging};
use crate::http::prelude::*;

/// Give either `scopes`, for token exchange, or `enrollment`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TrustRuleFields {
    name: Option<String>,
    /// The token's `iss`, exactly.
    issuer: String,
    /// One of the token's `aud`, exactly.
    audience: String,
    /// Each must be in the token with exactly this value. A name that starts with `/` is a JSON Pointer.
    #[serde(default)]
    #[schemars(with = "BTreeMap<String, String>")]
    claims: BTreeMap<String, Value>,
    /// The issuer's public keys, as `{"keys": [...]}`. Without them, the hub fetches them from the issuer.
    jwks: Option<Value>,
    scopes: Option<Scopes>,
    /// With `scopes`: the hosts that the tokens may reach.
    selector: Option<Selector>,
    enrollment: Option<EnrollmentGrant>,
}

/// Each identity token can add one host.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct EnrollmentGrant {
    labels: Labels,
    /// The hosts raise no offline alert, and leave the list once they are silent.
    ephemeral: bool,
    /// The hosts are disabled until an operator enables them.
    needs_approval: bool,
}

fn claim_text((name, value): (String, Value)) -> Result<(String, String), Error> {
    match value {
        Value::String(text) => Ok((name, text)),
        Value::Number(_) | Value::Bool(_) => Ok((name, value.to_string())),
        _ => Err(Error::invalid(format!("claims: {name} must be one exact value"))),
    }
}

fn parsed_jwks(jwks: Option<Value>) -> Result<Option<Value>, Error> {
    match jwks {
        // As it is pasted into a form.
        Some(Value::String(text)) => text.parse().map(Some).map_err(|_| Error::invalid("jwks is not JSON")),
        other => Ok(other),
    }
}

impl TryFrom<TrustRuleFields> for NewTrustRule {
    type Error = Error;

    fn try_from(fields: TrustRuleFields) -> Result<Self, Error> {
        let TrustRuleFields { name, issuer, audience, claims, jwks, scopes, selector, enrollment } = fields;
        let grant = match (scopes, selector, enrollment) {
            (Some(scopes), selector, None) => Grant::Scopes(scopes, selector.unwrap_or_default()),
            (None, None, Some(EnrollmentGrant { labels, ephemeral, needs_approval })) => {
                Grant::Enrollment(labels, EnrollmentOptions::new(ephemeral, needs_approval))
            }
            _ => return Err(Error::invalid("give either scopes, optionally with a selector, or enrollment")),
        };
        let jwks = parsed_jwks(jwks)?;
        let claims = claims.into_iter().map(claim_text).collect::<Result<_, _>>()?;
        Ok(Self { name, trust: Trust { issuer, audience, claims, jwks }, grant })
    }
}

#[derive(Serialize, JsonSchema)]
pub struct TrustRule {
    /// Its id among the credentials.
    id: CredentialId,
    name: String,
    issuer: String,
    audience: String,
    claims: BTreeMap<String, String>,
    jwks: Option<Value>,
    scopes: Option<Scopes>,
    selector: Option<Selector>,
    enrollment: Option<EnrollmentGrant>,
    created_at: Timestamp,
    created_by: Option<String>,
    last_used_at: Option<Timestamp>,
}

impl From<Arc<KnownCredential>> for TrustRule {
    fn from(rule: Arc<KnownCredential>) -> Self {
        let Trust { issuer, audience, claims, jwks } = rule.trust().cloned().unwrap_or_default();
        let enrollment = rule.enrollment().map(|options| EnrollmentGrant {
            labels: rule.selector.0.clone(),
            ephemeral: options.is_ephemeral,
            needs_approval: options.needs_approval,
        });
        Self {
            id: rule.id,
            name: rule.name.clone().unwrap_or_default(),
            issuer,
            audience,
            claims,
            jwks,
            scopes: enrollment.is_none().then_some(rule.scopes),
            selector: enrollment.is_none().then(|| rule.selector.clone()),
            enrollment,
            created_at: rule.created_at,
            created_by: rule.created_by.name.clone(),
            last_used_at: rule.last_use().map(|last| last.at),
        }
    }
}

pub async fn list(hub: Arc<Hub>, caller: Caller, Query(paging): Query<Paging>) -> ApiResult<Json<Page<TrustRule>>> {
    paging.of(hub.trust_rules(&caller))
}

pub async fn create(hub: Arc<Hub>, caller: Caller, Body(body): Body<TrustRuleFields>) -> ApiResult<Created<TrustRule>> {
    Ok(Created(hub.create_trust_rule(&caller, body.try_into()?).await?.into()))
}

/// Nothing else can change, because the rule's tokens and hosts were given under its terms.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdateTrustRule {
    name: Option<String>,
    jwks: Option<Value>,
}

pub async fn edit(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<CredentialId>,
    Body(body): Body<UpdateTrustRule>,
) -> ApiResult<Json<TrustRule>> {
    Ok(Json(hub.edit_trust_rule(&caller, id, body.name, parsed_jwks(body.jwks)?).await?.into()))
}

pub async fn delete(hub: Arc<Hub>, caller: Caller, Path(id): Path<CredentialId>) -> ApiResult<NoContent> {
    hub.delete_trust_rule(&caller, id).await?;
    Ok(NoContent)
}

pub async fn presets(Query(paging): Query<Paging>) -> ApiResult<Json<Page<TrustPreset>>> {
    paging.of(TRUST_PRESETS)
}
