//! Passkeys: adding and removing them, and logging in with one.

use std::convert::Infallible;
use std::net::IpAddr;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use fleetward_access::CredentialId;
use fleetward_hub::{Assertion, Challenge, Client, KnownCredential, NewPasskey, OwnProof, PasskeySite, SecondFactor};
use fleetward_wire::Token;
use serde_json::{Map, Value};

use super::login::CurrentSession;
use super::paging::{Page, Paging};
use crate::http::prelude::*;
use crate::http::server::App;
use crate::http::server::cookie::{CookieJar, WithCookie};
use crate::http::server::extract::argument;
use crate::http::server::openapi::Described;
use crate::http::server::own_url::asked_url;

argument!(PasskeySite, Infallible, |parts, app| Ok(Self::new(
    app.site.public_url.clone(),
    asked_url(parts, &app.site)
)));

#[derive(Serialize, JsonSchema)]
pub struct Passkey {
    /// Its id among the credentials.
    id: CredentialId,
    name: String,
    /// Where it was added. It works only under that host name.
    origin: String,
    created_at: Timestamp,
    last_used_at: Option<Timestamp>,
    last_used_from: Option<IpAddr>,
}

impl From<Arc<KnownCredential>> for Passkey {
    fn from(passkey: Arc<KnownCredential>) -> Self {
        let last_use = passkey.last_use();
        Self {
            id: passkey.id,
            name: passkey.name.clone().unwrap_or_default(),
            origin: passkey.passkey().map(|stored| stored.origin.clone()).unwrap_or_default(),
            created_at: passkey.created_at,
            last_used_at: last_use.map(|last| last.at),
            last_used_from: last_use.and_then(|last| last.address),
        }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct PasskeyChallenge {
    /// Send it back with the credential. It works once, within five minutes.
    ticket: String,
    /// The `publicKey` options for `navigator.credentials`, in WebAuthn's JSON form.
    options: Value,
}

impl From<Challenge> for PasskeyChallenge {
    fn from(Challenge { ticket, options, .. }: Challenge) -> Self {
        Self { ticket, options }
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PasskeyAssertion {
    /// From `POST /v1/passkey-challenges`.
    ticket: String,
    /// What `navigator.credentials.get` gave, in WebAuthn's JSON form.
    credential: Map<String, Value>,
}

impl PasskeyAssertion {
    pub fn verify(self, hub: &Hub, site: &PasskeySite) -> ApiResult<Assertion> {
        Ok(hub.verify_passkey(site, &self.ticket, self.credential.into())?)
    }
}

pub fn second_factor<'a>(code: Option<&'a Secret>, assertion: Option<&'a Assertion>) -> Option<SecondFactor<'a>> {
    assertion.map(SecondFactor::Passkey).or(code.map(|code| SecondFactor::Code(&code.0)))
}

/// Give one of the two. A user who has only just logged in with single sign-on needs neither.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StartPasskeySetup {
    password: Option<Secret>,
    passkey: Option<PasskeyAssertion>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AddPasskey {
    /// Such as `Laptop`.
    name: Option<String>,
    /// From `POST /v1/passkeys/options`.
    ticket: String,
    /// What `navigator.credentials.create` gave, in WebAuthn's JSON form.
    credential: Map<String, Value>,
}

pub async fn list(hub: Arc<Hub>, caller: Caller, Query(paging): Query<Paging>) -> ApiResult<Json<Page<Passkey>>> {
    paging.of(hub.passkeys(&caller)?)
}

pub async fn begin(
    hub: Arc<Hub>,
    caller: Caller,
    site: PasskeySite,
    Body(body): Body<StartPasskeySetup>,
) -> ApiResult<Json<PasskeyChallenge>> {
    let assertion = body.passkey.map(|passkey| passkey.verify(&hub, &site)).transpose()?;
    let password = body.password.map_or_else(|| Token::from(String::new()), |password| password.0);
    let proof = assertion.as_ref().map_or(OwnProof::Password(&password), OwnProof::Passkey);
    Ok(Json(hub.begin_passkey(&caller, &site, proof).await?.into()))
}

pub async fn create(hub: Arc<Hub>, caller: Caller, Body(body): Body<AddPasskey>) -> ApiResult<Created<Passkey>> {
    let new = NewPasskey { name: body.name, ticket: body.ticket, response: body.credential.into() };
    Ok(Created(hub.add_passkey(&caller, new).await?.into()))
}

pub async fn delete(hub: Arc<Hub>, caller: Caller, Path(id): Path<CredentialId>) -> ApiResult<NoContent> {
    hub.remove_passkey(&caller, id).await?;
    Ok(NoContent)
}

pub async fn challenge(hub: Arc<Hub>, site: PasskeySite) -> ApiResult<Json<PasskeyChallenge>> {
    Ok(Json(hub.passkey_challenge(&site)?.into()))
}

pub async fn log_in(
    hub: Arc<Hub>,
    client: Client,
    jar: CookieJar,
    site: PasskeySite,
    Body(body): Body<PasskeyAssertion>,
) -> ApiResult<WithCookie<Created<CurrentSession>>> {
    let session = hub.log_in_with_passkey(&body.verify(&hub, &site)?, client).await?;
    jar.set(&session, Created(CurrentSession::of(&hub, &session.record)?)).await
}

#[derive(Serialize, JsonSchema)]
pub struct PasswordPolicy {
    allow_password_login: bool,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdatePasswordPolicy {
    /// False needs a caller who has a passkey or single sign-on.
    allow_password_login: bool,
}

pub async fn password_policy(hub: Arc<Hub>, caller: Caller) -> Json<PasswordPolicy> {
    Json(PasswordPolicy { allow_password_login: !hub.account(&caller).settings.forbid_password_login })
}

pub async fn set_password_policy(
    hub: Arc<Hub>,
    caller: Caller,
    Body(body): Body<UpdatePasswordPolicy>,
) -> ApiResult<Json<PasswordPolicy>> {
    hub.allow_password_login(&caller, body.allow_password_login).await?;
    Ok(password_policy(hub, caller).await)
}
