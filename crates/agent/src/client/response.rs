//! Reads a response, and tells the hub's own from that of a gateway in front of it.

use std::time::Duration;

use fleetward_wire::HTTPS_ONLY;
use fleetward_wire::binding::TIME_HEADER;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use ureq::http::{HeaderMap, HeaderName, StatusCode, header};

use super::{Failure, Kind};

const MAX_QUOTED_CHARS: usize = 300;
pub const GATEWAY_ADVICE: &str =
    "Check the hub's address; if a gateway asks for a login, exempt the agent or give it the gateway's `headers`";

pub struct Response {
    pub(super) status: StatusCode,
    pub(super) headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Response {
    pub fn json<T: DeserializeOwned>(&self) -> Result<T, Failure> {
        serde_json::from_slice(&self.body).map_err(|_| self.not_from_the_hub())
    }

    /// What an envelope of the form `{"success": true, "data": ...}` carries.
    pub fn data<T: DeserializeOwned>(&self) -> Result<T, Failure> {
        #[derive(Deserialize)]
        struct Envelope<T> {
            data: T,
        }
        self.json::<Envelope<T>>().map(|envelope| envelope.data)
    }

    /// Only the hub's 204 counts: a gateway's login page is a 200.
    pub fn no_content(&self) -> Result<(), Failure> {
        if self.status == StatusCode::NO_CONTENT { Ok(()) } else { Err(self.not_from_the_hub()) }
    }

    /// Fails only for what is neither a success nor one of the API's own errors.
    pub fn into_status_and_json(self) -> Result<(u16, Value), Failure> {
        let status = self.status.as_u16();
        match self.json::<Value>() {
            Ok(problem) if problem["status"] == status && problem["detail"].is_string() => Ok((status, problem)),
            _ if self.no_content().is_ok() => Ok((status, Value::Null)),
            _ => self.into_success()?.json().map(|json| (status, json)),
        }
    }

    /// Given when a signature's time was too far from it.
    pub(super) fn hub_time(&self) -> Option<i64> {
        self.header(HeaderName::from_static(TIME_HEADER))?.parse().ok().filter(|_| self.status.as_u16() == 401)
    }

    fn header(&self, name: HeaderName) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    pub(super) fn into_success(self) -> Result<Self, Failure> {
        if self.status.is_success() {
            return Ok(self);
        }
        let status = self.status;
        let mut failure = match (status.as_u16(), self.reason()) {
            (300..400, _) => {
                // A login redirect's query can carry a secret.
                let target = self.header(header::LOCATION).and_then(|to| to.split(['?', '#']).next());
                let target = quoted(target.unwrap_or("nowhere"));
                Failure::new(Kind::Unavailable, format_args!("got {status}, a redirect to {target}. {GATEWAY_ADVICE}"))
            }
            (code, Some(reason)) => {
                let kind = match code {
                    401 if self.hub_time().is_some() => Kind::Unavailable,
                    401 => Kind::BadToken,
                    403 => Kind::Forbidden,
                    400 | 404 | 409 | 413 | 422 => Kind::Rejected,
                    _ => Kind::Unavailable,
                };
                // People search for Lumen's wording of this line: "hub returned 401: invalid token".
                Failure::new(kind, format_args!("the hub returned {code}: {reason}"))
            }
            (413, None) => {
                Failure::new(Kind::Rejected, format_args!("a gateway returned {status}; raise its body limit"))
            }
            (400, None) if self.body.starts_with(HTTPS_ONLY.as_bytes()) => Failure::new(Kind::Unavailable, HTTPS_ONLY),
            (429 | 500.., None) => {
                Failure::new(Kind::Unavailable, format_args!("the hub or its gateway returned {status}"))
            }
            (_, None) => self.not_from_the_hub(),
        };
        failure.status = Some(status.as_u16());
        failure.is_transient = status.is_server_error() || status == StatusCode::TOO_MANY_REQUESTS;
        failure.code = serde_json::from_slice(&self.body).ok().as_ref().and_then(code_in).map(quoted);
        failure.retry_after = self.header(header::RETRY_AFTER).and_then(|s| s.parse().ok()).map(Duration::from_secs);
        Err(failure)
    }

    /// The text, detail and code of any of the hub's error shapes.
    fn reason(&self) -> Option<String> {
        let body: Value = serde_json::from_slice(&self.body).ok()?;
        let error = &body["error"];
        let message = error.as_str().or(error["message"].as_str());
        let detail = body["detail"].as_str();
        let text = match message.zip(detail) {
            Some((message, detail)) => quoted(&format!("{message}: {detail}")),
            None => quoted(message.or(code_in(&body).and(detail))?),
        };
        let code = code_in(&body);
        Some(code.map_or_else(|| text.clone(), |code| format!("{text} ({})", quoted(code))))
    }

    pub(super) fn not_from_the_hub(&self) -> Failure {
        let content = quoted(self.header(header::CONTENT_TYPE).unwrap_or("no content type"));
        let status = self.status;
        Failure::new(
            Kind::Unavailable,
            format_args!("got {status} with {content}, which is not the hub's response. {GATEWAY_ADVICE}"),
        )
    }
}

fn code_in(body: &Value) -> Option<&str> {
    body["code"].as_str().or(body["error"]["code"].as_str())
}

fn quoted(text: &str) -> String {
    text.chars().take(MAX_QUOTED_CHARS).collect()
}
