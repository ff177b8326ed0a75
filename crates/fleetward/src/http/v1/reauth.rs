//! Re-authentication and its policy, password strength, and logins that stopped at the 2FA step.

use fleetward_hub::{PasskeySite, password_weakness};
use fleetward_store::UnfinishedLogin;

use super::paging::{Page, Paging};
use super::passkeys::PasskeyAssertion;
use crate::http::prelude::*;

/// Give one of the three. A user who has none logs in again.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Reauth {
    password: Option<Secret>,
    /// From the authenticator app, or a recovery code.
    code: Option<Secret>,
    passkey: Option<PasskeyAssertion>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdateReauthPolicy {
    all_sessions: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct ReauthPolicy {
    /// Whether sessions that scripts opened must re-authenticate too. Those of browsers always must.
    all_sessions: bool,
    /// The hub's option `reauth_after`.
    after_seconds: u64,
}

#[derive(Deserialize, JsonSchema)]
pub struct PasswordCheck {
    username: String,
    password: Secret,
}

#[derive(Serialize, JsonSchema)]
pub struct PasswordVerdict {
    /// Why it is easy to guess. Null if it is not.
    weakness: Option<&'static str>,
}

pub async fn reauthenticate(
    hub: Arc<Hub>,
    caller: Caller,
    site: PasskeySite,
    Body(body): Body<Reauth>,
) -> ApiResult<NoContent> {
    match (body.password, body.code, body.passkey) {
        (Some(password), None, None) => hub.reauthenticate_with_password(&caller, &password.0).await?,
        (None, Some(code), None) => hub.reauthenticate_with_code(&caller, &code.0).await?,
        (None, None, Some(passkey)) => hub.reauthenticate_with_passkey(&caller, &passkey.verify(&hub, &site)?).await?,
        _ => return Err(ApiError::invalid("give either password or code, or else passkey")),
    }
    Ok(NoContent)
}

pub async fn policy(hub: Arc<Hub>, caller: Caller) -> Json<ReauthPolicy> {
    Json(ReauthPolicy {
        all_sessions: hub.account(&caller).settings.reauth_all_sessions,
        after_seconds: hub.security_options().reauth_after.as_secs(),
    })
}

pub async fn set_policy(
    hub: Arc<Hub>,
    caller: Caller,
    Body(body): Body<UpdateReauthPolicy>,
) -> ApiResult<Json<ReauthPolicy>> {
    hub.set_reauth_for_all_sessions(&caller, body.all_sessions).await?;
    Ok(policy(hub, caller).await)
}

/// Public, because the first owner chooses a password before anybody can log in. It looks at no stored data.
pub async fn check_password(Body(body): Body<PasswordCheck>) -> Json<PasswordVerdict> {
    Json(PasswordVerdict { weakness: password_weakness(&body.username, body.password.0.expose_secret()) })
}

pub async fn unfinished_logins(
    hub: Arc<Hub>,
    caller: Caller,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<UnfinishedLogin>>> {
    paging.of(hub.unfinished_logins(&caller)?)
}
