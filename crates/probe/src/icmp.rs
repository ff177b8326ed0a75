//! Pings. They use an unprivileged ping socket where the system has one, and otherwise a raw one.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::Instant;

use socket2::{Domain, Protocol, Type};

use crate::attempt::{Attempt, Candidates, RESEND_AFTER, add_elapsed, receive};
use crate::stop::Stop;
use crate::{Host, Runtime, Socket};

const HEADER_BYTES: usize = 8;
const PACKET_BYTES: usize = HEADER_BYTES + 16;
const NO_PERMISSION: &str = if cfg!(target_os = "linux") {
    "No permission to send pings; add this service's group to the sysctl net.ipv4.ping_group_range"
} else {
    "No permission to send pings; this system allows them only to an administrator"
};

type Packet = [u8; PACKET_BYTES];

/// Says why this process cannot ping. It sends nothing.
pub fn check_ping_permission() -> Result<(), &'static str> {
    open(Ipv4Addr::LOCALHOST.into()).map(drop).map_err(|_| NO_PERMISSION)
}

pub(crate) async fn run<R: Runtime>(host: &Host, attempt: &mut Attempt<'_, R>) -> Result<(), Stop> {
    let mut candidates = Candidates::new(attempt.addresses(host, None).await?, attempt.deadline);
    loop {
        let (address, deadline) = candidates.next()?;
        match ping(attempt.runtime, address, deadline).await {
            Ok(sent_at) => {
                add_elapsed(&mut attempt.result.latency_ms, sent_at);
                return Ok(());
            }
            Err(stop) => candidates.failed(stop),
        }
    }
}

/// Gives the time at which the answered request was sent.
async fn ping(runtime: &impl Runtime, address: IpAddr, deadline: Instant) -> Result<Instant, Stop> {
    let socket = open(address).map_err(|error| match error.kind() {
        ErrorKind::PermissionDenied => Stop::NotRun(NO_PERMISSION.to_owned()),
        _ => Stop::NotRun(format!("Cannot open a socket for pings: {error}")),
    })?;
    socket.connect(&SocketAddr::new(address, 0).into())?;
    let mut socket = runtime.adopt(socket.into())?;
    let mut sent: Vec<(Packet, Instant)> = Vec::new();
    let mut buffer = vec![0; 1500];
    while Instant::now() < deadline {
        let request = echo_request(address, sent.len() as u16)?;
        let sent_at = Instant::now();
        sent.push((request, sent_at));
        socket.write_all(&request, deadline).await?;
        while let Some(length) = receive(&mut socket, &mut buffer, deadline.min(sent_at + RESEND_AFTER)).await? {
            let payload = echoed_payload(address, &buffer[..length]);
            if let Some((_, sent_at)) = sent.iter().find(|(request, _)| payload == request.get(HEADER_BYTES..)) {
                return Ok(*sent_at);
            }
        }
    }
    Err(Stop::TimedOut)
}

fn open(address: IpAddr) -> io::Result<socket2::Socket> {
    let (domain, protocol) = match address {
        IpAddr::V4(_) => (Domain::IPV4, Protocol::ICMPV4),
        IpAddr::V6(_) => (Domain::IPV6, Protocol::ICMPV6),
    };
    let open_as = |kind| socket2::Socket::new(domain, kind, Some(protocol));
    open_as(Type::DGRAM).or_else(|_| open_as(Type::RAW))
}

/// The payload is random and identifies it, because a ping socket rewrites the id.
fn echo_request(address: IpAddr, sequence: u16) -> Result<Packet, Stop> {
    let mut packet = [0; PACKET_BYTES];
    getrandom::fill(&mut packet[4..])?;
    packet[0] = if address.is_ipv4() { 8 } else { 128 };
    packet[6..8].copy_from_slice(&sequence.to_be_bytes());
    // For IPv6 the system fills it in, because it covers the addresses too.
    if address.is_ipv4() {
        let checksum = checksum(&packet);
        packet[2..4].copy_from_slice(&checksum.to_be_bytes());
    }
    Ok(packet)
}

fn checksum(packet: &Packet) -> u16 {
    let add = |sum: u16, pair: &[u8]| {
        let (sum, has_carry) = sum.overflowing_add(u16::from_be_bytes([pair[0], pair[1]]));
        sum + u16::from(has_carry)
    };
    !packet.chunks(2).fold(0, add)
}

fn echoed_payload(address: IpAddr, packet: &[u8]) -> Option<&[u8]> {
    let first = *packet.first()?;
    // Raw sockets, and all of macOS's, pass on the IPv4 header.
    let has_ip_header = address.is_ipv4() && first >> 4 == 4;
    let message = if has_ip_header { packet.get(usize::from(first & 0x0f) * 4..)? } else { packet };
    let echo_reply = if address.is_ipv4() { 0 } else { 129 };
    message.get(HEADER_BYTES..).filter(|_| message[0] == echo_reply)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const V4: IpAddr = IpAddr::V4(Ipv4Addr::LOCALHOST);

    #[test]
    fn a_reply_counts_with_or_without_an_ip_header_and_a_request_does_not() {
        let mut packet = echo_request(V4, 1).unwrap();
        assert_eq!(checksum(&packet), 0);
        assert_eq!(echoed_payload(V4, &packet), None);
        packet[0] = 0;
        assert_eq!(echoed_payload(V4, &packet), Some(&packet[8..]));
        assert_eq!(echoed_payload(V4, &[&[0x45; 20][..], &packet].concat()), Some(&packet[8..]));
    }

    proptest! {
        #[test]
        fn a_payload_is_always_the_end_of_the_packet(packet: Vec<u8>) {
            prop_assert!(echoed_payload(V4, &packet).is_none_or(|payload| packet.ends_with(payload)));
        }
    }
}
