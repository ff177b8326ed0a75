//! Where notifications may go. Link-local addresses are refused, because clouds hand out a machine's credentials there.
//! Loopback and private ones are the hub's own network, which belongs to its first account.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use url::Url;

pub(crate) const REFUSED: &str = "link-local addresses are refused";
pub(crate) const PRIVATE_REFUSED: &str =
    "only the hub's first account may use loopback and private addresses, unless allow_private_channels is set";
/// EC2's instance metadata over IPv6, which lies outside the link-local range.
const EC2_METADATA: Ipv6Addr = Ipv6Addr::new(0xfd00, 0xec2, 0, 0, 0, 0, 0, 0x254);

pub(crate) fn is_refused(address: IpAddr) -> bool {
    match address.to_canonical() {
        IpAddr::V4(address) => address.is_link_local(),
        IpAddr::V6(address) => {
            let through_nat64 = address.segments()[..2] == [0x64, 0xff9b];
            let inner = Ipv4Addr::from_bits(address.to_bits() as u32);
            address.is_unicast_link_local() || address == EC2_METADATA || (through_nat64 && inner.is_link_local())
        }
    }
}

/// Whatever is not reached over the internet.
fn is_private(address: IpAddr) -> bool {
    match address.to_canonical() {
        IpAddr::V4(address) => {
            let [first, second, ..] = address.octets();
            // "This network", which reaches the machine itself, and the range that carriers and VPNs share.
            let is_special = first == 0 || (first == 100 && (64..128).contains(&second));
            address.is_loopback() || address.is_private() || is_special || address.is_broadcast()
        }
        IpAddr::V6(address) => {
            let through_nat64 = address.segments()[..2] == [0x64, 0xff9b];
            let inner = Ipv4Addr::from_bits(address.to_bits() as u32);
            let is_local = address.is_loopback() || address.is_unspecified() || address.is_unique_local();
            is_local || (through_nat64 && is_private(inner.into()))
        }
    }
}

fn host_of(url: &Url) -> &str {
    url.host_str().unwrap_or_default().trim_matches(['[', ']']).trim_end_matches('.')
}

/// Without resolving it. Other names are checked each time that they are resolved.
pub(crate) fn names_private_address(url: &Url) -> bool {
    let host = host_of(url);
    host.parse().is_ok_and(is_private)
        || host.rsplit('.').next().is_some_and(|top| top.eq_ignore_ascii_case("localhost"))
}

/// Also a name that only a private network can resolve.
pub(crate) fn looks_private(url: &str) -> bool {
    Url::parse(url).is_ok_and(|url| {
        let host = host_of(&url);
        let is_local_name = match host.rsplit_once('.') {
            Some((_, top)) => ["local", "lan", "internal", "home", "arpa"].contains(&top),
            None => !host.contains(':'),
        };
        is_local_name || names_private_address(&url)
    })
}

/// What a name resolved to, without what is refused. The caller connects to these and does not resolve again.
pub(crate) fn allowed(
    resolved: impl IntoIterator<Item = SocketAddr>,
    may_reach_private: bool,
) -> std::io::Result<Vec<SocketAddr>> {
    let mut allowed: Vec<_> = resolved.into_iter().filter(|address| !is_refused(address.ip())).collect();
    if allowed.is_empty() {
        return Err(std::io::Error::other(REFUSED));
    }
    allowed.retain(|address| may_reach_private || !is_private(address.ip()));
    if allowed.is_empty() { Err(std::io::Error::other(PRIVATE_REFUSED)) } else { Ok(allowed) }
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
