//! Where notices may go. Link-local addresses are refused, because clouds hand out a machine's credentials there.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

pub(super) const TIME_LIMIT: Duration = Duration::from_secs(15);
pub(super) const REFUSED: &str = "link-local addresses are refused";
/// EC2's instance metadata over IPv6, which lies outside the link-local range.
const EC2_METADATA: Ipv6Addr = Ipv6Addr::new(0xfd00, 0xec2, 0, 0, 0, 0, 0, 0x254);

pub(super) fn is_refused(address: IpAddr) -> bool {
    match address.to_canonical() {
        IpAddr::V4(address) => address.is_link_local(),
        IpAddr::V6(address) => {
            let through_nat64 = address.segments()[..2] == [0x64, 0xff9b];
            let inner = Ipv4Addr::from_bits(address.to_bits() as u32);
            address.is_unicast_link_local() || address == EC2_METADATA || (through_nat64 && inner.is_link_local())
        }
    }
}

/// What a name resolved to, without what is refused. The caller connects to these and does not resolve again.
pub(super) fn allowed(resolved: impl IntoIterator<Item = SocketAddr>) -> std::io::Result<Vec<SocketAddr>> {
    let allowed: Vec<_> = resolved.into_iter().filter(|address| !is_refused(address.ip())).collect();
    if allowed.is_empty() { Err(std::io::Error::other(REFUSED)) } else { Ok(allowed) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_that_resolves_to_a_link_local_address_leaves_nothing_to_connect_to() {
        let resolved =
            |addresses: &[&str]| allowed(addresses.iter().map(|it| SocketAddr::new(it.parse().unwrap(), 80)));
        for address in ["169.254.0.1", "fe80::1", "::ffff:169.254.0.1", "64:ff9b::a9fe:1"] {
            assert_eq!(resolved(&[address]).unwrap_err().to_string(), REFUSED);
        }
        assert_eq!(resolved(&["fe80::1", "192.0.2.7"]).unwrap(), ["192.0.2.7:80".parse().unwrap()]);
    }
}
