//! The addresses that the hub listens on.

use std::net::{SocketAddr, ToSocketAddrs};

use anyhow::{Context, Result};
use fleetward_config::Settings;

use crate::http::Audience;

const DEFAULT_LISTEN: ([u8; 4], u16) = ([0, 0, 0, 0], 8090);
const HTTPS_PORT: u16 = 443;

pub struct Port {
    pub address: SocketAddr,
    pub audience: Audience,
    /// Where it was set, for messages.
    pub source: Option<String>,
}

pub fn read(settings: &Settings) -> Result<Vec<Port>> {
    let port = |name: &str, audience| {
        let address = settings.parsed(name, parse_listen)?;
        anyhow::Ok(address.map(|address| Port { address, audience, source: Some(settings.source(name)) }))
    };
    let mut ports = Vec::from_iter(port("listen", Audience::Everyone)?);
    let for_agents = port("agent_listen", Audience::Agents)?;
    if ports.is_empty() {
        let on_every_address =
            |port, source| Port { address: (DEFAULT_LISTEN.0, port).into(), audience: Audience::Everyone, source };
        let has_acme = settings.is_set("acme_domain");
        ports.extend(has_acme.then(|| on_every_address(HTTPS_PORT, Some(settings.source("acme_domain")))));
        // Beside 443 too, for the agents that were installed before, unless their port has taken it over.
        let is_taken = for_agents.as_ref().is_some_and(|port| port.address.port() == DEFAULT_LISTEN.1);
        ports.extend((!has_acme || !is_taken).then(|| on_every_address(DEFAULT_LISTEN.1, None)));
    }
    ports.extend(for_agents);
    Ok(ports)
}

/// Also takes `:8090` and a bare port, which mean every address.
fn parse_listen(text: &str) -> Result<SocketAddr> {
    if let Ok(port) = text.strip_prefix(':').unwrap_or(text).parse() {
        return Ok((DEFAULT_LISTEN.0, port).into());
    }
    let first = text.to_socket_addrs().ok().and_then(|mut found| found.next());
    first.with_context(|| format!("{text:?} is not an address and port such as 0.0.0.0:8090"))
}
