//! The one place that sends requests to the hub. It follows no redirect, so a token never reaches another address.

mod backoff;
mod failure;
mod link;
mod pins;
mod resolver;
mod response;
mod signing;
#[cfg(feature = "tls")]
mod tls;

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
pub use backoff::Backoff;
pub use failure::{Failure, Kind};
use flate2::Compression;
use flate2::write::GzEncoder;
use fleetward_wire::binding::{ROTATE_HEADER, TOKEN_RETIRED};
use fleetward_wire::{AgentPolicy, Policy, Timestamp, Token};
use link::Link;
pub use link::PolicyStatus;
use parking_lot::Mutex;
use pins::Pins;
pub use response::{GATEWAY_ADVICE, Response};
pub use signing::Auth;
use signing::Signer;
use ureq::http::{self, HeaderName, HeaderValue, Method, header};
use ureq::unversioned::transport::{ConnectProxyConnector, Connector, TcpConnector};

use crate::boot_clock;
use crate::build_info::{self, VERSION};
use crate::config::Network;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const REQUEST_TIMEOUT: Duration = Duration::from_secs(20);
/// Less than the time for which a hub keeps an idle connection.
const KEEP_CONNECTION_FOR: Duration = Duration::from_secs(25);
const BUFFER_BYTES: usize = 16 << 10;
const MAX_RESPONSE_BYTES: u64 = 2 << 20;
/// Compressing a small body costs more memory and time than it saves.
const GZIP_FROM_BYTES: usize = 32 << 10;

pub struct Request<'a> {
    method: Method,
    /// Below the hub's URL, from its first slash.
    path: &'a str,
    token: Option<&'a Token>,
    auth: Option<&'a Auth>,
    body: Vec<u8>,
    /// The body is a link's message, which has its own proof and is compressed already.
    is_linked: bool,
    timeout: Duration,
    max_response_bytes: u64,
}

impl<'a> Request<'a> {
    pub fn get(path: &'a str) -> Self {
        Self {
            method: Method::GET,
            path,
            token: None,
            auth: None,
            body: Vec::new(),
            is_linked: false,
            timeout: REQUEST_TIMEOUT,
            max_response_bytes: MAX_RESPONSE_BYTES,
        }
    }

    fn linked(path: &'a str, message: Vec<u8>) -> Self {
        Self { method: Method::POST, body: message, is_linked: true, ..Self::get(path) }
    }

    pub fn post(path: &'a str, json: &impl ToString) -> Self {
        Self { method: Method::POST, body: json.to_string().into_bytes(), ..Self::get(path) }
    }

    /// A newer token that becomes active meanwhile replaces it, so that no thread uses a retired one.
    pub fn with_token(self, token: &'a Token) -> Self {
        Self { token: Some(token), ..self }
    }

    /// Uses this token, even if another is active.
    pub fn with_auth(self, auth: &'a Auth) -> Self {
        Self { auth: Some(auth), ..self }
    }

    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    pub fn with_max_response_bytes(self, max_response_bytes: u64) -> Self {
        Self { max_response_bytes, ..self }
    }
}

pub struct Delivered {
    pub asks_to_rotate: bool,
}

#[derive(Clone)]
pub struct Client {
    http: ureq::Agent,
    hub_url: String,
    headers: Vec<(HeaderName, HeaderValue)>,
    /// For messages: how the hub is reached.
    route: String,
    signer: Arc<Signer>,
    link: Arc<Mutex<Link>>,
    pins: Option<Arc<Pins>>,
}

impl Client {
    pub fn new(network: &Network) -> Result<Self> {
        let config = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .proxy(network.proxy.clone())
            .user_agent(format!("fleetward-agent/{VERSION}"))
            .accept("")
            .timeout_connect(Some(CONNECT_TIMEOUT))
            .max_idle_age(KEEP_CONNECTION_FOR)
            .input_buffer_size(BUFFER_BYTES)
            .output_buffer_size(BUFFER_BYTES);
        let pins = Pins::load(network).map(Arc::new);
        let connector = ().chain(ConnectProxyConnector::default()).chain(TcpConnector::default());
        #[cfg(feature = "tls")]
        let connector = connector.chain(tls::TlsConnector::new(network, pins.clone())?);
        #[cfg(not(feature = "tls"))]
        anyhow::ensure!(!network.uses_tls() && network.ca_file.is_none(), "this build of the agent has no TLS");

        let through =
            network.proxy.as_ref().map(|proxy| format!(" through the proxy {}:{}", proxy.host(), proxy.port()));
        Ok(Self {
            http: ureq::Agent::with_parts(config.build(), connector, resolver::CachingResolver::default()),
            hub_url: network.hub_url.clone(),
            headers: network.headers.clone(),
            route: format!("{}{}", network.hub_url, through.unwrap_or_default()),
            signer: Arc::new(Signer::new()),
            link: Arc::default(),
            pins,
        })
    }

    pub fn route(&self) -> &str {
        &self.route
    }

    pub fn set_auth(&self, auth: Auth) {
        *self.signer.active.lock() = Some(auth);
    }

    pub fn adopt_hub_time(&self, seconds: i64) {
        self.signer.adopt_hub_time(seconds);
    }

    fn auth_for(&self, request: &Request<'_>) -> Option<Auth> {
        let active = |token| self.signer.active.lock().clone().unwrap_or_else(|| Auth::plain(token));
        request.auth.cloned().or_else(|| request.token.map(active))
    }

