//! The one place that sends requests to the hub. It follows no redirect, so a token never reaches another address.

mod answer;
mod failure;
#[cfg(feature = "tls")]
mod tls;

use std::io::Write;
use std::time::Duration;

pub use answer::Answer;
use anyhow::Result;
pub use failure::{Failure, Kind};
use flate2::Compression;
use flate2::write::GzEncoder;
use fleetward_wire::{Policy, Timestamp, Token};
use ureq::http::{self, HeaderName, HeaderValue, Method, header};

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
    body: Vec<u8>,
    time_limit: Duration,
    max_answer_bytes: u64,
}

impl<'a> Request<'a> {
    pub fn get(path: &'a str) -> Self {
        let (time_limit, max_answer_bytes) = (REQUEST_LIMIT, MAX_ANSWER_BYTES);
        Self { method: Method::GET, path, token: None, body: Vec::new(), time_limit, max_answer_bytes }
    }

    pub fn post(path: &'a str, json: &impl ToString) -> Self {
        Self { method: Method::POST, body: json.to_string().into_bytes(), ..Self::get(path) }
    }

    pub fn with_token(self, token: &'a Token) -> Self {
        Self { token: Some(token), ..self }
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

#[derive(Clone)]
pub struct Client {
    http: ureq::Agent,
    hub_url: String,
    headers: Vec<(HeaderName, HeaderValue)>,
    /// For messages: how the hub is reached.
    route: String,
}

impl Client {
    pub fn new(network: &Network) -> Result<Self> {
        let config = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .proxy(network.proxy.clone())
            .user_agent(format!("fleetward-agent/{VERSION}"))
            .timeout_connect(Some(CONNECT_LIMIT))
            .max_idle_age(KEEP_CONNECTION_FOR)
            .input_buffer_size(BUFFER_BYTES)
            .output_buffer_size(BUFFER_BYTES);
        #[cfg(feature = "tls")]
        let config =
            if network.uses_tls() { config.tls_config(tls::config(network.ca_file.as_deref())?) } else { config };
        #[cfg(not(feature = "tls"))]
        anyhow::ensure!(!network.uses_tls() && network.ca_file.is_none(), "this build of the agent has no TLS");

        let through =
            network.proxy.as_ref().map(|proxy| format!(" through the proxy {}:{}", proxy.host(), proxy.port()));
        Ok(Self {
            http: config.build().new_agent(),
            hub_url: network.hub_url.clone(),
            headers: network.headers.clone(),
            route: format!("{}{}", network.hub_url, through.unwrap_or_default()),
        })
    }

    pub fn route(&self) -> &str {
        &self.route
    }

    /// Succeeds only on a 2xx answer.
    pub fn send(&self, request: Request<'_>) -> Result<Answer, Failure> {
        let token = request.token;
        let answer = self.exchange(request).map_err(|error| Failure::unreachable(&self.route, &error))?;
        answer.into_success().map_err(|failure| failure.without(token))
    }

    fn exchange(&self, request: Request<'_>) -> Result<Answer, ureq::Error> {
        let mut head =
            http::Request::builder().method(&request.method).uri(format!("{}{}", self.hub_url, request.path));
        for (name, value) in &self.headers {
            head = head.header(name, value);
        }
        if let Some(token) = request.token {
            head = head.header(header::AUTHORIZATION, format!("Bearer {}", token.expose_secret()));
        }
        let mut body = request.body;
        if body.len() >= GZIP_FROM_BYTES {
            let mut packer = GzEncoder::new(Vec::new(), Compression::fast());
            packer.write_all(&body)?;
            body = packer.finish()?;
            head = head.header(header::CONTENT_ENCODING, "gzip");
        }
        let body = if body.is_empty() {
            ureq::SendBody::none()
        } else {
            head = head.header(header::CONTENT_TYPE, "application/json").header(header::CONTENT_LENGTH, body.len());
            ureq::SendBody::from_owned_reader(std::io::Cursor::new(body))
        };
        let limited = self.http.configure_request(head.body(body)?).timeout_global(Some(request.time_limit));
        let (head, mut body) = self.http.run(limited.build())?.into_parts();
        let body = body.with_config().limit(request.max_answer_bytes).read_to_vec()?;
        Ok(Answer { status: head.status, headers: head.headers, body })
    }

    /// Sends reports, each a JSON object without its `sent_at`. Only the hub's 204 counts as delivered.
    pub fn deliver(&self, token: &Token, reports: &[String]) -> Result<(), Failure> {
        let sent_at = Timestamp::now();
        let stamp = |report: &String| format!(r#"{{"sent_at":"{sent_at}",{}"#, &report[1..]);
        let body = match reports {
            [one] => stamp(one),
            many => format!("[{}]", many.iter().map(stamp).collect::<Vec<_>>().join(",")),
        };
        let answer = self.send(Request::post("/api/ingest", &body).with_token(token))?;
        if answer.status == http::StatusCode::NO_CONTENT { Ok(()) } else { Err(answer.not_from_the_hub()) }
    }

    pub fn policy(&self, token: &Token) -> Result<Policy, Failure> {
        let path = format!("/api/agent/policy?target={}&version={}", update::target(), VERSION.replace('+', "%2B"));
        self.send(Request::get(&path).with_token(token))?.json()
    }
}
