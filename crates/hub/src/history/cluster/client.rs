//! The cluster's two HTTP interfaces. Every call blocks, and no error holds an address or a credential.

use std::time::Duration;

use fleetward_series::WriteRequest;
use fleetward_wire::Token;
use serde::Deserialize;
use url::Url;

use crate::{Error, Result};

const TIME_LIMIT: Duration = Duration::from_secs(20);
const MAX_ANSWER_BYTES: u64 = 64 << 20;
const QUOTED_CHARS: usize = 200;
/// How Prometheus and Mimir refuse samples that they will never take. Any other 400 may be a wrong address.
const FINAL_REFUSALS: [&str; 5] = ["out of order", "out of bounds", "too old", "too far in", "duplicate"];

#[derive(Clone)]
pub struct HistoryCluster {
    agent: ureq::Agent,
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

fn refused(status: u16, answer: &str) -> Error {
    let quoted: String = answer.chars().take(QUOTED_CHARS).collect();
    Error::unavailable(format!("the history cluster answered {status}")).caused_by(format!("{quoted:?}"))
}

impl HistoryCluster {
    /// `query_url` is what comes before `/api/v1/query`. `authorization` is that header's whole value.
    pub fn new(write_url: &Url, query_url: &Url, authorization: Option<Token>) -> Self {
        let config = ureq::Agent::config_builder()
            .tls_config(crate::outbound::tls_config())
            .timeout_global(Some(TIME_LIMIT))
            .http_status_as_error(false)
            .max_redirects(0)
            .build();
        Self {
            agent: config.into(),
            write_url: write_url.to_string(),
            query_url: query_url.as_str().trim_end_matches('/').to_owned(),
            authorization,
        }
    }

    fn post(&self, url: &str, headers: &[(&str, &str)], body: &[u8]) -> Result<(u16, String)> {
        let mut request = self.agent.post(url);
        for &(name, value) in headers {
            request = request.header(name, value);
        }
        if let Some(authorization) = &self.authorization {
            request = request.header("authorization", authorization.expose_secret());
        }
        let failed =
            |cause: ureq::Error| Error::unavailable("the hub cannot reach its history cluster").caused_by(cause);
        let mut response = request.send(body).map_err(failed)?;
        let text = response.body_mut().with_config().limit(MAX_ANSWER_BYTES).read_to_string().map_err(failed)?;
        Ok((response.status().as_u16(), text))
    }

    pub(super) fn write(&self, request: &WriteRequest) -> Result<()> {
        let headers = [
            ("content-type", "application/x-protobuf"),
            ("content-encoding", "snappy"),
            ("x-prometheus-remote-write-version", "0.1.0"),
        ];
        let (status, answer) = self.post(&self.write_url, &headers, &request.encode())?;
        let words = answer.to_ascii_lowercase().replace('-', " ");
        match status {
            200..300 => {}
            400 if FINAL_REFUSALS.iter().any(|phrase| words.contains(phrase)) => {
                tracing::error!("samples were dropped: {:#}", refused(status, &answer));
            }
            _ => return Err(refused(status, &answer)),
        }
        Ok(())
    }

    /// `endpoint` is `query` or `query_range`. The answer must be a matrix.
    pub(super) fn ask(&self, endpoint: &str, parameters: &[(&str, String)]) -> Result<Vec<Series>> {
        // With its cache on, VictoriaMetrics moves the ends of a range. Other servers ignore the parameter.
        let form = url::form_urlencoded::Serializer::new(String::new())
            .extend_pairs(parameters)
            .append_pair("nocache", "1")
            .finish();
        let url = format!("{}/api/v1/{endpoint}", self.query_url);
        let (status, answer) =
            self.post(&url, &[("content-type", "application/x-www-form-urlencoded")], form.as_bytes())?;
        if status != 200 {
            return Err(refused(status, &answer));
        }
        let answer: Answer = serde_json::from_str(&answer)
            .map_err(|cause| Error::unavailable("the history cluster's answer is not Prometheus's").caused_by(cause))?;
        Ok(answer.data.result)
    }
}
