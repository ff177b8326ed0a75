//! What an agent has declared about itself: its services, with their settings and actions.

use fleetward_access::{HostId, named_enum};
use fleetward_wire::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::OrderedJson;

record! {
    /// It is written only when something in it changes, which a steady agent's reports never cause.
    #[derive(Debug)]
    pub struct AgentProfile in "agent_profiles" {
        pub host_id: HostId,
        /// What the agent calls itself, beside the host's name.
        pub display_name: Option<String>,
        pub mode: Option<String>,
        pub runtime: Option<String>,
        pub services: Vec<Service>,
        pub docker_marks: DockerMarks,
    }
}

json_column!(Vec<Service>, DockerMarks);

/// What Pulse's routes let an operator note on a Docker host.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct DockerMarks {
    pub display_name: Option<String>,
    pub hidden: bool,
    pub pending_uninstall: bool,
}

named_enum! {
    pub enum HealthStatus {
        Up = "UP",
        Degraded = "DEGRADED",
        Down = "DOWN",
        Unknown = "UNKNOWN",
    }
}

named_enum! {
    pub enum DangerLevel {
        Low = "LOW",
        Medium = "MEDIUM",
        High = "HIGH",
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Service {
    pub id: String,
    pub declared: ServiceFacts,
    pub health: HealthStatus,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ServiceFacts {
    /// Unique on its host.
    pub code: String,
    pub name: Option<String>,
    pub description: Option<String>,
    pub version: Option<String>,
    pub runtime: Option<String>,
    #[serde(default)]
    pub manifest: Value,
    #[serde(default)]
    pub configs: Vec<ServiceConfig>,
    #[serde(default)]
    pub actions: Vec<ServiceAction>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ServiceConfig {
    pub key: String,
    pub label: Option<String>,
    pub r#type: Option<String>,
    pub source: Option<String>,
    #[serde(default)]
    pub editable: bool,
    #[serde(default)]
    pub sensitive: bool,
    pub value_preview: Option<String>,
    pub default_value: Option<String>,
    pub secret_ref: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ServiceAction {
    pub name: String,
    pub label: Option<String>,
    pub description: Option<String>,
    #[serde(default = "low_danger")]
    pub danger_level: DangerLevel,
    #[serde(default)]
    pub requires_confirmation: bool,
    pub category: Option<String>,
    pub order: Option<i64>,
    pub timeout_seconds: Option<u32>,
    /// A JSON Schema of the payload.
    #[serde(default = "any_payload")]
    #[schemars(with = "Value")]
    pub input_schema: OrderedJson,
}

fn low_danger() -> DangerLevel {
    DangerLevel::Low
}

fn any_payload() -> OrderedJson {
    serde_json::json!({}).into()
}
