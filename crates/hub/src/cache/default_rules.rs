//! The rules that an account starts with. They can be edited and deleted like any other.

use std::collections::BTreeMap;

use fleetward_access::{AccountId, Selector};
use fleetward_store::AlertLevel::{Critical, Warning};
use fleetward_store::{Activation, AlertPolicy, AlertRule, Direction, Metric, RuleKind};
use fleetward_wire::resource::ResourceKind;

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
        direction: Direction::Above,
        threshold: None,
        clear: None,
        critical: None,
        within_days: (kind == RuleKind::DiskFull).then_some(3.0),
        restarts: looping.then_some(3),
        window_seconds: looping.then_some(300),
    }
}

pub(crate) fn default_rules() -> Vec<AlertRule> {
    let threshold = |metric: Metric, threshold, clear, for_seconds| AlertRule {
        id: metric.as_str().to_owned(),
        name: default_name(metric, Direction::Above),
        metric: Some(metric),
        threshold: Some(threshold),
        clear: Some(clear),
        for_seconds,
        ..blank_rule(RuleKind::Threshold)
    };
    let thresholds = [
        threshold(Metric::Cpu, 90.0, 80.0, 300),
        threshold(Metric::Memory, 90.0, 85.0, 300),
        AlertRule { critical: Some(97.0), ..threshold(Metric::Disk, 90.0, 85.0, 60) },
        threshold(Metric::Temperature, 90.0, 80.0, 300),
        AlertRule { enabled: false, ..threshold(Metric::ContainerCpu, 90.0, 80.0, 300) },
        AlertRule { critical: Some(95.0), ..threshold(Metric::ContainerMemory, 90.0, 85.0, 300) },
        AlertRule {
            name: "Certificate expiring".to_owned(),
            direction: Direction::Below,
            critical: Some(3.0),
            ..threshold(Metric::CheckCertificate, 14.0, 15.0, 0)
        },
    ];
    let others = RuleKind::ALL.iter().filter(|kind| **kind != RuleKind::Threshold).map(|kind| blank_rule(*kind));
    thresholds.into_iter().chain(others).collect()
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
        has_check_rules: true,
    }
}

pub(crate) fn is_for_checks(rule: &AlertRule) -> bool {
    rule.kind == RuleKind::CheckDown || rule.metric.is_some_and(|metric| metric.resource_kind() == ResourceKind::Check)
}

/// A policy from before there were checks gets their built-in rules once, so that deleting them is final.
pub(super) fn with_check_rules(mut policy: AlertPolicy) -> AlertPolicy {
    if !std::mem::replace(&mut policy.has_check_rules, true) {
        policy.rules.extend(default_rules().into_iter().filter(is_for_checks));
    }
    policy
}

pub(crate) fn default_name(metric: Metric, direction: Direction) -> String {
    let word = match direction {
        Direction::Above => "high",
        Direction::Below => "low",
    };
    format!("{} {word}", metric.definition().label)
}
