//! What a Proxmox VE node says of its guests, its storage and its cluster.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::Timestamp;
use crate::lenient::whole;
use crate::metric::ExtraMetrics;
use crate::resource::extra;

/// An absent list could not be read.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema), schemars(rename = "ProxmoxNode"))]
#[serde(default)]
#[non_exhaustive]
pub struct Proxmox {
    pub node: String,
    /// Absent on a lone node.
    pub cluster: Option<Cluster>,
    /// Those on this node, without templates.
    pub guests: Option<Vec<Guest>>,
    pub storages: Option<Vec<Storage>>,
    /// The last backup that this node made of each guest that still exists, on whichever node it is now.
    pub backups: Option<Vec<Backup>>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema), schemars(rename = "ProxmoxCluster"))]
#[serde(default)]
#[non_exhaustive]
pub struct Cluster {
    /// A digest of the cluster's CA certificate. Names repeat, and a host outside the cluster could guess one.
    pub id: String,
    pub name: String,
    pub quorate: bool,
    pub nodes: Vec<ClusterNode>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema), schemars(rename = "ProxmoxClusterNode"))]
#[serde(default)]
#[non_exhaustive]
pub struct ClusterNode {
    pub name: String,
    pub online: bool,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
#[non_exhaustive]
pub struct Guest {
    /// Proxmox's number for it, which is unique in its cluster.
    pub id: u32,
    pub name: Option<String>,
    /// `qemu` or `lxc`.
    pub kind: String,
    /// Such as `running`, `stopped` or `paused`. It is `unknown` if the node has no recent figures.
    pub state: String,
    /// Whether it starts at boot, or high availability is asked to keep it started.
    pub should_run: bool,
    /// The operation that holds it, such as `backup` or `migrate`.
    pub lock: Option<String>,
    pub tags: Vec<String>,
    /// In lower case. They link it to the host that an agent inside it reports for.
    pub mac_addresses: Vec<String>,
    /// Whether an enabled backup job covers it.
    pub has_backup_job: Option<bool>,
    /// The hub fills it in, from the `backups` of all the cluster's nodes.
    pub backup: Option<Backup>,
    /// Set for a while after it has come from another node.
    pub migration: Option<Migration>,
    #[serde(deserialize_with = "whole")]
    pub uptime_seconds: Option<u64>,
    #[serde(deserialize_with = "whole")]
    pub cpu_count: Option<u32>,
    /// A share of the guest's own cores.
    pub cpu_pct: Option<f64>,
    #[serde(deserialize_with = "whole")]
    pub mem_used_bytes: Option<u64>,
    #[serde(deserialize_with = "whole")]
    pub mem_total_bytes: Option<u64>,
    /// Proxmox knows it for containers only.
    #[serde(deserialize_with = "whole")]
    pub disk_used_bytes: Option<u64>,
    #[serde(deserialize_with = "whole")]
    pub disk_total_bytes: Option<u64>,
    #[serde(skip_serializing_if = "ExtraMetrics::is_empty")]
    pub extra_metrics: extra::Guest,
}

#[skip_serializing_none]
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema), schemars(rename = "GuestBackup"))]
#[serde(default)]
#[non_exhaustive]
pub struct Backup {
    pub guest_id: u32,
    /// When the last attempt ended. One that is still running does not count.
    pub ended_at: Timestamp,
    pub failed: bool,
    pub last_success_at: Option<Timestamp>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema), schemars(rename = "GuestMigration"))]
#[serde(default)]
#[non_exhaustive]
pub struct Migration {
    pub from_node: String,
    pub at: Timestamp,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema), schemars(rename = "ProxmoxStorage"))]
#[serde(default)]
#[non_exhaustive]
pub struct Storage {
    pub name: String,
    /// Such as `dir`, `lvmthin` or `nfs`.
    pub kind: Option<String>,
    /// Whether every node sees the same contents.
    pub shared: bool,
    /// False if it is enabled on this node and gives no figures. Absent if that cannot be told.
    pub active: Option<bool>,
    #[serde(deserialize_with = "whole")]
    pub total_bytes: Option<u64>,
    #[serde(deserialize_with = "whole")]
    pub used_bytes: Option<u64>,
}
