//! Metrics that the host's owner defines: Prometheus text files and Nagios plug-ins.

use std::collections::BTreeMap;
use std::fmt::Write;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::Timestamp;

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema), schemars(rename = "CustomMetrics"))]
#[serde(default)]
#[non_exhaustive]
pub struct Custom {
    pub series: Option<Vec<CustomSeries>>,
    pub files: Option<Vec<Textfile>>,
    pub plugins: Option<Vec<Plugin>>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
#[non_exhaustive]
pub struct CustomSeries {
    pub name: String,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub labels: BTreeMap<String, String>,
    /// As the file or plug-in gives it. Absent if that is not a finite number.
    pub value: Option<f64>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_counter: bool,
    /// A counter's growth a second, which its charts and rules use in place of the value.
    pub rate: Option<f64>,
}

/// A `*.prom` file. One that is broken or stale gives no series.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
#[non_exhaustive]
pub struct Textfile {
    pub name: String,
    pub modified_at: Option<Timestamp>,
    pub series_count: u32,
    /// Why it is broken or stale.
    pub error: Option<String>,
}

/// The last run of a Nagios plug-in.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
#[non_exhaustive]
pub struct Plugin {
    pub name: String,
    pub state: PluginState,
    /// The first line of its output without performance data, or why it could not run.
    pub message: String,
    pub checked_at: Timestamp,
}

/// Numbered by exit code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum PluginState {
    Ok = 0,
    Warning = 1,
    Critical = 2,
    #[default]
    #[serde(other)]
    Unknown = 3,
}

impl CustomSeries {
    /// The longest [`Self::id`].
    pub const MAX_ID_BYTES: usize = 512;
    /// The most that one report may hold.
    pub const MAX_COUNT: usize = 5_000;

    /// What charts and rules use.
    pub fn reading(&self) -> Option<f64> {
        if self.is_counter { self.rate } else { self.value }
    }

    /// As Prometheus writes it, such as `queue_length{queue="mail"}`.
    pub fn id(&self) -> String {
        let mut id = self.name.clone();
        for (place, (name, value)) in self.labels.iter().enumerate() {
            let _ = write!(id, "{}{name}=\"{}\"", if place == 0 { '{' } else { ',' }, escape_label_value(value));
        }
        if self.labels.is_empty() { id } else { id + "}" }
    }

    /// Why the hub would drop it.
    pub fn fault(&self) -> Option<&'static str> {
        if !is_metric_name(&self.name) {
            Some("the metric name is not valid")
        } else if self.name.starts_with("fleetward_") {
            Some("names that start with fleetward_ are reserved")
        } else if !self.labels.keys().all(|name| is_label_name(name)) {
            Some("a label name is not valid")
        } else if self.labels.len() > 32 {
            Some("there are more than 32 labels")
        } else if self.id().len() > Self::MAX_ID_BYTES {
            Some("the name and labels are longer than 512 bytes")
        } else {
            None
        }
    }
}

pub fn is_metric_name(name: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b':');
    name.bytes().next().is_some_and(|first| !first.is_ascii_digit()) && name.bytes().all(is_allowed)
}

/// Prometheus keeps those that start with two underscores for itself.
pub fn is_label_name(name: &str) -> bool {
    is_metric_name(name) && !name.contains(':') && !name.starts_with("__")
}

/// For Prometheus's text format.
pub fn escape_label_value(value: &str) -> String {
    value.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n")
}
