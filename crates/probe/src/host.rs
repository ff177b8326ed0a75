//! Host names, addresses and ports, as a target spells them.

use std::net::{IpAddr, Ipv6Addr};

const MAX_NAME_BYTES: usize = 253;
const MAX_LABEL_BYTES: usize = 63;

/// An IP address, or a name that no resolver would read as one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Host {
    /// In lower case, with no brackets. A trailing dot stays, because it turns the resolver's search list off.
    text: String,
    address: Option<IpAddr>,
}

impl Host {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let address = match text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            Some(inner) => {
                Some(inner.parse::<Ipv6Addr>().map_err(|_| "expected an IPv6 address in the brackets")?.into())
            }
            None => text.parse::<IpAddr>().ok(),
        };
        if let Some(address) = address.map(|address| address.to_canonical()) {
            return Ok(Self { text: address.to_string(), address: Some(address) });
        }
        check_name(text)?;
        Ok(Self { text: text.to_ascii_lowercase(), address: None })
    }

    /// `host:port`, or `host` alone if there is a default.
    pub(crate) fn with_port(text: &str, default_port: Option<u16>) -> Result<(Self, u16), &'static str> {
        if text.contains("://") {
            return Err("expected a host and port, not a URL");
        }
        let (host, port) = split_port(text);
        let host = Self::parse(host)?;
        let port = match port {
            Some(port) => parse_port(port).ok_or("the port must be a number from 1 to 65535")?,
            None => default_port.ok_or("expected a host and port, such as db.example.com:5432 or [fd00::1]:5432")?,
        };
        Ok((host, port))
    }

    pub fn address(&self) -> Option<IpAddr> {
        self.address
    }

    /// With no brackets and no trailing dot.
    pub fn as_str(&self) -> &str {
        self.text.trim_end_matches('.')
    }

    pub(crate) fn for_lookup(&self) -> &str {
        &self.text
    }
}

/// An IPv6 address has a port only after brackets.
pub fn split_port(text: &str) -> (&str, Option<&str>) {
    match text.rsplit_once(':') {
        Some((host, port)) if host.ends_with(']') || !host.contains(':') => (host, Some(port)),
        _ => (text, None),
    }
}

fn parse_port(text: &str) -> Option<u16> {
    text.parse().ok().filter(|&port| port != 0 && !text.starts_with('+'))
}

fn check_name(text: &str) -> Result<(), &'static str> {
    let name = text.strip_suffix('.').unwrap_or(text);
    if name.is_empty() {
        return Err("the host is missing");
    }
    if name.contains(['/', ':']) {
        return Err("expected only a host name or an IP address");
    }
    if !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte)) {
        return Err("a host name has only ASCII letters, digits, `-`, `_` and `.`");
    }
    if name.len() > MAX_NAME_BYTES || name.split('.').any(|label| !(1..=MAX_LABEL_BYTES).contains(&label.len())) {
        return Err("a host name has up to 253 characters, and 1 to 63 between dots");
    }
    if name.starts_with('-') {
        return Err("a host name does not start with `-`");
    }
    // Resolvers read `127.1` and `0x7f000001` as addresses.
    let last_label = name.rsplit('.').next().unwrap_or(name).to_ascii_lowercase();
    let is_number = match last_label.strip_prefix("0x") {
        Some(digits) => digits.bytes().all(|byte| byte.is_ascii_hexdigit()),
        None => last_label.bytes().all(|byte| byte.is_ascii_digit()),
    };
    if is_number { Err("an IPv4 address is four numbers from 0 to 255, with no leading zeros") } else { Ok(()) }
}
