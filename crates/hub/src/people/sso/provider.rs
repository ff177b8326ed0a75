//! The calls to an OpenID Connect provider: the authorization code flow with PKCE. They block.

use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};
use fleetward_access::Role;
use fleetward_wire::{Token, TokenDigest};
use jsonwebtoken::jwk::{AlgorithmParameters, Jwk};
use jsonwebtoken::{DecodingKey, Validation};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use ureq::http::Response;
use url::Url;
use url::form_urlencoded::byte_serialize;

use super::{Attempt, refused};
use crate::{Error, Result};

const TIME_LIMIT: Duration = Duration::from_secs(10);
const MAX_ANSWER_BYTES: u64 = 1 << 20;
const ANYBODY: &str = "*";

#[derive(Clone)]
pub struct SsoOptions {
    pub issuer: String,
    pub client_id: String,
    /// Absent for a public client.
    pub client_secret: Option<Token>,
    pub redirect_url: String,
    /// With spaces between.
    pub scopes: String,
    /// A claim's name, or a path with dots into one.
    pub role_claim: String,
    /// The role that each value of that claim gives. `*` is anybody whom the provider lets in.
    pub roles: Vec<(String, Role)>,
}

pub(super) struct Identity {
    /// With the issuer, because only the pair is unique.
    pub subject: String,
    pub username: String,
    pub role: Option<Role>,
}

type Claims = Map<String, Value>;

#[derive(Deserialize)]
struct Discovery {
    issuer: String,
    authorization_endpoint: String,
    token_endpoint: String,
    jwks_uri: String,
    userinfo_endpoint: Option<String>,
}

#[derive(Deserialize)]
struct Tokens {
    id_token: String,
    access_token: String,
}

#[derive(Deserialize)]
struct KeySet {
    /// Read one by one, so that a key of an unknown type costs only itself.
    keys: Vec<Value>,
}

