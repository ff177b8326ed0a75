//! What each kind of rule finds in a host's newest readings: good, bad or unknown. A healthy host costs no allocation.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::time::Duration;

use fleetward_store::{AlertLevel, AlertOverride, HealthStatus, Host, Metric, Service};
use fleetward_wire::problem::collector;
use fleetward_wire::report::{Container, Custom, Guest, PluginState, Proxmox, RaidArray, SmartHealth};
use fleetward_wire::{Problem, Report, Timestamp};

use super::condition::{Condition, Rule};
use super::host_findings::{oom_kills, plugin_state, reboot_required, textfile_state};
use super::naming::{agent_name, collector_of, container_resource};
use super::proxmox_findings::{guest_backup, guest_migration, guest_state, quorum, storage_state};
use super::snapshot::Snapshot;
use super::trends::{Event, Trends};
use crate::growth::days_until_full;
use crate::live::Part;

pub(super) const REBOOT_SHOWS_FOR: Duration = Duration::from_mins(10);
pub(super) const WHOLE_HOST: &str = "";

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum State {
    Good,
    /// With the alert's message.
    Bad(String),
    /// It was read, and is neither bad enough to raise an alert nor good enough to end one.
    Between,
    #[default]
    Unknown,
    /// An override takes it out of the rule.
    Exempt,
}

/// The state of one disk, container or other subject. A subject with no finding is absent, which is unknown too.
#[derive(Clone, Default)]
pub(super) struct Finding<'a> {
    pub subject: Cow<'a, str>,
    /// What people call a subject that is a number.
    pub name: Option<&'a str>,
    pub state: State,
    pub container_id: Option<&'a str>,
    pub value: f64,
    /// What the value was compared with.
    pub threshold: Option<f64>,
    /// In place of the rule's.
    pub level: Option<AlertLevel>,
    pub since: Option<Timestamp>,
    /// Set if this is something that happened, and not a state that lasts.
    pub event: Option<Event>,
}

impl<'a> Finding<'a> {
    pub fn new(subject: impl Into<Cow<'a, str>>, state: State) -> Self {
        Self { subject: subject.into(), state, ..Self::default() }
    }

    pub fn bad(subject: &'a str, message: String) -> Self {
        Self::new(subject, State::Bad(message))
    }

    pub fn named(self, name: Option<&'a str>) -> Self {
        Self { name, ..self }
    }

    /// The subject, for a message.
    pub fn title(&self) -> Cow<'_, str> {
        self.name.map_or(Cow::Borrowed(&self.subject), |name| format!("{} ({name})", self.subject).into())
    }

    pub fn is_bad(&self) -> bool {
        matches!(self.state, State::Bad(_))
    }
}

pub(super) struct Evidence<'a> {
    pub host: &'a Host,
    pub snapshot: &'a Snapshot,
    pub services: &'a [Service],
    pub overrides: &'a BTreeMap<String, AlertOverride>,
    pub trends: &'a Trends,
    /// When the host was last heard, by the hub's clock.
    pub at: Timestamp,
    /// Since when the host has been online while this hub watched.
    pub online_since: Timestamp,
    /// Only what is bad is wanted, since nothing else could change anything.
    pub only_bad: bool,
}

type Findings<'a> = Vec<Finding<'a>>;

/// Each file system, or the one figure of an agent that lists none.
pub(super) fn disks(report: &Report) -> impl Iterator<Item = (&str, Option<f64>)> {
    let listed = report.disks.as_deref().unwrap_or_default();
    let only = report.disk_pct.filter(|_| listed.is_empty()).map(|used_pct| (WHOLE_HOST, Some(used_pct)));
    listed.iter().map(|disk| (disk.mount.as_str(), disk.used_pct)).chain(only)
}

