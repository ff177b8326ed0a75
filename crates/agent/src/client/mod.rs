//! The one place that sends requests to the hub. It follows no redirect, so a token never reaches another address.

mod answer;
mod failure;
mod link;
mod pins;
mod resolver;
mod signing;
#[cfg(feature = "tls")]
mod tls;

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

pub use answer::Answer;
use anyhow::Result;
pub use failure::{Failure, Kind};
use flate2::Compression;
use flate2::write::GzEncoder;
use fleetward_wire::binding::{ROTATE_HEADER, TOKEN_RETIRED};
use fleetward_wire::{AgentPolicy, Policy, Timestamp, Token};
use link::Link;
pub use link::PolicyStanding;
use parking_lot::Mutex;
use pins::Pins;
pub use signing::Pass;
use signing::Signer;
use ureq::http::{self, HeaderName, HeaderValue, Method, header};
use ureq::unversioned::transport::{ConnectProxyConnector, Connector, TcpConnector};

use crate::config::Network;
use crate::{VERSION, update};

const CONNECT_LIMIT: Duration = Duration::from_secs(5);
const REQUEST_LIMIT: Duration = Duration::from_secs(20);
/// Less than the time for which a hub keeps an idle connection.
const KEEP_CONNECTION_FOR: Duration = Duration::from_secs(25);
const BUFFER_BYTES: usize = 16 << 10;
const MAX_ANSWER_BYTES: u64 = 2 << 20;
/// Packing a small body costs more memory and time than it saves.
const GZIP_FROM_BYTES: usize = 32 << 10;

pub struct Request<'a> {
    method: Method,
    /// Below the hub's URL, from its first slash.
    path: &'a str,
    token: Option<&'a Token>,
    pass: Option<&'a Pass>,
    body: Vec<u8>,
    /// The body is a link's message, which has its own proof and is packed already.
    is_linked: bool,
    time_limit: Duration,
    max_answer_bytes: u64,
}

impl<'a> Request<'a> {
    pub fn get(path: &'a str) -> Self {
        Self {
            method: Method::GET,
            path,
            token: None,
            pass: None,
            body: Vec::new(),
            is_linked: false,
            time_limit: REQUEST_LIMIT,
            max_answer_bytes: MAX_ANSWER_BYTES,
        }
    }

    fn linked(path: &'a str, message: Vec<u8>) -> Self {
        Self { method: Method::POST, body: message, is_linked: true, ..Self::get(path) }
    }

    pub fn post(path: &'a str, json: &impl ToString) -> Self {
        Self { method: Method::POST, body: json.to_string().into_bytes(), ..Self::get(path) }
    }

    /// A newer token that is put in force meanwhile takes its place, so that no thread uses a retired one.
    pub fn with_token(self, token: &'a Token) -> Self {
        Self { token: Some(token), ..self }
    }

    /// This one, whatever is in force.
    pub fn with_pass(self, pass: &'a Pass) -> Self {
        Self { pass: Some(pass), ..self }
    }

    pub fn within(self, time_limit: Duration) -> Self {
        Self { time_limit, ..self }
    }

    pub fn answering_up_to(self, max_answer_bytes: u64) -> Self {
        Self { max_answer_bytes, ..self }
    }
}

