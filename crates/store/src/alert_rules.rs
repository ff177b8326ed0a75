//! An account's alert rules and silences.

use std::collections::BTreeMap;

use fleetward_access::{AccountId, CheckId, HostId, MonitorId, Selector, named_enum};
pub use fleetward_wire::Metric;
use fleetward_wire::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

named_enum! {
    pub enum AlertLevel {
        Warning = "warning",
        Critical = "critical",
    }
}

named_enum! {
    pub enum RuleKind {
        Threshold = "threshold",
        HostOffline = "host_offline",
        Reboot = "reboot",
        DiskFull = "disk_full",
        ContainerDown = "container_down",
        ContainerUnhealthy = "container_unhealthy",
        ContainerLooping = "container_looping",
        ServiceUnhealthy = "service_unhealthy",
        UnitFailed = "unit_failed",
        SmartFailing = "smart_failing",
        RaidDegraded = "raid_degraded",
        CheckDown = "check_down",
        GuestDown = "guest_down",
        GuestMigrated = "guest_migrated",
        BackupFailed = "backup_failed",
        QuorumLost = "quorum_lost",
        StorageInactive = "storage_inactive",
        PluginFailing = "plugin_failing",
        TextfileBroken = "textfile_broken",
        RebootRequired = "reboot_required",
        OomKill = "oom_kill",
    }
}

named_enum! {
    /// The side of its threshold on which a rule fires. The threshold itself counts.
    #[derive(Default)]
    pub enum Direction {
        #[default]
        Above = "above",
        Below = "below",
    }
}

impl Direction {
    fn is_default(&self) -> bool {
        *self == Self::default()
    }
}

named_enum! {
    /// Alerts are raised in any state, but only `Active` sends notifications.
    pub enum Activation {
        Active = "active",
        PendingReview = "pending_review",
        Snoozed = "snoozed",
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct AlertRule {
    pub id: String,
    pub name: String,
    #[serde(rename = "type")]
    pub kind: RuleKind,
    pub enabled: bool,
    pub level: AlertLevel,
    pub selector: Selector,
    /// How long the condition must hold before the alert fires.
    pub for_seconds: u32,
    /// Name prefixes of the disks, containers, units and other resources to leave out.
    pub ignore: Vec<String>,
    pub metric: Option<Metric>,
    /// For the metric `custom`: a name, optionally with labels, such as `queue_length{queue="mail"}`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub series: Option<String>,
    /// Absent means `above`.
    #[serde(default, skip_serializing_if = "Direction::is_default")]
    pub direction: Direction,
    pub threshold: Option<f64>,
    /// The alert ends when the value is back past this.
    pub clear: Option<f64>,
    /// From this value on the alert is critical.
    pub critical: Option<f64>,
    pub within_days: Option<f64>,
    pub restarts: Option<u32>,
    pub window_seconds: Option<u32>,
}

/// Holds back the notifications of the alerts that match all of its parts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Silence {
    pub id: String,
    pub host_id: Option<HostId>,
    #[serde(default)]
    pub check_id: Option<CheckId>,
    pub selector: Selector,
    pub rule_id: Option<String>,
    pub starts_at: Timestamp,
    pub ends_at: Timestamp,
    pub comment: Option<String>,
    pub created_by: Option<String>,
}

/// While the parent is down, the hosts and checks that match the selector do not notify that they are down too.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Dependency {
    pub id: String,
    pub parent: MonitorId,
    pub selector: Selector,
}

/// A trigger of 0 means off.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Trigger {
    pub trigger: f64,
    pub clear: f64,
}

/// One host's or container's exception from the built-in rules.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct AlertOverride {
    pub disabled: bool,
    pub disable_connectivity: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cpu: Option<Trigger>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub memory: Option<Trigger>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub disk: Option<Trigger>,
}

text_column!(Activation, AlertLevel, Metric);
json_column!(Vec<AlertRule>, Vec<Silence>, Vec<Dependency>, BTreeMap<String, AlertOverride>);

record! {
    /// An account without one has the default rules.
    #[derive(Debug)]
    pub struct AlertPolicy in "alert_policies" {
        pub account_id: AccountId,
        pub rules: Vec<AlertRule>,
        pub silences: Vec<Silence>,
        /// By a host's id, or a container's resource id.
        pub overrides: BTreeMap<String, AlertOverride>,
        pub enabled: bool,
        pub activation: Activation,
        pub dependencies: Vec<Dependency>,
        /// Which built-in rules it has been given. 0 is those of release 0.1.
        pub defaults_version: u32,
    }
}
