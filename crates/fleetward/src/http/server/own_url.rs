//! The hub's address, for the commands and links that it writes.

use std::convert::Infallible;

use axum::extract::FromRequestParts;
use axum::http::header;
use axum::http::request::Parts;
use url::Url;

use super::App;
use super::extract::argument;
use super::guard::peer_of;
use super::openapi::Described;
use super::site::{Site, header_text, parse_public_url};

/// The public address, or else the one that this request came to. It ends in a slash.
pub fn own_url(parts: &Parts, site: &Site) -> Option<Url> {
    site.public_url.clone().or_else(|| asked_url(parts, site))
}

/// The address that this request came to, as its sender sees it.
pub fn asked_url(parts: &Parts, site: &Site) -> Option<Url> {
    let scheme = if site.is_https(peer_of(parts), &parts.headers) { "https" } else { "http" };
    // A proxy may have rewritten `Host`, and leaves a browser's `Origin` alone.
    let origin = header_text(&parts.headers, header::ORIGIN).map(str::to_owned);
    let host = header_text(&parts.headers, header::HOST).map(|host| format!("{scheme}://{host}"));
    [origin, host].into_iter().flatten().find_map(|url| parse_public_url(&url).ok())
}

/// [`own_url`] as a handler's argument.
pub struct OwnUrl(pub String);

argument!(OwnUrl, Infallible, |parts, app| Ok(Self(
    own_url(parts, &app.site).map_or_else(|| "/".to_owned(), String::from)
)));
