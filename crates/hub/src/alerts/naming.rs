//! The titles, types and ids of alerts. Types and ids follow Pulse's where Pulse has the same alert.

use fleetward_store::{Alert, Host};
use fleetward_wire::problem::collector;
use fleetward_wire::resource::ResourceKind;

use super::condition::{Condition, Rule};
use crate::alert_log::{GUEST_MIGRATED, REBOOT};
use crate::cache::Monitor;
use crate::checks::CHECK_DOWN;
use crate::live::Part;
use crate::text::slug_of;

const RESTART_LOOP: &str = "docker-container-restart-loop";
const HOST_OFFLINE: &str = "host-offline";
pub(super) const BACKUP_FAILED: &str = "backup-failed";
pub(super) const QUORUM_LOST: &str = "quorum-lost";
pub(super) const STORAGE_INACTIVE: &str = "storage-inactive";

/// Whether it is about an event. Other alerts are about a state that lasts.
pub(super) fn is_event(alert: &Alert) -> bool {
    [REBOOT, RESTART_LOOP, GUEST_MIGRATED].contains(&alert.kind.as_str())
}

/// Whether it says that its host or check cannot be reached at all.
pub(super) fn is_outage(alert: &Alert) -> bool {
    [HOST_OFFLINE, CHECK_DOWN].contains(&alert.kind.as_str())
}

/// The agent's collector whose problems explain why the rule has no reading.
pub(super) fn collector_of(rule: &Rule) -> Option<&'static str> {
    Some(match rule.condition {
        Condition::Threshold(threshold) => threshold.metric.collector()?,
        Condition::DiskFull { .. } => collector::FILE_SYSTEM,
        Condition::ContainerDown | Condition::ContainerUnhealthy | Condition::ContainerLooping { .. } => {
            collector::CONTAINERS
        }
        Condition::UnitFailed => collector::UNITS,
        Condition::SmartFailing => collector::SMART,
        Condition::RaidDegraded => collector::RAID,
        Condition::GuestDown
        | Condition::GuestMigrated
        | Condition::BackupFailed
        | Condition::QuorumLost
        | Condition::StorageInactive => collector::PROXMOX,
        Condition::PluginFailing => collector::PLUGINS,
        Condition::TextfileBroken => collector::TEXTFILES,
        Condition::RebootRequired => collector::UPDATES,
        Condition::OomKill => collector::MEMORY,
        Condition::HostOffline | Condition::Reboot | Condition::ServiceUnhealthy | Condition::CheckDown => return None,
    })
}

/// The subject of an offline alert about one of a host's two agents.
pub(super) fn agent_name(part: Part) -> &'static str {
    match part {
        Part::Metrics => "Host agent",
        Part::Containers => "Docker agent",
    }
}

pub(super) fn alert_title(rule: &Rule, subject: &str) -> String {
    let is_about_an_agent = rule.is_host_offline() && !subject.is_empty();
    if is_about_an_agent { format!("{subject} offline") } else { rule.name.clone() }
}

pub(super) fn alert_type(rule: &Rule, subject: &str) -> &'static str {
    match rule.condition {
        Condition::Threshold(threshold) => threshold.metric.alert_type(),
        Condition::HostOffline if subject == agent_name(Part::Containers) => "docker-host-offline",
        Condition::HostOffline if subject == agent_name(Part::Metrics) => "host-agent-offline",
        Condition::HostOffline => HOST_OFFLINE,
        Condition::Reboot => REBOOT,
        Condition::DiskFull { .. } => "disk-full",
        Condition::ContainerDown => "docker-container-state",
        Condition::ContainerUnhealthy => "docker-container-health",
        Condition::ContainerLooping { .. } => RESTART_LOOP,
        Condition::ServiceUnhealthy => "service-health",
        Condition::UnitFailed => "unit-failed",
        Condition::SmartFailing => "smart",
        Condition::RaidDegraded => "raid",
        Condition::CheckDown => CHECK_DOWN,
        Condition::GuestDown => "guest-down",
        Condition::GuestMigrated => GUEST_MIGRATED,
        Condition::BackupFailed => BACKUP_FAILED,
        Condition::QuorumLost => QUORUM_LOST,
        Condition::StorageInactive => STORAGE_INACTIVE,
        Condition::PluginFailing => "plugin",
        Condition::TextfileBroken => "textfile",
        Condition::RebootRequired => "reboot-required",
        Condition::OomKill => "oom-kill",
    }
}

/// Safe in a path, whatever an agent sent.
fn slug(name: &str) -> String {
    let slug = slug_of(name);
    if slug.is_empty() { "unknown".to_owned() } else { slug }
}

pub(super) fn container_resource(host: &Host, container_id: &str) -> String {
    format!("docker:{}/{}", host.id, slug(container_id))
}

/// The resource that an alert is about, and the alert's public id.
pub(super) fn ids(rule: &Rule, monitor: Monitor, subject: &str, container_id: Option<&str>) -> (String, String) {
    let kind = alert_type(rule, subject);
    let (resource, id) = match monitor {
        Monitor::Host(host) => ids_on_host(rule, host, kind, subject, container_id),
        Monitor::Check(check) => (format!("check:{}", check.id), format!("check:{}-{kind}", check.id)),
    };
    (resource, if rule.is_built_in { id } else { format!("{id}@{}", rule.id) })
}

fn ids_on_host(rule: &Rule, host: &Host, kind: &str, subject: &str, container_id: Option<&str>) -> (String, String) {
    let host_id = host.id;
    let resource_kind = match rule.condition {
        Condition::Threshold(threshold) => Some(threshold.metric.resource_kind()),
        Condition::DiskFull { .. } => Some(ResourceKind::Filesystem),
        Condition::GuestDown | Condition::GuestMigrated | Condition::BackupFailed => Some(ResourceKind::Guest),
        Condition::StorageInactive => Some(ResourceKind::Storage),
        Condition::PluginFailing => Some(ResourceKind::Plugin),
        Condition::TextfileBroken => Some(ResourceKind::Textfile),
        _ => None,
    };
    // The one disk figure of an agent that lists no file systems still counts as a disk.
    let resource_kind = resource_kind.filter(|kind| !subject.is_empty() || *kind == ResourceKind::Filesystem);
    let resource = match (container_id, resource_kind) {
        (Some(id), _) => container_resource(host, id),
        (None, Some(kind)) => format!("host:{host_id}/{}:{}", kind.definition().group, slug(subject)),
        (None, None) if subject.is_empty() => format!("host:{host_id}"),
        (None, None) => format!("host:{host_id}/{}", slug(subject)),
    };
    let id = match rule.condition {
        Condition::HostOffline => format!("{kind}-{host_id}"),
        Condition::RaidDegraded => format!("host-{host_id}-{kind}-{}", slug(subject)),
        Condition::ContainerDown | Condition::ContainerUnhealthy | Condition::ContainerLooping { .. } => {
            format!("{kind}-{resource}")
        }
        _ => format!("{resource}-{kind}"),
    };
    (resource, id)
}
