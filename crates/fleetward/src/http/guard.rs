//! What every request passes before its handler: who is calling, and whether the route's entry allows them.
//! It runs before the body is read, except that a linked report's small body is its proof.

use std::net::Ipv4Addr;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{HeaderMap, header};
use fleetward_access::{CredentialId, Need};
use fleetward_hub::{Caller, Client, Error, ErrorKind, Presented};
use fleetward_wire::link::LinkMessage;

use super::cookie::session_cookie;
use super::error::{ApiError, ApiResult};
use super::extract::argument;
use super::openapi::Described;
use super::site::{Peer, Site, header_text};
use super::{App, Route, signed};

const MAX_USER_AGENT_CHARS: usize = 256;
/// Opstage's clients always send the CSRF token, so its routes always ask for it.
const ALWAYS_CSRF_PREFIX: &str = "/api/admin/";

/// Travels with a request, from the connection through the guard to the handler.
#[derive(Clone)]
pub struct Admission {
    pub peer: Peer,
    /// By name, from left to right, and still percent-encoded.
    pub path_parameters: Vec<(String, String)>,
    pub caller: Option<Caller>,
    /// It stays when a handler takes the caller.
    pub credential_id: Option<CredentialId>,
    /// Only for a key-bound caller.
    pub signed: Option<signed::Signed>,
    pub link_message: Option<Box<LinkMessage>>,
}

impl Admission {
    pub fn new(peer: Peer) -> Self {
        Self { peer, path_parameters: Vec::new(), caller: None, credential_id: None, signed: None, link_message: None }
    }
}

pub fn peer_of(parts: &Parts) -> Peer {
    let unknown = Peer { address: Ipv4Addr::UNSPECIFIED.into(), is_tls: false };
    parts.extensions.get::<Admission>().map_or(unknown, |admission| admission.peer)
}

pub fn client_of(parts: &Parts, site: &Site) -> Client {
    let user_agent = header_text(&parts.headers, header::USER_AGENT);
    Client {
        address: Some(site.client_address(peer_of(parts), &parts.headers)),
        user_agent: user_agent.map(|ascii| ascii[..ascii.len().min(MAX_USER_AGENT_CHARS)].to_owned()),
    }
}

/// Who asked, for the log of refusals.
#[derive(Default)]
pub struct Asker {
    pub credential_id: Option<CredentialId>,
    pub address: Option<std::net::IpAddr>,
    /// A visitor who has not logged in yet is no news.
    pub showed_nothing: bool,
}

pub async fn admit(app: &App, route: &Route, parts: &mut Parts, asker: &mut Asker) -> ApiResult<()> {
    let need = route.need;
    let client = client_of(parts, &app.site);
    asker.address = client.address;
    if need == Need::Public {
        return Ok(());
    }
    let Some(caller) = identify(app, parts, client).await? else {
        asker.showed_nothing = true;
        return Err(nothing_presented(need).into());
    };
    asker.credential_id = caller.credential_id();
    caller.authorize(need)?;
    if route.needs_recent_login {
        app.hub.require_recent_login(&caller)?;
    }
    if caller.credential.as_ref().is_some_and(|credential| credential.binding.is_none()) {
        note_if_unencrypted(app, parts, &caller.client);
    }
    signed::note_binding(app, &caller, parts);
    if let Some(admission) = parts.extensions.get_mut::<Admission>() {
        (admission.caller, admission.credential_id) = (Some(caller), asker.credential_id);
    }
    Ok(())
}

/// For a request with a secret that anybody who reads it could use.
fn note_if_unencrypted(app: &App, parts: &Parts, client: &Client) {
    if let Some(address) = client.address.filter(|_| !app.site.is_https(peer_of(parts), &parts.headers)) {
        app.hub.note_plain_http(address);
    }
}

/// Browsers mark their requests, and scripts do not.
pub fn is_from_browser(headers: &HeaderMap) -> bool {
    headers.contains_key(header::ORIGIN) || headers.contains_key("sec-fetch-site")
}

