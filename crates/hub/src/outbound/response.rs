//! What another server responded, and its own reason for a denial: short, on one line and without secrets.

use std::io::Read;

use serde_json::Value;
use ureq::http::{HeaderMap, StatusCode};

use crate::redact::redacted;

const MAX_REASON_CHARS: usize = 200;
/// Shorter ones, such as `api` in a path, are words and no secrets.
const MIN_SECRET_BYTES: usize = 6;
/// As OAuth, Telegram, Discord, ntfy, Gotify, Pushover, PagerDuty, Prometheus and Microsoft's APIs have it.
const REASON_FIELDS: [&str; 8] = [
    "/error",
    "/error_description",
    "/errorDescription",
    "/description",
    "/message",
    "/errors/0",
    "/error/message",
    "/detail",
];

pub(crate) struct Response {
    pub status: StatusCode,
    pub headers: HeaderMap,
    /// Cut at the limit, and empty if it broke off.
    pub body: Vec<u8>,
    secrets: Vec<String>,
}

/// Another party's words, fit for a log or a page.
pub(crate) fn quote(text: &str, secrets: &[String]) -> String {
    let mut secrets: Vec<_> = secrets.iter().filter(|secret| secret.len() >= MIN_SECRET_BYTES).collect();
    // One may be a part of another.
    secrets.sort_by_key(|secret| std::cmp::Reverse(secret.len()));
    let text = secrets.into_iter().fold(text.to_owned(), |text, secret| text.replace(secret, "…"));
    let words: Vec<_> = text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|it| !it.is_empty()).collect();
    redacted(&words.join(" ")).chars().take(MAX_REASON_CHARS).collect()
}

impl Response {
    pub(super) fn read(response: ureq::http::Response<ureq::Body>, max_bytes: u64, secrets: Vec<String>) -> Self {
        let (head, rest) = response.into_parts();
        let mut body = Vec::new();
        // The status has been given, and a message that was taken must not be sent again.
        if rest.into_reader().take(max_bytes).read_to_end(&mut body).is_err() {
            body.clear();
        }
        Self { status: head.status, headers: head.headers, body, secrets }
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_default()
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// Such as `it returned 400 Bad Request: chat not found`.
    pub fn error_text(&self) -> String {
        let status = self.status;
        match self.reason() {
            _ if status.is_redirection() => format!("it returned {status}, and redirects are not followed"),
            reason if reason.is_empty() => format!("it returned {status}"),
            reason => format!("it returned {status}: {reason}"),
        }
    }

    fn reason(&self) -> String {
        let text = String::from_utf8_lossy(&self.body);
        let reason = match text.trim_start().chars().next() {
            Some('{' | '[') => {
                let json = self.json();
                REASON_FIELDS.iter().filter_map(|field| json.pointer(field)?.as_str()).collect::<Vec<_>>().join(": ")
            }
            Some('<') if text.contains("<Error>") => {
                let element = |name| text.split_once(&format!("<{name}>"))?.1.split('<').next();
                ["Code", "Message"].into_iter().filter_map(element).collect::<Vec<_>>().join(": ")
            }
            // A page is a gateway's or a site's, and says no more than the status.
            Some('<') | None => self.header("www-authenticate").unwrap_or_default().to_owned(),
            Some(_) => text.into_owned(),
        };
        quote(&reason, &self.secrets)
    }
}
