//! Uptime checks: what a probe is asked to do, what it finds, and how an agent exchanges both with the hub.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::Timestamp;

pub const CHECKS_PATH: &str = "/v1/agent/checks";
/// The most that one agent runs.
pub const MAX_CHECKS_PER_AGENT: usize = 500;
/// A failing check is repeated at least this often, so that one with a long interval is confirmed soon.
pub const RETRY_SECONDS: u32 = 60;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum ProbeKind {
    Http,
    Tcp,
    Icmp,
    Dns,
    Tls,
}

/// What a probe expects of its target. Each field belongs to the kinds that it names.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
#[non_exhaustive]
pub struct ProbeOptions {
    /// http: `GET` (the default) or `HEAD`.
    pub method: Option<String>,
    /// http: codes and ranges, such as `200-299, 401`. The default is `200-299`.
    pub expected_status: Option<String>,
    /// http: text that the body must contain.
    pub keyword: Option<String>,
    /// http: text that the body must not contain.
    pub absent_keyword: Option<String>,
    /// http: a regular expression that the body must match.
    pub pattern: Option<String>,
    /// http: a place that must exist in a JSON body, such as `checks[0].status` or `/checks/0/status`.
    pub json_path: Option<String>,
    /// http: the value that must be at `json_path`, as text: `ok`, `true` or `3`.
    pub json_value: Option<String>,
    /// http: how many redirects to follow. The default is 10. With 0, the redirect itself is the response.
    pub max_redirects: Option<u32>,
    /// http and tls: false accepts any certificate, and still reads its expiry.
    pub verify_tls: Option<bool>,
    /// tls: the name that the certificate must have, if it is not the target's.
    pub server_name: Option<String>,
    /// dns: `A` (the default), `AAAA`, `CNAME`, `MX`, `NS`, `PTR`, `SOA`, `SRV` or `TXT`.
    pub record_type: Option<String>,
    /// dns: the server to ask, with an optional port. The default is the system's.
    pub dns_server: Option<String>,
    /// dns: a value that must be among the answers.
    pub expected_answer: Option<String>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct ProbeSpec {
    #[serde(rename = "type")]
    pub kind: ProbeKind,
    pub target: String,
    pub timeout_seconds: u32,
    #[serde(default)]
    pub options: ProbeOptions,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum ProbeOutcome {
    Passed,
    Failed,
    /// The target, or a redirect, is outside what this place may probe. It says nothing about the target.
    NotAllowed,
    /// This place cannot run the probe, as when it may not send pings. It says nothing about the target.
    #[default]
    NotRun,
}

/// It has no place for a response's body, headers or records, so none can come back.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
pub struct ProbeResult {
    pub outcome: ProbeOutcome,
    /// Why it did not pass.
    pub reason: Option<String>,
    /// Absent if the target did not respond. For icmp it is the round trip, and otherwise the whole probe.
    pub latency_ms: Option<f64>,
    /// Each phase is summed over all redirects.
    pub dns_ms: Option<f64>,
    pub connect_ms: Option<f64>,
    pub tls_ms: Option<f64>,
    /// From sending the request to the response's first byte.
    pub first_byte_ms: Option<f64>,
    pub status_code: Option<u16>,
    pub redirects: Option<u32>,
    /// The earliest in the chain that the server sent, valid or not.
    pub certificate_expires_at: Option<Timestamp>,
}

impl ProbeResult {
    pub fn without_a_vote(outcome: ProbeOutcome, reason: impl Into<String>) -> Self {
        Self { outcome, reason: Some(reason.into()), ..Self::default() }
    }
}

/// A check that the hub asks an agent to run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct Assignment<Spec = ProbeSpec> {
    pub check_id: i64,
    /// It changes with the probe and the interval.
    pub revision: u32,
    pub interval_seconds: u32,
    pub probe: Spec,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct AgentResult {
    pub check_id: i64,
    /// The assignment's.
    pub revision: u32,
    /// How long ago the probe ended, so that the agent's clock does not matter.
    pub age_ms: u32,
    pub result: ProbeResult,
}

/// The body of `POST /v1/agent/checks`. Only an agent with `check_targets` sends it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
pub struct CheckExchange {
    /// That of the last list that the agent got.
    pub list_revision: Option<u32>,
    /// The newest of each check that the hub has not been sent.
    pub results: Vec<AgentResult>,
}

/// An agent reads `Spec` as plain JSON first, so that a newer kind of probe costs only its own check.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema), schemars(rename = "Assignments"))]
pub struct Assignments<Spec = ProbeSpec> {
    pub list_revision: u32,
    /// Absent if the agent has this revision.
    pub checks: Option<Vec<Assignment<Spec>>>,
    /// The checks that the hub has no result for, as after its restart. The agent sends its newest again.
    #[serde(default)]
    pub missing: Vec<i64>,
}
