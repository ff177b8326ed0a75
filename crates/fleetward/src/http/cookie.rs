//! The session cookie, and the one that carries a single sign-on from its start to its end.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{HeaderMap, header};
use axum::response::{IntoResponse, Response};
use fleetward_hub::{MAX_SESSION_AGE, SSO_TIME_LIMIT};
use fleetward_wire::Token;

use super::App;
use super::error::ApiError;
use super::extract::argument;
use super::guard::{peer_of, require_own_origin};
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

/// Sets or clears the cookie. Asking for it refuses other sites' pages, which could log a person in as someone else.
pub struct CookieJar {
    attributes: String,
    /// Empty if no single sign-on is under way.
    pub sso: Token,
}

argument!(CookieJar, ApiError, |parts, app| {
    require_own_origin(parts, &app.site)?;
    // Over plain HTTP a browser would drop a Secure cookie, and nobody could log in.
    let secure = if app.site.is_https(peer_of(parts), &parts.headers) { "; Secure" } else { "" };
    let sso = cookie(&parts.headers, SSO_COOKIE_NAME).unwrap_or_default().to_owned().into();
    Ok(Self { sso, attributes: format!("Path={}; HttpOnly; SameSite=Lax{secure}", app.site.base_path()) })
});

pub struct WithCookie<R> {
    cookie: String,
    reply: R,
}

impl CookieJar {
    pub fn set<R>(&self, session: &Token, reply: R) -> WithCookie<R> {
        self.write(COOKIE_NAME, session.expose_secret(), MAX_SESSION_AGE.as_secs(), reply)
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
