//! Which proxy the usual environment variables give for an address. The hub and the agent follow the same rules.

use std::net::IpAddr;

use ipnet::IpNet;

use crate::{clean, parse_flag};

const NEVER_PROXIED: [&str; 3] = ["localhost", "127.0.0.0/8", "::1"];

/// A proxy's address, which may hold a password, and the environment variable that gave it.
pub struct ProxyVariable {
    pub name: String,
    pub value: String,
}

/// Whether a proxy setting asks for none.
pub fn is_no_proxy(text: &str) -> bool {
    text.eq_ignore_ascii_case("none") || parse_flag(text).is_ok_and(|on| !on)
}

/// Follows the variables as curl does, and never sends a loopback address to a proxy.
pub fn proxy_for(scheme: &str, host: &str, variable: impl Fn(&str) -> Option<String>) -> Option<ProxyVariable> {
    let either_case = |name: &str| {
        let read = |name: String| {
            let value = clean(&variable(&name)?).to_owned();
            (!value.is_empty()).then_some(ProxyVariable { name, value })
        };
        read(name.to_owned()).or_else(|| read(name.to_ascii_uppercase()))
    };
    let host = host.trim_matches(['[', ']']).trim_end_matches('.').to_ascii_lowercase();
    let exempt = either_case("no_proxy").map(|list| list.value.to_ascii_lowercase()).unwrap_or_default();
    if exempt.split([',', ' ']).chain(NEVER_PROXIED).any(|entry| covers(entry, &host)) {
        return None;
    }
    either_case(&format!("{scheme}_proxy")).or_else(|| either_case("all_proxy")).filter(|it| !is_no_proxy(&it.value))
}

fn covers(entry: &str, host: &str) -> bool {
    if let (Ok(network), Ok(address)) = (entry.parse::<IpNet>(), host.parse::<IpAddr>()) {
        return network.contains(&address);
    }
    let domain = entry.trim_start_matches(['*', '.']);
    entry == "*" || host == domain || (!domain.is_empty() && host.ends_with(&format!(".{domain}")))
}
