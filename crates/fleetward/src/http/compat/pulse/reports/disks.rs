//! The mounts that Pulse's agents list, and which of them are disks.

use std::collections::HashSet;

use fleetward_agent::collectors::summary::{Filesystem, Space, set_disks};
use fleetward_wire::Report;

use super::{count, given, positive, share};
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
pub struct PulseDisk {
    device: String,
    mountpoint: String,
    filesystem: String,
    r#type: String,
    total_bytes: i64,
    used_bytes: i64,
    free_bytes: i64,
    usage: f64,
}

impl PulseDisk {
    fn fs_type(&self) -> String {
        given(&self.r#type).or_else(|| given(&self.filesystem)).unwrap_or_default().to_lowercase()
    }

    /// The agent sends every mount, and some are always full.
    fn is_real(&self) -> bool {
        let fs_type = self.fs_type();
        let mount = self.mountpoint.as_str();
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
        let total_bytes = count(self.total_bytes);
        let used_bytes = count(self.used_bytes);
        let available_bytes = match positive(self.free_bytes) {
            Some(free) => free,
            None if self.usage > 0.0 => (used_bytes as f64 * (100.0 / self.usage - 1.0)).round() as u64,
            None => total_bytes.saturating_sub(used_bytes),
        };
        Space { total_bytes, used_bytes, available_bytes }
    }
}

/// A device that is mounted in several places counts once.
pub fn add_disks(report: &mut Report, disks: Vec<PulseDisk>) {
    let mut devices = HashSet::new();
    let listed = disks.into_iter().filter(PulseDisk::is_real).filter_map(|disk| {
        let space = disk.space();
        let fs_type = disk.fs_type();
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