fn provider_fault(step: &str, cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Error {
    Error::unavailable(format!("the sign-on provider failed at {step}")).with_code("SSO_PROVIDER").caused_by(cause)
}

fn client() -> ureq::Agent {
    let config = ureq::Agent::config_builder().timeout_global(Some(TIME_LIMIT)).max_redirects(0);
    config.tls_config(crate::outbound::tls_config()).build().into()
}

fn read<T: DeserializeOwned>(step: &str, answer: Result<Response<ureq::Body>, ureq::Error>) -> Result<T> {
    let body = answer.and_then(|mut answer| answer.body_mut().with_config().limit(MAX_ANSWER_BYTES).read_to_vec());
    // The parser's own message may quote a token.
    serde_json::from_slice(&body.map_err(|cause| provider_fault(step, cause))?)
        .map_err(|_| provider_fault(step, "its answer is not the expected JSON"))
}

impl SsoOptions {
    fn discover(&self, client: &ureq::Agent) -> Result<Discovery> {
        let issuer = self.issuer.trim_end_matches('/');
        let found: Discovery =
            read("discovery", client.get(format!("{issuer}/.well-known/openid-configuration")).call())?;
        if found.issuer.trim_end_matches('/') != issuer {
            return Err(provider_fault("discovery", format!("it calls itself {:?}", found.issuer)));
        }
        Ok(found)
    }

    pub(super) fn login_url(&self, attempt: &Attempt) -> Result<String> {
        let challenge = BASE64_URL_SAFE_NO_PAD.encode(TokenDigest::of(&attempt.verifier).0);
        let query = [
            ("response_type", "code"),
            ("client_id", &self.client_id),
            ("redirect_uri", &self.redirect_url),
            ("scope", &self.scopes),
            ("state", &attempt.state),
            ("nonce", &attempt.nonce),
            ("code_challenge", &challenge),
            ("code_challenge_method", "S256"),
        ];
        let url = Url::parse_with_params(&self.discover(&client())?.authorization_endpoint, query);
        url.map(String::from).map_err(|cause| provider_fault("discovery", cause))
    }

    pub(super) fn identify(&self, attempt: &Attempt, code: &Token) -> Result<Identity> {
        let client = client();
        let provider = self.discover(&client)?;
        let tokens = self.redeem(&client, &provider, attempt, code)?;
        let keys = read("its keys", client.get(&provider.jwks_uri).call())?;
        let claims = self.verify(&tokens.id_token, &keys, &provider.issuer, attempt);
        let mut claims = claims.ok_or_else(|| refused("SSO_INVALID", "the provider's ID token does not verify"))?;
        // Many providers give groups and names only here.
        if let Some(endpoint) = &provider.userinfo_endpoint {
            let bearer = format!("Bearer {}", tokens.access_token);
            let more: Claims = read("user info", client.get(endpoint).header("Authorization", bearer).call())?;
            if more.get("sub") == claims.get("sub") {
                claims = more.into_iter().chain(claims).collect();
            }
        }
        let text = |name: &str| claims.get(name).and_then(Value::as_str).filter(|text| !text.is_empty());
        let subject = text("sub").ok_or_else(|| refused("SSO_INVALID", "the provider's ID token names nobody"))?;
        Ok(Identity {
            subject: format!("{} {subject}", provider.issuer),
            username: text("preferred_username").or_else(|| text("email")).unwrap_or(subject).to_owned(),
            role: self.role_in(&claims),
        })
    }

    fn redeem(&self, client: &ureq::Agent, provider: &Discovery, attempt: &Attempt, code: &Token) -> Result<Tokens> {
        let mut form = vec![
            ("grant_type", "authorization_code"),
            ("code", code.expose_secret()),
            ("redirect_uri", &self.redirect_url),
            ("code_verifier", &attempt.verifier),
        ];
        let mut request = client.post(&provider.token_endpoint);
        match &self.client_secret {
            // RFC 6749 has both parts form-encoded first.
            Some(secret) => {
                let pair = [&self.client_id, secret.expose_secret()]
                    .map(|part| byte_serialize(part.as_bytes()).collect::<String>());
                request = request.header("Authorization", format!("Basic {}", BASE64_STANDARD.encode(pair.join(":"))));
            }
            None => form.push(("client_id", &self.client_id)),
        }
        read("the token request", request.send_form(form))
    }

    /// The library refuses an algorithm that does not fit the key, and no shared-secret key is tried.
    fn verify(&self, id_token: &str, keys: &KeySet, issuer: &str, attempt: &Attempt) -> Option<Claims> {
        let mut rules = Validation::new(jsonwebtoken::decode_header(id_token).ok()?.alg);
        rules.set_issuer(&[issuer]);
        rules.set_audience(&[&self.client_id]);
        rules.set_required_spec_claims(&["exp", "iss", "aud", "sub"]);
        let keys = keys.keys.iter().filter_map(|key| Jwk::deserialize(key).ok());
        let mut public_keys = keys.filter(|key| !matches!(key.algorithm, AlgorithmParameters::OctetKey(_)));
        let claims = public_keys
            .find_map(|key| jsonwebtoken::decode::<Claims>(id_token, &DecodingKey::from_jwk(&key).ok()?, &rules).ok())?
            .claims;
        let is_for_us = claims.get("azp").is_none_or(|party| *party == *self.client_id);
        (is_for_us && *claims.get("nonce")? == *attempt.nonce).then_some(claims)
    }

    /// The highest role that any of the claim's values gives.
    fn role_in(&self, claims: &Claims) -> Option<Role> {
        let nested = || {
            let mut path = self.role_claim.split('.');
            let outer = claims.get(path.next()?)?;
            path.try_fold(outer, |value, name| value.get(name))
        };
        // Anybody can claim an address that the provider has not checked.
        let is_unproven = self.role_claim == "email" && claims.get("email_verified") != Some(&Value::Bool(true));
        let values = match claims.get(&self.role_claim).or_else(nested).filter(|_| !is_unproven) {
            Some(Value::Array(values)) => values.as_slice(),
            single => single.map_or(&[][..], std::slice::from_ref),
        };
        let applies = |wanted: &str| wanted == ANYBODY || values.iter().any(|value| value == wanted);
        self.roles.iter().filter(|(wanted, _)| applies(wanted)).map(|(_, role)| *role).max()
    }
}
