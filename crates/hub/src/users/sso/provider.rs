//! The calls to an OpenID Connect provider: the authorization code flow with PKCE. They block.
//!
//! The `openidconnect` crate would bring a second cryptography library, and is stricter than several providers are.

use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};
use fleetward_access::Role;
use fleetward_wire::{Token, TokenDigest};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use url::Url;
use url::form_urlencoded::byte_serialize;

use super::claims::{names_of, text, username_in};
use super::{Attempt, refused};
use crate::jwt::{Claims, KeySet};
use crate::outbound::{Limits, Outbound, Reach, Request, Response, encode_form, quote};
use crate::{Error, Result};

const LIMITS: Limits = Limits {
    reach: Reach::Anywhere,
    timeout: Duration::from_secs(10),
    max_response_bytes: 1 << 20,
    keeps_connections: false,
};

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
    /// The error says why there is none.
    pub role: Result<Role, String>,
    /// Set if the role claim could not be fetched, so the person's true role may be higher.
    pub doubt: Option<String>,
}

#[derive(Deserialize)]
struct Discovery {
    issuer: String,
    authorization_endpoint: String,
    token_endpoint: String,
    jwks_uri: String,
    userinfo_endpoint: Option<String>,
    scopes_supported: Option<Vec<String>>,
    token_endpoint_auth_methods_supported: Option<Vec<String>>,
}

#[derive(Deserialize)]
struct Tokens {
    id_token: Option<String>,
    access_token: String,
}

pub(super) struct Provider<'a> {
    options: &'a SsoOptions,
    outbound: &'a Outbound,
    discovery: Discovery,
}

pub(super) fn provider_error(step: &str, cause: impl Into<String>) -> Error {
    let error = Error::unavailable(format!("the sign-on provider failed at {step}"));
    error.with_code("SSO_PROVIDER").caused_by(cause.into())
}

fn call(outbound: &Outbound, request: Request) -> Result<Response, String> {
    let response = outbound.send(request, LIMITS)?;
    if response.status.is_success() { Ok(response) } else { Err(response.error_text()) }
}

fn read<T: DeserializeOwned>(outbound: &Outbound, step: &str, request: Request) -> Result<T> {
    let response = call(outbound, request).map_err(|why| provider_error(step, why))?;
    // The parser's own message may quote a token.
    serde_json::from_slice(&response.body).map_err(|_| provider_error(step, "its response is not the expected JSON"))
}

fn lists(list: &Option<Vec<String>>, wanted: &str) -> bool {
    list.iter().flatten().any(|item| item == wanted)
}

impl<'a> Provider<'a> {
    pub fn discover(options: &'a SsoOptions, outbound: &'a Outbound) -> Result<Self> {
        let issuer = options.issuer.trim_end_matches('/');
        let url = format!("{issuer}/.well-known/openid-configuration");
        let discovery: Discovery = read(outbound, "discovery", Request::get(&url))?;
        if discovery.issuer.trim_end_matches('/') != issuer {
            return Err(provider_error("discovery", format!("it calls itself {:?}", quote(&discovery.issuer, &[]))));
        }
        Ok(Self { options, outbound, discovery })
    }

    fn own_scopes(&self) -> impl Iterator<Item = &str> {
        self.options.scopes.split([' ', ',']).filter(|scope| !scope.is_empty())
    }

    /// Pocket ID and Authelia send `groups` only to a client that asks for the scope of that name.
    pub fn added_scope(&self) -> Option<&str> {
        let claim = self.options.outer_claim();
        let is_missing = self.options.needs_role_claim() && !self.own_scopes().any(|scope| scope == claim);
        (is_missing && lists(&self.discovery.scopes_supported, claim)).then_some(claim)
    }

    fn scopes(&self, attempt: &Attempt) -> String {
        let added = self.added_scope().filter(|_| !attempt.is_second_try);
        self.own_scopes().chain(added).collect::<Vec<_>>().join(" ")
    }

    pub fn login_url(&self, attempt: &Attempt) -> Result<String> {
        let challenge = BASE64_URL_SAFE_NO_PAD.encode(TokenDigest::of(&attempt.verifier).0);
        let query = [
            ("response_type", "code"),
            ("client_id", &self.options.client_id),
            ("redirect_uri", &self.options.redirect_url),
            ("scope", &self.scopes(attempt)),
            ("state", &attempt.state),
            ("nonce", &attempt.nonce),
            ("code_challenge", &challenge),
            ("code_challenge_method", "S256"),
        ];
        let url = Url::parse_with_params(&self.discovery.authorization_endpoint, query);
        url.map(String::from).map_err(|cause| provider_error("discovery", cause.to_string()))
    }

