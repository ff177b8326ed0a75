//! How to reach the hub: its address and pin, a proxy, a private CA and a gateway's headers.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use fleetward_config::{Header, Node, Settings, clean, is_no_proxy, parse_header, parse_headers, proxy_for, read_text};
use fleetward_wire::HubPin;
use secrecy::ExposeSecret;
use ureq::http::Uri;
use ureq::{Proxy, ProxyProtocol};

use crate::state::StateDir;

const OWN_HEADERS: [&str; 6] =
    ["authorization", "host", "content-length", "content-type", "content-encoding", "transfer-encoding"];

pub struct Network {
    /// With no slash at the end.
    pub hub_url: String,
    /// Empty if a CA signs the hub's certificate.
    pub hub_pins: Vec<HubPin>,
    /// Holds the pins that the hub has announced since.
    pub state: StateDir,
    pub proxy: Option<Proxy>,
    pub ca_file: Option<PathBuf>,
    pub headers: Vec<Header>,
}

impl Network {
    pub fn read(settings: &Settings, state: &StateDir) -> Result<Self> {
        let hub = settings.parsed("hub_url", parse_hub_url)?;
        let hub = hub.context("no hub: set FLEETWARD_HUB_URL to its address, such as https://hub.example.com")?;
        let proxy =
            if settings.is_set("proxy") || settings.is_set("proxy_file") { settings.secret("proxy")? } else { None };
        let proxy = match proxy {
            Some(proxy) => parse_proxy(proxy.value.expose_secret()).context(proxy.source)?,
            None => proxy_from_environment(&hub, |name| std::env::var(name).ok())?,
        };
        let mut headers =
            settings.structured("headers", |node| refuse_own_headers(read_headers(node)?))?.unwrap_or_default();
        if let Some(file) = settings.path("headers_file")? {
            let from_file = parse_headers(read_text(&file)?.lines()).and_then(refuse_own_headers);
            headers.extend(from_file.with_context(|| file.display().to_string())?);
        }
        let hub_url = hub.to_string().trim_end_matches('/').to_owned();
        let hub_pins = settings.list("hub_pin", parse_pins)?.unwrap_or_default().concat();
        ensure!(
            hub_pins.is_empty() || hub_url.starts_with("https:"),
            "hub_pin needs an https:// address; the hub speaks TLS on the same port"
        );
        Ok(Self { hub_url, hub_pins, state: state.clone(), proxy, ca_file: settings.path("ca_file")?, headers })
    }

    pub fn uses_tls(&self) -> bool {
        self.hub_url.starts_with("https:") || self.proxy.as_ref().is_some_and(|p| p.protocol() == ProxyProtocol::Https)
    }
}

fn parse_hub_url(text: &str) -> Result<Uri> {
    // Guessing the scheme could send the token in the clear.
    let has_scheme = ["http://", "https://"].iter().any(|scheme| text.to_ascii_lowercase().starts_with(scheme));
    ensure!(has_scheme, "the hub's address must start with https:// or http://");
    ensure!(!text.contains(['?', '#']), "the hub's address takes no `?` or `#` part");
    let url: Uri = text.trim_end_matches('/').trim_end_matches("/api/ingest").parse().context("not a valid address")?;
    let (authority, host) =
        url.authority().zip(url.host()).filter(|(_, host)| !host.is_empty()).context("no host in it")?;
    ensure!(!authority.as_str().contains('@'), "the address must hold no password; use `headers` for a gateway");
    ensure!(authority.as_str() == host || url.port().is_some(), "the port must be a number up to 65535");
    Ok(url)
}

/// curl puts `;` between several.
fn parse_pins(text: &str) -> Result<Vec<HubPin>> {
    text.split_terminator(';').map(|pin| clean(pin).parse().map_err(anyhow::Error::msg)).collect()
}

fn parse_proxy(text: &str) -> Result<Option<Proxy>> {
    if is_no_proxy(text) {
        return Ok(None);
    }
    let proxy = Proxy::new(text).ok().filter(|p| matches!(p.protocol(), ProxyProtocol::Http | ProxyProtocol::Https));
    proxy.map(Some).context("expected an HTTP proxy such as http://proxy.example.com:3128")
}

fn proxy_from_environment(hub: &Uri, variable: impl Fn(&str) -> Option<String>) -> Result<Option<Proxy>> {
    let found = proxy_for(hub.scheme_str().unwrap_or_default(), hub.host().unwrap_or_default(), variable);
    found.map_or(Ok(None), |proxy| parse_proxy(&proxy.value).context(proxy.name))
}

fn read_headers(node: &Node) -> Result<Vec<Header>> {
    match node {
        Node::Map(entries) => entries.iter().map(|entry| parse_header(&entry.key, entry.value.text()?)).collect(),
        Node::List(items) => Ok(items.iter().map(read_headers).collect::<Result<Vec<_>>>()?.concat()),
        text => parse_headers(clean(text.text()?).split(['\n', ','])),
    }
}

fn refuse_own_headers(headers: Vec<Header>) -> Result<Vec<Header>> {
    for (name, _) in &headers {
        ensure!(!OWN_HEADERS.contains(&name.as_str()), "the agent sets the {name} header itself");
    }
    Ok(headers)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_proxy_variables_are_followed() {
        let variable = |name: &str| match name {
            "HTTPS_PROXY" => Some("http://secure.example:1".to_owned()),
            "http_proxy" => Some("plain.example:2".to_owned()),
            "NO_PROXY" => Some("lan.example, 10.0.0.0/8".to_owned()),
            _ => None,
        };
        let port =
            |hub: &str| proxy_from_environment(&hub.parse().unwrap(), variable).unwrap().map(|proxy| proxy.port());
        assert_eq!(port("https://hub.example"), Some(1));
        assert_eq!(port("http://plan.example"), Some(2));
        for direct in ["http://hub.lan.example", "https://10.1.2.3:8090", "http://127.0.0.1", "http://[::1]:1"] {
            assert_eq!(port(direct), None, "{direct}");
        }
    }
}
