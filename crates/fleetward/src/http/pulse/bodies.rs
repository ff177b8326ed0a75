//! The reports of Pulse's agents, and how they become ours.
//!
//! Only what we keep has a field, so a container's environment and labels are dropped as they are parsed.
//! Pulse leaves zeros out, so an absent reading is 0 wherever its object is there.

use std::collections::{BTreeMap, HashSet};

use fleetward_agent::collect::summary::{Filesystem, Space, headline_temperature, set_disks};
use fleetward_hub::{Counters, Part, PulseFacts, PulseReport};
use fleetward_wire::Report;
use fleetward_wire::report::{Container, Memory, RaidArray, Sensor, SmartHealth, System};

use crate::http::prelude::*;

const PSEUDO_TYPES: [&str; 16] = [
    "tmpfs",
    "devtmpfs",
    "cgroup",
    "cgroup2",
    "sysfs",
    "proc",
    "devpts",
    "securityfs",
    "debugfs",
    "tracefs",
    "fusectl",
    "configfs",
    "pstore",
    "hugetlbfs",
    "mqueue",
    "bpf",
];
const REMOTE_OR_READ_ONLY_TYPES: [&str; 12] =
    ["fuse", "9p", "nfs", "cifs", "smb", "erofs", "squashfs", "iso9660", "cdfs", "udf", "cramfs", "romfs"];
const SYSTEM_MOUNTS: [&str; 8] =
    ["/dev", "/proc", "/sys", "/run", "/snap", "/var/lib/docker", "/var/lib/containers", "/boot/efi"];

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
#[schemars(rename = "PulseHostReport")]
pub struct HostReport {
    agent: PulseAgent,
    host: PulseMachine,
    metrics: Option<PulseMetrics>,
    disks: Option<Vec<PulseDisk>>,
    #[serde(rename = "diskIO")]
    disk_io: Option<Vec<PulseDrive>>,
    network: Option<Vec<PulseNic>>,
    sensors: Option<PulseSensors>,
    raid: Option<Vec<PulseRaid>>,
    tags: Option<Vec<String>>,
    timestamp: Option<Timestamp>,
}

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
struct PulseAgent {
    id: String,
    version: String,
    interval_seconds: Option<f64>,
}

