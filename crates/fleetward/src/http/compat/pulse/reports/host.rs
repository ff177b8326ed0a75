//! The host agent's report.

use std::collections::BTreeMap;

use fleetward_agent::collectors::summary::headline_temperature;
use fleetward_hub::{Part, PulseReport};
use fleetward_wire::report::{RaidArray, Sensor, SmartHealth};

use super::disks::PulseDisk;
use super::given;
use super::machine::{PulseAgent, PulseMachine, PulseMemory, PulseNic};
use crate::http::prelude::*;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
#[schemars(rename = "PulseHostReport")]
pub struct HostReport {
    agent: PulseAgent,
    host: PulseMachine,
    metrics: Option<PulseMetrics>,
    disks: Option<Vec<PulseDisk>>,
    #[serde(rename = "diskIO")]
    disk_io: Option<Vec<PulseDrive>>,
    network: Option<Vec<PulseNic>>,
    sensors: Option<PulseSensors>,
    raid: Option<Vec<PulseRaid>>,
    tags: Option<Vec<String>>,
    timestamp: Option<Timestamp>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
struct PulseMetrics {
    cpu_usage_percent: f64,
    memory: PulseMemory,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
struct PulseDrive {
    device: String,
    read_bytes: u64,
    write_bytes: u64,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
struct PulseSensors {
    temperature_celsius: Option<BTreeMap<String, f64>>,
    smart: Option<Vec<PulseSmart>>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct PulseSmart {
    device: String,
    model: String,
    health: String,
    temperature: Option<f64>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
struct PulseRaid {
    device: String,
    level: String,
    state: String,
    failed_devices: i64,
    rebuild_percent: f64,
}

impl From<PulseSmart> for SmartHealth {
    fn from(drive: PulseSmart) -> Self {
        let passed = match drive.health.to_uppercase().as_str() {
            "PASSED" | "OK" => Some(true),
            "FAILED" => Some(false),
            _ => None,
        };
        Self { device: drive.device, model: given(&drive.model), passed, temp_c: drive.temperature }
    }
}

impl From<PulseRaid> for RaidArray {
    fn from(array: PulseRaid) -> Self {
        let state = array.state.to_lowercase();
        let is_down = ["failed", "broken"].iter().any(|word| state.contains(word));
        // Firmware RAID's container is always inactive.
        let is_stopped = state.contains("inactive") && array.level != "container" && !array.level.is_empty();
        let degraded = array.failed_devices > 0 || state.contains("degraded") || is_down || is_stopped;
        let rebuild_pct = Some(array.rebuild_percent).filter(|percent| *percent > 0.0);
        Self { device: array.device, level: array.level, state: array.state, degraded, rebuild_pct }
    }
}

impl HostReport {
    pub fn translate(self) -> ApiResult<PulseReport> {
        let mut machine = self.host;
        (machine.cpu_usage_percent, machine.memory) = self.metrics.map(|it| (it.cpu_usage_percent, it.memory)).unzip();
        machine.disks = self.disks;
        machine.network = self.network;
        let mut sent = machine.into_report(Part::Metrics, self.agent, self.timestamp)?;
        let PulseSensors { temperature_celsius, smart } = self.sensors.unwrap_or_default();
        let sensor = |(name, celsius)| Sensor { name, temp_c: Some(celsius) };
        let report = &mut sent.report;
        report.sensors = temperature_celsius.map(|readings| readings.into_iter().map(sensor).collect());
        report.temp_c = report.sensors.as_deref().and_then(headline_temperature);
        report.smart = smart.map(|drives| drives.into_iter().map(Into::into).collect());
        report.raid = self.raid.map(|arrays| arrays.into_iter().map(Into::into).collect());
        let drives = self.disk_io.into_iter().flatten();
        sent.counters.drives = drives.map(|drive| (drive.device, [drive.read_bytes, drive.write_bytes])).collect();
        sent.facts.tags = self.tags.unwrap_or_default();
        Ok(sent)
    }
}