impl<'a> Evidence<'a> {
    /// One for each subject, by subject.
    pub fn findings(&self, rule: &Rule) -> Findings<'a> {
        let mut findings = self.check(rule).unwrap_or_default();
        // Names come from agents, which may repeat them. The worst one is kept.
        let rank = |finding: &Finding| (!finding.is_bad(), finding.state == State::Good);
        findings.sort_by(|one, other| (&one.subject, rank(one)).cmp(&(&other.subject, rank(other))));
        findings.dedup_by(|one, other| one.subject == other.subject);
        findings
    }

    /// The state of a subject that has no finding. `None` if it is absent, and the agent gives no reason.
    pub fn state_of_unlisted(&self, rule: &Rule, subject: &str) -> Option<State> {
        // This list alone holds only what is bad.
        if rule.condition == Condition::UnitFailed && self.report().is_some_and(|report| report.failed_units.is_some())
        {
            return Some(State::Good);
        }
        if rule.condition.metric() == Some(Metric::Custom) && self.custom().is_some_and(has_failing_source) {
            return Some(State::Unknown);
        }
        let collector = collector_of(rule)?;
        self.problems().any(|problem| problem.concerns(collector, subject)).then_some(State::Unknown)
    }

    pub(super) fn report(&self) -> Option<&'a Report> {
        self.snapshot.report.as_deref()
    }

    fn custom(&self) -> Option<&'a Custom> {
        self.report()?.custom.as_deref()
    }

    fn proxmox(&self) -> Option<&'a Proxmox> {
        self.report()?.proxmox.as_deref()
    }

    fn each_guest(&self, check: impl Fn(&'a Guest) -> Finding<'a>) -> Option<Findings<'a>> {
        self.keep(self.proxmox()?.guests.as_ref()?.iter().map(check))
    }

    pub(super) fn problems(&self) -> impl Iterator<Item = &'a Problem> + use<'a> {
        self.report().into_iter().flat_map(|report| report.problems.iter().flatten())
    }

    fn keep(&self, findings: impl IntoIterator<Item = Finding<'a>>) -> Option<Findings<'a>> {
        Some(findings.into_iter().filter(|finding| !self.only_bad || finding.is_bad()).collect())
    }

    fn check(&self, rule: &Rule) -> Option<Findings<'a>> {
        match rule.condition {
            Condition::Threshold(threshold) => Some(self.threshold(rule, threshold)),
            Condition::HostOffline => self.keep([Part::Metrics, Part::Containers].map(|part| self.agent(part))),
            Condition::ServiceUnhealthy => self.keep(self.services.iter().map(service_health)),
            Condition::Reboot => self.keep([self.reboot()?]),
            Condition::DiskFull { within_days } => {
                self.keep(disks(self.report()?).map(|(mount, used_pct)| self.disk_full(within_days, mount, used_pct)))
            }
            Condition::ContainerDown => self.each_container(rule, |container| Some(self.container_state(container))),
            Condition::ContainerUnhealthy => self.each_container(rule, container_health),
            Condition::ContainerLooping { restarts, window_seconds } => {
                self.each_container(rule, |container| self.looping(container, restarts, window_seconds))
            }
            Condition::UnitFailed => {
                let units = self.report()?.failed_units.as_ref()?.iter();
                self.keep(units.map(|unit| Finding::bad(unit, format!("Unit {unit} has failed"))))
            }
            Condition::SmartFailing => {
                let verdicts = self.report()?.smart.iter().flatten().map(drive_health);
                self.keep(verdicts.chain(self.problems().filter_map(dead_drive)))
            }
            Condition::RaidDegraded => self.keep(self.report()?.raid.as_ref()?.iter().map(array_health)),
            Condition::CheckDown => None,
            Condition::GuestDown => self.each_guest(guest_state),
            Condition::GuestMigrated => self.each_guest(|guest| guest_migration(guest, self.trends)),
            Condition::BackupFailed => self.each_guest(guest_backup),
            Condition::QuorumLost => self.keep([quorum(self.proxmox()?.cluster.as_ref()?)]),
            Condition::StorageInactive => self.keep(self.proxmox()?.storages.as_ref()?.iter().map(storage_state)),
            Condition::PluginFailing => self.keep(self.custom()?.plugins.as_ref()?.iter().map(plugin_state)),
            Condition::TextfileBroken => self.keep(self.custom()?.files.as_ref()?.iter().map(textfile_state)),
            Condition::RebootRequired => self.keep([reboot_required(self.report()?)?]),
            Condition::OomKill => self.keep([oom_kills(self.report()?)?]),
        }
    }

    fn each_container(
        &self,
        rule: &Rule,
        check: impl Fn(&'a Container) -> Option<Finding<'a>>,
    ) -> Option<Findings<'a>> {
        let containers = self.snapshot.containers.as_ref()?.iter();
        self.keep(containers.filter_map(|container| self.check_container(rule, container, |_| check(container))))
    }

    /// `check` is given the container's own override, unless that takes it out of the rule.
    pub(super) fn check_container(
        &self,
        rule: &Rule,
        container: &'a Container,
        check: impl FnOnce(Option<&AlertOverride>) -> Option<Finding<'a>>,
    ) -> Option<Finding<'a>> {
        let has_overrides = !self.overrides.is_empty() && rule.is_built_in;
        let own = has_overrides.then(|| self.overrides.get(&container_resource(self.host, &container.id))).flatten();
        let finding = match own {
            Some(AlertOverride { disabled: true, .. }) if self.only_bad => return None,
            Some(AlertOverride { disabled: true, .. }) => Finding::new(&container.name, State::Exempt),
            _ => check(own)?,
        };
        Some(Finding { container_id: Some(&container.id), ..finding })
    }

    /// One of a host's two agents. After an outage they come back one after the other, so each gets its time again.
    fn agent(&self, part: Part) -> Finding<'a> {
        let agent = agent_name(part);
        match self.snapshot.stale_agent.filter(|silent| silent.part == part) {
            None if self.snapshot.has_no_agent[part as usize] => Finding::new(agent, State::Exempt),
            None => Finding::new(agent, State::Good),
            Some(silent) if self.at < self.online_since + silent.allowed => Finding::new(agent, State::Between),
            Some(silent) => {
                let message = format!("{agent} has stopped reporting, while the host's other agent goes on");
                Finding { since: Some(silent.heard_at), ..Finding::bad(agent, message) }
            }
        }
    }

    fn reboot(&self) -> Option<Finding<'a>> {
        let boot = self.trends.boot()?;
        let is_recent = self.at < boot.event.at + REBOOT_SHOWS_FOR;
        // The second test needs no memory, so it also sees the reboot of the hub's own machine.
        if boot.started_over || (is_recent && boot.event.at > self.host.created_at) {
            let finding = Finding::bad(WHOLE_HOST, "The host has rebooted".to_owned());
            return Some(Finding { since: Some(boot.event.at), event: Some(boot.event), ..finding });
        }
        Some(Finding::new(WHOLE_HOST, if is_recent { State::Between } else { State::Good }))
    }

    fn disk_full(&self, within_days: f64, mount: &'a str, used_pct: Option<f64>) -> Finding<'a> {
        let Some((used_pct, growth)) = used_pct.zip(self.trends.growth_of(mount)) else {
            return Finding::new(mount, State::Unknown);
        };
        let days_left = |rate: f64| days_until_full(used_pct, rate);
        let days = days_left(growth.overall);
        let state = if days_left(growth.steady) <= within_days {
            let left = if days < 2.0 { format!("{:.0} h", (days * 24.0).ceil()) } else { format!("{days:.0} days") };
            let disk = format!("Disk {mount}");
            State::Bad(format!("{} is {used_pct:.0}% full, and at this rate has {left} left", disk.trim_end()))
        } else if days <= 2.0 * within_days {
            State::Between
        } else {
            State::Good
        };
        Finding { value: days, threshold: Some(within_days), ..Finding::new(mount, state) }
    }

    fn container_state(&self, container: &'a Container) -> Finding<'a> {
        let Container { name, state, exit_code, .. } = container;
        let should_run = || match container.restart_policy.as_deref() {
            Some("always") => true,
            // The engine would have restarted it, so these codes mean that somebody stopped it.
            Some("unless-stopped") if !matches!(exit_code, Some(0 | 137 | 143)) => true,
            Some("on-failure") if exit_code.is_some_and(|code| code != 0) => true,
            _ => matches!(state.as_str(), "restarting" | "paused") || self.snapshot.seen_running.contains(name),
        };
        match state.as_str() {
            "running" => Finding::new(name, State::Good),
            _ if !should_run() => Finding::new(name, State::Between),
            "exited" => {
                let code = exit_code.map(|code| format!(" with exit code {code}")).unwrap_or_default();
                Finding::bad(name, format!("Container {name} has stopped{code}"))
            }
            "created" => Finding::bad(name, format!("Container {name} has not started")),
            _ => Finding::bad(name, format!("Container {name} is {state}")),
        }
    }

    fn looping(&self, container: &'a Container, limit: u32, seconds: u32) -> Option<Finding<'a>> {
        let restarts = self.trends.restarts_of(container)?;
        let window_start = self.at - Duration::from_secs(seconds.into());
        let count = restarts.since(window_start);
        let state = match count {
            0 if restarts.watched_since > window_start => State::Unknown,
            0 => State::Good,
            _ if count < limit as usize => State::Between,
            _ => State::Bad(format!("Container {} has restarted {count} times in {seconds} s", container.name)),
        };
        let finding = Finding::new(&container.name, state);
        Some(Finding { value: count as f64, threshold: Some(limit.into()), event: restarts.latest, ..finding })
    }
}

/// A series does not say where it is from, so any of these may be why one is missing.
fn has_failing_source(custom: &Custom) -> bool {
    custom.files.iter().flatten().any(|file| file.error.is_some())
        || custom.plugins.iter().flatten().any(|plugin| plugin.state == PluginState::Unknown)
}

pub(super) fn host_override<'a>(all: &'a BTreeMap<String, AlertOverride>, host: &Host) -> Option<&'a AlertOverride> {
    (!all.is_empty()).then(|| all.get(&host.id.to_string())).flatten()
}

