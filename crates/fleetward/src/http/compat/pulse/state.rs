//! The whole fleet in Pulse's shape, whichever agent reports each host. Times are Unix milliseconds.

use std::collections::BTreeMap;

use fleetward_access::CredentialId;
use fleetward_hub::{HostStatus, HostView, Part};
use fleetward_wire::Report;
use fleetward_wire::report::{Container, Disk};

use super::agents::status_word;
use super::alerts::AlertBody;
use super::manage::DockerCommand;
use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct PulseState {
    hosts: Vec<StateHost>,
    docker_hosts: Vec<StateDockerHost>,
    removed_docker_hosts: Vec<RemovedDockerHost>,
    active_alerts: Vec<AlertBody>,
    /// By `host-<id>` and `docker-<id>`.
    connection_health: BTreeMap<String, bool>,
    last_update: i64,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct StateMachine {
    id: String,
    hostname: String,
    display_name: String,
    status: &'static str,
    last_seen: i64,
    kernel_version: Option<String>,
    architecture: Option<String>,
    agent_version: Option<String>,
    uptime_seconds: u64,
    interval_seconds: u32,
    load_average: Vec<f64>,
    memory: StateMemory,
    disks: Vec<StateDisk>,
    network_interfaces: Vec<StateInterface>,
    token_id: Option<CredentialId>,
    token_name: Option<String>,
    token_hint: Option<String>,
    token_last_used_at: Option<i64>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct StateHost {
    #[serde(flatten)]
    machine: StateMachine,
    platform: String,
    os_name: String,
    os_version: String,
    cpu_count: Option<u32>,
    cpu_usage: Option<f64>,
    sensors: StateSensors,
    tags: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct StateDockerHost {
    #[serde(flatten)]
    machine: StateMachine,
    agent_id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    custom_display_name: Option<String>,
    os: Option<String>,
    runtime: String,
    runtime_version: String,
    docker_version: String,
    cpus: u32,
    total_memory_bytes: u64,
    cpu_usage_percent: f64,
    containers: Vec<StateContainer>,
    hidden: bool,
    pending_uninstall: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    command: Option<DockerCommand<i64>>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct StateMemory {
    total: u64,
    used: u64,
    free: u64,
    usage: f64,
    swap_total: u64,
    swap_used: u64,
}

#[derive(Serialize, JsonSchema)]
struct StateDisk {
    total: u64,
    used: u64,
    free: u64,
    usage: f64,
    mountpoint: String,
    r#type: Option<String>,
    device: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct StateInterface {
    name: String,
    rx_bytes_per_second: Option<f64>,
    tx_bytes_per_second: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    mac: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    addresses: Option<Vec<String>>,
    /// A running total.
    #[serde(skip_serializing_if = "Option::is_none")]
    rx_bytes: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tx_bytes: Option<u64>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct StateSensors {
    temperature_celsius: BTreeMap<String, f64>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct StateContainer {
    id: String,
    name: String,
    image: String,
    state: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    health: Option<String>,
    /// 100 is one core.
    cpu_percent: f64,
    memory_usage_bytes: u64,
    memory_limit_bytes: u64,
    memory_percent: f64,
    restart_count: u64,
    exit_code: i64,
    started_at: Option<i64>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct RemovedDockerHost {
    id: String,
    hostname: String,
    removed_at: i64,
}

fn millis(time: Timestamp) -> i64 {
    time.seconds() * 1000
}

pub(super) fn display_name(view: &HostView, part: Part) -> String {
    let own = view.host.pulse_facts(part).map(|facts| facts.display_name.clone());
    own.filter(|name| !name.is_empty()).unwrap_or_else(|| view.host.name.clone())
}

impl From<&Disk> for StateDisk {
    fn from(disk: &Disk) -> Self {
        let total = disk.total_bytes.unwrap_or(0);
        let used = disk.used_bytes.unwrap_or(0);
        let usage = disk.used_pct.unwrap_or(0.0);
        // Space that is reserved for root is not free, and the percentage has left it out.
        let fillable = if usage > 0.0 { (used as f64 * 100.0 / usage).round() as u64 } else { total }.min(total);
        let mountpoint = disk.mount.clone();
        let r#type = disk.fs_type.clone();
        let device = disk.device.clone();
        Self { total, used, free: fillable.saturating_sub(used), usage, mountpoint, r#type, device }
    }
}

fn machine(hub: &Hub, view: &HostView, report: &Report, part: Part) -> StateMachine {
    let system = report.system.clone().unwrap_or_default();
    let memory = report.memory.clone().unwrap_or_default();
    let total = memory.total_bytes.unwrap_or(0);
    let used = memory.used_bytes.unwrap_or(0);
    let reported_free = view.host.pulse_facts(part).map(|facts| facts.memory_free_bytes);
    // The view has one token, which on a host with two agents is the host agent's.
    let token = view.token.as_ref().filter(|token| part.holder(&view.host).is_none_or(|holder| holder == token.id));
    let details: BTreeMap<_, _> = report.interface_details.iter().flatten().map(|it| (&it.name, it)).collect();
    let interface = |nic: &fleetward_wire::report::Interface| {
        let details = details.get(&nic.name);
        StateInterface {
            name: nic.name.clone(),
            rx_bytes_per_second: nic.rx_bps,
            tx_bytes_per_second: nic.tx_bps,
            mac: details.and_then(|it| it.mac.clone()),
            addresses: details.map(|it| it.addresses.clone()).filter(|addresses| !addresses.is_empty()),
            rx_bytes: details.map(|it| it.rx_bytes),
            tx_bytes: details.map(|it| it.tx_bytes),
        }
    };
    StateMachine {
        id: view.host.id.to_string(),
        hostname: view.host.name.clone(),
        display_name: display_name(view, part),
        status: status_word(hub.status_of_part(view, part)),
        last_seen: view.last_seen_at.map_or(0, millis),
        kernel_version: system.kernel,
        architecture: system.arch,
        agent_version: system.agent_version,
        uptime_seconds: system.uptime_seconds.unwrap_or(0),
        interval_seconds: report.interval_seconds.unwrap_or(0.0).ceil() as u32,
        load_average: [report.load1, report.load5, report.load15].into_iter().flatten().collect(),
        memory: StateMemory {
            total,
            used,
            free: reported_free.unwrap_or(total.saturating_sub(used)),
            usage: report.ram_pct.unwrap_or(0.0),
            swap_total: memory.swap_total_bytes.unwrap_or(0),
            swap_used: memory.swap_used_bytes.unwrap_or(0),
        },
        disks: report.disks.iter().flatten().map(Into::into).collect(),
        network_interfaces: report.interfaces.iter().flatten().map(interface).collect(),
        token_id: token.map(|token| token.id),
        token_name: token.and_then(|token| token.name.clone()),
        token_hint: token.map(|token| format!("{}…{}", token.prefix, token.suffix)),
        token_last_used_at: token.and_then(|token| token.last_use()).map(|last| millis(last.at)),
    }
}

fn host(hub: &Hub, view: &HostView, report: &Report) -> StateHost {
    let system = report.system.clone().unwrap_or_default();
    let facts = view.host.pulse_facts(Part::Metrics).unwrap_or_default();
    let sensors = report.sensors.iter().flatten().filter_map(|sensor| Some((sensor.name.clone(), sensor.temp_c?)));
    StateHost {
        machine: machine(hub, view, report, Part::Metrics),
        platform: facts.platform.clone(),
        os_name: Some(facts.os_name.clone()).filter(|name| !name.is_empty()).or(system.os).unwrap_or_default(),
        os_version: facts.os_version.clone(),
        cpu_count: system.cpu_count,
        cpu_usage: report.cpu_pct,
        sensors: StateSensors { temperature_celsius: sensors.collect() },
        tags: facts.tags.clone(),
    }
}

fn container(container: &Container, cores: u32) -> StateContainer {
    StateContainer {
        id: container.id.clone(),
        name: container.name.clone(),
        image: container.image.clone(),
        state: container.state.clone(),
        health: container.health.clone(),
        cpu_percent: container.cpu_pct.unwrap_or(0.0) * f64::from(cores.max(1)),
        memory_usage_bytes: container.mem_used_bytes.unwrap_or(0),
        memory_limit_bytes: container.mem_limit_bytes.unwrap_or(0),
        memory_percent: container.mem_pct.unwrap_or(0.0),
        restart_count: container.restart_count.unwrap_or(0),
        exit_code: container.exit_code.unwrap_or(0),
        started_at: container.started_at.map(millis),
    }
}

fn docker_host(hub: &Hub, view: &HostView, report: &Report, containers: &[Container]) -> StateDockerHost {
    let system = report.system.clone().unwrap_or_default();
    let facts = view.host.pulse_facts(Part::Containers).unwrap_or_default();
    let marks = hub.agent_profile(&view.host).map(|profile| profile.docker_marks.clone()).unwrap_or_default();
    let command = hub.open_docker_command(&view.host);
    let cpus = system.cpu_count.unwrap_or(0);
    let machine = machine(hub, view, report, Part::Containers);
    StateDockerHost {
        total_memory_bytes: machine.memory.total,
        machine,
        agent_id: facts.agent_id.clone(),
        custom_display_name: marks.display_name,
        os: system.os,
        runtime: facts.runtime.clone(),
        runtime_version: facts.runtime_version.clone(),
        docker_version: facts.runtime_version.clone(),
        cpus,
        cpu_usage_percent: report.cpu_pct.unwrap_or(0.0),
        containers: containers.iter().map(|it| container(it, cpus)).collect(),
        hidden: marks.hidden,
        pending_uninstall: marks.pending_uninstall || command.is_some(),
        command: command.map(|command| DockerCommand::of(&command, millis)),
    }
}

pub async fn show(hub: Arc<Hub>, caller: Caller) -> Json<PulseState> {
    let mut hosts = Vec::new();
    let mut docker_hosts = Vec::new();
    let mut connection_health = BTreeMap::new();
    for view in hub.hosts(&caller) {
        let id = view.host.id;
        let is_online = |part| hub.status_of_part(&view, part) == HostStatus::Online;
        let report = view.report.clone().unwrap_or_default();
        if view.host.metrics_holder.is_some() || view.host.containers_holder.is_none() {
            hosts.push(host(&hub, &view, &report));
            connection_health.insert(format!("host-{id}"), is_online(Part::Metrics));
        }
        if let Some(containers) = &view.containers {
            docker_hosts.push(docker_host(&hub, &view, &report, containers));
            connection_health.insert(format!("docker-{id}"), is_online(Part::Containers));
        }
    }
    let removed = hub.removed_docker_hosts(&caller).into_iter().map(|host| RemovedDockerHost {
        id: host.id.to_string(),
        hostname: host.name.clone(),
        removed_at: host.deleted_at.map_or(0, millis),
    });
    let removed_docker_hosts = removed.collect();
    let last_update = millis(hub.now());
    let active_alerts = AlertBody::active(&hub, &caller);
    Json(PulseState { hosts, docker_hosts, removed_docker_hosts, active_alerts, connection_health, last_update })
}
