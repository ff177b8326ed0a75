//! Where notifications and the hub's probes may go. Link-local addresses are refused, because clouds hand out a machine's credentials there.
//! Loopback and private ones are the hub's own network, which belongs to its first account.

use std::net::{IpAddr, SocketAddr};

use fleetward_probe::addresses::{is_link_local, is_private};
use url::Url;

pub(crate) const REFUSED: &str = "link-local addresses are refused";
pub(crate) const PRIVATE_REFUSED: &str =
    "only the hub's first account may use loopback and private addresses, unless allow_private_channels is set";

fn host_of(url: &Url) -> &str {
    url.host_str().unwrap_or_default().trim_matches(['[', ']']).trim_end_matches('.')
}

/// The error is the rule that refuses it.
pub(crate) fn check_address(address: IpAddr, may_reach_private: bool) -> Result<(), &'static str> {
    match (is_link_local(address), is_private(address) && !may_reach_private) {
        (true, _) => Err(REFUSED),
        (_, true) => Err(PRIVATE_REFUSED),
        _ => Ok(()),
    }
}

fn top_label(name: &str) -> &str {
    name.trim_end_matches('.').rsplit('.').next().unwrap_or_default()
}

/// An address or a name, without resolving it. Names are checked each time that they are resolved.
pub(crate) fn check_host(host: &str, may_reach_private: bool) -> Result<(), &'static str> {
    let localhost = top_label(host).eq_ignore_ascii_case("localhost").then_some(IpAddr::from([127, 0, 0, 1]));
    let address = host.trim_matches(['[', ']']).parse().ok().or(localhost);
    address.map_or(Ok(()), |address| check_address(address, may_reach_private))
}

pub(crate) fn names_private_address(url: &Url) -> bool {
    check_host(host_of(url), false) == Err(PRIVATE_REFUSED)
}

/// A name that only a private network can resolve.
pub(crate) fn is_private_name(name: &str) -> bool {
    let is_local = |top: &&str| top_label(name).eq_ignore_ascii_case(top);
    let has_one_label = !name.trim_end_matches('.').contains(['.', ':']);
    has_one_label || ["local", "localhost", "lan", "internal", "home", "arpa"].iter().any(is_local)
}

pub(crate) fn looks_private(url: &str) -> bool {
    Url::parse(url).is_ok_and(|url| is_private_name(host_of(&url)) || names_private_address(&url))
}

/// What a name resolved to, without what is refused. The caller connects to these and does not resolve again.
pub(crate) fn allowed(
    resolved: impl IntoIterator<Item = SocketAddr>,
    may_reach_private: bool,
) -> std::io::Result<Vec<SocketAddr>> {
    let mut allowed: Vec<_> = resolved.into_iter().filter(|address| !is_link_local(address.ip())).collect();
    if allowed.is_empty() {
        return Err(std::io::Error::other(REFUSED));
    }
    allowed.retain(|address| may_reach_private || !is_private(address.ip()));
    if allowed.is_empty() { Err(std::io::Error::other(PRIVATE_REFUSED)) } else { Ok(allowed) }
}

/// Whether nobody on the way can read or change a request to it.
pub fn is_secure_url(url: &Url) -> bool {
    let is_loopback = match url.host() {
        Some(url::Host::Ipv4(address)) => address.is_loopback(),
        Some(url::Host::Ipv6(address)) => address.is_loopback(),
        name => name == Some(url::Host::Domain("localhost")),
    };
    url.scheme() == "https" || (url.scheme() == "http" && is_loopback)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_that_resolves_to_a_link_local_address_leaves_nothing_to_connect_to() {
        let resolved =
            |addresses: &[&str]| allowed(addresses.iter().map(|it| SocketAddr::new(it.parse().unwrap(), 80)), true);
        for address in ["169.254.0.1", "fe80::1", "::ffff:169.254.0.1", "64:ff9b::a9fe:1"] {
            assert_eq!(resolved(&[address]).unwrap_err().to_string(), REFUSED);
        }
        assert_eq!(resolved(&["fe80::1", "192.0.2.7"]).unwrap(), ["192.0.2.7:80".parse().unwrap()]);
    }

    #[test]
    fn private_addresses_are_left_only_to_those_who_may_reach_them() {
        let is_allowed = |address: &str, may| allowed([SocketAddr::new(address.parse().unwrap(), 80)], may).is_ok();
        let private = "127.0.0.1 0.0.0.0 10.1.2.3 172.16.0.1 192.168.1.1 100.64.0.1 ::1 :: fd00::1 ::ffff:10.0.0.1 64:ff9b::a00:1";
        for address in private.split(' ') {
            assert!(is_allowed(address, true) && !is_allowed(address, false), "{address}");
        }
        assert!(is_allowed("192.0.2.7", false) && is_allowed("2001:db8::1", false));
    }
}
