//! Hardware that only some machines have.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
#[non_exhaustive]
pub struct Hardware {
    /// Only of a virtual machine or container, in lower case. It links a Proxmox guest to this host.
    pub primary_mac: Option<String>,
    pub fans: Option<Vec<Fan>>,
    pub batteries: Option<Vec<Battery>>,
    pub drive_wear: Option<Vec<DriveWear>>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
#[non_exhaustive]
pub struct Fan {
    pub name: String,
    pub rpm: Option<f64>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
#[non_exhaustive]
pub struct Battery {
    pub name: String,
    pub charge_pct: Option<f64>,
    /// Whether the machine runs on it.
    pub discharging: Option<bool>,
}

/// The SMART attributes of the drive with the same `device` in the report's `smart`.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
#[non_exhaustive]
pub struct DriveWear {
    pub device: String,
    /// The share of a solid-state drive's rated life that is used up.
    pub wear_pct: Option<f64>,
    pub reallocated_sectors: Option<f64>,
}