fn nothing_presented(need: Need) -> Error {
    match need {
        Need::HostToken | Need::HostOrSharedToken | Need::Reporter => {
            Error::unauthenticated("missing or malformed Authorization: Bearer <token> header")
        }
        Need::Session(_) => Error::unauthenticated("session required"),
        _ => Error::unauthenticated("session required").with_detail("log in, or send Authorization: Bearer <token>"),
    }
}

/// A token that is given stands alone: a bad one does not fall back on the cookie.
async fn identify(app: &App, parts: &Parts, client: Client) -> ApiResult<Option<Caller>> {
    let in_header = header_token(&parts.headers);
    let link_message = parts.extensions.get::<Admission>().and_then(|admission| admission.link_message.as_deref());
    if let Some((token, message)) = in_header.zip(link_message) {
        return Ok(Some(Box::pin(app.hub.authenticate_linked(token, message, client)).await?));
    }
    if let Some(request) = in_header.and_then(|token| signed::request_of(parts, token)) {
        return Ok(Some(Box::pin(app.hub.authenticate_signed(&request, client)).await?));
    }
    let in_url = parts.uri.query().filter(|_| in_header.is_none()).and_then(|query| {
        form_urlencoded::parse(query.as_bytes()).find_map(|(name, value)| (name == "token").then_some(value))
    });
    let token = in_header.map(Presented::Header).or(in_url.as_deref().map(Presented::Url));
    let Some(presented) = token.or_else(|| session_cookie(&parts.headers).map(Presented::Cookie)) else {
        return Ok(None);
    };
    let caller = app.hub.authenticate(presented, client).await?;
    if token.is_none() {
        refuse_forgery(app, parts, &caller)?;
    }
    Ok(Some(caller))
}

/// Another scheme is left alone: it may be meant for a proxy.
pub fn header_token(headers: &HeaderMap) -> Option<&str> {
    let bearer = || {
        let (scheme, token) = header_text(headers, header::AUTHORIZATION)?.split_once(' ')?;
        scheme.eq_ignore_ascii_case("bearer").then_some(token)
    };
    header_text(headers, "x-api-token").filter(|token| !token.is_empty()).or_else(bearer).map(str::trim_ascii)
}

/// Browsers attach cookies to requests that other sites cause. Scripts do not.
fn refuse_forgery(app: &App, parts: &Parts, caller: &Caller) -> ApiResult<()> {
    let headers = &parts.headers;
    if parts.method.is_safe() {
        return if headers.contains_key(header::UPGRADE) { require_own_origin(parts, &app.site) } else { Ok(()) };
    }
    require_own_origin(parts, &app.site)?;
    let has_token = header_text(headers, "x-csrf-token").is_some_and(|given| app.hub.is_csrf_token_of(caller, given));
    if !has_token && (is_from_browser(headers) || parts.uri.path().starts_with(ALWAYS_CSRF_PREFIX)) {
        return Err(forged("X-CSRF-Token is missing or wrong; GET /api/admin/auth/me gives it"));
    }
    Ok(())
}

pub fn require_own_origin(parts: &Parts, site: &Site) -> ApiResult<()> {
    if site.is_own_origin(peer_of(parts), &parts.headers) {
        return Ok(());
    }
    Err(forged("the Origin header is not this hub's address; behind a proxy, start the hub with --public-url"))
}

fn forged(why: &'static str) -> ApiError {
    Error::forbidden(why).with_code("CSRF_INVALID").into()
}

/// The caller of a public route, if it has a good credential.
pub struct MaybeCaller(pub Option<Caller>);

argument!(MaybeCaller, ApiError, |parts, app| match identify(app, parts, client_of(parts, &app.site)).await {
    Err(refusal) if refusal.error.kind == ErrorKind::Unauthenticated => Ok(Self(None)),
    outcome => outcome.map(Self),
});
