//! NVIDIA GPUs, through the driver's own `nvidia-smi`.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use fleetward_wire::report::Gpu;

use super::isolated::Probe;
use crate::program::{self, Capture};

const QUERY: [&str; 2] =
    ["--query-gpu=utilization.gpu,temperature.gpu,memory.used,memory.total,name", "--format=csv,noheader,nounits"];

pub struct Nvidia(Option<PathBuf>);

impl Nvidia {
    pub fn find() -> Self {
        Self(program::find("nvidia-smi"))
    }
}

impl Probe for Nvidia {
    type Reading = Vec<Gpu>;

    fn is_present(&self) -> bool {
        self.0.is_some()
    }

    fn read(&mut self, _: Instant) -> Result<Vec<Gpu>> {
        let tool = self.0.as_deref().context("nvidia-smi is not installed")?;
        let finished = program::run(tool, &QUERY, Capture::Output, Duration::from_secs(20))?;
        ensure!(finished.exit_code == Some(0), "nvidia-smi failed: {}", finished.output.trim());
        Ok(finished.output.lines().filter_map(parse).collect())
    }
}

/// A figure that the card lacks reads `[N/A]`.
fn parse(line: &str) -> Option<Gpu> {
    let mut fields = line.splitn(5, ',').map(str::trim);
    Some(Gpu {
        util_pct: fields.next()?.parse().ok(),
        temp_c: fields.next()?.parse().ok(),
        mem_used_mb: fields.next()?.parse().ok(),
        mem_total_mb: fields.next()?.parse().ok(),
        name: fields.next()?.to_owned(),
        ..Gpu::default()
    })
}
