//! What each kind of rule finds wrong in a host's newest readings. A healthy host costs no allocation.

use std::collections::BTreeMap;
use std::time::Duration;

use fleetward_store::{AlertLevel, AlertOverride, AlertRule, HealthStatus, Host, Metric, RuleKind, Service, Trigger};
use fleetward_wire::report::Container;
use fleetward_wire::{Report, Timestamp};

use super::defaults::is_built_in;
use super::naming::{agent_name, container_resource, describe, with_unit};
use super::trends::Trends;
use crate::stock::SilentAgent;

const REBOOT_SHOWS_FOR: Duration = Duration::from_mins(10);
pub(super) const WHOLE_HOST: &str = "";

/// Something that is not well.
#[derive(Default)]
pub(super) struct Finding<'a> {
    pub subject: &'a str,
    pub container_id: Option<&'a str>,
    /// Absent if it is not bad enough to raise an alert, and not well enough to end one.
    pub message: Option<String>,
    pub value: f64,
    pub threshold: f64,
    /// In place of the rule's.
    pub level: Option<AlertLevel>,
    pub since: Option<Timestamp>,
}

impl<'a> Finding<'a> {
    pub fn bad(subject: &'a str, message: String) -> Self {
        Self { subject, message: Some(message), ..Self::default() }
    }

    pub fn undecided(subject: &'a str) -> Self {
        Self { subject, ..Self::default() }
    }

    fn of(self, container: &'a Container) -> Self {
        Self { subject: &container.name, container_id: Some(&container.id), ..self }
    }
}

pub(super) struct Evidence<'a> {
    pub host: &'a Host,
    /// When the host was last heard, by the hub's clock.
    pub at: Timestamp,
    pub report: Option<&'a Report>,
    pub containers: Option<&'a [Container]>,
    pub services: &'a [Service],
    pub silent_agent: Option<SilentAgent>,
    /// Since when the host has been online under this hub's eyes.
    pub online_since: Timestamp,
    pub uptime_started_over: bool,
    pub overrides: &'a BTreeMap<String, AlertOverride>,
    pub host_override: Option<&'a AlertOverride>,
}

type Findings<'a> = Vec<Finding<'a>>;

