//! What the channel kinds that send an HTTP request have in common.

use std::time::Duration;

use serde_json::Value;

use super::{Client, Delivered, Undelivered};
use crate::Result;
use crate::outbound::{Request, Response};

const MAX_RETRY_AFTER_SECONDS: f64 = 86_400.0;

pub(super) struct Post {
    pub url: String,
    pub headers: Vec<(&'static str, String)>,
    pub body: String,
}

impl Post {
    pub fn json(url: &str, body: &Value) -> Self {
        let headers = vec![("content-type", "application/json".to_owned())];
        Self { url: url.to_owned(), headers, body: body.to_string() }
    }

    /// The channel's secret is kept out of any error.
    pub fn send(self, client: &Client) -> Result<Response, Undelivered> {
        let request = Request::post(&self.url, self.body.as_bytes()).hiding(client.secret.as_deref());
        let request = self.headers.into_iter().fold(request, |request, (name, value)| request.header(name, value));
        Ok(client.outbound.send(request, client.limits())?)
    }

    /// For a service whose status code says whether it took the message.
    pub fn deliver(self, client: &Client) -> Result<Delivered, Undelivered> {
        let response = self.send(client)?;
        if response.status.is_success() { Ok(Delivered::default()) } else { Err(rejection(&response, None)) }
    }
}

/// Honours the longest delay that the service asks for: in `Retry-After`, in `retry_after`, or in a field of its own.
pub(super) fn rejection(response: &Response, own_retry_seconds: Option<f64>) -> Undelivered {
    let in_header = response.header("retry-after").and_then(|value| value.trim().parse().ok());
    let delays = [in_header, response.json()["retry_after"].as_f64(), own_retry_seconds];
    let seconds = delays.into_iter().flatten().reduce(f64::max).map(|it| it.min(MAX_RETRY_AFTER_SECONDS));
    Undelivered {
        reason: response.error_text(),
        retry_after: seconds.and_then(|it| Duration::try_from_secs_f64(it).ok()),
    }
}
