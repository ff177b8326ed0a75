//! Authentication and authorization, which every request passes before its handler.
//! It runs before the body is read, except on a link, where the report's small body is the proof.

use std::net::Ipv4Addr;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{HeaderMap, header};
use fleetward_access::{CredentialId, CredentialKind, Need};
use fleetward_hub::{Caller, Client, Error, ErrorKind, Presented};
use fleetward_wire::link::LinkMessage;

use super::cookie::session_cookie;
use super::error::{ApiError, ApiResult};
use super::extract::argument;
use super::openapi::Described;
use super::route::Route;
use super::site::{Peer, Site, header_text};
use super::{App, signed};

const MAX_USER_AGENT_CHARS: usize = 256;

/// Travels with a request, from the connection through the guard to the handler.
#[derive(Clone)]
pub struct RequestContext {
    pub peer: Peer,
    pub caller: Option<Caller>,
    /// It stays when a handler takes the caller.
    pub credential_id: Option<CredentialId>,
    /// Only for a key-bound caller.
    pub signed: Option<signed::Signed>,
    pub link_message: Option<Box<LinkMessage>>,
}

impl RequestContext {
    pub fn new(peer: Peer) -> Self {
        Self { peer, caller: None, credential_id: None, signed: None, link_message: None }
    }
}

pub fn peer_of(parts: &Parts) -> Peer {
    let unknown = Peer { address: Ipv4Addr::UNSPECIFIED.into(), is_tls: false };
    parts.extensions.get::<RequestContext>().map_or(unknown, |context| context.peer)
}

pub fn client_of(parts: &Parts, site: &Site) -> Client {
    let user_agent = header_text(&parts.headers, header::USER_AGENT);
    Client {
        address: Some(site.client_address(peer_of(parts), &parts.headers)),
        user_agent: user_agent.map(|ascii| ascii[..ascii.len().min(MAX_USER_AGENT_CHARS)].to_owned()),
    }
}

/// Who sent a request, for the audit log of denied requests.
#[derive(Default)]
pub struct RequestIdentity {
    pub credential_id: Option<CredentialId>,
    pub address: Option<std::net::IpAddr>,
    /// It had no credential at all, which is not worth an audit entry.
    pub is_anonymous: bool,
}

pub async fn authorize(app: &App, route: &Route, parts: &mut Parts, identity: &mut RequestIdentity) -> ApiResult<()> {
    let need = route.need;
    let client = client_of(parts, &app.site);
    identity.address = client.address;
    if need == Need::Public {
        return Ok(());
    }
    let Some(caller) = authenticate(app, parts, client, route.always_needs_csrf_token).await? else {
        identity.is_anonymous = true;
        return Err(missing_credential(need).into());
    };
    identity.credential_id = caller.credential_id();
    caller.authorize(need).map_err(|denial| explain_denial(app, &caller, denial.into()))?;
    if route.needs_recent_login {
        app.hub.require_recent_login(&caller)?;
    }
    if caller.credential.as_ref().is_some_and(|credential| credential.binding.is_none()) {
        note_if_unencrypted(app, parts, &caller.client);
    }
    signed::note_binding(app, &caller, parts);
    if let Some(context) = parts.extensions.get_mut::<RequestContext>() {
        context.caller = Some(caller);
        context.credential_id = identity.credential_id;
    }
    Ok(())
}

/// A session that still has to add 2FA has no scopes, whatever its user's role.
fn explain_denial(app: &App, caller: &Caller, denial: Error) -> Error {
    match caller.user.as_ref().filter(|_| caller.kind() == CredentialKind::Session) {
        Some(user) if app.hub.must_add_passkey(user) => denial.with_detail("add a passkey first"),
        Some(user) if app.hub.must_add_second_factor(user) => denial.with_detail("set up 2FA first"),
        _ => denial,
    }
}

/// For a request with a bearer secret, which an eavesdropper could reuse.
fn note_if_unencrypted(app: &App, parts: &Parts, client: &Client) {
    if let Some(address) = client.address.filter(|_| !app.site.is_https(peer_of(parts), &parts.headers)) {
        app.hub.note_plain_http(address);
    }
}

/// Browsers mark their requests, and scripts do not.
pub fn is_from_browser(headers: &HeaderMap) -> bool {
    headers.contains_key(header::ORIGIN) || headers.contains_key("sec-fetch-site")
}

fn missing_credential(need: Need) -> Error {
    match need {
        Need::HostToken | Need::HostOrSharedToken | Need::Reporter => {
            Error::unauthenticated("missing or malformed Authorization: Bearer <token> header")
        }
        Need::Session(_) => Error::unauthenticated("session required"),
        _ => Error::unauthenticated("session required").with_detail("log in, or send Authorization: Bearer <token>"),
    }
}

/// An invalid token does not fall back to the session cookie.
async fn authenticate(
    app: &App,
    parts: &Parts,
    client: Client,
    always_needs_csrf_token: bool,
) -> ApiResult<Option<Caller>> {
    let in_header = header_token(&parts.headers);
    let link_message = parts.extensions.get::<RequestContext>().and_then(|context| context.link_message.as_deref());
    if let Some((token, message)) = in_header.zip(link_message) {
        return Ok(Some(app.hub.authenticate_linked(token, message, client).await?));
    }
    if let Some(request) = in_header.and_then(|token| signed::request_of(parts, token)) {
        return Ok(Some(app.hub.authenticate_signed(&request, client).await?));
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
        check_csrf(app, parts, &caller, always_needs_csrf_token)?;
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
fn check_csrf(app: &App, parts: &Parts, caller: &Caller, always_needs_token: bool) -> ApiResult<()> {
    let headers = &parts.headers;
    if parts.method.is_safe() {
        return if headers.contains_key(header::UPGRADE) { require_own_origin(parts, &app.site) } else { Ok(()) };
    }
    require_own_origin(parts, &app.site)?;
    let has_token = header_text(headers, "x-csrf-token").is_some_and(|given| app.hub.is_csrf_token_of(caller, given));
    if !has_token && (is_from_browser(headers) || always_needs_token) {
        return Err(csrf_error("X-CSRF-Token is missing or wrong; GET /v1/session returns it as csrf_token"));
    }
    Ok(())
}

pub fn require_own_origin(parts: &Parts, site: &Site) -> ApiResult<()> {
    if site.is_own_origin(peer_of(parts), &parts.headers) {
        return Ok(());
    }
    Err(csrf_error("the Origin header is not this hub's address; behind a proxy, start the hub with --public-url"))
}

fn csrf_error(why: &'static str) -> ApiError {
    Error::forbidden(why).with_code("CSRF_INVALID").into()
}

/// The caller of a public route, if it has a valid credential.
pub struct MaybeCaller(pub Option<Caller>);

argument!(
    MaybeCaller,
    ApiError,
    |parts, app| match authenticate(app, parts, client_of(parts, &app.site), false).await {
        Err(denial) if denial.error.kind == ErrorKind::Unauthenticated => Ok(Self(None)),
        outcome => outcome.map(Self),
    }
);