/// The Docker agent puts its readings of the machine in here too.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
struct PulseMachine {
    hostname: String,
    display_name: String,
    name: String,
    platform: String,
    os: String,
    os_name: String,
    os_version: String,
    runtime: String,
    runtime_version: String,
    kernel_version: String,
    architecture: String,
    cpu_model: String,
    cpu_count: i64,
    total_cpu: i64,
    uptime_seconds: i64,
    load_average: Option<Vec<f64>>,
    cpu_usage_percent: Option<f64>,
    memory: Option<PulseMemory>,
    disks: Option<Vec<PulseDisk>>,
    network: Option<Vec<PulseNic>>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
struct PulseMetrics {
    cpu_usage_percent: f64,
    memory: PulseMemory,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
struct PulseMemory {
    total_bytes: i64,
    used_bytes: i64,
    free_bytes: i64,
    cache_bytes: i64,
    usage: Option<f64>,
    swap_total_bytes: i64,
    swap_used_bytes: i64,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
struct PulseDisk {
    device: String,
    mountpoint: String,
    filesystem: String,
    r#type: String,
    total_bytes: i64,
    used_bytes: i64,
    free_bytes: i64,
    usage: f64,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
struct PulseDrive {
    device: String,
    read_bytes: u64,
    write_bytes: u64,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
struct PulseNic {
    name: String,
    addresses: Option<Vec<String>>,
    rx_bytes: u64,
    tx_bytes: u64,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
struct PulseSensors {
    temperature_celsius: Option<BTreeMap<String, f64>>,
    smart: Option<Vec<PulseSmart>>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct PulseSmart {
    device: String,
    model: String,
    health: String,
    temperature: Option<f64>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
struct PulseRaid {
    device: String,
    level: String,
    state: String,
    failed_devices: i64,
    rebuild_percent: f64,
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
}

fn count(number: i64) -> u64 {
    number.max(0) as u64
}

fn positive(number: i64) -> Option<u64> {
    (number > 0).then_some(number as u64)
}

fn given(text: &str) -> Option<String> {
    Some(text.trim().to_owned()).filter(|text| !text.is_empty())
}

/// Go writes an unset time as the year 1.
fn set_time(time: Option<Timestamp>) -> Option<Timestamp> {
    time.filter(|time| time.millis() > 0)
}

fn share(used: i64, total: i64) -> Option<f64> {
    (total > 0).then(|| used as f64 / total as f64 * 100.0)
}

impl PulseDisk {
    fn fs_type(&self) -> String {
        given(&self.r#type).or_else(|| given(&self.filesystem)).unwrap_or_default().to_lowercase()
    }

    /// The agent sends every mount, and some are always full.
    fn is_real(&self) -> bool {
        let (fs_type, mount) = (self.fs_type(), self.mountpoint.as_str());
        let is_below =
            |top: &&str| mount.strip_prefix(top).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'));
        // An agent in a container sees its root as an overlay, and that one is worth keeping.
        let is_spent_overlay = fs_type == "overlay" && (mount != "/" || self.used_bytes >= self.total_bytes);
        !(PSEUDO_TYPES.contains(&fs_type.as_str())
            || REMOTE_OR_READ_ONLY_TYPES.iter().any(|word| fs_type.contains(word))
            || SYSTEM_MOUNTS.iter().any(is_below)
            || mount.contains("System Reserved")
            || is_spent_overlay
            || self.total_bytes <= 0)
    }

    fn space(&self) -> Space {
        let (total_bytes, used_bytes) = (count(self.total_bytes), count(self.used_bytes));
        let available_bytes = match positive(self.free_bytes) {
            Some(free) => free,
            None if self.usage > 0.0 => (used_bytes as f64 * (100.0 / self.usage - 1.0)).round() as u64,
            None => total_bytes.saturating_sub(used_bytes),
        };
        Space { total_bytes, used_bytes, available_bytes }
    }
}

/// A device that is mounted in several places counts once.
fn add_disks(report: &mut Report, disks: Vec<PulseDisk>) {
    let mut devices = HashSet::new();
    let listed = disks.into_iter().filter(PulseDisk::is_real).filter_map(|disk| {
        let (space, fs_type) = (disk.space(), disk.fs_type());
        let is_new = disk.device.is_empty() || devices.insert(disk.device.clone());
        is_new.then_some((Filesystem { mount: disk.mountpoint, device: disk.device, fs_type, is_local: true }, space))
    });
    let listed: Vec<_> = listed.collect();
    let spaces: Vec<Space> = listed.iter().map(|(_, space)| *space).collect();
    set_disks(report, listed);
    // Not rounded, because `/api/state` works the free space out from it.
    for (disk, Space { used_bytes, available_bytes, .. }) in report.disks.iter_mut().flatten().zip(spaces) {
        disk.used_pct = share(used_bytes as i64, used_bytes.saturating_add(available_bytes) as i64);
    }
}

impl PulseMachine {
    /// 4.x has the distribution in `platform` and its family in `osName`. 6.x has `linux` and the distribution.
    fn os(&self) -> Option<String> {
        let is_generic = ["", "linux", "darwin", "windows", "freebsd"].contains(&self.platform.as_str());
        let name = if is_generic && !self.os_name.is_empty() { &self.os_name } else { &self.platform };
        given(&self.os).or_else(|| given(&format!("{name} {}", self.os_version)))
    }

    fn cores(&self) -> Option<u32> {
        positive(self.cpu_count.max(self.total_cpu)).and_then(|cores| cores.try_into().ok())
    }

    fn system(&self, agent: &PulseAgent) -> System {
        let mut addresses = self.network.iter().flatten().flat_map(|nic| nic.addresses.iter().flatten());
        let ipv4 = addresses.find_map(|cidr| cidr.split('/').next()?.parse::<std::net::Ipv4Addr>().ok());
        System {
            os: self.os(),
            hostname: given(&self.hostname),
            primary_ip: ipv4.map(|address| address.to_string()),
            kernel: given(&self.kernel_version),
            arch: given(&self.architecture),
            cpu_model: given(&self.cpu_model),
            cpu_count: self.cores(),
            agent_version: given(&agent.version),
            virt_type: None,
            uptime_seconds: positive(self.uptime_seconds),
        }
    }

    fn into_report(self, part: Part, agent: PulseAgent, time: Option<Timestamp>) -> ApiResult<PulseReport> {
        let hostname = given(&self.hostname).ok_or_else(|| ApiError::invalid("the report lacks host.hostname"))?;
        let load = |index: usize| self.load_average.as_ref()?.get(index).copied();
        let mut report = Report {
            ts: set_time(time),
            interval_seconds: agent.interval_seconds,
            cpu_pct: self.cpu_usage_percent.or(self.memory.as_ref().map(|_| 0.0)),
            load1: load(0),
            load5: load(1),
            load15: load(2),
            system: Some(self.system(&agent)),
            ..Report::default()
        };
        let memory = self.memory.unwrap_or_default();
        report.ram_pct = memory.usage.or(share(memory.used_bytes, memory.total_bytes));
        report.swap_pct = share(memory.swap_used_bytes, memory.swap_total_bytes);
        report.memory = positive(memory.total_bytes).map(|total_bytes| Memory {
            total_bytes: Some(total_bytes),
            used_bytes: Some(count(memory.used_bytes)),
            cache_bytes: positive(memory.cache_bytes),
            zfs_arc_bytes: None,
            swap_total_bytes: positive(memory.swap_total_bytes),
            swap_used_bytes: positive(memory.swap_total_bytes).map(|_| count(memory.swap_used_bytes)),
        });
        add_disks(&mut report, self.disks.unwrap_or_default());
        let counters = Counters {
            uptime_seconds: count(self.uptime_seconds),
            interfaces: self
                .network
                .into_iter()
                .flatten()
                .map(|nic| (nic.name, [nic.rx_bytes, nic.tx_bytes]))
                .collect(),
            drives: BTreeMap::new(),
        };
        let facts = PulseFacts {
            agent_id: agent.id,
            display_name: given(&self.display_name).unwrap_or(self.name),
            platform: self.platform,
            os_name: self.os_name,
            os_version: self.os_version,
            runtime: self.runtime,
            runtime_version: self.runtime_version,
            tags: Vec::new(),
            memory_free_bytes: count(memory.free_bytes),
        };
        Ok(PulseReport { part, hostname, report, counters, facts })
    }
}

impl From<PulseSmart> for SmartHealth {
    fn from(drive: PulseSmart) -> Self {
        let passed = match drive.health.to_uppercase().as_str() {
            "PASSED" | "OK" => Some(true),
            "FAILED" => Some(false),
            _ => None,
        };
        Self { device: drive.device, model: given(&drive.model), passed, temp_c: drive.temperature }
    }
}

impl From<PulseRaid> for RaidArray {
    fn from(array: PulseRaid) -> Self {
        let degraded = array.failed_devices > 0 || array.state.to_lowercase().contains("degraded");
        let rebuild_pct = Some(array.rebuild_percent).filter(|percent| *percent > 0.0);
        Self { device: array.device, level: array.level, state: array.state, degraded, rebuild_pct }
    }
}

impl HostReport {
    pub fn translate(self) -> ApiResult<PulseReport> {
        let (cpu_usage_percent, memory) = self.metrics.map(|it| (it.cpu_usage_percent, it.memory)).unzip();
        let machine = PulseMachine { cpu_usage_percent, memory, disks: self.disks, network: self.network, ..self.host };
        let mut sent = machine.into_report(Part::Metrics, self.agent, self.timestamp)?;
        let PulseSensors { temperature_celsius, smart } = self.sensors.unwrap_or_default();
        let sensor = |(name, celsius)| Sensor { name, temp_c: Some(celsius) };
        let report = &mut sent.report;
        report.sensors = temperature_celsius.map(|readings| readings.into_iter().map(sensor).collect());
        report.temp_c = report.sensors.as_deref().and_then(headline_temperature);
        report.smart = smart.map(|drives| drives.into_iter().map(Into::into).collect());
        report.raid = self.raid.map(|arrays| arrays.into_iter().map(Into::into).collect());
        let drives = self.disk_io.into_iter().flatten();
        sent.counters.drives = drives.map(|drive| (drive.device, [drive.read_bytes, drive.write_bytes])).collect();
        sent.facts.tags = self.tags.unwrap_or_default();
        Ok(sent)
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