impl<'a> Evidence<'a> {
    /// `None` if the readings that the rule needs are missing. Whatever a list leaves out is well.
    pub fn check(&self, rule: &AlertRule, trends: &mut Trends) -> Option<Findings<'a>> {
        Some(match rule.kind {
            RuleKind::Threshold => self.threshold(rule)?,
            RuleKind::HostOffline => self.silent_agent.iter().map(|silent| self.agent_offline(silent)).collect(),
            RuleKind::ServiceUnhealthy => self.services.iter().filter_map(service_unhealthy).collect(),
            RuleKind::Reboot => self.reboot()?,
            RuleKind::DiskFull => self.disk_full(rule.within_days?, trends)?,
            RuleKind::ContainerDown => self.each_container(rule, |container, _| container_down(container))?,
            RuleKind::ContainerUnhealthy => self.each_container(rule, |container, _| container_unhealthy(container))?,
            RuleKind::ContainerLooping => self.each_container(rule, |it, _| self.looping(rule, it, trends))?,
            RuleKind::UnitFailed => {
                let units = self.report?.failed_units.as_ref()?.iter();
                units.map(|unit| Finding::bad(unit, format!("Unit {unit} has failed"))).collect()
            }
            RuleKind::SmartFailing => self.smart()?,
            RuleKind::RaidDegraded => self.raid()?,
        })
    }

    fn each_container(
        &self,
        rule: &AlertRule,
        check: impl Fn(&'a Container, Option<&AlertOverride>) -> Option<Finding<'a>>,
    ) -> Option<Findings<'a>> {
        let has_exceptions = !self.overrides.is_empty() && is_built_in(rule);
        let checked = self.containers?.iter().filter_map(|container| {
            let exception = has_exceptions.then(|| self.overrides.get(&container_resource(self.host, &container.id)));
            let exception = exception.flatten();
            check(container, exception).filter(|_| exception.is_none_or(|it| !it.disabled)).map(|it| it.of(container))
        });
        Some(checked.collect())
    }

    /// Each file system, or the one figure of an agent that lists none.
    fn disks(&self) -> Option<impl Iterator<Item = (&'a str, Option<f64>)> + use<'a>> {
        let report = self.report?;
        let listed = report.disks.as_deref().unwrap_or_default();
        let only = if listed.is_empty() { Some((WHOLE_HOST, Some(report.disk_pct?))) } else { None };
        Some(listed.iter().map(|disk| (disk.mount.as_str(), disk.used_pct)).chain(only))
    }

    fn threshold(&self, rule: &AlertRule) -> Option<Findings<'a>> {
        let (metric, own) = (rule.metric?, Trigger { trigger: rule.threshold?, clear: rule.clear? });
        let judge = |subject, value, exception: Option<&AlertOverride>| {
            let instead = exception.and_then(|exception| match metric {
                Metric::Cpu | Metric::ContainerCpu => exception.cpu,
                Metric::Memory | Metric::ContainerMemory => exception.memory,
                Metric::Disk => exception.disk,
                _ => None,
            });
            compare(rule, metric, instead.unwrap_or(own), subject, value)
        };
        let in_containers = |read: fn(&Container) -> Option<f64>| {
            self.each_container(rule, |it, exception| {
                judge(it.name.as_str(), read(it), exception).filter(|_| it.state == "running")
            })
        };
        let exception = self.host_override.filter(|_| is_built_in(rule));
        let value = match metric {
            Metric::ContainerCpu => return in_containers(|container| container.cpu_pct),
            Metric::ContainerMemory => return in_containers(|container| container.mem_pct),
            Metric::Disk => return Some(self.disks()?.filter_map(|(at, used)| judge(at, used, exception)).collect()),
            Metric::Gpu => self.report?.gpus.as_ref()?.iter().filter_map(|gpu| gpu.util_pct).reduce(f64::max),
            Metric::Cpu => self.report?.cpu_pct,
            Metric::Memory => self.report?.ram_pct,
            Metric::Swap => self.report?.swap_pct,
            Metric::Load1 => self.report?.load1,
            Metric::Load5 => self.report?.load5,
            Metric::Load15 => self.report?.load15,
            Metric::NetworkIn => self.report?.net_rx_bps,
            Metric::NetworkOut => self.report?.net_tx_bps,
            Metric::DiskRead => self.report?.disk_r_bps,
            Metric::DiskWrite => self.report?.disk_w_bps,
            Metric::Temperature => self.report?.temp_c,
        };
        Some(judge(WHOLE_HOST, Some(value?), exception).into_iter().collect())
    }

    /// After an outage the two agents come back one after the other, so each gets its time again.
    fn agent_offline(&self, silent: &SilentAgent) -> Finding<'a> {
        let agent = agent_name(silent.part);
        if self.at < self.online_since + silent.allowed {
            return Finding::undecided(agent);
        }
        let message = format!("{agent} has stopped reporting, while the host's other agent goes on");
        Finding { since: Some(silent.heard_at), ..Finding::bad(agent, message) }
    }

    fn reboot(&self) -> Option<Findings<'a>> {
        let uptime = Duration::from_secs(self.report?.system.as_ref()?.uptime_seconds?);
        let (booted_at, is_recent) = (self.at - uptime, uptime < REBOOT_SHOWS_FOR);
        // The second test needs no memory, so it also sees the reboot of the hub's own machine.
        Some(if self.uptime_started_over || (is_recent && booted_at > self.host.created_at) {
            vec![Finding { since: Some(booted_at), ..Finding::bad(WHOLE_HOST, "The host has rebooted".to_owned()) }]
        } else {
            is_recent.then(|| Finding::undecided(WHOLE_HOST)).into_iter().collect()
        })
    }

    fn disk_full(&self, within_days: f64, trends: &mut Trends) -> Option<Findings<'a>> {
        let filling = self.disks()?.filter_map(|(mount, used_pct)| {
            let used_pct = used_pct?;
            let Some(growth) = trends.note_disk(mount, used_pct, self.at).growth() else {
                return Some(Finding::undecided(mount));
            };
            let days_left = |rate: f64| if rate > 0.0 { (100.0 - used_pct) / rate } else { f64::INFINITY };
            let days = days_left(growth.overall);
            if days_left(growth.steady) > within_days {
                return (days <= 2.0 * within_days).then(|| Finding::undecided(mount));
            }
            let left = if days < 2.0 { format!("{:.0} h", (days * 24.0).ceil()) } else { format!("{days:.0} days") };
            let message = format!("{} is {used_pct:.0}% full, and at this rate has {left} left", named("Disk", mount));
            Some(Finding { value: days, threshold: within_days, ..Finding::bad(mount, message) })
        });
        Some(filling.collect())
    }

    fn looping(&self, rule: &AlertRule, container: &'a Container, trends: &Trends) -> Option<Finding<'a>> {
        let (restarts, limit, seconds) = (trends.restarts_of(container)?, rule.restarts?, rule.window_seconds?);
        let window_start = self.at - Duration::from_secs(seconds.into());
        let count = restarts.since(window_start);
        if count < limit as usize {
            return (count > 0 || restarts.watched_since > window_start).then(Finding::default);
        }
        let message = format!("Container {} has restarted {count} times in {seconds} s", container.name);
        Some(Finding { value: count as f64, threshold: limit.into(), ..Finding::bad(&container.name, message) })
    }

    fn smart(&self) -> Option<Findings<'a>> {
        let drives = self.report?.smart.as_ref()?.iter().filter_map(|drive| match drive.passed {
            Some(true) => None,
            Some(false) => Some(Finding::bad(&drive.device, format!("Drive {} fails its SMART check", drive.device))),
            None => Some(Finding::undecided(&drive.device)),
        });
        Some(drives.collect())
    }

    fn raid(&self) -> Option<Findings<'a>> {
        let arrays = self.report?.raid.as_ref()?.iter().filter(|array| array.degraded).map(|array| {
            let state = if array.rebuild_pct.is_some() { "rebuilding" } else { "degraded" };
            let finding = Finding::bad(&array.device, format!("RAID array {} is {state}", array.device));
            Finding { level: array.rebuild_pct.map(|_| AlertLevel::Warning), ..finding }
        });
        Some(arrays.collect())
    }
}

