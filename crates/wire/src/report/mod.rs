//! The body of `POST /api/ingest`: Lumen's report, plus the optional fields that our agent adds.
//!
//! An absent reading is a gap, never a zero. Percentages run from 0 to 100, and `_bps` is bytes a second.
//! A new reading needs no new field: it goes in `extra_metrics`, by its row in the metric table.
//! Released programs build [`System`], [`Sensor`], [`SmartHealth`] and [`RaidArray`] field by field, so those cannot grow.

mod custom;
mod hardware;
mod proxmox;

pub use custom::{
    Custom, CustomSeries, Plugin, PluginState, Textfile, escape_label_value, is_label_name, is_metric_name,
};
pub use hardware::{Battery, DriveWear, Fan, Hardware};
pub use proxmox::{Backup, Cluster, ClusterNode, Guest, Migration, Proxmox, Storage};
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::lenient::whole;
use crate::metric::ExtraMetrics;
use crate::resource::extra;
use crate::{Problem, Timestamp};

/// One sample of one host.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Report {
    /// Names the host only for a shared or API token. A host token ignores it.
    pub host: Option<String>,
    /// When the sample was taken, by the agent's clock. Absent means now.
    pub ts: Option<Timestamp>,
    /// When the request left, by the same clock. It tells a late report from a slow clock.
    pub sent_at: Option<Timestamp>,
    pub run: Option<Run>,
    pub interval_seconds: Option<f64>,
    pub cpu_pct: Option<f64>,
    pub ram_pct: Option<f64>,
    pub swap_pct: Option<f64>,
    pub disk_pct: Option<f64>,
    pub load1: Option<f64>,
    pub load5: Option<f64>,
    pub load15: Option<f64>,
    pub net_rx_bps: Option<f64>,
    pub net_tx_bps: Option<f64>,
    pub disk_r_bps: Option<f64>,
    pub disk_w_bps: Option<f64>,
    /// Zero means no sensor.
    pub temp_c: Option<f64>,
    pub cpu_per_core: Option<Vec<f64>>,
    pub system: Option<System>,
    pub memory: Option<Memory>,
    /// Local file systems only, each device or pool counted once.
    #[serde(deserialize_with = "whole")]
    pub disk_total_bytes: Option<u64>,
    #[serde(deserialize_with = "whole")]
    pub disk_used_bytes: Option<u64>,
    pub disks: Option<Vec<Disk>>,
    pub drives: Option<Vec<Drive>>,
    pub interfaces: Option<Vec<Interface>>,
    /// Only from Pulse's agents.
    pub interface_details: Option<Vec<InterfaceDetails>>,
    pub sensors: Option<Vec<Sensor>>,
    pub gpus: Option<Vec<Gpu>>,
    pub containers: Option<Vec<Container>>,
    // Boxed, because the hub holds a report for each host and few hosts have these.
    pub proxmox: Option<Box<Proxmox>>,
    pub custom: Option<Box<Custom>>,
    pub hardware: Option<Box<Hardware>>,
    pub processes: Option<Vec<Process>>,
    /// Names of failed systemd units.
    pub failed_units: Option<Vec<String>>,
    pub smart: Option<Vec<SmartHealth>>,
    pub raid: Option<Vec<RaidArray>>,
    /// Which of `start`, `stop` and `restart` the agent's own config allows.
    pub container_actions: Option<Vec<String>>,
    /// Why readings are missing.
    pub problems: Option<Vec<Problem>>,
    #[serde(skip_serializing_if = "ExtraMetrics::is_empty")]
    pub extra_metrics: extra::Host,
}

/// Which start of the agent sent a report. It tells two machines on one token from one that restarted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Run {
    /// Random, and never saved.
    pub id: u32,
    /// Counts this run's requests.
    pub request: u64,
}

/// Facts about the machine.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
pub struct System {
    pub os: Option<String>,
    pub hostname: Option<String>,
    pub primary_ip: Option<String>,
    pub kernel: Option<String>,
    pub arch: Option<String>,
    pub cpu_model: Option<String>,
    #[serde(deserialize_with = "whole")]
    pub cpu_count: Option<u32>,
    pub agent_version: Option<String>,
    pub virt_type: Option<String>,
    #[serde(deserialize_with = "whole")]
    pub uptime_seconds: Option<u64>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Memory {
    #[serde(deserialize_with = "whole")]
    pub total_bytes: Option<u64>,
    #[serde(deserialize_with = "whole")]
    pub used_bytes: Option<u64>,
    #[serde(deserialize_with = "whole")]
    pub cache_bytes: Option<u64>,
    #[serde(deserialize_with = "whole")]
    pub zfs_arc_bytes: Option<u64>,
    #[serde(deserialize_with = "whole")]
    pub swap_total_bytes: Option<u64>,
    #[serde(deserialize_with = "whole")]
    pub swap_used_bytes: Option<u64>,
}

/// A mounted file system.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Disk {
    pub mount: String,
    pub device: Option<String>,
    pub fs_type: Option<String>,
    #[serde(deserialize_with = "whole")]
    pub total_bytes: Option<u64>,
    #[serde(deserialize_with = "whole")]
    pub used_bytes: Option<u64>,
    /// Of the space that ordinary users may fill, as `df` counts it.
    pub used_pct: Option<f64>,
    #[serde(skip_serializing_if = "ExtraMetrics::is_empty")]
    pub extra_metrics: extra::Filesystem,
}

