//! First-run setup, logging in and out, and one's own password.

use fleetward_access::UserId;
use fleetward_hub::{Client, NewUser};

use crate::http::prelude::*;
use crate::http::server::cookie::{CookieJar, WithCookie};
use crate::http::server::guard::MaybeCaller;
use crate::http::v1::login::session_user;

#[derive(Serialize, JsonSchema)]
pub struct SetupStatus {
    admin_exists: bool,
    oidc_enabled: bool,
    saml_enabled: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct LumenUser {
    id: UserId,
    username: String,
    created_at: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct Login {
    pub username: String,
    pub password: Secret,
    /// A 2FA or recovery code, if the user has 2FA.
    pub totp: Option<Secret>,
}

#[derive(Deserialize, JsonSchema)]
pub struct Setup {
    username: String,
    password: Secret,
    /// From the link that the hub printed.
    #[serde(default)]
    setup_code: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct PasswordChange {
    current: Secret,
    new: Secret,
}

fn user_of(caller: &Caller) -> ApiResult<LumenUser> {
    let user = session_user(caller)?;
    Ok(LumenUser { id: user.id, username: user.username.clone(), created_at: user.created_at.to_whole_seconds() })
}

pub async fn setup_status(hub: Arc<Hub>) -> Json<SetupStatus> {
    Json(SetupStatus { admin_exists: hub.has_users(), oidc_enabled: hub.has_sso(), saml_enabled: false })
}

pub async fn set_up(
    hub: Arc<Hub>,
    client: Client,
    jar: CookieJar,
    Body(body): Body<Setup>,
) -> ApiResult<WithCookie<Created<LumenUser>>> {
    let session = hub.set_up(&body.setup_code, NewUser::owner(body.username, body.password.0), client).await?;
    jar.set(&session, Created(user_of(&session.record)?)).await
}

pub async fn log_in(
    hub: Arc<Hub>,
    client: Client,
    jar: CookieJar,
    Body(body): Body<Login>,
) -> ApiResult<WithCookie<Json<LumenUser>>> {
    let session = hub.log_in(&body.username, &body.password.0, body.totp.map(|code| code.0).as_ref(), client).await?;
    jar.set(&session, Json(user_of(&session.record)?)).await
}

pub async fn log_out(
    hub: Arc<Hub>,
    MaybeCaller(caller): MaybeCaller,
    jar: CookieJar,
) -> ApiResult<WithCookie<NoContent>> {
    if let Some(caller) = caller {
        hub.log_out(&caller).await?;
    }
    Ok(jar.clear(NoContent))
}

pub async fn me(caller: Caller) -> ApiResult<Json<LumenUser>> {
    user_of(&caller).map(Json)
}

pub async fn change_password(hub: Arc<Hub>, caller: Caller, Body(body): Body<PasswordChange>) -> ApiResult<NoContent> {
    hub.change_own_password(&caller, &body.current.0, &body.new.0).await?;
    Ok(NoContent)
}
