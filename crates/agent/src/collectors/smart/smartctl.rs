//! Runs `smartctl`, and reads its JSON for ATA, NVMe and SCSI drives. A sleeping drive is left asleep.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use fleetward_wire::report::DriveWear;
use serde_json::Value;

use super::wear;
use crate::collectors::isolated::{Probe, TIMED_OUT};
use crate::collectors::summary::is_plausible_temperature;
use crate::permission::Denied;
use crate::program::{self, Capture};

const READ_EVERY: Duration = Duration::from_secs(600);
const DENIALS: [&str; 2] = ["Permission denied", "Operation not permitted"];

/// The exit code is a mask of findings, so only the JSON is looked at.
fn run(tool: &Path, arguments: &[&str]) -> Result<Value> {
    let finished = program::run(tool, arguments, Capture::Output, Duration::from_secs(30))?;
    ensure!(!finished.timed_out, TIMED_OUT);
    serde_json::from_str(&finished.output).context("smartctl gave no JSON; version 7 or later is needed")
}

fn text<'a>(json: &'a Value, keys: &[&str]) -> Option<&'a str> {
    keys.iter().filter_map(|key| json[key].as_str()).map(str::trim).find(|text| !text.is_empty())
}

pub struct Scan {
    pub tool: Option<PathBuf>,
    pub host_root: PathBuf,
}

#[derive(Clone)]
pub struct Drive {
    tool: PathBuf,
    path: String,
    /// For `-d`. Left to detect it, smartctl sends commands that may wake the drive.
    kind: String,
    pub is_removable: bool,
}

impl Probe for Scan {
    type Reading = Vec<Drive>;

    const KEEP_FOR: Duration = READ_EVERY;

    fn is_present(&self) -> bool {
        self.tool.is_some()
    }

    fn read(&mut self, _: Instant) -> Result<Vec<Drive>> {
        let tool = self.tool.as_deref().filter(|tool| tool.exists());
        let tool = tool.context("smartctl is missing; install smartmontools, and restart the agent")?;
        let scan = run(tool, &["--json", "--scan"])?;
        let drive = |found: &Value| {
            let path = found["name"].as_str()?;
            let block = self.host_root.join("sys/block").join(path.trim_start_matches("/dev/"));
            // The scan opens nothing, so it takes a SATA drive for the SCSI one that Linux presents.
            let is_sata = std::fs::read_to_string(block.join("device/vendor")).is_ok_and(|it| it.trim() == "ATA");
            let kind = found["type"].as_str().map(|kind| if kind == "scsi" && is_sata { "sat" } else { kind })?;
            let is_removable = block.read_link().is_ok_and(|place| place.to_string_lossy().contains("/usb"));
            Some(Drive { tool: tool.to_owned(), path: path.to_owned(), kind: kind.to_owned(), is_removable })
        };
        Ok(scan["devices"].as_array().into_iter().flatten().filter_map(drive).collect())
    }
}

#[derive(Clone)]
pub enum Response {
    Verdict {
        passed: bool,
        model: Option<String>,
        serial: Option<String>,
        temp_c: Option<f64>,
        wear: Option<DriveWear>,
    },
    Asleep,
}

impl Drive {
    /// Drives behind a RAID card share a path.
    pub fn name(&self) -> String {
        if self.kind.contains(',') { format!("{} {}", self.path, self.kind) } else { self.path.clone() }
    }

    fn ask(&self) -> Result<Value> {
        let options = ["--json", "--nocheck=standby", "--info", "--health", "--attributes"];
        run(&self.tool, &[&options[..], &["-d", &self.kind, &self.path]].concat())
    }
}

impl Probe for Drive {
    type Reading = Response;

    const KEEP_FOR: Duration = READ_EVERY;

    fn read(&mut self, _: Instant) -> Result<Response> {
        let mut json = self.ask()?;
        if self.kind == "scsi" && text(&json, &["scsi_vendor", "vendor"]) == Some("ATA") {
            self.kind = "sat".to_owned();
            json = self.ask()?;
        }
        if let Some(passed) = json["smart_status"]["passed"].as_bool() {
            let serial = text(&json, &["serial_number"]).map(str::to_owned);
            let wear = wear::read(self.name(), &json);
            return Ok(Response::Verdict { passed, model: model(&json), serial, temp_c: temperature(&json), wear });
        }
        let messages = json["smartctl"]["messages"].as_array().into_iter().flatten();
        let messages: Vec<_> = messages.filter_map(|message| message["string"].as_str()).collect();
        if messages.iter().any(|message| message.starts_with("Device is in ")) {
            return Ok(Response::Asleep);
        }
        let complaint = messages.join(" ");
        if DENIALS.iter().any(|denial| complaint.contains(denial)) {
            return Err(anyhow::Error::msg(complaint).context(Denied::path(Path::new(&self.path))));
        }
        bail!(if complaint.is_empty() { "the drive has no SMART, or has it turned off".to_owned() } else { complaint })
    }
}

fn model(json: &Value) -> Option<String> {
    let parts = [text(json, &["scsi_vendor", "vendor"]), text(json, &["scsi_product", "product"])];
    let joined = parts.into_iter().flatten().collect::<Vec<_>>().join(" ");
    text(json, &["model_name", "scsi_model_name"]).map(str::to_owned).or((!joined.is_empty()).then_some(joined))
}

fn temperature(json: &Value) -> Option<f64> {
    let places = [
        "/temperature/current",
        "/nvme_smart_health_information_log/temperature",
        "/scsi_environmental_reports/temperature_1/current",
    ];
    places.iter().filter_map(|place| json.pointer(place)?.as_f64()).find(|celsius| is_plausible_temperature(*celsius))
}
