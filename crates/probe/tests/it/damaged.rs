//! However a response is damaged or split, a probe ends with no panic and quotes none of it.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::time::Instant;

use fleetward_probe::{Runtime, Socket};
use proptest::prelude::*;
use proptest::sample::Index;
use serde_json::json;

use crate::support::{Place, parse, run_on, verdict};

/// A peer in memory, which responds to whatever is written.
#[derive(Clone)]
struct Peer {
    respond: fn(&[u8]) -> Vec<u8>,
    damage: Vec<(Index, u8)>,
    piece_bytes: usize,
    unread: Vec<u8>,
}

impl Socket for Peer {
    async fn read(&mut self, buffer: &mut [u8], _: Instant) -> io::Result<usize> {
        if self.unread.is_empty() {
            return Err(ErrorKind::ConnectionReset.into());
        }
        let length = self.piece_bytes.min(buffer.len()).min(self.unread.len());
        buffer[..length].copy_from_slice(self.unread.drain(..length).as_slice());
        Ok(length)
    }

    async fn write_all(&mut self, bytes: &[u8], _: Instant) -> io::Result<()> {
        self.unread = (self.respond)(bytes);
        self.damage.iter().for_each(|(place, byte)| *place.get_mut(&mut self.unread) = *byte);
        Ok(())
    }
}

impl Runtime for Peer {
    type Socket = Self;

    async fn resolve(&self, _: &str, _: Instant) -> io::Result<Vec<IpAddr>> {
        Ok(vec![[127, 0, 0, 1].into()])
    }

    async fn connect(&self, _: SocketAddr, _: Instant) -> io::Result<Self> {
        Ok(self.clone())
    }

    fn adopt(&self, _: UdpSocket) -> io::Result<Self> {
        Ok(self.clone())
    }

    async fn reserve_memory(&self, _: Instant) -> io::Result<impl Send> {
        Ok(())
    }

    async fn compute(&self, work: impl FnOnce() -> bool + Send + 'static, _: Instant) -> io::Result<bool> {
        Ok(work())
    }
}

fn http_response(request: &[u8]) -> Vec<u8> {
    let redirect = "HTTP/1.1 302 Found\r\nLocation: //secret.test/../next\r\nContent-Length: 0\r\n\r\n";
    let page = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n\
                6;x\r\n{\"a\":[\r\na\r\n\"secret\"]}\r\n0\r\nTrailer: secret\r\n\r\n";
    if request.starts_with(b"GET /first") { redirect.into() } else { page.into() }
}

/// Over TCP, the query follows its length.
fn dns_response(query: &[u8]) -> Vec<u8> {
    crate::dns::respond(&query[query.len() - 27..]).build_bytes_vec_compressed().unwrap()
}

fn damage() -> impl Strategy<Value = Vec<(Index, u8)>> {
    let byte = prop_oneof![any::<u8>(), prop::sample::select(b"\r\n\0;:+-f0 \xc0".as_slice())];
    prop::collection::vec((any::<Index>(), byte), 0..4)
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(3000))]

    #[test]
    fn http(damage in damage(), piece_bytes in 1..200usize) {
        let options = json!({ "json_path": "a[0]", "json_value": "secret", "pattern": "s.c" });
        let probe = parse("http", "http://site.test/first", options).unwrap();
        let peer = Peer { respond: http_response, damage, piece_bytes, unread: Vec::new() };
        let result = run_on(&probe, &peer, &Place::default());
        prop_assert!(!result.reason.as_deref().unwrap_or_default().contains("secret"));
        prop_assert!(!peer.damage.is_empty() || verdict(&result) == "Passed");
    }

    #[test]
    fn dns(damage in damage(), record_type in "A|MX|TXT") {
        let options = json!({ "dns_server": "127.0.0.1:9", "record_type": record_type });
        let probe = parse("dns", "site.test", options).unwrap();
        let peer = Peer { respond: dns_response, damage, piece_bytes: 512, unread: Vec::new() };
        let result = run_on(&probe, &peer, &Place::default());
        prop_assert!(!verdict(&result).contains("192.0.2"));
        prop_assert!(!peer.damage.is_empty() || verdict(&result) == "Passed");
    }
}