fn named(thing: &str, subject: &str) -> String {
    format!("{thing} {subject}").trim_end().to_owned()
}

fn compare<'a>(
    rule: &AlertRule,
    metric: Metric,
    Trigger { trigger, clear }: Trigger,
    subject: &'a str,
    value: Option<f64>,
) -> Option<Finding<'a>> {
    let Some(value) = value else { return Some(Finding::undecided(subject)) };
    if trigger <= 0.0 || value < clear {
        return None;
    }
    if value < trigger {
        return Some(Finding::undecided(subject));
    }
    let label = describe(metric).label;
    let what = if subject.is_empty() { label.to_owned() } else { format!("{label} of {subject}") };
    let message = format!("{what} is at {} (threshold {})", with_unit(metric, value), with_unit(metric, trigger));
    let level = rule.critical.filter(|critical| value >= *critical).map(|_| AlertLevel::Critical);
    Some(Finding { value, threshold: trigger, level, ..Finding::bad(subject, message) })
}

fn container_down(container: &Container) -> Option<Finding<'_>> {
    (container.state != "running").then(|| {
        let code = container.exit_code.map(|code| format!(" with exit code {code}")).unwrap_or_default();
        let state =
            if container.state == "exited" { format!("has stopped{code}") } else { format!("is {}", container.state) };
        Finding::bad(&container.name, format!("Container {} {state}", container.name))
    })
}

fn container_unhealthy(container: &Container) -> Option<Finding<'_>> {
    match container.health.as_deref().filter(|_| container.state == "running")? {
        "unhealthy" => Some(Finding::bad(&container.name, format!("Container {} is unhealthy", container.name))),
        "starting" => Some(Finding::undecided(&container.name)),
        _ => None,
    }
}

fn service_unhealthy(service: &Service) -> Option<Finding<'_>> {
    let code = &service.declared.code;
    let is = |state: &str| Finding::bad(code, format!("Service {code} is {state}"));
    match service.health {
        HealthStatus::Up => None,
        HealthStatus::Unknown => Some(Finding::undecided(code)),
        HealthStatus::Degraded => Some(Finding { level: Some(AlertLevel::Warning), ..is("degraded") }),
        HealthStatus::Down => Some(is("down")),
    }
}
