//! Each drive's own verdict on its health, through `smartctl`. A sleeping drive is left asleep.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use fleetward_wire::report::SmartHealth;
use serde_json::Value;

use super::isolated::Probe;
use crate::program::{self, Capture};

pub struct Smart {
    tool: Option<PathBuf>,
    last: Vec<SmartHealth>,
}

impl Smart {
    pub fn find() -> Self {
        Self { tool: program::find("smartctl"), last: Vec::new() }
    }

    /// The exit code is a mask of findings, so only the JSON is looked at.
    fn ask(&self, arguments: &[&str]) -> Result<Value> {
        let tool = self.tool.as_deref().context("smartctl is not installed")?;
        let finished = program::run(tool, arguments, Capture::Output, Duration::from_secs(30))?;
        serde_json::from_str(&finished.output).context("smartctl gave no JSON; version 7 or later is needed")
    }
}

impl Probe for Smart {
    type Reading = Vec<SmartHealth>;

    const KEEP_FOR: Duration = Duration::from_secs(600);

    fn is_present(&self) -> bool {
        self.tool.is_some()
    }

    fn read(&mut self, _: Instant) -> Result<Vec<SmartHealth>> {
        let mut drives = Vec::new();
        let mut complaint = None;
        for found in self.ask(&["--json", "--scan"])?["devices"].as_array().into_iter().flatten() {
            let (Some(path), Some(kind)) = (found["name"].as_str(), found["type"].as_str()) else { continue };
            // Drives behind a RAID card share a path. For the rest, smartctl's own guess beats the scan's.
            let (device, kind) =
                if kind.contains(',') { (format!("{path} {kind}"), kind) } else { (path.to_owned(), "auto") };
            let arguments = ["--json", "--nocheck=standby", "--info", "--health", "--attributes", "-d", kind, path];
            let answer = self.ask(&arguments).unwrap_or_default();
            if let Some(passed) = answer["smart_status"]["passed"].as_bool() {
                let model = answer["model_name"].as_str().map(str::to_owned);
                let temp_c = answer["temperature"]["current"].as_f64();
                drives.push(SmartHealth { device, model, passed: Some(passed), temp_c });
            } else if let Some(known) = self.last.iter().find(|known| known.device == device) {
                // A failing drive must not look mended because it went to sleep.
                drives.push(SmartHealth { temp_c: None, ..known.clone() });
            } else {
                complaint = answer["smartctl"]["messages"][0]["string"].as_str().map(str::to_owned);
            }
        }
        if let Some(complaint) = complaint.filter(|_| drives.is_empty()) {
            bail!(complaint);
        }
        self.last.clone_from(&drives);
        Ok(drives)
    }
}
