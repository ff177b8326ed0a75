//! Turns findings into decisions: trouble must last before it is an alert, and a gap in the readings is no recovery.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use fleetward_access::AlertId;
use fleetward_store::{Alert, AlertEnding, AlertPolicy, AlertRule, Host, RuleKind};
use fleetward_wire::Timestamp;

use super::checks::{Evidence, Finding, WHOLE_HOST};
use super::defaults::is_built_in;
use super::naming::{alert_title, alert_type, ids};
use super::overflow::{Held, Overflow, is_overflow};
use super::trends::Trends;
use crate::directory::Directory;
use crate::{HostStatus, Hub, KnownHost, Part};

/// After this long without the reading, its sensor or collector counts as gone.
const GAP_ALLOWED: Duration = Duration::from_mins(10);

pub(super) enum Decision {
    Raise(Box<Alert>),
    /// The active alert, and what it has become.
    Escalate(Arc<Alert>, Box<Alert>),
    /// No silence holds it back any more.
    Announce(Arc<Alert>),
    End(Arc<Alert>, AlertEnding),
}

/// What is remembered of one host between rounds.
#[derive(Default)]
pub(super) struct HostWatch {
    judged: Option<(u64, Arc<AlertPolicy>)>,
    online_since: Option<Timestamp>,
    trends: Trends,
    overflow: Overflow,
    /// By rule, and only for rules that have found something.
    troubles: HashMap<String, Trouble>,
}

#[derive(Default)]
struct Trouble {
    /// By subject: since when it has been bad.
    onsets: HashMap<String, Onset>,
    unread_since: Option<Timestamp>,
}

struct Onset {
    since: Timestamp,
    /// Whether it has had an alert. If that is gone, a person has cleared it.
    was_active: bool,
}

pub(super) struct Round<'a> {
    pub hub: &'a Hub,
    pub directory: &'a Directory,
    pub now: Timestamp,
    /// Since when this hub has been able to hear hosts without a break.
    pub watching_since: Timestamp,
    pub decisions: &'a mut Vec<Decision>,
}

/// One rule on one host.
struct Case<'a> {
    host: &'a Host,
    rule: &'a AlertRule,
    /// By subject.
    active: HashMap<&'a str, &'a Arc<Alert>>,
}

/// The room that one host has for new alerts in one round.
struct Room<'a> {
    overflow: &'a mut Overflow,
    taken: usize,
    held: Held<'a>,
}

fn raised_by<'a>(alerts: &'a [Arc<Alert>], rule: &'a AlertRule) -> impl Iterator<Item = &'a Arc<Alert>> {
    alerts.iter().filter(|alert| alert.rule_id.as_ref() == Some(&rule.id))
}

/// The one alert that the clock decides, and no report.
fn is_host_offline(rule: &AlertRule, alert: &Alert) -> bool {
    rule.kind == RuleKind::HostOffline && alert.subject == WHOLE_HOST
}

