//! The session cookie, and the one that carries a single sign-on from its start to its end.

use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{HeaderMap, header};
use axum::response::{IntoResponse, Response};
use fleetward_hub::{Caller, Hub, Minted, SSO_TIME_LIMIT};
use fleetward_wire::Token;

use super::App;
use super::error::{ApiError, ApiResult};
use super::extract::argument;
use super::guard::{is_from_browser, peer_of, require_own_origin};
use super::openapi::{Described, Operation};

pub const COOKIE_NAME: &str = "fleetward_session";
const SSO_COOKIE_NAME: &str = "fleetward_sso";

pub fn session_cookie(headers: &HeaderMap) -> Option<&str> {
    cookie(headers, COOKIE_NAME)
}

fn cookie<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    let cookies =
        headers.get_all(header::COOKIE).into_iter().flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
    cookies
        .filter_map(|cookie| str::from_utf8(cookie).ok())
        .find_map(|cookie| cookie.trim().strip_prefix(name)?.strip_prefix('='))
}

/// Sets or clears the cookie. Extracting it denies cross-origin requests, which prevents login CSRF.
pub struct CookieJar {
    hub: Arc<Hub>,
    attributes: String,
    is_encrypted: bool,
    is_browser: bool,
    /// The cookie that a new one overwrites.
    session: Option<Token>,
    /// Empty if no single sign-on is under way.
    pub sso: Token,
}

argument!(CookieJar, ApiError, |parts, app| {
    require_own_origin(parts, &app.site)?;
    // Over plain HTTP a browser would drop a Secure cookie, and nobody could log in.
    let is_encrypted = app.site.is_https(peer_of(parts), &parts.headers);
    let secure = if is_encrypted { "; Secure" } else { "" };
    Ok(Self {
        hub: app.hub.clone(),
        attributes: format!("Path={}; HttpOnly; SameSite=Lax{secure}", app.site.base_path()),
        is_encrypted,
        is_browser: is_from_browser(&parts.headers),
        session: session_cookie(&parts.headers).map(|cookie| cookie.to_owned().into()),
        sso: cookie(&parts.headers, SSO_COOKIE_NAME).unwrap_or_default().to_owned().into(),
    })
});

pub struct WithCookie<R> {
    cookie: String,
    reply: R,
}

impl CookieJar {
    /// A browser does not mark a redirect over plain HTTP, and only a browser does single sign-on.
    pub fn of_browser(self) -> Self {
        Self { is_browser: true, ..self }
    }

    /// The only way to hand out a session, so that no login escapes the rules for browsers.
    pub async fn set<R>(&self, session: &Minted<Caller>, reply: R) -> ApiResult<WithCookie<R>> {
        if self.is_browser {
            self.hub.bind_session_to_browser(&session.record, self.session.as_ref()).await?;
        }
        if let Some(address) = session.record.client.address.filter(|_| !self.is_encrypted) {
            self.hub.note_plain_http(address);
        }
        let max_age = self.hub.security_options().session_max;
        Ok(self.write(COOKIE_NAME, session.token.expose_secret(), max_age.as_secs(), reply))
    }

    pub fn set_sso<R>(&self, secret: &Token, reply: R) -> WithCookie<R> {
        self.write(SSO_COOKIE_NAME, secret.expose_secret(), SSO_TIME_LIMIT.as_secs(), reply)
    }

    pub fn clear<R>(&self, reply: R) -> WithCookie<R> {
        self.write(COOKIE_NAME, "", 0, reply)
    }

    fn write<R>(&self, name: &str, value: &str, max_age_seconds: u64, reply: R) -> WithCookie<R> {
        WithCookie { cookie: format!("{name}={value}; Max-Age={max_age_seconds}; {}", self.attributes), reply }
    }
}

impl<R: IntoResponse> IntoResponse for WithCookie<R> {
    fn into_response(self) -> Response {
        ([(header::SET_COOKIE, self.cookie)], self.reply).into_response()
    }
}

impl<R: Described> Described for WithCookie<R> {
    fn describe(operation: &mut Operation) {
        R::describe(operation);
    }
}
