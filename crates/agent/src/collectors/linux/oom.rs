//! Processes that the kernel has killed for want of memory.

use std::time::{Duration, Instant};

use fleetward_wire::{Metric, Report};

use super::files::{Root, field};
use super::kernel_file::KernelFile;

const RECENT: Duration = Duration::from_mins(10);

pub struct OomKills {
    file: KernelFile,
    total: Option<u64>,
    /// When the total was seen to grow, and by how much.
    recent: Vec<(Instant, u64)>,
}

impl OomKills {
    /// An LXC guest's are in its cgroup. `/proc/vmstat` counts those of the whole outer machine.
    pub fn new(root: &Root, is_guest: bool) -> Self {
        let file = if is_guest { "sys/fs/cgroup/memory.events" } else { "proc/vmstat" };
        Self { file: KernelFile::new(root, file), total: None, recent: Vec::new() }
    }

    /// Kernels before 4.13 do not count them.
    pub fn read(&mut self, now: Instant, report: &mut Report) {
        let Some(total) = self.file.read_if_present(now).and_then(|table| field(&table, "oom_kill")) else { return };
        // Those from before the agent started could be months old.
        let before = self.total.replace(total).unwrap_or(total);
        if total > before {
            self.recent.push((now, total - before));
        }
        self.recent.retain(|(seen_at, _)| now < *seen_at + RECENT);
        let recent = self.recent.iter().fold(0.0, |sum, (_, kills)| sum + *kills as f64);
        report.extra_metrics.set(Metric::OomKills, Some(total as f64));
        report.extra_metrics.set(Metric::RecentOomKills, Some(recent));
    }
}
