//! The Docker agent's report.

use std::collections::HashMap;

use fleetward_hub::{Part, PulseReport};
use fleetward_wire::report::{Compose, Container, Port};

use super::machine::{PulseAgent, PulseMachine};
use super::{count, given, positive, set_time};
use crate::http::prelude::*;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
#[schemars(rename = "PulseDockerReport")]
pub struct DockerReport {
    agent: PulseAgent,
    host: PulseMachine,
    pub containers: Option<Vec<PulseContainer>>,
    timestamp: Option<Timestamp>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct PulseContainer {
    id: String,
    name: String,
    image: String,
    state: String,
    health: String,
    /// 100 is one core.
    cpu_percent: f64,
    memory_usage_bytes: i64,
    memory_limit_bytes: i64,
    memory_percent: f64,
    restart_count: i64,
    exit_code: i64,
    started_at: Option<Timestamp>,
    ports: Option<Vec<PulsePort>>,
    /// Only Compose's project and service are kept.
    labels: Option<HashMap<String, String>>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
struct PulsePort {
    private_port: i64,
    public_port: i64,
    protocol: String,
    ip: String,
}

impl PulsePort {
    fn translate(self) -> Option<Port> {
        let mut port = Port::default();
        port.container_port = self.private_port.try_into().ok()?;
        port.host_port = self.public_port.try_into().ok().filter(|number| *number > 0);
        port.host_address = given(&self.ip);
        port.protocol = self.protocol;
        Some(port)
    }
}

impl PulseContainer {
    fn translate(self, cores: u32) -> Container {
        let is_running = self.state == "running";
        Container {
            // A stopped container keeps its last health.
            health: given(&self.health).filter(|health| is_running && health != "none"),
            cpu_pct: Some(self.cpu_percent / f64::from(cores)),
            mem_pct: positive(self.memory_usage_bytes).map(|_| self.memory_percent),
            mem_used_bytes: positive(self.memory_usage_bytes),
            mem_limit_bytes: positive(self.memory_limit_bytes),
            restart_count: Some(count(self.restart_count)),
            exit_code: (!is_running).then_some(self.exit_code),
            started_at: set_time(self.started_at),
            ports: self.ports.into_iter().flatten().filter_map(PulsePort::translate).collect(),
            compose: Compose::from_labels(|name| Some(self.labels.as_ref()?.get(name)?.as_str())),
            id: self.id,
            name: self.name,
            image: self.image,
            state: self.state,
            ..Container::default()
        }
    }
}

impl DockerReport {
    pub fn translate(self) -> ApiResult<PulseReport> {
        let cores = self.host.cores().unwrap_or(1);
        let mut sent = self.host.into_report(Part::Containers, self.agent, self.timestamp)?;
        sent.report.containers = Some(self.containers.into_iter().flatten().map(|it| it.translate(cores)).collect());
        Ok(sent)
    }
}
