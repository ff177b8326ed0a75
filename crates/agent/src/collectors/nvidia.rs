//! NVIDIA GPUs, through the driver's own `nvidia-smi`.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use fleetward_wire::Problem;
use fleetward_wire::problem::collector;
use fleetward_wire::report::Gpu;

use super::isolated::{Probe, TIMED_OUT};
use super::problems::Partial;
use crate::program::{self, Capture, Finished};

const QUERY: [&str; 2] = [
    "--query-gpu=utilization.gpu,temperature.gpu,memory.used,memory.total,name,index",
    "--format=csv,noheader,nounits",
];
const LOST: &str = "Unable to determine the device handle";
const EXIT_NO_SUCH_GPU: i32 = 6;
const MAX_GPUS: i64 = 16;

pub struct Nvidia(Option<PathBuf>);

impl Nvidia {
    pub fn find() -> Self {
        Self(program::find("nvidia-smi"))
    }

    fn query(&self, more: &[&str]) -> Result<Finished> {
        let tool = self.0.as_deref().context("nvidia-smi is not installed")?;
        program::run(tool, &[&QUERY, more].concat(), Capture::OutputAndErrors, Duration::from_secs(20))
    }
}

impl Probe for Nvidia {
    type Reading = Partial<Vec<Gpu>>;

    fn is_present(&self) -> bool {
        self.0.is_some()
    }

    fn read(&mut self, _: Instant) -> Result<Self::Reading> {
        let finished = self.query(&[])?;
        let mut gpus = Self::Reading::default();
        let mut complaints = Vec::new();
        for line in finished.output.lines().map(str::trim).filter(|line| !line.is_empty()) {
            match parse(line, gpus.value.len() as i64) {
                Some(gpu) => {
                    let fault = line.split(',').map(str::trim).find(|field| is_fault(field));
                    complaints.extend(fault.map(|fault| format!("GPU {} gives {fault}", gpu.index)));
                    gpus.value.push(gpu);
                }
                // The second line of a mismatch between the driver and its library.
                None if line.starts_with("NVML library version") => {}
                None if finished.exit_code != Some(0) || line.contains(LOST) => complaints.push(line.to_owned()),
                None => {}
            }
        }
        // Older drivers list none when one is lost, but each of the others still responds on its own.
        if gpus.value.is_empty() && finished.output.contains(LOST) {
            for index in 0..MAX_GPUS {
                let one = self.query(&["-i", &index.to_string()])?;
                if one.timed_out || one.exit_code == Some(EXIT_NO_SUCH_GPU) {
                    break;
                }
                gpus.value.extend(one.output.lines().find_map(|line| parse(line, index)));
            }
        }
        if complaints.is_empty() && finished.exit_code != Some(0) {
            let ending = finished.exit_code.map(|code| format!("nvidia-smi ended with exit code {code}"));
            complaints.push(ending.unwrap_or_else(|| TIMED_OUT.to_owned()));
        }
        gpus.problems = complaints.into_iter().map(|reason| Problem::new(collector::GPU, None, reason)).collect();
        Ok(gpus)
    }
}

/// Such as `[GPU requires reset]`. A figure that the card merely lacks has one of the two other texts.
fn is_fault(field: &str) -> bool {
    field.starts_with('[') && !matches!(field, "[N/A]" | "[Not Supported]")
}

fn parse(line: &str, position: i64) -> Option<Gpu> {
    let fields: Vec<_> = line.splitn(5, ',').map(str::trim).collect();
    let [util, temp, used, total, rest] = fields[..] else { return None };
    if !util.starts_with('[') && util.parse::<f64>().is_err() && util != "N/A" {
        return None;
    }
    // The name may hold commas.
    let numbered = rest.rsplit_once(',').and_then(|(name, index)| Some((name, index.trim().parse().ok()?)));
    let (name, index) = numbered.unwrap_or((rest, position));
    Some(Gpu {
        index,
        name: name.to_owned(),
        util_pct: util.parse().ok(),
        temp_c: temp.parse().ok(),
        mem_used_mb: used.parse().ok(),
        mem_total_mb: total.parse().ok(),
        ..Gpu::default()
    })
}
