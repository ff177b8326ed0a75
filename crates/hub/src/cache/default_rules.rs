//! The rules that an account starts with. They can be edited and deleted like any other.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use fleetward_access::{AccountId, Selector};
use fleetward_store::AlertLevel::{Critical, Warning};
use fleetward_store::{Activation, AlertPolicy, AlertRule, Direction, Metric, RuleKind};
use fleetward_wire::resource::ResourceKind;

const DAY_SECONDS: u32 = 86_400;
/// Raise it with each release that adds built-in rules, and list those in [`with_newer_defaults`].
const DEFAULTS_VERSION: u32 = 1;

/// A rule of this kind with nothing chosen yet. A threshold still needs its metric and value.
pub(crate) fn blank_rule(kind: RuleKind) -> AlertRule {
    let (name, level, for_seconds) = match kind {
        RuleKind::Threshold => ("", Warning, 0),
        RuleKind::HostOffline => ("Host offline", Critical, 0),
        RuleKind::Reboot => ("Host rebooted", Warning, 0),
        RuleKind::DiskFull => ("Disk filling up", Warning, 0),
        RuleKind::ContainerDown => ("Container down", Warning, 20),
        RuleKind::ContainerUnhealthy => ("Container unhealthy", Critical, 0),
        RuleKind::ContainerLooping => ("Container restarting", Critical, 0),
        RuleKind::ServiceUnhealthy => ("Service unhealthy", Critical, 20),
        RuleKind::UnitFailed => ("Unit failed", Warning, 20),
        RuleKind::SmartFailing => ("Drive failing", Critical, 0),
        RuleKind::RaidDegraded => ("RAID degraded", Critical, 0),
        RuleKind::CheckDown => ("Check down", Critical, 0),
        RuleKind::GuestDown => ("Guest down", Critical, 120),
        RuleKind::GuestMigrated => ("Guest migrated", Warning, 0),
        RuleKind::BackupFailed => ("Guest backup failed", Warning, 0),
        RuleKind::QuorumLost => ("Cluster quorum lost", Critical, 20),
        RuleKind::StorageInactive => ("Storage unavailable", Warning, 300),
        RuleKind::PluginFailing => ("Plug-in failing", Critical, 120),
        RuleKind::TextfileBroken => ("Text file broken or stale", Warning, 300),
        RuleKind::RebootRequired => ("Reboot required", Warning, DAY_SECONDS),
        RuleKind::OomKill => ("Out of memory", Warning, 0),
    };
    let looping = kind == RuleKind::ContainerLooping;
    AlertRule {
        id: kind.as_str().to_owned(),
        name: name.to_owned(),
        kind,
        enabled: true,
        level,
        selector: Selector::default(),
        for_seconds,
        ignore: Vec::new(),
        metric: None,
        series: None,
        direction: Direction::Above,
        threshold: None,
        clear: None,
        critical: None,
        within_days: (kind == RuleKind::DiskFull).then_some(3.0),
        restarts: looping.then_some(3),
        window_seconds: looping.then_some(300),
    }
}

fn threshold(metric: Metric, threshold: f64, clear: f64, for_seconds: u32) -> AlertRule {
    let direction = if clear > threshold { Direction::Below } else { Direction::Above };
    AlertRule {
        id: metric.as_str().to_owned(),
        name: default_name(metric, direction),
        metric: Some(metric),
        direction,
        threshold: Some(threshold),
        clear: Some(clear),
        for_seconds,
        ..blank_rule(RuleKind::Threshold)
    }
}

fn named(name: &str, rule: AlertRule) -> AlertRule {
    AlertRule { name: name.to_owned(), ..rule }
}

fn critical_at(level: f64, rule: AlertRule) -> AlertRule {
    AlertRule { critical: Some(level), ..rule }
}

fn rules_of_kinds(kinds: RangeInclusive<RuleKind>) -> impl Iterator<Item = AlertRule> {
    RuleKind::ALL.iter().filter(move |kind| kinds.contains(kind)).map(|kind| blank_rule(*kind))
}

