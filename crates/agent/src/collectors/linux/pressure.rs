//! Pressure stalls: the share of the time since the last report in which some task waited for a resource.

use std::time::Instant;

use anyhow::{Context, Result};
use fleetward_wire::problem::collector;
use fleetward_wire::{Metric, Report};

use super::files::Root;
use super::kernel_file::KernelFile;
use crate::collectors::Round;
use crate::collectors::numbers::percent;

const RESOURCES: [(&str, Metric); 3] =
    [("cpu", Metric::CpuPressure), ("memory", Metric::MemoryPressure), ("io", Metric::IoPressure)];

pub struct Pressure([Stalls; 3]);

struct Stalls {
    name: &'static str,
    metric: Metric,
    file: KernelFile,
    /// In microseconds.
    previous: Option<(Instant, u64)>,
}

impl Pressure {
    /// An LXC guest's are in its cgroup. Those in `/proc` may be the outer machine's.
    pub fn new(root: &Root, is_guest: bool) -> Self {
        Self(RESOURCES.map(|(name, metric)| {
            let file =
                if is_guest { format!("sys/fs/cgroup/{name}.pressure") } else { format!("proc/pressure/{name}") };
            Stalls { name, metric, file: KernelFile::new(root, &file), previous: None }
        }))
    }

    pub fn read(&mut self, report: &mut Report, round: &mut Round) {
        for stalls in &mut self.0 {
            let share = stalls.read(round.now);
            report.extra_metrics.set(stalls.metric, round.keep(collector::PRESSURE, share).flatten());
        }
    }
}

impl Stalls {
    fn read(&mut self, now: Instant) -> Result<Option<f64>> {
        let previous = self.previous.take();
        // A kernel that has this turned off may have the file, and refuse to read it.
        let Some(text) = self.file.read_if_present(now) else { return Ok(None) };
        let total = parse(&text).with_context(|| format!("the kernel gives no total for {}", self.name))?;
        self.previous = Some((now, total));
        Ok(previous
            .and_then(|(then, before)| percent(total.checked_sub(before)? as f64, (now - then).as_secs_f64() * 1e6)))
    }
}

/// Reads `some avg10=0.00 avg60=0.00 avg300=0.00 total=1234`.
fn parse(text: &str) -> Option<u64> {
    let (line, _) = text.strip_prefix("some ")?.split_once('\n')?;
    line.rsplit_once('=').filter(|(start, _)| start.ends_with("total"))?.1.parse().ok()
}