impl Round<'_> {
    pub fn watch(&mut self, host: &KnownHost, policy: &Arc<AlertPolicy>, watch: &mut HostWatch) {
        let (directory, live) = (self.directory, host.live.lock());
        let status = directory.status_of(host, &live, self.now);
        let is_unchanged =
            |(version, by): &(u64, Arc<AlertPolicy>)| *version == live.version && Arc::ptr_eq(by, policy);
        if status == HostStatus::Online && watch.judged.as_ref().is_some_and(is_unchanged) {
            return;
        }
        watch.judged = Some((live.version, policy.clone()));
        let heard = live.last_seen_at.zip(directory.offline_at(host, &live));
        let silent_agent = directory.silent_agent(host, &live, self.now);
        let is_heard = |part| silent_agent.is_none_or(|silent| silent.part != part);
        let report = live.report.as_ref().filter(|_| is_heard(Part::Metrics)).map(|newest| newest.value.clone());
        let has_containers = is_heard(Part::Containers) && !live.containers_are_unread;
        let containers = live.containers.as_ref().filter(|_| has_containers).map(|newest| newest.value.clone());
        drop(live);

        let host_override =
            (!policy.overrides.is_empty()).then(|| policy.overrides.get(&host.id.to_string())).flatten();
        let is_retired = host.decommissioned || matches!(status, HostStatus::Disabled | HostStatus::Revoked);
        let applies = |rule: &&AlertRule| {
            let is_excepted = host_override.is_some_and(|exception| {
                let is_offline_rule = rule.kind == RuleKind::HostOffline;
                is_built_in(rule) && (exception.disabled || (exception.disable_connectivity && is_offline_rule))
            });
            policy.enabled && rule.enabled && !is_retired && !is_excepted && rule.selector.matches(&host.labels)
        };
        let rules = || policy.rules.iter().filter(applies);
        let active = directory.alerts.active_on(Some(host.id));
        let is_orphan = |alert: &&Arc<Alert>| {
            alert.rule_id.as_ref().is_some_and(|id| rules().all(|it| it.id != *id && !is_overflow(alert)))
        };
        self.decisions
            .extend(active.iter().filter(is_orphan).map(|it| Decision::End(it.clone(), AlertEnding::Withdrawn)));
        watch.troubles.retain(|id, _| rules().any(|rule| rule.id == *id));

        let Some((at, offline_at)) = heard.filter(|_| rules().next().is_some()) else { return };
        for rule in rules().filter(|rule| rule.kind == RuleKind::HostOffline) {
            let alert = raised_by(active, rule).find(|alert| is_host_offline(rule, alert));
            self.watch_silence(host, rule, alert, at, offline_at.since(at));
        }
        // Old readings prove nothing, either way.
        if status == HostStatus::Offline || at < self.watching_since {
            watch.troubles.clear();
            watch.online_since = None;
            return;
        }
        let uptime = report.as_ref().and_then(|report| report.system.as_ref()?.uptime_seconds);
        let evidence = Evidence {
            host,
            at,
            report: report.as_deref(),
            containers: containers.as_ref().map(|containers| containers.as_slice()),
            services: directory.services(host.id),
            silent_agent,
            online_since: self.watching_since.max(*watch.online_since.get_or_insert(at)),
            uptime_started_over: watch.trends.note_uptime(uptime),
            overrides: &policy.overrides,
            host_override,
        };
        match evidence.containers {
            Some(containers) => watch.trends.note_restarts(containers, at),
            None => watch.trends.forget_absent_containers(),
        }
        let taken = active.iter().filter(|alert| alert.rule_id.is_some() && !is_overflow(alert)).count();
        let mut room = Room { overflow: &mut watch.overflow, taken, held: Held::default() };
        for rule in rules() {
            let findings = evidence.check(rule, &mut watch.trends);
            let is_quiet = findings.iter().flatten().all(|finding| finding.message.is_none());
            if is_quiet && watch.troubles.is_empty() && active.is_empty() {
                continue;
            }
            let weighed = raised_by(active, rule).filter(|alert| !is_host_offline(rule, alert));
            let case = Case { host, rule, active: weighed.map(|it| (it.subject.as_str(), it)).collect() };
            let before = watch.troubles.remove(&rule.id).unwrap_or_default();
            let trouble = match findings {
                Some(findings) => self.weigh(case, findings, before, &mut room, at),
                None => self.bear_gap(&case, before, at),
            };
            if !trouble.onsets.is_empty() || trouble.unread_since.is_some() {
                watch.troubles.insert(rule.id.clone(), trouble);
            }
        }
        self.decisions.extend(room.overflow.decide(host, &room.held, active, at));
        let disks = evidence.report.and_then(|report| report.disks.as_deref());
        watch.trends.forget_absent_disks(disks.unwrap_or_default(), at);
    }

    fn watch_silence(
        &mut self,
        host: &Host,
        rule: &AlertRule,
        active: Option<&Arc<Alert>>,
        last_seen_at: Timestamp,
        allowed: Duration,
    ) {
        // A host is not to blame for the time in which the hub was away.
        let due_at = last_seen_at.max(self.watching_since) + allowed + Duration::from_secs(rule.for_seconds.into());
        match active {
            Some(alert) if last_seen_at > alert.started_at && self.now < last_seen_at + allowed => {
                self.decisions.push(Decision::End(alert.clone(), AlertEnding::Recovered));
            }
            None if self.now >= due_at => {
                let finding = Finding::bad(WHOLE_HOST, "The host has stopped reporting".to_owned());
                self.decisions.push(Decision::Raise(new_alert(host, rule, finding, last_seen_at)));
            }
            _ => {}
        }
    }

    fn weigh<'a>(
        &mut self,
        mut case: Case<'a>,
        mut findings: Vec<Finding>,
        mut before: Trouble,
        room: &mut Room<'a>,
        at: Timestamp,
    ) -> Trouble {
        let (host, rule) = (case.host, case.rule);
        let is_ignored = |subject: &str| rule.ignore.iter().any(|start| subject.starts_with(start));
        findings.retain(|finding| !is_ignored(finding.subject));
        // Names come from agents, which may repeat them.
        findings.sort_by_key(|finding| (finding.subject, finding.message.is_none()));
        findings.dedup_by_key(|finding| finding.subject);

        let mut trouble = Trouble::default();
        for finding in findings {
            let (subject, active) = (finding.subject, case.active.remove(finding.subject));
            if finding.message.is_none() {
                continue;
            }
            let mut onset = before.onsets.remove(subject).unwrap_or(Onset { since: at, was_active: false });
            match active {
                Some(alert) => {
                    onset.was_active = true;
                    if finding.level.unwrap_or(rule.level) > alert.level {
                        self.decisions.push(Decision::Escalate(alert.clone(), new_alert(host, rule, finding, at)));
                    }
                }
                // A reboot is one event, so clearing its alert is final. Other trouble starts over.
                None if onset.was_active && rule.kind == RuleKind::Reboot => {}
                None if onset.was_active => onset = Onset { since: at, was_active: false },
                None if at.since(onset.since).as_secs() >= u64::from(rule.for_seconds) => {
                    if self.hub.charge_alert(self.directory, host, &mut room.overflow.quota, room.taken, self.now) {
                        room.taken += 1;
                        onset.was_active = true;
                        self.decisions.push(Decision::Raise(new_alert(host, rule, finding, onset.since)));
                    } else {
                        room.held.add(rule, finding.level.unwrap_or(rule.level));
                    }
                }
                None => {}
            }
            trouble.onsets.insert(subject.to_owned(), onset);
        }
        for (subject, alert) in case.active {
            let ending = if is_ignored(subject) { AlertEnding::Withdrawn } else { AlertEnding::Recovered };
            self.decisions.push(Decision::End(alert.clone(), ending));
        }
        trouble
    }

    fn bear_gap(&mut self, case: &Case, before: Trouble, at: Timestamp) -> Trouble {
        let unread_since = before.unread_since.unwrap_or(at);
        if at.since(unread_since) >= GAP_ALLOWED {
            let ended = case.active.values().map(|alert| Decision::End(Arc::clone(alert), AlertEnding::Withdrawn));
            self.decisions.extend(ended);
            return Trouble::default();
        }
        let matters = !case.active.is_empty() || !before.onsets.is_empty();
        Trouble { unread_since: matters.then_some(unread_since), ..before }
    }
}

pub(super) fn new_alert(host: &Host, rule: &AlertRule, finding: Finding, since: Timestamp) -> Box<Alert> {
    let (resource_id, public_id) = ids(rule, host, finding.subject, finding.container_id);
    Box::new(Alert {
        id: AlertId::random(),
        account_id: host.account_id,
        public_id,
        kind: alert_type(rule, finding.subject).to_owned(),
        title: alert_title(rule, finding.subject),
        level: finding.level.unwrap_or(rule.level),
        rule_id: Some(rule.id.clone()),
        metric: rule.metric,
        host_id: Some(host.id),
        host_name: Some(host.name.clone()),
        credential_id: None,
        subject: finding.subject.to_owned(),
        resource_id,
        message: finding.message.unwrap_or_default(),
        value: finding.value,
        threshold: finding.threshold,
        started_at: finding.since.unwrap_or(since),
        acknowledged_at: None,
        acknowledged_by: None,
        announced_at: None,
        announced_to: Vec::new(),
        ended_at: None,
        ending: None,
    })
}
