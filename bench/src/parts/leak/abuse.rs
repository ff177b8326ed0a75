//! The most that a host token and a report token may send. It ignores every request to slow down.

use std::cell::Cell;
use std::io::Write;
use std::time::{Duration, Instant};

use anyhow::Result;
use flate2::Compression;
use flate2::write::GzEncoder;
use futures_util::future::join_all;
use hyper::body::Bytes;
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::{sleep, timeout};

use crate::client::Client;

const INGEST: &str = "/api/ingest";
const SOCKETS: usize = 300;
const UNFINISHED_BYTES: usize = 500_000;
/// The hub parses four large bodies of one credential at a time.
const SENDERS: usize = 4;
/// Leaves the machine's cores to the hub, not to a loop of denials.
const PAUSE: Duration = Duration::from_millis(20);
/// As many as the report token may add in five minutes.
const NAMES: usize = 2400;
const HOSTS_A_FULL_REQUEST: usize = 12;

#[derive(Clone, Copy, Default)]
pub struct Sent {
    pub taken: usize,
    pub refused: usize,
}

struct Stream {
    path: String,
    token: String,
    bodies: Vec<Bytes>,
    senders: usize,
    next: Cell<usize>,
}

pub struct Abuse {
    port: u16,
    host_token: String,
    streams: Vec<Stream>,
    sent: Cell<Sent>,
}

fn gzipped(body: &Value) -> Result<Bytes> {
    let mut packer = GzEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(body.to_string().as_bytes())?;
    Ok(packer.finish()?.into())
}

