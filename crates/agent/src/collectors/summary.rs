//! Works out a report's headline figures from its details, the same way on every system.

use std::collections::HashMap;

use fleetward_wire::Report;
use fleetward_wire::report::{Disk, Process};

use super::numbers::percent;
pub use super::temperature::headline_temperature;
use crate::sorted::sort_by;

pub fn complete(report: &mut Report) {
    if let Some(memory) = &report.memory {
        let share = |used: Option<u64>, total: Option<u64>| percent(used? as f64, total? as f64);
        report.ram_pct = share(memory.used_bytes, memory.total_bytes);
        report.swap_pct = share(memory.swap_used_bytes, memory.swap_total_bytes);
    }
    report.sensors.take_if(|sensors| sensors.is_empty());
    report.temp_c = report.sensors.as_deref().and_then(headline_temperature);
    if let Some(system) = &mut report.system {
        system.agent_version = Some(crate::build_info::VERSION.to_owned());
        system.arch = Some(std::env::consts::ARCH.to_owned());
    }
}

/// Unplugged sensors read 0, -127 or 255.
pub fn is_plausible_temperature(celsius: f64) -> bool {
    celsius != 0.0 && (-50.0..=150.0).contains(&celsius)
}

pub fn keep_busiest(processes: &mut Vec<Process>, count: usize) {
    let cpu = |process: &Process| process.cpu_pct.unwrap_or(0.0);
    sort_by(processes, |a, b| cpu(b).total_cmp(&cpu(a)).then(b.rss_mb.cmp(&a.rss_mb)));
    processes.truncate(count);
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Space {
    pub total_bytes: u64,
    pub used_bytes: u64,
    /// What ordinary users may still fill.
    pub available_bytes: u64,
}

impl Space {
    fn used_pct(self) -> Option<f64> {
        percent(self.used_bytes as f64, self.used_bytes as f64 + self.available_bytes as f64)
    }
}

#[derive(Clone, Debug)]
pub struct Filesystem {
    pub mount: String,
    pub device: String,
    pub fs_type: String,
    /// Off for space that is another machine's, or that another entry already counts.
    pub is_local: bool,
}

/// Lists the file systems, each of which must come once, and adds up the local ones.
pub fn set_disks(report: &mut Report, filesystems: Vec<(Filesystem, Space)>) {
    // The datasets of a ZFS pool each have their own data, and all see the same free space.
    let mut pools: HashMap<&str, Space> = HashMap::new();
    let mut spaces = Vec::new();
    for (filesystem, space) in filesystems.iter().filter(|(filesystem, _)| filesystem.is_local) {
        if filesystem.fs_type == "zfs" {
            let pool = pools.entry(filesystem.device.split('/').next().unwrap_or_default()).or_default();
            pool.used_bytes = pool.used_bytes.saturating_add(space.used_bytes);
            pool.available_bytes = pool.available_bytes.max(space.available_bytes);
            pool.total_bytes = pool.used_bytes.saturating_add(pool.available_bytes);
        } else {
            spaces.push(*space);
        }
    }
    let sum = spaces.into_iter().chain(pools.into_values()).reduce(|a, b| Space {
        total_bytes: a.total_bytes.saturating_add(b.total_bytes),
        used_bytes: a.used_bytes.saturating_add(b.used_bytes),
        available_bytes: a.available_bytes.saturating_add(b.available_bytes),
    });
    report.disk_total_bytes = sum.map(|sum| sum.total_bytes);
    report.disk_used_bytes = sum.map(|sum| sum.used_bytes);
    report.disk_pct = sum.and_then(Space::used_pct);
    let disks = filesystems.into_iter().map(|(filesystem, space)| Disk {
        mount: filesystem.mount,
        device: Some(filesystem.device),
        fs_type: Some(filesystem.fs_type),
        total_bytes: Some(space.total_bytes),
        used_bytes: Some(space.used_bytes),
        used_pct: space.used_pct(),
        ..Disk::default()
    });
    report.disks = Some(disks.collect());
}
