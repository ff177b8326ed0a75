//! Single sign-on. A browser follows these routes, so a failure redirects to the login page with a code.

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use fleetward_hub::{Client, Error, PasskeySite, SsoOutcome};

use super::passkeys::{PasskeyAssertion, second_factor};
use crate::http::prelude::*;
use crate::http::server::cookie::{CookieJar, WithCookie};
use crate::http::server::openapi::{Described, Operation};
use crate::http::server::site::Site;

pub struct SeeOther(Response);

impl IntoResponse for SeeOther {
    fn into_response(self) -> Response {
        self.0
    }
}

impl Described for SeeOther {
    fn describe(operation: &mut Operation) {
        operation.returns_nothing(StatusCode::SEE_OTHER);
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct Callback {
    /// Absent if the provider denied the login.
    code: Option<Secret>,
    #[serde(default)]
    state: String,
    error: Option<String>,
    error_description: Option<String>,
}

/// Give one of the two.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SsoCode {
    /// From the authenticator app, or a recovery code.
    code: Option<Secret>,
    passkey: Option<PasskeyAssertion>,
}

fn redirect(location: String) -> impl IntoResponse {
    (StatusCode::SEE_OTHER, [(header::LOCATION, location)])
}

fn back_to_login(site: &Site, error: &Error) -> SeeOther {
    tracing::warn!("a single sign-on failed: {error:#}");
    SeeOther(redirect(format!("{}?sso={}", site.base_path(), error.code)).into_response())
}

pub async fn begin(hub: Arc<Hub>, site: Arc<Site>, jar: CookieJar) -> SeeOther {
    match hub.begin_sso().await {
        Ok(attempt) => SeeOther(jar.set_sso(&attempt.token, redirect(attempt.record)).into_response()),
        Err(error) => back_to_login(&site, &error),
    }
}

pub async fn finish(
    hub: Arc<Hub>,
    site: Arc<Site>,
    client: Client,
    jar: CookieJar,
    Query(query): Query<Callback>,
) -> SeeOther {
    if query.error.as_deref() == Some("invalid_scope")
        && let Some(attempt) = hub.retry_sso_with_own_scopes(&jar.sso, &query.state).await
    {
        return SeeOther(jar.set_sso(&attempt.token, redirect(attempt.record)).into_response());
    }
    let outcome = match query.code {
        Some(code) => hub.finish_sso(&jar.sso, &query.state, code.0, client).await,
        None => {
            let reason: Vec<_> = query.error.into_iter().chain(query.error_description).collect();
            Err(hub.sso_denial(&jar.sso, &query.state, &reason.join(": ")))
        }
    };
    let home = site.base_path();
    match outcome {
        Ok(SsoOutcome::LoggedIn(session)) => match jar.of_browser().set(&session, redirect(home.to_owned())).await {
            Ok(reply) => SeeOther(reply.into_response()),
            Err(failure) => back_to_login(&site, &failure.error),
        },
        Ok(SsoOutcome::NeedsCode(ticket)) => {
            SeeOther(jar.set_sso(&ticket, redirect(format!("{home}?sso=TOTP_REQUIRED"))).into_response())
        }
        Err(error) => back_to_login(&site, &error),
    }
}

pub async fn finish_with_code(
    hub: Arc<Hub>,
    client: Client,
    jar: CookieJar,
    site: PasskeySite,
    Body(body): Body<SsoCode>,
) -> ApiResult<WithCookie<NoContent>> {
    let assertion = body.passkey.map(|passkey| passkey.verify(&hub, &site)).transpose()?;
    let factor = second_factor(body.code.as_ref(), assertion.as_ref());
    let factor = factor.ok_or_else(|| ApiError::invalid("give either code or passkey"))?;
    let session = hub.finish_sso_with(&jar.sso, factor, client).await?;
    jar.of_browser().set(&session, NoContent).await
}
