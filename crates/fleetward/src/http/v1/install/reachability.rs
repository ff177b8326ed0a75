//! Whether agents reach the hub's own port, where it speaks TLS with its own key, or a proxy.

use std::convert::Infallible;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{Version, header};
use fleetward_wire::HubPin;
use url::Url;

use crate::http::server::App;
use crate::http::server::extract::argument;
use crate::http::server::guard::peer_of;
use crate::http::server::openapi::Described;
use crate::http::server::site::{header_text, parse_public_url};

const PROXY_HEADERS: [&str; 6] =
    ["forwarded", "via", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "x-real-ip"];

/// What a request reveals about how it reached the hub.
pub struct Reachability {
    /// Newest first. Empty if the hub has a certificate.
    own_pins: Vec<HubPin>,
    own_port: Option<u16>,
    agent_port: Option<u16>,
    came_through_proxy: bool,
    /// The address that this request was sent to.
    asked_at: Option<Url>,
    /// The public address, if the hub was told of a proxy.
    proxy_url: Option<Url>,
}

argument!(Reachability, Infallible, |parts, app| {
    let scheme = if peer_of(parts).is_tls { "https" } else { "http" };
    let host = header_text(&parts.headers, header::HOST).unwrap_or_default();
    let has_proxy_header = PROXY_HEADERS.iter().any(|name| parts.headers.contains_key(*name));
    Ok(Self {
        own_pins: app.hub.tls_keys().iter().map(|key| key.pin).filter(|_| app.site.tls.is_none()).collect(),
        own_port: app.address.map(|address| address.port()),
        agent_port: app.agent_address.map(|address| address.port()),
        // Unless told otherwise, nginx adds no header and speaks HTTP/1.0.
        came_through_proxy: has_proxy_header || parts.version == Version::HTTP_10,
        asked_at: parse_public_url(&format!("{scheme}://{host}")).ok(),
        proxy_url: app.site.public_url.clone().filter(|_| !app.site.trusted_proxies.is_empty()),
    })
});

impl Reachability {
    pub fn can_pin(&self) -> bool {
        !self.own_pins.is_empty()
    }

    /// The pins for agents that are given `url`. `direct` overrides the guess.
    pub fn pins_for(&self, url: &Url, direct: Option<bool>) -> &[HubPin] {
        if direct.unwrap_or_else(|| self.looks_direct(url)) { &self.own_pins } else { &[] }
    }

    fn looks_direct(&self, url: &Url) -> bool {
        // People may come through a proxy, while agents have a port of their own.
        if self.agent_port.is_some() && url.port() == self.agent_port && url.path() == "/" {
            return true;
        }
        if self.came_through_proxy || url.path() != "/" || self.proxy_url.as_ref() == Some(url) {
            return false;
        }
        // This covers a container's published port too.
        let is_where_asked = self.asked_at.as_ref() == Some(url);
        let is_asked_host = self.asked_at.as_ref().is_some_and(|asked_at| asked_at.host() == url.host());
        let is_own_port = url.port_or_known_default() == self.own_port;
        is_where_asked || (is_own_port && (url.scheme() == "http" || is_asked_host))
    }
}