/// A block device.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Drive {
    pub name: String,
    pub read_bps: Option<f64>,
    pub write_bps: Option<f64>,
    #[serde(skip_serializing_if = "ExtraMetrics::is_empty")]
    pub extra_metrics: extra::Drive,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Interface {
    pub name: String,
    pub rx_bps: Option<f64>,
    pub tx_bps: Option<f64>,
    #[serde(skip_serializing_if = "ExtraMetrics::is_empty")]
    pub extra_metrics: extra::Interface,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
pub struct InterfaceDetails {
    pub name: String,
    pub mac: Option<String>,
    /// With their prefix lengths.
    pub addresses: Vec<String>,
    /// Since the interface came up.
    pub rx_bytes: u64,
    pub tx_bytes: u64,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Sensor {
    pub name: String,
    pub temp_c: Option<f64>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Gpu {
    pub index: i64,
    pub name: String,
    pub util_pct: Option<f64>,
    pub temp_c: Option<f64>,
    #[serde(deserialize_with = "whole")]
    pub mem_used_mb: Option<u64>,
    #[serde(deserialize_with = "whole")]
    pub mem_total_mb: Option<u64>,
    #[serde(skip_serializing_if = "ExtraMetrics::is_empty")]
    pub extra_metrics: extra::Gpu,
}

/// It has no place for the container's environment, so none can be stored.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Container {
    pub id: String,
    pub name: String,
    pub image: String,
    pub state: String,
    pub health: Option<String>,
    /// A share of the whole host, not of one core.
    pub cpu_pct: Option<f64>,
    pub mem_pct: Option<f64>,
    #[serde(deserialize_with = "whole")]
    pub mem_used_bytes: Option<u64>,
    #[serde(deserialize_with = "whole")]
    pub mem_limit_bytes: Option<u64>,
    pub net_rx_bps: Option<f64>,
    pub net_tx_bps: Option<f64>,
    #[serde(deserialize_with = "whole")]
    pub restart_count: Option<u64>,
    #[serde(deserialize_with = "whole")]
    pub exit_code: Option<i64>,
    pub started_at: Option<Timestamp>,
    /// Such as `always`. Given only for a container that is not running.
    pub restart_policy: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub ports: Vec<Port>,
    pub compose: Option<Box<Compose>>,
    /// Whether the agent's own config lets the hub follow its log.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub log_allowed: bool,
    #[serde(skip_serializing_if = "ExtraMetrics::is_empty")]
    pub extra_metrics: extra::Container,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema), schemars(rename = "ContainerPort"))]
#[serde(default)]
#[non_exhaustive]
pub struct Port {
    pub container_port: u16,
    /// Such as `tcp`.
    pub protocol: String,
    /// Absent unless it is published.
    pub host_port: Option<u16>,
    pub host_address: Option<String>,
}

/// The only two of a container's labels that are sent. Others may hold secrets.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema), schemars(rename = "ContainerCompose"))]
#[serde(default)]
#[non_exhaustive]
pub struct Compose {
    pub project: String,
    pub service: Option<String>,
}

impl Compose {
    /// `label` looks one of the container's labels up.
    pub fn from_labels<'a>(label: impl Fn(&str) -> Option<&'a str>) -> Option<Box<Self>> {
        let project = label("com.docker.compose.project")?.to_owned();
        Some(Box::new(Self { project, service: label("com.docker.compose.service").map(str::to_owned) }))
    }
}

/// It has no place for the command line, which may hold secrets.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Process {
    pub pid: i64,
    pub name: String,
    pub user: Option<String>,
    /// 100 is one core.
    pub cpu_pct: Option<f64>,
    #[serde(deserialize_with = "whole")]
    pub rss_mb: Option<u64>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
pub struct SmartHealth {
    pub device: String,
    pub model: Option<String>,
    pub passed: Option<bool>,
    pub temp_c: Option<f64>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
pub struct RaidArray {
    pub device: String,
    pub level: String,
    pub state: String,
    pub degraded: bool,
    pub rebuild_pct: Option<f64>,
}

/// The response to `GET /api/agent/policy`.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Policy {
    /// Such as `30s`. Absent unless an operator has set one.
    pub collection_interval: Option<String>,
    /// The id in this host's `/api/agents/{id}/` routes. Only a host token gets it.
    pub host_id: Option<i64>,
    /// A newer build, if one is rolled out to this host. The agent asks with `?target=linux-x86_64&version=1.2.3`.
    pub update: Option<Update>,
}

/// An agent build on offer. The agent trusts the signature, never the hub.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct Update {
    pub version: String,
    /// Where to download it, below the hub's URL. The download takes no token.
    pub path: String,
    /// In hex.
    pub sha256: String,
    /// The text of a `.minisig` file, whose trusted comment is [`Update::trusted_comment`].
    pub signature: String,
}

impl Update {
    /// Signed along with the build, so that nobody can pass off an old or foreign build as this one.
    pub fn trusted_comment(version: &str, target: &str) -> String {
        format!("fleetward-agent {version} {target}")
    }
}
