//! CPU use, in total and for each core, the time lost to I/O and to the hypervisor, and the load averages.

use anyhow::{Context, Result};
use fleetward_wire::{Metric, Report};

use super::files::{Root, numbers, sum};
use super::kernel_file::KernelFile;
use crate::collectors::ticks::{CpuUse, Ticks};

pub struct Cpu {
    stat: KernelFile,
    load: KernelFile,
    usage: CpuUse,
}

impl Cpu {
    pub fn new(root: &Root) -> Self {
        Self {
            stat: KernelFile::new(root, "proc/stat"),
            load: KernelFile::new(root, "proc/loadavg"),
            usage: CpuUse::default(),
        }
    }

    pub fn read(&mut self, is_virtual: bool, report: &mut Report) -> Result<()> {
        let stat = self.stat.read()?;
        let mut rows = stat.lines().map_while(parse);
        let (_, all) = rows.next().context("/proc/stat has no CPU line")?;
        let cores: Vec<_> = rows.filter_map(|(number, ticks)| Some((number.parse().ok()?, ticks))).collect();
        if let Some(shares) = self.usage.update(all, &cores, report) {
            report.extra_metrics.set(Metric::IoWait, shares.waiting_pct);
            report.extra_metrics.set(Metric::Steal, shares.stolen_pct.filter(|_| is_virtual || all.stolen > 0));
        }
        Ok(())
    }

    pub fn read_load(&mut self, report: &mut Report) -> Result<()> {
        let text = self.load.read()?;
        let mut averages = text.split_ascii_whitespace().map(|word| word.parse().ok());
        [report.load1, report.load5, report.load15] = std::array::from_fn(|_| averages.next().flatten());
        Ok(())
    }
}

/// Waiting for a disk counts as idle. Guest time is already part of user time.
fn parse(line: &str) -> Option<(&str, Ticks)> {
    let (number, row) = line.strip_prefix("cpu")?.split_once(' ')?;
    let [user, nice, system, idle, iowait, irq, softirq, steal] = numbers(row)?;
    let busy = sum([user, nice, system, irq, softirq]);
    Some((number, Ticks { busy, idle: sum([idle, iowait]), waiting: iowait, stolen: steal }))
}
