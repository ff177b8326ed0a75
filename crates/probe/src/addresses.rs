//! Kinds of address that need care, also where IPv6 wraps an IPv4 one.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

/// EC2's instance metadata over IPv6, which lies outside the link-local range.
const EC2_METADATA: Ipv6Addr = Ipv6Addr::new(0xfd00, 0xec2, 0, 0, 0, 0, 0, 0x254);

fn through_nat64(address: Ipv6Addr) -> Option<Ipv4Addr> {
    (address.segments()[..2] == [0x64, 0xff9b]).then(|| Ipv4Addr::from_bits(address.to_bits() as u32))
}

/// Clouds hand out a machine's credentials at these.
pub fn is_link_local(address: IpAddr) -> bool {
    match address.to_canonical() {
        IpAddr::V4(address) => address.is_link_local(),
        IpAddr::V6(address) => {
            let wraps_one = through_nat64(address).is_some_and(|inner| inner.is_link_local());
            address.is_unicast_link_local() || address == EC2_METADATA || wraps_one
        }
    }
}

/// Whatever is not reached over the internet.
pub fn is_private(address: IpAddr) -> bool {
    match address.to_canonical() {
        IpAddr::V4(address) => {
            let [first, second, ..] = address.octets();
            // "This network", which reaches the machine itself, and the range that carriers and VPNs share.
            let is_special = first == 0 || (first == 100 && (64..128).contains(&second));
            address.is_loopback() || address.is_private() || is_special || address.is_broadcast()
        }
        IpAddr::V6(address) => {
            let is_local = address.is_loopback() || address.is_unspecified() || address.is_unique_local();
            is_local || through_nat64(address).is_some_and(|inner| is_private(inner.into()))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wrapped_addresses_count_as_what_they_wrap() {
        for address in ["169.254.0.1", "fe80::1", "::ffff:169.254.0.1", "64:ff9b::a9fe:1", "fd00:ec2::254"] {
            assert!(is_link_local(address.parse().unwrap()), "{address}");
        }
        let private = "127.0.0.1 0.0.0.0 10.1.2.3 172.16.0.1 100.64.0.1 ::1 :: fd00::1 ::ffff:10.0.0.1 64:ff9b::a00:1";
        for address in private.split(' ') {
            assert!(is_private(address.parse().unwrap()), "{address}");
        }
        for address in ["192.0.2.7", "2001:db8::1", "64:ff9b::c000:207"] {
            let address = address.parse().unwrap();
            assert!(!is_private(address) && !is_link_local(address), "{address}");
        }
    }
}
