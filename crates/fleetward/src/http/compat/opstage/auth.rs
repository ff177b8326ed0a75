//! The same sessions as Lumen's routes give, with the CSRF token.

use fleetward_hub::Client;

use super::envelope::{Data, data};
use super::users::UserBody;
use crate::http::compat::lumen::auth::Login;
use crate::http::prelude::*;
use crate::http::server::cookie::{CookieJar, WithCookie};
use crate::http::v1::login::{session_credential, session_user};

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Csrf {
    /// The same for the whole session.
    csrf_token: String,
    /// When the session ends if it is not used again.
    expires_at: Timestamp,
}

#[derive(Serialize, JsonSchema)]
pub struct SessionInfo {
    user: UserBody,
    /// The account requires 2FA, and the session can do nothing but set it up.
    #[serde(rename = "mustAddSecondFactor")]
    must_add_second_factor: bool,
    #[serde(flatten)]
    csrf: Csrf,
}

#[derive(Serialize, JsonSchema)]
pub struct LoggedOut {
    success: bool,
}

fn csrf_of(hub: &Hub, caller: &Caller) -> ApiResult<Csrf> {
    let session = session_credential(caller)?;
    Ok(Csrf { csrf_token: hub.csrf_token(session.id), expires_at: hub.session_expiry(session) })
}

pub async fn log_in(
    hub: Arc<Hub>,
    client: Client,
    jar: CookieJar,
    Body(body): Body<Login>,
) -> ApiResult<WithCookie<Data<SessionInfo>>> {
    let session = hub.log_in(&body.username, &body.password.0, body.totp.map(|code| code.0).as_ref(), client).await?;
    jar.set(&session, me(hub, session.record.clone()).await?).await
}

pub async fn me(hub: Arc<Hub>, caller: Caller) -> ApiResult<Data<SessionInfo>> {
    let user = session_user(&caller)?;
    Ok(data(SessionInfo {
        user: user.into(),
        must_add_second_factor: hub.must_add_second_factor(user),
        csrf: csrf_of(&hub, &caller)?,
    }))
}

pub async fn csrf(hub: Arc<Hub>, caller: Caller) -> ApiResult<Data<Csrf>> {
    csrf_of(&hub, &caller).map(data)
}

pub async fn log_out(hub: Arc<Hub>, caller: Caller, jar: CookieJar) -> ApiResult<WithCookie<Json<LoggedOut>>> {
    hub.log_out(&caller).await?;
    Ok(jar.clear(Json(LoggedOut { success: true })))
}
