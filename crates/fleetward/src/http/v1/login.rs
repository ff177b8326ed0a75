//! First-run setup, logging in and out, and changing one's own password.

use fleetward_hub::{Client, Error, KnownCredential, NewUser, PasskeySite};
use fleetward_store::User;

use super::passkeys::{PasskeyAssertion, second_factor};
use super::users::UserRecord;
use crate::http::prelude::*;
use crate::http::server::cookie::{CookieJar, WithCookie};

#[derive(Serialize, JsonSchema)]
pub struct SetupState {
    /// False until `POST /v1/setup` has created the first user.
    has_owner: bool,
    sso_enabled: bool,
    /// False if every account has turned password login off.
    password_login: bool,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FirstOwner {
    username: String,
    password: Secret,
    /// From the link that the hub prints on its first start.
    setup_code: Secret,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewSession {
    username: String,
    password: Secret,
    /// A 2FA or recovery code. Without one, a user who has 2FA gets the error `TOTP_REQUIRED`.
    totp: Option<Secret>,
    /// In place of `totp`. Without it, a user whose only 2FA is a passkey gets the error `PASSKEY_REQUIRED`.
    passkey: Option<PasskeyAssertion>,
}

#[derive(Serialize, JsonSchema)]
pub struct CurrentSession {
    user: UserRecord,
    /// The account requires 2FA, and the session can do nothing but set it up.
    must_add_second_factor: bool,
    /// Password login is off, so the 2FA that it must set up is a passkey.
    must_add_passkey: bool,
    /// Send it in the `X-CSRF-Token` header. It is the same for the whole session.
    csrf_token: String,
    /// When the session expires if it is not used again.
    expires_at: Timestamp,
}

impl CurrentSession {
    pub fn of(hub: &Hub, caller: &Caller) -> ApiResult<Self> {
        let user = session_user(caller)?;
        let session = session_credential(caller)?;
        Ok(Self {
            user: UserRecord::of(hub, user),
            must_add_second_factor: hub.must_add_second_factor(user),
            must_add_passkey: hub.must_add_passkey(user),
            csrf_token: hub.csrf_token(session.id),
            expires_at: hub.session_expiry(session),
        })
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ChangePassword {
    current_password: Secret,
    new_password: Secret,
}

fn session_required() -> ApiError {
    Error::unauthenticated("session required").into()
}

pub fn session_user(caller: &Caller) -> ApiResult<&User> {
    caller.user.as_deref().ok_or_else(session_required)
}

pub fn session_credential(caller: &Caller) -> ApiResult<&KnownCredential> {
    caller.credential.as_deref().ok_or_else(session_required)
}

pub async fn setup_state(hub: Arc<Hub>) -> Json<SetupState> {
    Json(SetupState {
        has_owner: hub.has_users(),
        sso_enabled: hub.has_sso(),
        password_login: hub.offers_password_login(),
    })
}

pub async fn set_up(
    hub: Arc<Hub>,
    client: Client,
    jar: CookieJar,
    Body(body): Body<FirstOwner>,
) -> ApiResult<WithCookie<Created<CurrentSession>>> {
    let owner = NewUser::owner(body.username, body.password.0);
    let session = hub.set_up(body.setup_code.0.expose_secret(), owner, client).await?;
    jar.set(&session, Created(CurrentSession::of(&hub, &session.record)?)).await
}

pub async fn log_in(
    hub: Arc<Hub>,
    client: Client,
    jar: CookieJar,
    site: PasskeySite,
    Body(body): Body<NewSession>,
) -> ApiResult<WithCookie<Created<CurrentSession>>> {
    let assertion = body.passkey.map(|passkey| passkey.verify(&hub, &site)).transpose()?;
    let factor = second_factor(body.totp.as_ref(), assertion.as_ref());
    let session = hub.log_in_with(&body.username, &body.password.0, factor, client).await?;
    jar.set(&session, Created(CurrentSession::of(&hub, &session.record)?)).await
}

pub async fn current(hub: Arc<Hub>, caller: Caller) -> ApiResult<Json<CurrentSession>> {
    CurrentSession::of(&hub, &caller).map(Json)
}

pub async fn log_out(hub: Arc<Hub>, caller: Caller, jar: CookieJar) -> ApiResult<WithCookie<NoContent>> {
    hub.log_out(&caller).await?;
    Ok(jar.clear(NoContent))
}

pub async fn change_password(hub: Arc<Hub>, caller: Caller, Body(body): Body<ChangePassword>) -> ApiResult<NoContent> {
    hub.change_own_password(&caller, &body.current_password.0, &body.new_password.0).await?;
    Ok(NoContent)
}
