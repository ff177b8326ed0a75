//! Servers, and a place to probe from that asks no real DNS server and reaches only loopback addresses.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::net::{IpAddr, SocketAddr, TcpListener, TcpStream, UdpSocket};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::Instant;

use fleetward_probe::blocking::{Blocking, BlockingSocket, block_on};
use fleetward_probe::{InvalidProbe, Probe, Rules, Runtime, Trust};
use fleetward_wire::check::{ProbeOutcome, ProbeResult};
use http::{HeaderName, HeaderValue, Uri};
use rustls::pki_types::CertificateDer;
use serde_json::{Value, json};

/// The runtime lets a connection to this one hang, and sends nothing.
pub const DEAD: &str = "127.0.0.2";

#[derive(Default)]
pub struct Place {
    pub blocking: Blocking,
    pub roots: Vec<CertificateDer<'static>>,
    pub headers: Vec<(HeaderName, HeaderValue)>,
    pub denied_port: Option<u16>,
    pub connect_error: Option<i32>,
    pub reservations: AtomicUsize,
}

pub fn parse(kind: &str, target: &str, options: Value) -> Result<Probe, InvalidProbe> {
    let spec = json!({ "type": kind, "target": target, "timeout_seconds": 2, "options": options });
    Probe::parse(&serde_json::from_value(spec).unwrap())
}

pub fn run(kind: &str, target: &str, options: Value) -> ProbeResult {
    Place::default().run(kind, target, options)
}

/// "Passed", or the reason of a failure.
#[track_caller]
pub fn verdict(result: &ProbeResult) -> &str {
    assert!(matches!(result.outcome, ProbeOutcome::Passed | ProbeOutcome::Failed), "{result:?}");
    result.reason.as_deref().unwrap_or("Passed")
}

/// The hub spawns a probe on any of its threads.
pub fn run_on<R: Runtime>(probe: &Probe, runtime: &R, rules: &Place) -> ProbeResult {
    fn sendable<T: Send>(future: T) -> T {
        future
    }
    block_on(sendable(probe.run(runtime, rules, &Trust::new(rules.roots.clone(), "tests"))))
}

impl Place {
    pub fn run(&self, kind: &str, target: &str, options: Value) -> ProbeResult {
        run_on(&parse(kind, target, options).unwrap(), self, self)
    }
}

impl Runtime for Place {
    type Socket = BlockingSocket;

    async fn resolve(&self, name: &str, _: Instant) -> io::Result<Vec<IpAddr>> {
        let addresses: &[&str] = match name {
            "site.test" | "other.test" => &["127.0.0.1"],
            "half-dead.test" => &[DEAD, "127.0.0.1"],
            "denied.test" => panic!("a denied name was looked up"),
            _ => return Err(ErrorKind::NotFound.into()),
        };
        Ok(addresses.iter().map(|address| address.parse().unwrap()).collect())
    }

    async fn connect(&self, address: SocketAddr, deadline: Instant) -> io::Result<Self::Socket> {
        assert_ne!(Some(address.port()), self.denied_port);
        if let Some(code) = self.connect_error {
            return Err(io::Error::from_raw_os_error(code));
        }
        if address.ip().to_string() == DEAD {
            thread::sleep(deadline - Instant::now());
            return Err(ErrorKind::TimedOut.into());
        }
        self.blocking.connect(address, deadline).await
    }

    fn adopt(&self, connected: UdpSocket) -> io::Result<Self::Socket> {
        self.blocking.adopt(connected)
    }

    async fn reserve_memory(&self, deadline: Instant) -> io::Result<impl Send> {
        self.reservations.fetch_add(1, Ordering::Relaxed);
        self.blocking.reserve_memory(deadline).await
    }

    async fn compute(&self, work: impl FnOnce() -> bool + Send + 'static, deadline: Instant) -> io::Result<bool> {
        self.blocking.compute(work, deadline).await
    }
}

impl Rules for Place {
    fn may_resolve(&self, name: &str, _: Option<u16>) -> Result<(), String> {
        if name == "denied.test" { Err("Denied name".into()) } else { Ok(()) }
    }

    fn may_contact(&self, _: Option<&str>, address: IpAddr, port: Option<u16>) -> Result<(), String> {
        let is_denied = !address.is_loopback() || (port.is_some() && port == self.denied_port);
        if is_denied { Err("Denied address".into()) } else { Ok(()) }
    }

    fn may_ask_system_dns(&self, _: &str, _: SocketAddr) -> Result<(), String> {
        Err("Denied server".into())
    }

    fn headers_for(&self, _: &Uri) -> &[(HeaderName, HeaderValue)] {
        &self.headers
    }
}

/// Gives its port.
pub fn serve(handle: impl Fn(TcpStream) + Send + 'static) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    thread::spawn(move || listener.incoming().flatten().for_each(handle));
    port
}

pub fn read_request(stream: impl Read) -> String {
    let lines = BufReader::new(stream).lines().map_while(Result::ok);
    lines.take_while(|line| !line.is_empty()).collect::<Vec<_>>().join("\n")
}

/// Gives its URL.
pub fn serve_http(respond: impl Fn(&str) -> String + Send + 'static) -> String {
    let port = serve(move |mut stream| {
        let response = respond(&read_request(&stream));
        let _ = stream.write_all(response.as_bytes());
    });
    format!("http://site.test:{port}")
}

pub fn page(status: u16, body: &str) -> String {
    format!("HTTP/1.1 {status} X\r\nContent-Length: {}\r\n\r\n{body}", body.len())
}

pub fn redirect(location: &str) -> String {
    format!("HTTP/1.1 302 Found\r\nLocation: {location}\r\n\r\n")
}
