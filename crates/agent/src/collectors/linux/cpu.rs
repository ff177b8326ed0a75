//! CPU use, in total and for each core, and the load averages.

use anyhow::{Context, Result};
use fleetward_wire::Report;

use super::files::{Root, numbers, sum};
use crate::collectors::ticks::{CpuUse, Ticks};

pub fn read(root: &Root, cpu_use: &mut CpuUse, report: &mut Report) -> Result<()> {
    let stat = root.read("proc/stat")?;
    let mut rows = stat.lines().map_while(parse);
    let (_, all) = rows.next().context("/proc/stat has no CPU line")?;
    let cores: Vec<(u32, Ticks)> = rows.filter_map(|(number, ticks)| Some((number.parse().ok()?, ticks))).collect();
    cpu_use.update(all, &cores, report);
    Ok(())
}

/// Waiting for a disk counts as idle. Guest time is already part of user time.
fn parse(line: &str) -> Option<(&str, Ticks)> {
    let (number, row) = line.strip_prefix("cpu")?.split_once(' ')?;
    let [user, nice, system, idle, iowait, irq, softirq, steal] = *numbers(row).first_chunk()?;
    Some((number, Ticks { busy: sum([user, nice, system, irq, softirq]), idle: sum([idle, iowait]), stolen: steal }))
}

pub fn read_load(root: &Root, report: &mut Report) -> Result<()> {
    let text = root.read("proc/loadavg")?;
    let mut averages = text.split_ascii_whitespace().map(|word| word.parse().ok());
    [report.load1, report.load5, report.load15] = std::array::from_fn(|_| averages.next().flatten());
    Ok(())
}
