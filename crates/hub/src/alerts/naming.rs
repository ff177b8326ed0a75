//! What alerts and their values are called. Types and ids follow Pulse's where Pulse has the same alert.

use fleetward_store::{Alert, AlertRule, Host, Metric, RuleKind};
use fleetward_wire::problem::collector;

use super::defaults::is_built_in;
use crate::Part;

pub(super) struct MetricNames {
    pub label: &'static str,
    alert_type: &'static str,
    pub unit: &'static str,
}

const BYTES_A_SECOND: &str = "B/s";
pub(super) const REBOOT: &str = "reboot";
const RESTART_LOOP: &str = "docker-container-restart-loop";

/// Whether it tells of something that happened. The others tell of a state that lasts.
pub(super) fn is_event(alert: &Alert) -> bool {
    [REBOOT, RESTART_LOOP].contains(&alert.kind.as_str())
}

/// The agent's collector whose problems explain why the rule has no reading.
pub(super) fn collector_of(rule: &AlertRule) -> Option<&'static str> {
    Some(match rule.kind {
        RuleKind::Threshold => match rule.metric? {
            Metric::Cpu => collector::CPU,
            Metric::Memory | Metric::Swap => collector::MEMORY,
            Metric::Disk => collector::FILE_SYSTEM,
            Metric::Load1 | Metric::Load5 | Metric::Load15 => collector::LOAD,
            Metric::NetworkIn | Metric::NetworkOut => collector::NETWORK,
            Metric::DiskRead | Metric::DiskWrite => collector::DISK_IO,
            Metric::Temperature => collector::TEMPERATURE,
            Metric::Gpu => collector::GPU,
            Metric::ContainerCpu | Metric::ContainerMemory => collector::CONTAINERS,
        },
        RuleKind::DiskFull => collector::FILE_SYSTEM,
        RuleKind::ContainerDown | RuleKind::ContainerUnhealthy | RuleKind::ContainerLooping => collector::CONTAINERS,
        RuleKind::UnitFailed => collector::UNITS,
        RuleKind::SmartFailing => collector::SMART,
        RuleKind::RaidDegraded => collector::RAID,
        RuleKind::HostOffline | RuleKind::Reboot | RuleKind::ServiceUnhealthy => return None,
    })
}

pub(super) fn describe(metric: Metric) -> MetricNames {
    let (label, alert_type, unit) = match metric {
        Metric::Cpu => ("CPU", "cpu", "%"),
        Metric::Memory => ("Memory", "memory", "%"),
        Metric::Swap => ("Swap", "swap", "%"),
        Metric::Disk => ("Disk usage", "disk", "%"),
        Metric::Load1 => ("1-minute load", "load1", ""),
        Metric::Load5 => ("5-minute load", "load5", ""),
        Metric::Load15 => ("15-minute load", "load15", ""),
        Metric::NetworkIn => ("Incoming traffic", "network-in", BYTES_A_SECOND),
        Metric::NetworkOut => ("Outgoing traffic", "network-out", BYTES_A_SECOND),
        Metric::DiskRead => ("Disk reading", "disk-read", BYTES_A_SECOND),
        Metric::DiskWrite => ("Disk writing", "disk-write", BYTES_A_SECOND),
        Metric::Temperature => ("Temperature", "temperature", " °C"),
        Metric::Gpu => ("GPU load", "gpu", "%"),
        Metric::ContainerCpu => ("Container CPU", "cpu", "%"),
        Metric::ContainerMemory => ("Container memory", "memory", "%"),
    };
    MetricNames { label, alert_type, unit }
}

pub(super) fn with_unit(metric: Metric, value: f64) -> String {
    let short = |value: f64| (value * 10.0).round() / 10.0;
    match describe(metric).unit {
        BYTES_A_SECOND => {
            let scales = [(1e9, "G"), (1e6, "M"), (1e3, "k")];
            let (scale, prefix) = scales.into_iter().find(|(scale, _)| value >= *scale).unwrap_or((1.0, ""));
            format!("{} {prefix}{BYTES_A_SECOND}", short(value / scale))
        }
        unit => format!("{}{unit}", short(value)),
    }
}

/// The subject of an offline alert about one of a host's two agents.
pub(super) fn agent_name(part: Part) -> &'static str {
    match part {
        Part::Metrics => "Host agent",
        Part::Containers => "Docker agent",
    }
}

pub(super) fn alert_title(rule: &AlertRule, subject: &str) -> String {
    let is_about_an_agent = rule.kind == RuleKind::HostOffline && !subject.is_empty();
    if is_about_an_agent { format!("{subject} offline") } else { rule.name.clone() }
}

pub(super) fn alert_type(rule: &AlertRule, subject: &str) -> &'static str {
    match rule.kind {
        RuleKind::Threshold => rule.metric.map_or("threshold", |metric| describe(metric).alert_type),
        RuleKind::HostOffline if subject == agent_name(Part::Containers) => "docker-host-offline",
        RuleKind::HostOffline if subject == agent_name(Part::Metrics) => "host-agent-offline",
        RuleKind::HostOffline => "host-offline",
        RuleKind::Reboot => REBOOT,
        RuleKind::DiskFull => "disk-full",
        RuleKind::ContainerDown => "docker-container-state",
        RuleKind::ContainerUnhealthy => "docker-container-health",
        RuleKind::ContainerLooping => RESTART_LOOP,
        RuleKind::ServiceUnhealthy => "service-health",
        RuleKind::UnitFailed => "unit-failed",
        RuleKind::SmartFailing => "smart",
        RuleKind::RaidDegraded => "raid",
    }
}

/// Safe in a path, whatever an agent sent.
fn slug(name: &str) -> String {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let slug = words.collect::<Vec<_>>().join("-").to_ascii_lowercase();
    if slug.is_empty() { "unknown".to_owned() } else { slug }
}

pub(super) fn container_resource(host: &Host, container_id: &str) -> String {
    format!("docker:{}/{}", host.id, slug(container_id))
}

/// The resource that an alert is about, and the alert's public id.
pub(super) fn ids(rule: &AlertRule, host: &Host, subject: &str, container_id: Option<&str>) -> (String, String) {
    let (kind, host_id) = (alert_type(rule, subject), host.id);
    let is_disk = rule.metric == Some(Metric::Disk) || rule.kind == RuleKind::DiskFull;
    let resource = match container_id {
        Some(id) => container_resource(host, id),
        None if is_disk => format!("host:{host_id}/disk:{}", slug(subject)),
        None if subject.is_empty() => format!("host:{host_id}"),
        None => format!("host:{host_id}/{}", slug(subject)),
    };
    let id = match rule.kind {
        RuleKind::HostOffline => format!("{kind}-{host_id}"),
        RuleKind::RaidDegraded => format!("host-{host_id}-{kind}-{}", slug(subject)),
        RuleKind::ContainerDown | RuleKind::ContainerUnhealthy | RuleKind::ContainerLooping => {
            format!("{kind}-{resource}")
        }
        _ => format!("{resource}-{kind}"),
    };
    (resource, if is_built_in(rule) { id } else { format!("{id}@{}", rule.id) })
}
