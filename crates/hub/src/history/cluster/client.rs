//! The cluster's two HTTP interfaces. Every call blocks, and no error holds an address or a credential.

use std::time::Duration;

use fleetward_series::WriteRequest;
use fleetward_wire::Token;
use serde::Deserialize;
use url::Url;

use crate::outbound::{Limits, Reach, Request, Response, encode_form};
use crate::{Error, Outbound, Result};

const LIMITS: Limits = Limits {
    reach: Reach::Anywhere,
    timeout: Duration::from_secs(20),
    max_response_bytes: 64 << 20,
    keeps_connections: true,
};
/// How Prometheus and Mimir refuse samples that they will never take. Any other 400 may be a wrong address.
const FINAL_REFUSALS: [&str; 5] = ["out of order", "out of bounds", "too old", "too far in", "duplicate"];

#[derive(Clone)]
pub struct HistoryCluster {
    outbound: Outbound,
    write_url: String,
    query_url: String,
    authorization: Option<Token>,
}

#[derive(Deserialize, Hash, PartialEq, Eq)]
pub(super) struct Labels {
    pub series: String,
    pub source: String,
    host_id: String,
}

#[derive(Deserialize)]
pub(super) struct Series {
    pub metric: Labels,
    values: Vec<(f64, String)>,
}

impl Series {
    /// Milliseconds and values.
    pub fn points(&self) -> impl Iterator<Item = (i64, f64)> {
        self.values.iter().filter_map(|(seconds, value)| {
            Some(((seconds * 1000.0).round() as i64, value.parse::<f64>().ok().filter(|value| value.is_finite())?))
        })
    }
}

#[derive(Deserialize)]
struct Answer {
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
    Error::unavailable(format!("the history cluster answered {}", response.status.as_u16()))
        .caused_by(response.refusal())
}

impl HistoryCluster {
    /// `query_url` is what comes before `/api/v1/query`. `authorization` is that header's whole value.
    pub fn new(write_url: &Url, query_url: &Url, authorization: Option<Token>) -> Self {
        Self {
            outbound: Outbound::default(),
            write_url: write_url.to_string(),
            query_url: query_url.as_str().trim_end_matches('/').to_owned(),
            authorization,
        }
    }

    pub fn with_outbound(self, outbound: Outbound) -> Self {
        Self { outbound, ..self }
    }

    fn send(&self, mut request: Request) -> Result<Response> {
        if let Some(authorization) = &self.authorization {
            request = request.header("authorization", authorization.expose_secret());
        }
        let failed = |cause| Error::unavailable("the hub cannot reach its history cluster").caused_by(cause);
        self.outbound.send(request, LIMITS).map_err(failed)
    }

    pub(super) fn write(&self, samples: &WriteRequest) -> Result<()> {
        let body = samples.encode();
        let request = Request::post(&self.write_url, &body)
            .header("content-type", "application/x-protobuf")
            .header("content-encoding", "snappy")
            .header("x-prometheus-remote-write-version", "0.1.0");
        let response = self.send(request)?;
        let words = String::from_utf8_lossy(&response.body).to_ascii_lowercase().replace('-', " ");
        match response.status.as_u16() {
            200..300 => {}
            400 if FINAL_REFUSALS.iter().any(|phrase| words.contains(phrase)) => {
                tracing::error!("samples were dropped: {:#}", refused(&response));
            }
            _ => return Err(refused(&response)),
        }
        Ok(())
    }

    /// `endpoint` is `query` or `query_range`. The answer must be a matrix.
    pub(super) fn ask(&self, endpoint: &str, parameters: &[(&str, String)]) -> Result<Vec<Series>> {
        // With its cache on, VictoriaMetrics moves the ends of a range. Other servers ignore the parameter.
        let form =
            encode_form(parameters.iter().map(|(name, value)| (*name, value.as_str())).chain([("nocache", "1")]));
        let response = self.send(Request::form(&format!("{}/api/v1/{endpoint}", self.query_url), &form))?;
        if response.status != 200 {
            return Err(refused(&response));
        }
        let answer: Answer = serde_json::from_slice(&response.body)
            .map_err(|cause| Error::unavailable("the history cluster's answer is not Prometheus's").caused_by(cause))?;
        Ok(answer.data.result)
    }
}
