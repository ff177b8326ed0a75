//! Plain request and response, for a protocol library that brings no HTTP client of its own.

use std::time::Duration;

use ureq::http::{self, Method, header};

use super::{Limits, Outbound, Reach, Request};

const LIMITS: Limits = Limits {
    reach: Reach::Anywhere,
    timeout: Duration::from_secs(30),
    max_response_bytes: 1 << 20,
    keeps_connections: false,
};

impl Outbound {
    /// Only for an address that comes from the hub's own options. It blocks, and sends no header but `Content-Type`.
    pub fn exchange(&self, request: &http::Request<Vec<u8>>) -> Result<http::Response<Vec<u8>>, String> {
        let url = request.uri().to_string();
        let mut outgoing = match *request.method() {
            Method::GET => Request::get(&url),
            Method::HEAD => Request::new("HEAD", &url, None),
            Method::POST => Request::post(&url, request.body()),
            ref other => return Err(format!("cannot send a {other} request")),
        };
        if let Some(kind) = request.headers().get(header::CONTENT_TYPE).and_then(|kind| kind.to_str().ok()) {
            outgoing = outgoing.header("content-type", kind);
        }
        let received = self.send(outgoing, LIMITS)?;
        let mut response = http::Response::new(received.body);
        *response.status_mut() = received.status;
        *response.headers_mut() = received.headers;
        Ok(response)
    }
}
