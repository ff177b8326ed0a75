//! An LXC guest's own CPU and memory. They come from the top of its cgroup tree, not from the agent's service.

use std::time::Instant;

use fleetward_wire::report::Memory;
use fleetward_wire::{Metric, Report};

use super::files::{Root, field, sum};
use super::system::container_kind;
use crate::collectors::numbers::{Rates, percent};

#[derive(Default)]
pub struct Guest {
    cpu_microseconds: Rates<1>,
}

impl Guest {
    pub fn detect(root: &Root) -> Option<Self> {
        container_kind(root).filter(|kind| kind.starts_with("lxc")).map(|_| Self::default())
    }

    /// Replaces the outer machine's figures wherever the cgroup has the guest's.
    pub fn narrow(&mut self, root: &Root, now: Instant, report: &mut Report) {
        let cgroup = Root::new(&root.path().join("sys/fs/cgroup"));
        // The cgroup counts neither.
        report.extra_metrics.set(Metric::IoWait, None);
        report.extra_metrics.set(Metric::Steal, None);
        if let Some(memory) = &mut report.memory {
            narrow_memory(&cgroup, memory);
        }
        let system = report.system.get_or_insert_default();
        let limits = [system.cpu_count.map(f64::from), pinned_cores(&cgroup), quota_cores(&cgroup)];
        let cores = limits.into_iter().flatten().reduce(f64::min);
        if let Some((used, cores)) = used_microseconds(&cgroup).zip(cores) {
            self.cpu_microseconds.next_round();
            let [rate] = self.cpu_microseconds.of("", now, [used]);
            report.cpu_pct = rate.and_then(|rate| percent(rate, cores * 1e6));
            report.cpu_per_core = None;
            system.cpu_count = Some(cores.ceil() as u32);
        }
    }
}

fn narrow_memory(cgroup: &Root, memory: &mut Memory) {
    let either = |v2, v1| cgroup.value::<u64>(v2).or_else(|| cgroup.value(v1));
    let Some(usage) = either("memory.current", "memory/memory.usage_in_bytes") else { return };
    let stat = cgroup.read("memory.stat").or_else(|_| cgroup.read("memory/memory.stat")).unwrap_or_default();
    let pages = |name: &str| field(&stat, &format!("total_{name}")).or_else(|| field(&stat, name)).unwrap_or(0);
    let cache = sum([pages("inactive_file"), pages("active_file")]);
    // No limit reads `max` on v2, and a huge number on v1.
    let limit = either("memory.max", "memory/memory.limit_in_bytes");
    memory.total_bytes = limit.into_iter().chain(memory.total_bytes).min();
    memory.used_bytes = Some(usage.saturating_sub(cache));
    memory.cache_bytes = Some(cache);
    memory.zfs_arc_bytes = None;
    if let Some(swapped) = cgroup.value("memory.swap.current") {
        memory.swap_used_bytes = Some(swapped);
        memory.swap_total_bytes = cgroup.value("memory.swap.max").into_iter().chain(memory.swap_total_bytes).min();
    }
}

fn used_microseconds(cgroup: &Root) -> Option<u64> {
    let v2 = cgroup.read("cpu.stat").ok().and_then(|stat| field(&stat, "usage_usec"));
    v2.or_else(|| Some(cgroup.value::<u64>("cpuacct/cpuacct.usage")? / 1000))
}

/// Counts a list such as `0-3,8`.
fn pinned_cores(cgroup: &Root) -> Option<f64> {
    let list: String = cgroup.value("cpuset.cpus.effective").or_else(|| cgroup.value("cpuset/cpuset.cpus"))?;
    let count = |range: &str| {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        Some(f64::from(last.parse::<u32>().ok()?.checked_sub(first.parse().ok()?)?) + 1.0)
    };
    list.split(',').map(count).sum()
}

fn quota_cores(cgroup: &Root) -> Option<f64> {
    let (quota, period): (u64, u64) = match cgroup.value::<String>("cpu.max") {
        Some(text) => text.split_once(' ').and_then(|(a, b)| a.parse().ok().zip(b.parse().ok()))?,
        None => (cgroup.value("cpu/cpu.cfs_quota_us")?, cgroup.value("cpu/cpu.cfs_period_us")?),
    };
    (quota > 0 && period > 0).then(|| quota as f64 / period as f64)
}
