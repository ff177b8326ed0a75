//! A scripted mock of the hub, a gateway or a container engine. It records what it is sent.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::sync::Arc;
use std::thread;

use fleetward_wire::Report;
use parking_lot::Mutex;
use rustls::{ServerConfig, ServerConnection, StreamOwned};
use serde_json::{Value, json};

use super::eventually;

pub const TOKEN: &str = "a-token-for-tests";

#[derive(Clone, Debug)]
pub struct Seen {
    pub method: String,
    pub path: String,
    pub headers: HashMap<String, String>,
    pub body: Value,
    pub status: u16,
}

impl Seen {
    pub fn token(&self) -> &str {
        self.headers.get("authorization").and_then(|value| value.strip_prefix("Bearer ")).unwrap_or_default()
    }

    pub fn is_ingest(&self) -> bool {
        self.path.ends_with("/api/ingest")
    }

    pub fn reports(&self) -> Vec<Report> {
        let reports = self.body.as_array().cloned().unwrap_or_else(|| vec![self.body.clone()]);
        reports.into_iter().map(|report| serde_json::from_value(report).unwrap()).collect()
    }
}

pub struct Reply {
    status: u16,
    headers: String,
    body: Vec<u8>,
}

impl Reply {
    pub fn bytes(status: u16, body: impl Into<Vec<u8>>) -> Self {
        Self { status, headers: String::new(), body: body.into() }
    }

    pub fn json(status: u16, body: Value) -> Self {
        Self::bytes(status, body.to_string()).with("Content-Type", "application/json")
    }

    pub fn data(data: Value) -> Self {
        Self::json(200, json!({ "success": true, "data": data }))
    }

    pub fn page(status: u16) -> Self {
        Self::bytes(status, "<html>Please sign in</html>").with("Content-Type", "text/html")
    }

    pub fn unauthorized() -> Self {
        Self::json(401, json!({ "error": "invalid token", "detail": "this token was rotated", "code": "UNAUTHORIZED" }))
    }

    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.headers += &format!("{name}: {value}\r\n");
        self
    }
}

/// Gives `None` to let the usual response through.
type Script = Arc<dyn Fn(&Seen) -> Option<Reply> + Send + Sync>;

#[derive(Clone)]
pub struct Hub {
    pub url: String,
    seen: Arc<Mutex<Vec<Seen>>>,
    script: Arc<Mutex<Script>>,
}

impl Hub {
    fn new(url: String) -> Self {
        Self { url, seen: Arc::default(), script: Arc::new(Mutex::new(Arc::new(|_| None))) }
    }

    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        Self::new(format!("http://{}", listener.local_addr().unwrap())).accepting(move || listener.accept().unwrap().0)
    }

    pub fn start_with_tls(config: ServerConfig) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let config = Arc::new(config);
        Self::new(format!("https://{}", listener.local_addr().unwrap())).accepting(move || {
            StreamOwned::new(ServerConnection::new(Arc::clone(&config)).unwrap(), listener.accept().unwrap().0)
        })
    }

    pub fn start_on_socket(path: &Path) -> Self {
        let listener = UnixListener::bind(path).unwrap();
        Self::new(path.display().to_string()).accepting(move || listener.accept().unwrap().0)
    }

    fn accepting<S: Read + Write + Send + 'static>(self, accept: impl Fn() -> S + Send + 'static) -> Self {
        let hub = self.clone();
        thread::spawn(move || {
            loop {
                let hub = hub.clone();
                let mut stream = BufReader::new(accept());
                thread::spawn(move || while hub.serve(&mut stream) == Some(true) {});
            }
        });
        self
    }

    /// Says whether the connection stays open.
    fn serve(&self, stream: &mut BufReader<impl Read + Write>) -> Option<bool> {
        let head: Vec<String> = stream.lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
        let [method, path, version] = head.first()?.split(' ').collect::<Vec<_>>().try_into().ok()?;
        let headers = head.iter().filter_map(|line| line.split_once(": "));
        let headers: HashMap<_, _> = headers.map(|(name, value)| (name.to_lowercase(), value.to_owned())).collect();
        let mut body = vec![0; headers.get("content-length").map_or(0, |length| length.parse().unwrap())];
        stream.read_exact(&mut body).ok()?;
        let body = match headers.get("content-encoding") {
            Some(_) => serde_json::from_reader(flate2::read::GzDecoder::new(&body[..])).unwrap(),
            None => serde_json::from_slice(&body).unwrap_or_default(),
        };
        let seen = Seen { method: method.into(), path: path.into(), headers, body, status: 0 };
        let script = self.script.lock().clone();
        let Reply { status, headers, body } = script(&seen).unwrap_or_else(|| usual_reply(&seen));
        self.seen.lock().push(Seen { status, ..seen });
        let head = format!("{version} {status} X\r\n{headers}Content-Length: {}\r\n\r\n", body.len());
        stream.get_mut().write_all(&[head.as_bytes(), &body].concat()).ok()?;
        stream.get_mut().flush().ok()?;
        Some(version == "HTTP/1.1")
    }

    pub fn respond(&self, script: impl Fn(&Seen) -> Option<Reply> + Send + Sync + 'static) {
        *self.script.lock() = Arc::new(script);
    }

    pub fn respond_as_usual(&self) {
        self.respond(|_| None);
    }

    pub fn seen(&self, is_wanted: impl Fn(&Seen) -> bool) -> Vec<Seen> {
        self.seen.lock().iter().filter(|seen| is_wanted(seen)).cloned().collect()
    }

    pub fn forget(&self) {
        self.seen.lock().clear();
    }

    #[track_caller]
    pub fn wait_for(&self, count: usize, is_wanted: impl Fn(&Seen) -> bool) -> Vec<Seen> {
        eventually("requests to the hub", || Some(self.seen(&is_wanted)).filter(|seen| seen.len() >= count))
    }

    /// The first request whose reports were taken.
    #[track_caller]
    pub fn wait_for_delivery(&self) -> Seen {
        self.wait_for(1, |seen| seen.status == 204).remove(0)
    }

    pub fn stored(&self) -> Vec<Report> {
        self.seen(|seen| seen.status == 204 && seen.is_ingest()).iter().flat_map(Seen::reports).collect()
    }
}

fn usual_reply(seen: &Seen) -> Reply {
    match seen.path.as_str() {
        "/api/agents/register" => Reply::data(json!({ "agentId": "7", "agentToken": TOKEN })),
        _ if seen.token() != TOKEN => Reply::unauthorized(),
        _ if seen.is_ingest() => Reply::bytes(204, ""),
        path if path.contains("/api/agent/policy?") => Reply::json(200, json!({ "host_id": 7 })),
        "/api/agents/7/commands?limit=1&wait=25" => Reply::data(json!([])),
        path if path.starts_with("/api/agents/7/") => Reply::data(json!({})),
        _ => Reply::json(404, json!({ "error": "no such route" })),
    }
}