    /// Succeeds only on a 2xx response. Retries once after a clock correction, or if the token was rotated meanwhile.
    pub fn send(&self, request: Request<'_>) -> Result<Response, Failure> {
        // A link's message holds its time, and is for one token.
        let mut may_retry = !request.is_linked;
        loop {
            let auth = self.auth_for(&request);
            let response = self.exchange(&request, auth.as_ref());
            let response = response.map_err(|error| Failure::unreachable(&self.route, &error))?;
            let was_stale = response.hub_time().map(|seconds| self.adopt_hub_time(seconds)).is_some();
            let failure = match response.into_success() {
                Ok(response) => return Ok(response),
                Err(failure) => failure.without(auth.as_ref().map(|auth| &auth.token)),
            };
            let digest = |auth: Option<Auth>| auth.map(|auth| auth.token.digest());
            let was_rotated = failure.has_code(TOKEN_RETIRED) && digest(auth) != digest(self.auth_for(&request));
            if !((was_stale || was_rotated) && std::mem::take(&mut may_retry)) {
                return Err(failure);
            }
        }
    }

    /// Any status is a response.
    pub fn send_once(&self, request: &Request<'_>) -> Result<Response, Failure> {
        self.exchange(request, self.auth_for(request).as_ref())
            .map_err(|error| Failure::unreachable(&self.route, &error))
    }

    fn exchange(&self, request: &Request<'_>, auth: Option<&Auth>) -> Result<Response, ureq::Error> {
        let mut head =
            http::Request::builder().method(&request.method).uri(format!("{}{}", self.hub_url, request.path));
        for (name, value) in &self.headers {
            head = head.header(name, value);
        }
        let mut body = request.body.clone();
        if body.len() >= GZIP_FROM_BYTES && !request.is_linked {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
            encoder.write_all(&body)?;
            body = encoder.finish()?;
            head = head.header(header::CONTENT_ENCODING, "gzip");
        }
        if let Some(auth) = auth {
            head = head.header(header::AUTHORIZATION, format!("Bearer {}", auth.token.expose_secret()));
        }
        if let Some(auth) = auth.filter(|_| !request.is_linked) {
            for (name, value) in self.signer.headers(auth, request.method.as_str(), request.path, &body) {
                head = head.header(name, value);
            }
        }
        let body = if body.is_empty() {
            ureq::SendBody::none()
        } else {
            // Web application firewalls block a type that they do not know.
            if !request.is_linked {
                head = head.header(header::CONTENT_TYPE, "application/json");
            }
            head = head.header(header::CONTENT_LENGTH, body.len());
            ureq::SendBody::from_owned_reader(std::io::Cursor::new(body))
        };
        let limited = self.http.configure_request(head.body(body)?).timeout_global(Some(request.timeout));
        let (head, mut body) = self.http.run(limited.build())?.into_parts();
        let body = body.with_config().limit(request.max_response_bytes).read_to_vec()?;
        Ok(Response { status: head.status, headers: head.headers, body })
    }

    /// Sends reports, each a JSON object that lacks `host` and `sent_at`, so that a backlog goes under today's name.
    /// Only the hub's 204 counts as delivered.
    pub fn deliver(&self, token: &Token, host: &str, reports: &[String]) -> Result<Delivered, Failure> {
        let host = serde_json::Value::from(host);
        let sent_at = Timestamp::now();
        let run = self.signer.next_run();
        let stamp = |report: &String| {
            format!(r#"{{"host":{host},"sent_at":"{sent_at}","run":{run},{}"#, &boot_clock::redate(report)[1..])
        };
        let body = match reports {
            [one] => stamp(one),
            many => format!("[{}]", many.iter().map(stamp).collect::<Vec<_>>().join(",")),
        };
        let unlinked = || {
            let response = self.send(Request::post("/api/ingest", &body).with_token(token))?;
            response.no_content().map(|()| response)
        };
        let bound_auth = self.signer.active.lock().clone().filter(|auth| auth.key.is_some());
        let response = match bound_auth {
            Some(auth) if reports.len() == 1 => self.report_on_link(&auth, body.as_bytes(), unlinked)?,
            _ => unlinked()?,
        };
        Ok(Delivered { asks_to_rotate: response.headers.contains_key(ROTATE_HEADER) })
    }

    /// Whether the hub accepts this token, and for which host.
    pub fn probe(&self, auth: &Auth) -> Result<Option<i64>, Failure> {
        self.send(Request::get("/api/agent/policy").with_auth(auth))?.json().map(|policy: Policy| policy.host_id)
    }

    pub fn policy_status(&self) -> PolicyStatus {
        self.link.lock().policy
    }

    /// Also saves the hub's pins.
    pub fn policy(&self, token: &Token) -> Result<Policy, Failure> {
        let mut path = format!("/api/agent/policy?target={}&version={}", build_info::target(), VERSION);
        if let Some(pins) = &self.pins {
            path += &format!("&pin={}", pins.newest_saved());
        }
        self.link.lock().policy = PolicyStatus::Unknown;
        let policy: AgentPolicy = self.send(Request::get(&path.replace('+', "%2B")).with_token(token))?.json()?;
        let has_new_pins = self.pins.as_ref().zip(policy.trust).is_some_and(|(pins, trust)| pins.learn(trust));
        let mut link = self.link.lock();
        link.policy = match policy.revision {
            // Asking again tells the hub that they are saved.
            _ if has_new_pins => PolicyStatus::Outdated,
            Some(revision) if link.is_open() => PolicyStatus::Current(revision),
            _ => PolicyStatus::Unknown,
        };
        Ok(policy.basics)
    }
}
