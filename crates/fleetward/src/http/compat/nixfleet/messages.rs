//! What NixFleet's agent says, and how that becomes our reports and results.

use fleetward_hub::{NixStatus, NixosState};
use fleetward_store::Outcome;
use fleetward_wire::Report;
use fleetward_wire::report::System;
use serde::Deserialize;
use serde_json::json;

use crate::http::server::surrogates::replace_lone_surrogates;

#[derive(Deserialize)]
#[serde(tag = "type", content = "payload", rename_all = "snake_case")]
pub enum Message {
    Register(Box<Register>),
    Heartbeat(Box<Heartbeat>),
    Output { line: String },
    Status(Status),
    CommandRejected { reason: String },
}

impl Message {
    /// Both sides skip what they do not understand.
    pub fn parse(text: &str) -> Option<Self> {
        serde_json::from_str(&replace_lone_surrogates(text)).ok()
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Register {
    pub hostname: String,
    host_type: String,
    agent_version: String,
    os_version: String,
    nixpkgs_version: String,
    generation: String,
    heartbeat_interval: Option<f64>,
    repo_url: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Heartbeat {
    generation: Option<String>,
    nixpkgs_version: Option<String>,
    pub pending_command: Option<String>,
    metrics: Option<Metrics>,
    update_status: Option<NixStatus>,
}

#[derive(Default, Deserialize)]
struct Metrics {
    cpu: Option<f64>,
    ram: Option<f64>,
    swap: Option<f64>,
    load: Option<f64>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Status {
    status: String,
    pub command: String,
    exit_code: i64,
    message: Option<String>,
    generation: Option<String>,
}

impl Register {
    pub fn with(&self, heartbeat: Heartbeat) -> (Report, NixosState) {
        let Metrics { cpu, ram, swap, load } = heartbeat.metrics.unwrap_or_default();
        let family = if self.host_type == "macos" { "macOS" } else { "NixOS" };
        let system = System {
            os: Some(format!("{family} {}", self.os_version).trim().to_owned()),
            hostname: Some(self.hostname.clone()),
            agent_version: Some(self.agent_version.clone()),
            ..System::default()
        };
        let report = Report {
            interval_seconds: self.heartbeat_interval,
            cpu_pct: cpu,
            ram_pct: ram,
            swap_pct: swap,
            load1: load,
            system: Some(system),
            ..Report::default()
        };
        let state = NixosState {
            generation: heartbeat.generation.unwrap_or_else(|| self.generation.clone()),
            nixpkgs_version: heartbeat.nixpkgs_version.unwrap_or_else(|| self.nixpkgs_version.clone()),
            repo_url: self.repo_url.clone(),
            update_status: heartbeat.update_status.unwrap_or_default(),
        };
        (report, state)
    }
}

impl Status {
    pub fn outcome(&self) -> Outcome {
        let success = matches!(self.status.as_str(), "ok" | "warning");
        let code = if self.status == "stopped" { "COMMAND_STOPPED" } else { "COMMAND_FAILED" };
        Outcome {
            success,
            message: self.message.clone(),
            data: json!({ "status": self.status, "exitCode": self.exit_code, "generation": self.generation }).into(),
            error: if success { json!({}) } else { json!({ "code": code }) },
        }
    }
}
