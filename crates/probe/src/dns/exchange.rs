//! Sends a DNS query over UDP, and again over TCP if the response did not fit.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::time::Instant;

use simple_dns::{PacketFlag, TYPE, header_buffer};

use crate::attempt::{RESEND_AFTER, receive};
use crate::stop::Stop;
use crate::stream::read_before;
use crate::{Runtime, Socket};

pub(super) const NOT_DNS: &str = "The response is not valid DNS";
const HEADER_BYTES: usize = 12;
const MAX_DATAGRAM_BYTES: usize = 4096;

pub(super) struct Query(Vec<u8>);

impl Query {
    /// By hand, because the library's writer brings along the code for every record type.
    pub fn new(name: &str, record_type: TYPE) -> Result<Self, Stop> {
        const RECURSION_DESIRED: u16 = 0x0100;
        const CLASS_INTERNET: u16 = 1;
        let id = getrandom::u32()? as u16;
        let mut bytes = [id, RECURSION_DESIRED, 1, 0, 0, 0].map(u16::to_be_bytes).concat();
        for label in name.split('.').chain([""]) {
            bytes.push(label.len() as u8);
            bytes.extend_from_slice(label.as_bytes());
        }
        bytes.extend_from_slice(&u16::from(record_type).to_be_bytes());
        bytes.extend_from_slice(&CLASS_INTERNET.to_be_bytes());
        Ok(Self(bytes))
    }

    pub async fn ask(&self, runtime: &impl Runtime, server: SocketAddr, deadline: Instant) -> Result<Vec<u8>, Stop> {
        let response = self.over_udp(runtime, server, deadline).await?;
        if has_flag(&response, PacketFlag::TRUNCATION) {
            return self.over_tcp(runtime, server, deadline).await;
        }
        Ok(response)
    }

    async fn over_udp(&self, runtime: &impl Runtime, server: SocketAddr, deadline: Instant) -> Result<Vec<u8>, Stop> {
        let any: IpAddr = if server.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
        let socket = UdpSocket::bind(SocketAddr::new(any, 0))?;
        socket.connect(server)?;
        let mut socket = runtime.adopt(socket)?;
        let mut buffer = vec![0; MAX_DATAGRAM_BYTES];
        while Instant::now() < deadline {
            socket.write_all(&self.0, deadline).await?;
            let resend_at = deadline.min(Instant::now() + RESEND_AFTER);
            while let Some(length) = receive(&mut socket, &mut buffer, resend_at).await? {
                if self.is_answered_by(&buffer[..length]) {
                    buffer.truncate(length);
                    return Ok(buffer);
                }
            }
        }
        Err(Stop::TimedOut)
    }

    async fn over_tcp(&self, runtime: &impl Runtime, server: SocketAddr, deadline: Instant) -> Result<Vec<u8>, Stop> {
        let mut socket = runtime.connect(server, deadline).await?;
        let length = (self.0.len() as u16).to_be_bytes();
        socket.write_all(&[&length, &self.0[..]].concat(), deadline).await?;
        let mut length = [0; 2];
        read_exact(&mut socket, &mut length, deadline).await?;
        let mut response = vec![0; u16::from_be_bytes(length).into()];
        read_exact(&mut socket, &mut response, deadline).await?;
        if self.is_answered_by(&response) { Ok(response) } else { Err(Stop::unexpected(NOT_DNS)) }
    }

    /// Compares bytes, because a truncated response may not parse.
    fn is_answered_by(&self, response: &[u8]) -> bool {
        if response.len() < HEADER_BYTES || response[..2] != self.0[..2] || !has_flag(response, PacketFlag::RESPONSE) {
            return false;
        }
        let question = response.get(HEADER_BYTES..self.0.len());
        // Some servers leave the question out of an error.
        let is_bare_error = response.len() == HEADER_BYTES && response[3] & 0x0f != 0;
        is_bare_error || question.is_some_and(|question| question.eq_ignore_ascii_case(&self.0[HEADER_BYTES..]))
    }
}

fn has_flag(response: &[u8], flag: PacketFlag) -> bool {
    header_buffer::has_flags(response, flag).unwrap_or(false)
}

async fn read_exact(socket: &mut impl Socket, buffer: &mut [u8], deadline: Instant) -> Result<(), Stop> {
    let mut filled = 0;
    while filled < buffer.len() {
        match read_before(socket, &mut buffer[filled..], deadline).await? {
            0 => return Err(Stop::closed()),
            length => filled += length,
        }
    }
    Ok(())
}
