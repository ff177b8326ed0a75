//! Two-factor authentication (2FA): setting it up, removing it and requiring it.

use fleetward_access::UserId;

use crate::http::prelude::*;

#[derive(Deserialize, JsonSchema)]
pub struct SecondFactorStart {
    /// Not needed by a user who only has single sign-on.
    password: Option<Secret>,
}

#[derive(Serialize, JsonSchema)]
pub struct SecondFactorSecret {
    /// In base32. Shown only here.
    secret: String,
    /// For a QR code.
    otpauth_url: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct OneTimeCode {
    /// From the authenticator app, or a recovery code.
    pub code: Secret,
}

#[derive(Serialize, JsonSchema)]
pub struct RecoveryCodes {
    /// Shown only here.
    recovery_codes: Vec<String>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LoginPolicy {
    require_second_factor: bool,
}

pub async fn begin(
    hub: Arc<Hub>,
    caller: Caller,
    Body(body): Body<SecondFactorStart>,
) -> ApiResult<Json<SecondFactorSecret>> {
    let password = body.password.map_or_else(|| String::new().into(), |password| password.0);
    let setup = hub.begin_second_factor(&caller, &password).await?;
    let secret = setup.base32_secret.expose_secret().to_owned();
    let name: String = form_urlencoded::byte_serialize(setup.username.as_bytes()).collect();
    Ok(Json(SecondFactorSecret {
        otpauth_url: format!("otpauth://totp/Fleetward:{name}?secret={secret}&issuer=Fleetward"),
        secret,
    }))
}

pub async fn confirm(hub: Arc<Hub>, caller: Caller, Body(body): Body<OneTimeCode>) -> ApiResult<Json<RecoveryCodes>> {
    let codes = hub.confirm_second_factor(&caller, &body.code.0).await?;
    Ok(Json(RecoveryCodes { recovery_codes: codes.iter().map(|code| code.expose_secret().to_owned()).collect() }))
}

pub async fn remove(hub: Arc<Hub>, caller: Caller, Body(body): Body<OneTimeCode>) -> ApiResult<NoContent> {
    hub.remove_own_second_factor(&caller, &body.code.0).await?;
    Ok(NoContent)
}

pub async fn reset(hub: Arc<Hub>, caller: Caller, Path(id): Path<UserId>) -> ApiResult<NoContent> {
    hub.reset_second_factor(&caller, id).await?;
    Ok(NoContent)
}

pub async fn policy(hub: Arc<Hub>, caller: Caller) -> Json<LoginPolicy> {
    Json(LoginPolicy { require_second_factor: hub.account(&caller).settings.require_second_factor })
}

pub async fn set_policy(hub: Arc<Hub>, caller: Caller, Body(body): Body<LoginPolicy>) -> ApiResult<Json<LoginPolicy>> {
    hub.require_second_factor(&caller, body.require_second_factor).await?;
    Ok(Json(body))
}