/// Whether a name or an id can stand in a path as it is.
pub fn is_plain_word(text: &str) -> bool {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
    (1..=80).contains(&text.len()) && text.chars().all(is_allowed) && !text.starts_with('.')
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
            .timeout_connect(Some(CONNECT_LIMIT))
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
            http: ureq::Agent::with_parts(config.build(), connector, resolver::Remembering::default()),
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

    pub fn put_in_force(&self, pass: Pass) {
        *self.signer.in_force.lock() = Some(pass);
    }

    fn pass_for(&self, request: &Request<'_>) -> Option<Pass> {
        let in_force = |token| self.signer.in_force.lock().clone().unwrap_or_else(|| Pass::plain(token));
        request.pass.cloned().or_else(|| request.token.map(in_force))
    }

    /// Succeeds only on a 2xx answer. Tries once more if the hub's time, or a rotation, overtook the request.
    pub fn send(&self, request: Request<'_>) -> Result<Answer, Failure> {
        // A link's message holds its time, and is for one token.
        let mut may_repeat = !request.is_linked;
        loop {
            let pass = self.pass_for(&request);
            let answer = self.exchange(&request, pass.as_ref());
            let answer = answer.map_err(|error| Failure::unreachable(&self.route, &error))?;
            let was_stale = answer.hub_time().map(|seconds| self.signer.adopt_hub_time(seconds)).is_some();
            let failure = match answer.into_success() {
                Ok(answer) => return Ok(answer),
                Err(failure) => failure.without(pass.as_ref().map(|pass| &pass.token)),
            };
            let digest = |pass: Option<Pass>| pass.map(|pass| pass.token.digest());
            let was_overtaken = failure.has_code(TOKEN_RETIRED) && digest(pass) != digest(self.pass_for(&request));
            if !((was_stale || was_overtaken) && std::mem::take(&mut may_repeat)) {
                return Err(failure);
            }
        }
    }

    fn exchange(&self, request: &Request<'_>, pass: Option<&Pass>) -> Result<Answer, ureq::Error> {
        let mut head =
            http::Request::builder().method(&request.method).uri(format!("{}{}", self.hub_url, request.path));
        for (name, value) in &self.headers {
            head = head.header(name, value);
        }
        let mut body = request.body.clone();
        if body.len() >= GZIP_FROM_BYTES && !request.is_linked {
            let mut packer = GzEncoder::new(Vec::new(), Compression::fast());
            packer.write_all(&body)?;
            body = packer.finish()?;
            head = head.header(header::CONTENT_ENCODING, "gzip");
        }
        if let Some(pass) = pass {
            head = head.header(header::AUTHORIZATION, format!("Bearer {}", pass.token.expose_secret()));
        }
        if let Some(pass) = pass.filter(|_| !request.is_linked) {
            for (name, value) in self.signer.headers(pass, request.method.as_str(), request.path, &body) {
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
        let limited = self.http.configure_request(head.body(body)?).timeout_global(Some(request.time_limit));
        let (head, mut body) = self.http.run(limited.build())?.into_parts();
        let body = body.with_config().limit(request.max_answer_bytes).read_to_vec()?;
        Ok(Answer { status: head.status, headers: head.headers, body })
    }

    /// Sends reports, each a JSON object that lacks `host` and `sent_at`, so that a backlog goes under today's name.
    /// Only the hub's 204 counts as delivered.
    pub fn deliver(&self, token: &Token, host: &str, reports: &[String]) -> Result<Delivered, Failure> {
        let (host, sent_at, run) = (serde_json::Value::from(host), Timestamp::now(), self.signer.next_run());
        let stamp = |report: &String| {
            format!(r#"{{"host":{host},"sent_at":"{sent_at}","run":{run},{}"#, &crate::boot_clock::redate(report)[1..])
        };
        let body = match reports {
            [one] => stamp(one),
            many => format!("[{}]", many.iter().map(stamp).collect::<Vec<_>>().join(",")),
        };
        let unlinked = || {
            let answer = self.send(Request::post("/api/ingest", &body).with_token(token))?;
            answer.no_content().map(|()| answer)
        };
        let bound_pass = self.signer.in_force.lock().clone().filter(|pass| pass.key.is_some());
        let answer = match bound_pass {
            Some(pass) if reports.len() == 1 => self.report_on_link(&pass, body.as_bytes(), unlinked)?,
            _ => unlinked()?,
        };
        Ok(Delivered { asks_to_rotate: answer.headers.contains_key(ROTATE_HEADER) })
    }

    /// Whether the hub takes this token, and for which host.
    pub fn probe(&self, pass: &Pass) -> Result<Option<i64>, Failure> {
        self.send(Request::get("/api/agent/policy").with_pass(pass))?.json().map(|policy: Policy| policy.host_id)
    }

    pub fn policy_standing(&self) -> PolicyStanding {
        self.link.lock().policy
    }

    /// Also takes up the hub's pins.
    pub fn policy(&self, token: &Token) -> Result<Policy, Failure> {
        let mut path = format!("/api/agent/policy?target={}&version={}", update::target(), VERSION);
        if let Some(pins) = &self.pins {
            path += &format!("&pin={}", pins.newest_saved());
        }
        self.link.lock().policy = PolicyStanding::Unknown;
        let policy: AgentPolicy = self.send(Request::get(&path.replace('+', "%2B")).with_token(token))?.json()?;
        let has_new_pins = self.pins.as_ref().zip(policy.trust).is_some_and(|(pins, trust)| pins.learn(trust));
        let mut link = self.link.lock();
        link.policy = match policy.revision {
            // Asking again tells the hub that they are saved.
            _ if has_new_pins => PolicyStanding::Outdated,
            Some(revision) if link.is_open() => PolicyStanding::Current(revision),
            _ => PolicyStanding::Unknown,
        };
        Ok(policy.basics)
    }
}
