//! Rules as evaluation uses them. A stored rule is a record of optional fields, and is parsed into these once.

use std::sync::Arc;

use fleetward_access::Selector;
use fleetward_store::{AlertLevel, AlertPolicy, AlertRule, Direction, Metric, RuleKind};

use super::threshold::Threshold;
use crate::cache::{is_built_in, is_for_checks};
use crate::series_selector::SeriesSelector;
use crate::{Error, Result};

/// What a rule watches for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Condition {
    Threshold(Threshold),
    HostOffline,
    Reboot,
    DiskFull { within_days: f64 },
    ContainerDown,
    ContainerUnhealthy,
    ContainerLooping { restarts: u32, window_seconds: u32 },
    ServiceUnhealthy,
    UnitFailed,
    SmartFailing,
    RaidDegraded,
    CheckDown,
    GuestDown,
    GuestMigrated,
    BackupFailed,
    QuorumLost,
    StorageInactive,
    PluginFailing,
    TextfileBroken,
    RebootRequired,
    OomKill,
}

pub(super) struct Rule {
    pub id: String,
    pub name: String,
    pub level: AlertLevel,
    pub selector: Selector,
    pub for_seconds: u32,
    pub ignore: Vec<String>,
    /// Which series of a custom metric it watches.
    pub series: Option<SeriesSelector>,
    pub is_built_in: bool,
    is_for_checks: bool,
    pub condition: Condition,
}

/// An account's policy, and its enabled rules.
pub(super) struct ParsedPolicy {
    pub stored: Arc<AlertPolicy>,
    pub rules: Vec<Rule>,
}

fn required<T>(field: &str, value: Option<T>) -> Result<T> {
    value.ok_or_else(|| Error::invalid(format!("{field} is required")))
}

impl Condition {
    /// Fails if a field that the rule's type needs is absent, or if one of another type is set.
    pub fn parse(rule: &AlertRule) -> Result<Self> {
        let owners = [
            ("metric", rule.metric.is_some(), RuleKind::Threshold),
            ("direction", rule.direction != Direction::default(), RuleKind::Threshold),
            ("threshold", rule.threshold.is_some(), RuleKind::Threshold),
            ("clear", rule.clear.is_some(), RuleKind::Threshold),
            ("critical", rule.critical.is_some(), RuleKind::Threshold),
            ("within_days", rule.within_days.is_some(), RuleKind::DiskFull),
            ("restarts", rule.restarts.is_some(), RuleKind::ContainerLooping),
            ("window_seconds", rule.window_seconds.is_some(), RuleKind::ContainerLooping),
        ];
        if let Some((field, _, owner)) = owners.iter().find(|(_, is_set, owner)| *is_set && *owner != rule.kind) {
            return Err(Error::invalid(format!("{field} is only for rules of type {owner}")));
        }
        Ok(match rule.kind {
            RuleKind::Threshold => Self::Threshold(Threshold {
                metric: rule.metric.ok_or_else(|| Error::invalid("metric is required, such as cpu_pct"))?,
                direction: rule.direction,
                trigger: required("threshold", rule.threshold)?,
                clear: required("clear", rule.clear)?,
                critical: rule.critical,
            }),
            RuleKind::HostOffline => Self::HostOffline,
            RuleKind::Reboot => Self::Reboot,
            RuleKind::DiskFull => Self::DiskFull { within_days: required("within_days", rule.within_days)? },
            RuleKind::ContainerDown => Self::ContainerDown,
            RuleKind::ContainerUnhealthy => Self::ContainerUnhealthy,
            RuleKind::ContainerLooping => Self::ContainerLooping {
                restarts: required("restarts", rule.restarts)?,
                window_seconds: required("window_seconds", rule.window_seconds)?,
            },
            RuleKind::ServiceUnhealthy => Self::ServiceUnhealthy,
            RuleKind::UnitFailed => Self::UnitFailed,
            RuleKind::SmartFailing => Self::SmartFailing,
            RuleKind::RaidDegraded => Self::RaidDegraded,
            RuleKind::CheckDown => Self::CheckDown,
            RuleKind::GuestDown => Self::GuestDown,
            RuleKind::GuestMigrated => Self::GuestMigrated,
            RuleKind::BackupFailed => Self::BackupFailed,
            RuleKind::QuorumLost => Self::QuorumLost,
            RuleKind::StorageInactive => Self::StorageInactive,
            RuleKind::PluginFailing => Self::PluginFailing,
            RuleKind::TextfileBroken => Self::TextfileBroken,
            RuleKind::RebootRequired => Self::RebootRequired,
            RuleKind::OomKill => Self::OomKill,
        })
    }

    /// Whether it is about something that happens, and not a state that lasts.
    pub fn is_one_event(&self) -> bool {
        matches!(self, Self::Reboot | Self::GuestMigrated)
    }

    pub fn metric(&self) -> Option<Metric> {
        if let Self::Threshold(threshold) = self { Some(threshold.metric) } else { None }
    }
}

impl Rule {
    pub fn parse(stored: &AlertRule) -> Result<Self> {
        Ok(Self {
            condition: Condition::parse(stored)?,
            id: stored.id.clone(),
            name: stored.name.clone(),
            level: stored.level,
            selector: stored.selector.clone(),
            for_seconds: stored.for_seconds,
            ignore: stored.ignore.clone(),
            series: SeriesSelector::for_metric(stored.metric, stored.series.as_deref())?,
            is_built_in: is_built_in(stored),
            is_for_checks: is_for_checks(stored),
        })
    }

    pub fn is_for_checks(&self) -> bool {
        self.is_for_checks
    }

    pub fn is_host_offline(&self) -> bool {
        matches!(self.condition, Condition::HostOffline)
    }

    /// The level of an alert with this value.
    pub fn level_at(&self, value: f64) -> AlertLevel {
        match self.condition {
            Condition::Threshold(threshold) if threshold.is_critical(value) => AlertLevel::Critical,
            _ => self.level,
        }
    }
}

impl ParsedPolicy {
    pub fn parse(stored: Arc<AlertPolicy>) -> Self {
        let parse = |rule: &AlertRule| {
            let log = |error: &Error| tracing::warn!(rule_id = rule.id, "skipping an invalid alert rule: {error}");
            Rule::parse(rule).inspect_err(log).ok()
        };
        Self { rules: stored.rules.iter().filter(|rule| rule.enabled).filter_map(parse).collect(), stored }
    }
}
