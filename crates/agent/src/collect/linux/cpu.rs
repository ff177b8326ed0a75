//! CPU use, in total and for each core, and the load averages.

use std::collections::HashMap;

use anyhow::{Context, Result};
use fleetward_wire::Report;

use super::files::{Root, numbers};
use crate::collect::numbers::percent;

#[derive(Clone, Copy)]
struct Ticks {
    busy: u64,
    idle: u64,
}

#[derive(Default)]
pub struct Cpu {
    previous: HashMap<String, Ticks>,
}

impl Cpu {
    pub fn read(&mut self, root: &Root, report: &mut Report) -> Result<()> {
        let stat = root.read("proc/stat")?;
        let rows: Vec<(&str, Ticks)> = stat.lines().map_while(parse).collect();
        let (all, cores) = rows.split_first().context("/proc/stat has no CPU line")?;
        report.cpu_pct = self.used_pct(all);
        report.cpu_per_core = cores.iter().map(|core| self.used_pct(core)).collect();
        report.cpu_per_core.take_if(|cores| cores.is_empty());
        self.previous = rows.into_iter().map(|(name, ticks)| (name.to_owned(), ticks)).collect();
        Ok(())
    }

    fn used_pct(&self, &(name, now): &(&str, Ticks)) -> Option<f64> {
        let before = self.previous.get(name)?;
        let busy = now.busy.checked_sub(before.busy)?;
        // The kernel lets iowait fall a little.
        percent(busy as f64, (busy + now.idle.saturating_sub(before.idle)) as f64)
    }
}

/// Waiting for a disk counts as idle. Guest time is already part of user time.
fn parse(line: &str) -> Option<(&str, Ticks)> {
    let (name, row) = line.split_once(' ').filter(|(name, _)| name.starts_with("cpu"))?;
    let [user, nice, system, idle, iowait, irq, softirq, steal] = *numbers(row).first_chunk()?;
    Some((name, Ticks { busy: user + nice + system + irq + softirq + steal, idle: idle + iowait }))
}

pub fn read_load(root: &Root, report: &mut Report) -> Result<()> {
    let text = root.read("proc/loadavg")?;
    let mut averages = text.split_ascii_whitespace().map(|word| word.parse().ok());
    [report.load1, report.load5, report.load15] = std::array::from_fn(|_| averages.next().flatten());
    Ok(())
}
