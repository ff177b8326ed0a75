//! The routes that Pulse's agents and installers call.

use fleetward_access::CommandId;
use fleetward_hub::{Error, HostStatus, Part};
use serde_json::{Map, Value};

use super::reports::{DockerReport, HostReport};
use crate::http::prelude::*;
use crate::http::server::body::ReportBody;

/// A 4.x agent replaces itself when the hub names any other version than its own, except this one.
const VERSION_THAT_STOPS_UPDATES: &str = "dev";

/// It has no `serverVersion` or `config`, which would make a 6.x agent update itself or open a remote shell.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct HostReportReply {
    success: bool,
    host_id: String,
    /// The agent's own. A 6.x agent saves it, and would then be unknown to a Pulse server.
    agent_id: String,
    last_seen: Timestamp,
    platform: String,
    os_name: String,
    os_version: String,
}

pub async fn host_report(
    hub: Arc<Hub>,
    caller: Caller,
    ReportBody(body): ReportBody<HostReport>,
) -> ApiResult<Json<HostReportReply>> {
    let sent = body.translate()?;
    let facts = sent.facts.clone();
    let (id, _) = hub.report_from_pulse(&caller, sent).await?;
    Ok(Json(HostReportReply {
        success: true,
        host_id: id.to_string(),
        agent_id: if facts.agent_id.is_empty() { id.to_string() } else { facts.agent_id },
        last_seen: hub.now(),
        platform: facts.platform,
        os_name: facts.os_name,
        os_version: facts.os_version,
    }))
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct DockerReportReply {
    success: bool,
    host_id: String,
    /// How many the report held.
    containers: usize,
    last_seen: Timestamp,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    commands: Vec<DockerOrder>,
}

#[derive(Serialize, JsonSchema)]
struct DockerOrder {
    id: CommandId,
    r#type: String,
}

pub async fn docker_report(
    hub: Arc<Hub>,
    caller: Caller,
    ReportBody(body): ReportBody<DockerReport>,
) -> ApiResult<Json<DockerReportReply>> {
    let containers = body.containers.as_ref().map_or(0, Vec::len);
    let (id, commands) = hub.report_from_pulse(&caller, body.translate()?).await.map_err(|error| match error.code {
        // Only this status and code, with "was removed", keep the agent from queuing the report for later.
        "HOST_REMOVED" => Error::invalid(error.message),
        _ => error,
    })?;
    let commands = commands.into_iter().map(|command| DockerOrder { id: command.id, r#type: command.action }).collect();
    Ok(Json(DockerReportReply { success: true, host_id: id.to_string(), containers, last_seen: hub.now(), commands }))
}

#[derive(Deserialize, JsonSchema)]
pub struct LookupQuery {
    id: Option<String>,
    hostname: Option<String>,
}

/// 4.x reads `host`, and 6.x `agent`.
#[derive(Serialize, JsonSchema)]
pub struct LookupReply {
    success: bool,
    host: FoundHost,
    agent: FoundHost,
}

#[derive(Clone, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct FoundHost {
    id: String,
    hostname: String,
    display_name: String,
    status: &'static str,
    connected: bool,
    last_seen: Option<Timestamp>,
    agent_version: Option<String>,
}

pub(super) fn status_word(status: HostStatus) -> &'static str {
    if status == HostStatus::Online { "online" } else { "offline" }
}

pub async fn look_up(hub: Arc<Hub>, caller: Caller, Query(query): Query<LookupQuery>) -> ApiResult<Json<LookupReply>> {
    let missing = || Error::invalid("give id or hostname").with_code("MISSING_LOOKUP_PARAM");
    let view = hub.own_pulse_host(&caller, &query.id.or(query.hostname).ok_or_else(missing)?)?;
    let status = hub.status_of_part(&view, Part::Metrics);
    let host = FoundHost {
        id: view.host.id.to_string(),
        hostname: view.host.name.clone(),
        display_name: super::state::display_name(&view, Part::Metrics),
        status: status_word(status),
        connected: status == HostStatus::Online,
        last_seen: view.last_seen_at,
        agent_version: view.report.as_ref().and_then(|report| report.system.as_ref()?.agent_version.clone()),
    };
    let own_id = view.host.pulse_facts(Part::Metrics).map(|facts| facts.agent_id.clone()).filter(|id| !id.is_empty());
    let agent = FoundHost { id: own_id.unwrap_or_else(|| host.id.clone()), ..host.clone() };
    Ok(Json(LookupReply { success: true, agent, host }))
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct AgentConfigReply {
    success: bool,
    agent_id: String,
    host_id: String,
    /// Always empty, which leaves the agent's remote commands off.
    config: Map<String, Value>,
}

pub async fn config(hub: Arc<Hub>, caller: Caller, Path(key): Path<String>) -> ApiResult<Json<AgentConfigReply>> {
    hub.own_pulse_host(&caller, &key)?;
    Ok(Json(AgentConfigReply { success: true, agent_id: key.clone(), host_id: key, config: Map::new() }))
}

#[derive(Serialize, JsonSchema)]
pub struct PulseVersion {
    version: &'static str,
}

pub async fn version() -> Json<PulseVersion> {
    Json(PulseVersion { version: VERSION_THAT_STOPS_UPDATES })
}

#[derive(Serialize, JsonSchema)]
pub struct PulseHealth {
    status: &'static str,
    /// Unix seconds.
    timestamp: i64,
    /// In seconds.
    uptime: f64,
}

pub async fn health(hub: Arc<Hub>) -> Json<PulseHealth> {
    Json(PulseHealth { status: "healthy", timestamp: hub.now().seconds(), uptime: hub.uptime().as_secs_f64() })
}