fn first_rules() -> impl Iterator<Item = AlertRule> {
    let thresholds = [
        threshold(Metric::Cpu, 90.0, 80.0, 300),
        threshold(Metric::Memory, 90.0, 85.0, 300),
        critical_at(97.0, threshold(Metric::Disk, 90.0, 85.0, 60)),
        threshold(Metric::Temperature, 90.0, 80.0, 300),
        AlertRule { enabled: false, ..threshold(Metric::ContainerCpu, 90.0, 80.0, 300) },
        critical_at(95.0, threshold(Metric::ContainerMemory, 90.0, 85.0, 300)),
    ];
    thresholds.into_iter().chain(rules_of_kinds(RuleKind::HostOffline..=RuleKind::RaidDegraded))
}

fn rules_of_version_1() -> impl Iterator<Item = AlertRule> {
    let thresholds = [
        named("Certificate expiring", critical_at(3.0, threshold(Metric::CheckCertificate, 14.0, 15.0, 0))),
        threshold(Metric::Steal, 25.0, 15.0, 900),
        threshold(Metric::MemoryPressure, 25.0, 10.0, 300),
        threshold(Metric::IoPressure, 80.0, 50.0, 1800),
        threshold(Metric::DriveLatency, 500.0, 200.0, 900),
        threshold(Metric::Wear, 90.0, 85.0, 0),
        named("Reallocated sectors", threshold(Metric::ReallocatedSectors, 10.0, 9.0, 0)),
        critical_at(10.0, threshold(Metric::BatteryCharge, 20.0, 30.0, 60)),
        critical_at(95.0, threshold(Metric::TrafficQuota, 80.0, 75.0, 0)),
        // Unattended upgrades get their turn first.
        named("Security updates waiting", threshold(Metric::SecurityUpdates, 1.0, 0.5, 3 * DAY_SECONDS)),
        critical_at(97.0, threshold(Metric::StorageUsage, 90.0, 85.0, 60)),
        critical_at(97.0, threshold(Metric::GuestDisk, 90.0, 85.0, 60)),
        // A weekly job has a day to spare.
        named("Guest backup too old", threshold(Metric::GuestBackupAge, 8.0, 7.5, 0)),
    ];
    thresholds.into_iter().chain(rules_of_kinds(RuleKind::CheckDown..=RuleKind::OomKill))
}

pub(crate) fn default_rules() -> Vec<AlertRule> {
    first_rules().chain(rules_of_version_1()).collect()
}

/// Built-in rules are named after what they watch. Those that people add have random ids.
pub(crate) fn is_built_in(rule: &AlertRule) -> bool {
    rule.id == rule.metric.map_or(rule.kind.as_str(), Metric::as_str)
}

pub(crate) fn default_policy(account_id: AccountId) -> AlertPolicy {
    AlertPolicy {
        account_id,
        rules: default_rules(),
        silences: Vec::new(),
        overrides: BTreeMap::new(),
        enabled: true,
        activation: Activation::Active,
        dependencies: Vec::new(),
        defaults_version: DEFAULTS_VERSION,
    }
}

pub(crate) fn is_for_checks(rule: &AlertRule) -> bool {
    rule.kind == RuleKind::CheckDown || rule.metric.is_some_and(|metric| metric.resource_kind() == ResourceKind::Check)
}

/// An older policy gets each newer built-in rule once, so that deleting it is final.
pub(super) fn with_newer_defaults(mut policy: AlertPolicy) -> AlertPolicy {
    if policy.defaults_version < 1 {
        policy.rules.extend(rules_of_version_1());
    }
    policy.defaults_version = policy.defaults_version.max(DEFAULTS_VERSION);
    policy
}

pub(crate) fn default_name(metric: Metric, direction: Direction) -> String {
    let word = match direction {
        Direction::Above => "high",
        Direction::Below => "low",
    };
    format!("{} {word}", metric.definition().label)
}