fn noise(seed: usize) -> u64 {
    (seed as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(23).wrapping_mul(0xbf58_476d_1ce4_e5b9)
}

/// A share of the longest lists, with the longest names, that a report may have. Each seed has new names.
fn full_report(seed: usize, share: usize) -> Value {
    let name = |index: usize| format!("{:016x}{}", noise(seed * 100_000 + index), "x".repeat(240));
    let value = |index: usize| (noise(seed * 7 + index) >> 20) as f64;
    let list = |longest: usize, item: &dyn Fn(usize) -> Value| (0..longest / share).map(item).collect::<Value>();
    let container =
        |n| json!({ "id": name(n), "name": name(n), "state": "running", "health": "unhealthy", "cpu_pct": 99 });
    json!({
        "cpu_pct": 99,
        "interfaces": list(5000, &|n| json!({ "name": name(n), "rx_bps": value(n), "tx_bps": value(n + 1) })),
        "drives": list(5000, &|n| json!({ "name": name(n), "read_bps": value(n), "write_bps": value(n + 2) })),
        "disks": list(5000, &|n| json!({ "mount": name(n), "device": name(n), "used_pct": 99 })),
        "containers": list(2000, &container),
        "smart": list(1024, &|n| json!({ "device": name(n), "passed": false })),
        "failed_units": list(1024, &|n| json!(name(n))),
    })
}

/// The most values for the fewest bytes, which is the most to chart and the hardest to compress.
fn dense_report(seed: usize, interfaces: usize) -> Value {
    let interface =
        |n| json!({ "name": format!("{n:x}"), "rx_bps": noise(seed + n) >> 20, "tx_bps": noise(seed + n) >> 24 });
    json!({ "interfaces": (0..interfaces).map(interface).collect::<Value>() })
}

fn of_host(host: usize, mut report: Value) -> Value {
    report["host"] = json!(format!("made-{host}"));
    report
}

impl Abuse {
    pub fn prepare(port: u16, host_id: usize, host_token: &str, report_token: &str) -> Result<Self> {
        let stream =
            |path: &str, token: &str, senders, count: usize, body: &dyn Fn(usize) -> Value| -> Result<Stream> {
                let bodies = (0..count).map(|n| gzipped(&body(n))).collect::<Result<_>>()?;
                Ok(Stream { path: path.to_owned(), token: token.to_owned(), bodies, senders, next: Cell::new(0) })
            };
        let own_report = |n: usize| if n.is_multiple_of(2) { dense_report(n, 2500) } else { full_report(n, 1) };
        let service =
            |n: usize| json!({ "services": [{ "code": "flip", "health": { "status": (["UP", "DOWN"][n]) } }] });
        let new_hosts = |batch: usize| (batch * 600..(batch + 1) * 600).map(|host| of_host(host, json!({}))).collect();
        // Full reports for some hosts, and for all of them as much as each may hold free of charge.
        let full_reports = |batch: usize| {
            let hosts = batch * HOSTS_A_FULL_REQUEST..(batch + 1) * HOSTS_A_FULL_REQUEST;
            hosts.map(|host| of_host(host, full_report(host, HOSTS_A_FULL_REQUEST))).collect()
        };
        let small_reports = |batch: usize| {
            let report =
                |host| if batch.is_multiple_of(2) { full_report(host + batch, 800) } else { dense_report(host, 60) };
            (0..100).map(|n| (batch / 2 * 100 + n) % NAMES).map(|host| of_host(host, report(host))).collect()
        };
        let streams = vec![
            stream(INGEST, host_token, SENDERS, 16, &own_report)?,
            stream(&format!("/api/agents/{host_id}/services/report"), host_token, 1, 2, &service)?,
            stream(INGEST, report_token, 1, NAMES / 600, &new_hosts)?,
            stream(INGEST, report_token, SENDERS, 24, &full_reports)?,
            stream(INGEST, report_token, 1, 4, &|n| of_host(0, own_report(n)))?,
            stream(INGEST, report_token, SENDERS, NAMES / 50, &small_reports)?,
        ];
        Ok(Self { port, host_token: host_token.to_owned(), streams, sent: Cell::default() })
    }

    fn count(&self, was_taken: bool) {
        let Sent { taken, refused } = self.sent.get();
        self.sent.set(Sent { taken: taken + usize::from(was_taken), refused: refused + usize::from(!was_taken) });
    }

    async fn keep_sending(&self, stream: &Stream) {
        loop {
            let body = stream.bodies[stream.next.replace(stream.next.get() + 1) % stream.bodies.len()].clone();
            let sending =
                async { Client::connect(self.port).await?.try_gzipped(&stream.path, &stream.token, body).await };
            self.count(sending.await.is_ok_and(|status| status.is_success()));
            sleep(PAUSE).await;
        }
    }

    /// Opens a WebSocket, begins a long message, and waits until the hub closes the connection.
    async fn hold_socket(&self) -> Result<()> {
        let mut socket = TcpStream::connect(("127.0.0.1", self.port)).await?;
        let handshake = format!(
            "GET /ws HTTP/1.1\r\nhost: 127.0.0.1\r\nconnection: upgrade\r\nupgrade: websocket\r\n\
             sec-websocket-version: 13\r\nsec-websocket-key: AAAAAAAAAAAAAAAAAAAAAA==\r\nauthorization: Bearer {}\r\n\r\n",
            self.host_token
        );
        socket.write_all(handshake.as_bytes()).await?;
        let mut response = Vec::new();
        socket.read_buf(&mut response).await?;
        let is_open = response.starts_with(b"HTTP/1.1 101");
        self.count(is_open);
        if is_open {
            // A final text frame with a 64-bit length and a mask of zeros, one byte short.
            let header = [&[0x81, 0xff][..], &(UNFINISHED_BYTES as u64 + 1).to_be_bytes(), &[0; 4]].concat();
            socket.write_all(&[header, vec![b'x'; UNFINISHED_BYTES]].concat()).await?;
            socket.read_to_end(&mut response).await?;
        }
        Ok(())
    }

    async fn keep_holding_socket(&self) {
        loop {
            self.hold_socket().await.ok();
            sleep(Duration::from_secs(5)).await;
        }
    }

    pub async fn run(&self, until: Instant) -> Result<Sent> {
        let senders = self.streams.iter().flat_map(|stream| (0..stream.senders).map(|_| self.keep_sending(stream)));
        let sockets = (0..SOCKETS).map(|_| self.keep_holding_socket());
        let all = async { tokio::join!(join_all(senders), join_all(sockets)) };
        timeout(until - Instant::now(), all).await.ok();
        Ok(self.sent.get())
    }
}
