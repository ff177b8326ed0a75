//! The cluster's two HTTP interfaces. Every call blocks, and no error holds an address or a credential.

use std::time::Duration;

use fleetward_series::WriteRequest;
use fleetward_wire::Token;
use serde::Deserialize;
use url::Url;

use crate::outbound::{Limits, Outbound, Reach, Request, Response, encode_form};
use crate::{Error, Result};

const LIMITS: Limits = Limits {
    reach: Reach::Anywhere,
    timeout: Duration::from_secs(20),
    max_response_bytes: 64 << 20,
    keeps_connections: true,
};
/// These say that the address or the login is wrong, or ask for a pause. They say nothing about the samples.
const NOT_ABOUT_SAMPLES: [u16; 7] = [401, 403, 404, 405, 407, 408, 429];
const AGE_WORDS: [&str; 3] = ["too old", "out of order", "out of bounds"];
const SAMPLE_WORDS: [&str; 6] = ["too far in", "duplicate", "limit", "label", "series", "sample"];

/// The cluster will never take a request as it is.
pub(super) struct Rejection {
    /// Older samples of the same host would be refused too.
    pub is_about_age: bool,
    /// Mimir and Thanos store the valid samples of such a request. Prometheus stores none.
    pub keeps_the_rest: bool,
    pub reason: String,
}

#[derive(Clone)]
pub struct HistoryCluster {
    outbound: Outbound,
    write_url: String,
    query_url: String,
    authorization: Option<Token>,
    headers: Vec<(String, Token)>,
}

#[derive(Default, Deserialize, Hash, PartialEq, Eq)]
#[serde(default)]
pub(super) struct Labels {
    pub series: String,
    pub source: String,
    pub host_id: String,
}

#[derive(Deserialize)]
pub(super) struct Series {
    pub metric: Labels,
    #[serde(default)]
    values: Vec<(f64, String)>,
    /// A vector has this in place of `values`.
    value: Option<(f64, String)>,
}

impl Series {
    /// Milliseconds and values.
    pub fn points(&self) -> impl Iterator<Item = (i64, f64)> {
        self.values.iter().chain(&self.value).filter_map(|(seconds, value)| {
            Some(((seconds * 1000.0).round() as i64, value.parse::<f64>().ok().filter(|value| value.is_finite())?))
        })
    }
}

#[derive(Deserialize)]
struct QueryResponse {
    data: Data,
}

#[derive(Deserialize)]
struct Data {
    result: Vec<Series>,
}

/// The extra digit gives the same millisecond whether the server rounds or truncates.
pub(super) fn seconds(ms: i64) -> String {
    format!("{}.{:03}4", ms.div_euclid(1000), ms.rem_euclid(1000))
}

fn refused(response: &Response) -> Error {
    Error::unavailable(format!("the history cluster returned {}", response.status.as_u16()))
        .caused_by(response.error_text())
}

impl HistoryCluster {
    /// `query_url` is what comes before `/api/v1/query`. `authorization` is that header's whole value.
    pub fn new(write_url: &Url, query_url: &Url, authorization: Option<Token>) -> Self {
        Self {
            outbound: Outbound::default(),
            write_url: write_url.to_string(),
            query_url: query_url.as_str().trim_end_matches('/').to_owned(),
            authorization,
            headers: Vec::new(),
        }
    }

    pub fn with_outbound(self, outbound: Outbound) -> Self {
        Self { outbound, ..self }
    }

    /// For writes and queries, such as `X-Scope-OrgID`.
    pub fn with_headers(self, headers: Vec<(String, Token)>) -> Self {
        Self { headers, ..self }
    }

    fn send<'a>(&'a self, mut request: Request<'a>) -> Result<Response> {
        for (name, value) in &self.headers {
            request = request.header(name, value.expose_secret()).hiding([value.expose_secret()]);
        }
        if let Some(authorization) = &self.authorization {
            request = request.header("authorization", authorization.expose_secret());
        }
        let failed = |cause| Error::unavailable("the hub cannot reach its history cluster").caused_by(cause);
        self.outbound.send(request, LIMITS).map_err(failed)
    }

    fn post(&self, samples: &WriteRequest) -> Result<Response> {
        let body = samples.encode();
        let request = Request::post(&self.write_url, &body)
            .header("content-type", "application/x-protobuf")
            .header("content-encoding", "snappy")
            .header("x-prometheus-remote-write-version", "0.1.0");
        self.send(request)
    }

    /// An error means that the same request should be tried again later.
    pub(super) fn write(&self, samples: &WriteRequest) -> Result<Option<Rejection>> {
        let response = self.post(samples)?;
        let status = response.status;
        if status.is_success() {
            return Ok(None);
        }
        let words = String::from_utf8_lossy(&response.body).to_ascii_lowercase().replace('-', " ");
        // Prometheus 2.42 calls this a server error, but never takes such a sample.
        let is_final = status.is_client_error() || (status == 500 && words.trim() == "too old sample");
        if !is_final || NOT_ABOUT_SAMPLES.contains(&status.as_u16()) {
            return Err(refused(&response));
        }
        let is_about_age = AGE_WORDS.iter().any(|phrase| words.contains(phrase));
        let names_samples = is_about_age || SAMPLE_WORDS.iter().any(|phrase| words.contains(phrase));
        // VictoriaMetrics returns 400 to a wrong path. It then does so with no samples too.
        if status == 400 && !names_samples && !self.post(&WriteRequest::default())?.status.is_success() {
            return Err(refused(&response));
        }
        let keeps_the_rest = status == 409 || words.contains("err mimir");
        Ok(Some(Rejection { is_about_age, keeps_the_rest, reason: response.error_text() }))
    }

    /// `endpoint` is `query` or `query_range`. The response must be a matrix or a vector.
    pub(super) fn ask(&self, endpoint: &str, parameters: &[(&str, String)]) -> Result<Vec<Series>> {
        // With its cache on, VictoriaMetrics moves the ends of a range. Other servers ignore the parameter.
        let form =
            encode_form(parameters.iter().map(|(name, value)| (*name, value.as_str())).chain([("nocache", "1")]));
        let response = self.send(Request::form(&format!("{}/api/v1/{endpoint}", self.query_url), &form))?;
        if response.status != 200 {
            return Err(refused(&response));
        }
        let parsed: QueryResponse = serde_json::from_slice(&response.body).map_err(|cause| {
            Error::unavailable("the history cluster's response is not in Prometheus's format").caused_by(cause)
        })?;
        Ok(parsed.data.result)
    }
}
