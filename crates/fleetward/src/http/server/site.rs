//! The hub's network settings: its public URL, its trusted proxies and its TLS certificate.

use std::net::IpAddr;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use axum::http::{HeaderMap, header};
use ipnet::IpNet;
use url::Url;

use crate::agent_builds::AgentBuilds;

#[derive(Clone, Default)]
pub struct Site {
    /// Ends in a slash.
    pub public_url: Option<Url>,
    pub agent_builds: Arc<AgentBuilds>,
    pub trusted_proxies: Vec<IpNet>,
    /// Who may frame an overlay. Empty is anyone: an overlay uses no cookie and has nothing to click.
    pub frame_origins: Vec<String>,
    pub tls: Option<super::tls::Tls>,
}

/// The other end of the connection.
#[derive(Clone, Copy)]
pub(crate) struct Peer {
    pub address: IpAddr,
    pub is_tls: bool,
}

pub(crate) fn header_text(headers: &HeaderMap, name: impl header::AsHeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}

/// The result is safe inside quotes in HTML, YAML and shells.
pub fn parse_public_url(text: &str) -> Result<Url> {
    let url = Url::parse(text).ok().filter(|url| ["http", "https"].contains(&url.scheme()));
    let mut url = url.context("expected an address such as https://example.com/fleetward")?;
    if !url.username().is_empty() || url.password().is_some() || url.query().is_some() || url.fragment().is_some() {
        bail!("the address must have no user, password, query or fragment");
    }
    if let Some(bad) = url.as_str().chars().find(|c| !c.is_ascii_alphanumeric() && !"-._~:/[]".contains(*c)) {
        bail!("the address must not contain {bad:?}");
    }
    let path = format!("{}/", url.path().trim_end_matches('/'));
    url.set_path(&path);
    Ok(url)
}

pub fn parse_origin(text: &str) -> Result<String> {
    Ok(parse_public_url(text)?.origin().ascii_serialization())
}

/// A range, or one address.
pub fn parse_range(text: &str) -> Result<IpNet> {
    let text = text.trim();
    let range = text.parse::<IpNet>().ok().or_else(|| Some(text.parse::<IpAddr>().ok()?.to_canonical().into()));
    Ok(range.with_context(|| format!("{text:?} is not an address or a range such as 192.0.2.0/24"))?.trunc())
}

/// Proxies write a bare address, or one with a port.
fn parse_forwarded(entry: &str) -> Option<IpAddr> {
    let entry = entry.trim();
    let address = entry.parse().or_else(|_| entry.parse::<std::net::SocketAddr>().map(|with_port| with_port.ip()));
    address.ok().map(|address: IpAddr| address.to_canonical())
}

impl Site {
    /// Starts and ends with a slash.
    pub(crate) fn base_path(&self) -> &str {
        self.public_url.as_ref().map_or("/", Url::path)
    }

    fn trusts(&self, address: IpAddr) -> bool {
        self.trusted_proxies.iter().any(|range| range.contains(&address))
    }

    /// The rightmost hop that is not a trusted proxy. That client may have forged anything to its left.
    pub(crate) fn client_address(&self, peer: Peer, headers: &HeaderMap) -> IpAddr {
        let mut client = peer.address;
        if self.trusts(peer.address) {
            let lines = headers.get_all("x-forwarded-for").into_iter().rev();
            let hops = lines.flat_map(|line| line.as_bytes().rsplit(|byte| *byte == b','));
            for hop in hops.map_while(|hop| parse_forwarded(str::from_utf8(hop).ok()?)) {
                client = hop;
                if !self.trusts(hop) {
                    break;
                }
            }
        }
        client
    }

    fn forwarded<'a>(&self, peer: Peer, headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
        header_text(headers, name).filter(|_| self.trusts(peer.address))?.split(',').next().map(str::trim)
    }

    /// Whether the browser's side of the connection is HTTPS.
    pub(crate) fn is_https(&self, peer: Peer, headers: &HeaderMap) -> bool {
        let scheme = self.forwarded(peer, headers, "x-forwarded-proto");
        scheme.map_or(peer.is_tls, |scheme| scheme.eq_ignore_ascii_case("https"))
            || header_text(headers, header::ORIGIN).is_some_and(|origin| origin.starts_with("https://"))
    }

    /// Whether the hub's address has a CA-signed certificate, on the hub or on a proxy.
    pub(crate) fn has_certificate(&self) -> bool {
        self.tls.is_some() || self.public_url.as_ref().is_some_and(|url| url.scheme() == "https")
    }

    /// HSTS binds every port of a name, so it is sent only for a public URL that is HTTPS on its usual port.
    pub(crate) fn sends_hsts(&self, headers: &HeaderMap) -> bool {
        let Some(url) = self.public_url.as_ref().filter(|url| url.scheme() == "https" && url.port().is_none()) else {
            return false;
        };
        // A hub that terminates TLS itself may also be reached by another name. A proxy may rewrite the header.
        let is_public_name = |host: &str| url.host_str().is_some_and(|name| name.eq_ignore_ascii_case(host));
        self.tls.is_none() || header_text(headers, header::HOST).is_some_and(is_public_name)
    }

    /// Whether the request comes from one of our pages, or from no page at all.
    pub(crate) fn is_own_origin(&self, peer: Peer, headers: &HeaderMap) -> bool {
        let Some(origin) = headers.get(header::ORIGIN) else { return true };
        let origin = origin.to_str().unwrap_or_default();
        let host = self.forwarded(peer, headers, "x-forwarded-host").or_else(|| header_text(headers, header::HOST));
        self.public_url.as_ref().is_some_and(|url| url.origin().ascii_serialization() == origin)
            || origin.split_once("://").zip(host).is_some_and(|((_, own), host)| own.eq_ignore_ascii_case(host))
            || header_text(headers, "sec-fetch-site") == Some("same-origin")
    }
}