/// A container that is stopped, or has no health check, has no health.
fn container_health(container: &Container) -> Option<Finding<'_>> {
    let state = match container.health.as_deref().filter(|_| container.state == "running")? {
        "healthy" => State::Good,
        "unhealthy" => State::Bad(format!("Container {} is unhealthy", container.name)),
        "starting" => State::Between,
        _ => return None,
    };
    Some(Finding::new(&container.name, state))
}

fn service_health(service: &Service) -> Finding<'_> {
    let code = &service.declared.code;
    let is = |state: &str| Finding::bad(code, format!("Service {code} is {state}"));
    match service.health {
        HealthStatus::Up => Finding::new(code, State::Good),
        HealthStatus::Unknown => Finding::new(code, State::Unknown),
        HealthStatus::Degraded => Finding { level: Some(AlertLevel::Warning), ..is("degraded") },
        HealthStatus::Down => is("down"),
    }
}

fn drive_health(drive: &SmartHealth) -> Finding<'_> {
    let state = match drive.passed {
        Some(true) => State::Good,
        Some(false) => State::Bad(format!("Drive {} fails its SMART check", drive.device)),
        None => State::Unknown,
    };
    Finding::new(&drive.device, state)
}

fn dead_drive(problem: &Problem) -> Option<Finding<'_>> {
    let device = problem.item.as_ref().filter(|_| problem.is_failure && problem.collector == collector::SMART)?;
    Some(Finding::bad(device, format!("Drive {device} is unreadable: {}", problem.reason)))
}

fn array_health(array: &RaidArray) -> Finding<'_> {
    if !array.degraded {
        return Finding::new(&array.device, State::Good);
    }
    let is = |state: &str| Finding::bad(&array.device, format!("RAID array {} is {state}", array.device));
    let stated = array.state.to_lowercase();
    let down = ["inactive", "broken", "failed", "faulted", "unavail", "suspended"];
    // A check, or a resync of the members that are left, brings no missing one back.
    let is_rebuilding = array.rebuild_pct.is_some() && !["check", "repair", "resync"].contains(&stated.as_str());
    match down.into_iter().find(|word| stated.contains(word)) {
        Some("unavail") => is("unavailable"),
        Some(state) => is(state),
        None if is_rebuilding => Finding { level: Some(AlertLevel::Warning), ..is("rebuilding") },
        None => is("degraded"),
    }
}