    pub fn identify(&self, attempt: &Attempt, code: &Token) -> Result<Identity> {
        let options = self.options;
        let tokens = self.redeem(attempt, code)?;
        let keys = read(self.outbound, "its keys", Request::get(&self.discovery.jwks_uri))?;
        let invalid = |why: String| refused("SSO_INVALID", "the provider's ID token does not verify").caused_by(why);
        let claims = self.verify_id_token(tokens.id_token.as_deref(), &keys, attempt).map_err(invalid)?;
        let subject = text(&claims, "sub").ok_or_else(|| invalid("it names nobody".to_owned()))?;
        let mut username = username_in(&claims).map(str::to_owned);
        let mut values = options.role_values(&claims);
        let mut seen = vec![format!("the ID token: {}", names_of(&claims))];
        let lacks_role = |values: &Option<Vec<String>>| values.is_none() && options.needs_role_claim();
        if lacks_role(&values) && options.is_role_claim_elsewhere(&claims) {
            let why = "this person has too many groups for the provider's token, so their role is unknown";
            return Err(refused("SSO_TOO_MANY_GROUPS", why));
        }

        let is_own = |more: &Claims| text(more, "sub") == Some(subject) && self.is_for_this_client(more);
        // Keycloak has realm roles only here, unless it is told otherwise.
        if lacks_role(&values)
            && let Some(more) = keys.verify(&tokens.access_token, &self.discovery.issuer, None).ok().filter(is_own)
        {
            values = options.role_values(&more);
            seen.push(format!("the access token: {}", names_of(&more)));
        }
        let mut doubt = None;
        if lacks_role(&values) || username.is_none() {
            match self.user_info(&tokens.access_token, &keys).map(|more| more.filter(is_own)) {
                Ok(Some(more)) => {
                    values = values.or_else(|| options.role_values(&more));
                    username = username.or_else(|| username_in(&more).map(str::to_owned));
                    seen.push(format!("user info: {}", names_of(&more)));
                }
                Ok(None) => {}
                Err(why) => doubt = lacks_role(&values).then(|| format!("{why}. Claims in {}", seen.join("; in "))),
            }
        }
        let role = options.role_for(values.as_deref().unwrap_or_default());
        Ok(Identity {
            subject: format!("{} {subject}", self.discovery.issuer),
            username: username.unwrap_or_else(|| subject.to_owned()),
            role: role.ok_or_else(|| options.explain_no_role(values.as_deref(), &seen)),
            doubt,
        })
    }

    fn redeem(&self, attempt: &Attempt, code: &Token) -> Result<Tokens> {
        let SsoOptions { client_id, client_secret, redirect_url, .. } = self.options;
        let secret = client_secret.as_ref().map(Token::expose_secret);
        let mut fields = vec![
            ("grant_type", "authorization_code"),
            ("code", code.expose_secret()),
            ("redirect_uri", redirect_url),
            ("code_verifier", &attempt.verifier),
        ];
        let methods = &self.discovery.token_endpoint_auth_methods_supported;
        let wants_form = lists(methods, "client_secret_post") && !lists(methods, "client_secret_basic");
        let in_header = secret.filter(|_| !wants_form);
        if in_header.is_none() {
            fields.push(("client_id", client_id));
            fields.extend(secret.map(|secret| ("client_secret", secret)));
        }
        let form = encode_form(fields);
        let mut request = Request::form(&self.discovery.token_endpoint, &form);
        if let Some(secret) = in_header {
            // RFC 6749 has both parts form-encoded first.
            let pair = [client_id, secret].map(|part| byte_serialize(part.as_bytes()).collect::<String>());
            request = request.header("authorization", format!("Basic {}", BASE64_STANDARD.encode(pair.join(":"))));
        }
        let secrets = secret.into_iter().chain([code.expose_secret(), &attempt.verifier]);
        read(self.outbound, "the token request", request.hiding(secrets))
    }

    fn is_for_this_client(&self, claims: &Claims) -> bool {
        claims.get("azp").is_none_or(|party| *party == *self.options.client_id)
    }

    fn verify_id_token(&self, token: Option<&str>, keys: &KeySet, attempt: &Attempt) -> Result<Claims, String> {
        let token = token.ok_or("none came; oidc_scopes must hold openid")?;
        let claims = keys.verify(token, &self.discovery.issuer, Some(&self.options.client_id))?;
        if !self.is_for_this_client(&claims) {
            return Err("it was issued to another client".to_owned());
        }
        if text(&claims, "nonce") != Some(&attempt.nonce) {
            return Err("it is not for this login".to_owned());
        }
        Ok(claims)
    }

    /// `None` if the provider has no such endpoint.
    fn user_info(&self, access_token: &str, keys: &KeySet) -> Result<Option<Claims>, String> {
        let Some(endpoint) = &self.discovery.userinfo_endpoint else { return Ok(None) };
        let response =
            call(self.outbound, Request::get(endpoint).header("authorization", format!("Bearer {access_token}")))?;
        let signed = |_| keys.verify(String::from_utf8_lossy(&response.body).trim(), &self.discovery.issuer, None);
        serde_json::from_slice(&response.body).or_else(signed).map(Some)
    }
}
