//! What the channel kinds that send an HTTP request have in common.

use std::time::Duration;

use serde_json::Value;
use url::Url;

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
    pub fn new(url: &str, content_type: &str, body: String) -> Self {
        Self { url: url.to_owned(), headers: vec![("content-type", content_type.to_owned())], body }
    }

    pub fn json(url: &str, body: &Value) -> Self {
        Self::new(url, "application/json", body.to_string())
    }

    pub fn send(self, client: &Client) -> Result<Response, Undelivered> {
        self.send_as("POST", client)
    }

    /// The channel's secrets are kept out of any error.
    pub fn send_as(self, method: &'static str, client: &Client) -> Result<Response, Undelivered> {
        let secrets = client.secrets.iter().map(String::as_str);
        let request = Request::new(method, &self.url, Some(self.body.as_bytes())).hiding(secrets);
        let request = self.headers.into_iter().fold(request, |request, (name, value)| request.header(name, value));
        Ok(client.outbound.send(request, client.limits())?)
    }

    /// For a service whose status code says whether it took the message.
    pub fn deliver(self, client: &Client) -> Result<Delivered, Undelivered> {
        let response = self.send(client)?;
        if response.status.is_success() { Ok(Delivered::default()) } else { Err(rejection(&response, None)) }
    }
}

/// A route of a server that may live under a path of its own. `path` is percent-encoded already.
pub(super) fn below(server: &Url, path: &str) -> String {
    let mut url = server.clone();
    url.set_path(&format!("{}/{path}", server.path().trim_end_matches('/')));
    url.into()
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
