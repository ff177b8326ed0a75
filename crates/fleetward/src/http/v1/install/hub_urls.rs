//! The addresses at which hosts may reach the hub, for when the one in the browser will not do.

use std::convert::Infallible;
use std::net::{IpAddr, SocketAddr};
use std::path::Path;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use url::{Host, Url};

use crate::http::server::App;
use crate::http::server::extract::argument;
use crate::http::server::openapi::Described;
use crate::http::server::own_url::own_url;

/// These lead only to containers and guests on the hub's machine.
const INTERNAL_INTERFACES: [&str; 7] = ["docker", "br-", "veth", "podman", "cni", "virbr", "lxcbr"];

pub struct HubUrls {
    /// The configured one, or else the request's own, with the port for agents if there is one.
    pub usual: String,
    /// Set if that is a loopback address and the hub listens on others too.
    listening: Option<(&'static str, SocketAddr)>,
}

argument!(HubUrls, Infallible, |parts, app| {
    let scheme = if app.site.tls.is_some() { "https" } else { "http" };
    let own = own_url(parts, &app.site);
    let for_agents = |url: &Url| Url::parse(&format!("{scheme}://{}:{}", url.host()?, app.agent_address?.port())).ok();
    let usual = app.agent_url.clone().or_else(|| own.as_ref().and_then(for_agents)).or(own);
    let is_guessed = app.agent_url.is_none() && app.site.public_url.is_none();
    let address = app.agent_address.or(app.address).filter(|address| !address.ip().is_loopback());
    let listening = address.filter(|_| is_guessed && usual.as_ref().is_some_and(is_loopback));
    let usual = usual.map(|url| url.as_str().trim_end_matches('/').to_owned()).unwrap_or_default();
    Ok(Self { usual, listening: listening.map(|address| (scheme, address)) })
});

fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Ipv4(address)) => address.is_loopback() || address.is_unspecified(),
        Some(Host::Ipv6(address)) => address.is_loopback() || address.is_unspecified(),
        other => other == Some(Host::Domain("localhost")),
    }
}

/// IPv4 first, since an IPv6 address is often temporary.
fn addresses_of(listening: IpAddr) -> Vec<IpAddr> {
    if !listening.is_unspecified() {
        return vec![listening];
    }
    let mut interfaces = if_addrs::get_if_addrs().unwrap_or_default();
    interfaces.retain(|interface| {
        let is_internal = INTERNAL_INTERFACES.iter().any(|start| interface.name.starts_with(start));
        let is_served = interface.ip().is_ipv4() || listening.is_ipv6();
        is_served && !is_internal && !interface.is_loopback() && !interface.is_link_local()
    });
    interfaces.sort_by_key(|interface| interface.ip().is_ipv6());
    interfaces.iter().map(if_addrs::Interface::ip).collect()
}

impl HubUrls {
    /// The likeliest first. It tells the machine's addresses, so it is only for the people who run the hub.
    pub fn with_network_addresses(self) -> Vec<String> {
        let Some((scheme, listening)) = self.listening else { return vec![self.usual] };
        let url_of = |address| format!("{scheme}://{}", SocketAddr::new(address, listening.port()));
        let mut urls: Vec<_> = addresses_of(listening.ip()).into_iter().map(url_of).collect();
        // A container's own addresses are usually of no use outside its machine.
        let is_in_container = ["/.dockerenv", "/run/.containerenv"].iter().any(|mark| Path::new(mark).exists());
        urls.insert(if is_in_container { 0 } else { urls.len() }, self.usual);
        urls
    }
}
