//! Decides what happens to one host's alerts. It reads no clock, lock or database: all that it knows is passed in.
//!
//! A bad state must last before it is an alert. Only a good reading is a recovery, and an unknown one changes nothing.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use fleetward_store::{Alert, AlertEnding, Host, Service};
use fleetward_wire::Timestamp;

use super::condition::{Condition, ParsedPolicy, Rule};
use super::findings::{Evidence, Finding, State, WHOLE_HOST, host_override};
use super::naming::{alert_title, alert_type, ids, is_event};
use super::overflow::{Held, Overflow, is_overflow};
use super::snapshot::{Heard, Snapshot};
use super::trends::Trends;
use crate::alert_log::{hub_alert, is_silenced};
use crate::quotas::HostAlertQuota;

/// A subject that is absent from reports for so long, with no reason given, has been removed.
pub(super) const REMOVED_AFTER: Duration = Duration::from_mins(10);
/// More would let reports pile up timers under ever new names.
const MAX_ABSENT_TIMERS: usize = 32;

#[derive(Debug)]
pub(super) enum Decision {
    /// A new alert. It notifies unless a silence holds it back.
    Raise(Box<Alert>),
    /// A new alert for an event inside a silence, which never notifies.
    Record(Box<Alert>),
    /// What an active alert has become. It notifies, unless a silence holds it back.
    Escalate(Box<Alert>),
    /// The same, with no notification.
    Update(Box<Alert>),
    /// No silence holds it back any more.
    Announce(Arc<Alert>),
    End(Arc<Alert>, AlertEnding),
}

pub(super) struct Input<'a> {
    pub host: &'a Host,
    pub snapshot: &'a Snapshot,
    pub services: &'a [Service],
    pub policy: &'a ParsedPolicy,
    pub active: &'a [Arc<Alert>],
    pub now: Timestamp,
    /// Since when this hub has been able to hear hosts without a break.
    pub watching_since: Timestamp,
}

/// Given the number of the host's alerts, whether it may have one more.
pub(super) type Admit<'a> = &'a mut dyn FnMut(&mut HostAlertQuota, usize) -> bool;

/// One host's pending state, kept between evaluations. Losing it only starts timers and trends over.
#[derive(Default)]
pub(super) struct PendingState {
    online_since: Option<Timestamp>,
    pub trends: Trends,
    overflow: Overflow,
    /// By rule and subject, and only where a timer runs.
    timers: HashMap<String, HashMap<String, Timers>>,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Timers {
    /// For a subject that has no alert yet.
    bad_since: Option<Timestamp>,
    absent_since: Option<Timestamp>,
}

struct Evaluation<'a, 'b> {
    input: &'a Input<'a>,
    admit: Admit<'b>,
    quota: &'b mut HostAlertQuota,
    alert_count: usize,
    held: Held<'a>,
    decisions: Vec<Decision>,
}

impl<'a> Input<'a> {
    fn rules(&self) -> impl Iterator<Item = &'a Rule> + use<'a> {
        let Self { host, policy, snapshot, .. } = *self;
        let own = host_override(&policy.stored.overrides, host);
        policy.rules.iter().filter(move |rule| {
            let is_off = own.is_some_and(|own| own.disabled || (own.disable_connectivity && rule.is_host_offline()));
            let applies = rule.selector.matches(&host.labels) && !(is_off && rule.is_built_in);
            policy.stored.enabled && snapshot.is_watched && applies
        })
    }

    fn alerts_of(&self, rule: &'a Rule) -> impl Iterator<Item = &'a Arc<Alert>> + use<'a> {
        let is_own = move |alert: &&Arc<Alert>| alert.rule_id.as_ref() == Some(&rule.id);
        self.active.iter().filter(is_own).filter(move |alert| !is_ignored(rule, &alert.subject))
    }

    fn is_silenced(&self, rule_id: &str, at: Timestamp) -> bool {
        is_silenced(&self.policy.stored, self.host, rule_id, at)
    }
}

fn is_ignored(rule: &Rule, subject: &str) -> bool {
    rule.ignore.iter().any(|start| subject.starts_with(start))
}

/// The one alert that the clock decides, and no report.
fn is_host_offline(rule: &Rule, alert: &Alert) -> bool {
    rule.is_host_offline() && alert.subject == WHOLE_HOST
}

/// Whether only a silence keeps it from notifying.
pub(super) fn awaits_notification(alert: &Alert) -> bool {
    alert.rule_id.is_some() && alert.announced_at.is_none() && alert.acknowledged_at.is_none() && !is_event(alert)
}

pub(super) fn evaluate(input: &Input, pending: &mut PendingState, admit: Admit) -> Vec<Decision> {
    let PendingState { online_since, trends, overflow, timers } = pending;
    let alert_count = input.active.iter().filter(|alert| alert.rule_id.is_some() && !is_overflow(alert)).count();
    let quota = &mut overflow.quota;
    let mut evaluation = Evaluation { input, admit, quota, alert_count, held: Held::default(), decisions: Vec::new() };
    evaluation.withdraw_alerts_without_a_rule();
    timers.retain(|id, _| input.rules().any(|rule| rule.id == *id));

    let heard = input.snapshot.heard.filter(|_| input.rules().next().is_some());
    heard.into_iter().for_each(|heard| evaluation.check_offline(heard));
    // Old readings prove nothing, either way.
    let fresh_at = heard.filter(|it| input.now < it.offline_at && it.at >= input.watching_since).map(|it| it.at);
    if let Some(at) = fresh_at {
        trends.note(input.snapshot, at, input.rules().any(|rule| matches!(rule.condition, Condition::DiskFull { .. })));
        let evidence = Evidence {
            host: input.host,
            snapshot: input.snapshot,
            services: input.services,
            overrides: &input.policy.stored.overrides,
            trends,
            at,
            online_since: input.watching_since.max(*online_since.get_or_insert(at)),
            only_bad: input.active.is_empty() && timers.is_empty(),
        };
        for rule in input.rules() {
            let findings = evidence.findings(rule);
            if evidence.only_bad && findings.is_empty() {
                continue;
            }
            let running = evaluation.apply(rule, &evidence, findings, timers.remove(&rule.id).unwrap_or_default());
            timers.extend((!running.is_empty()).then(|| (rule.id.clone(), running)));
        }
    } else {
        *online_since = None;
        timers.values_mut().flat_map(HashMap::values_mut).for_each(|timers| timers.bad_since = None);
    }
    evaluation.announce_what_outlasted_a_silence(timers);
    let Evaluation { held, mut decisions, .. } = evaluation;
    decisions.extend(fresh_at.and_then(|at| overflow.decide(input.host, &held, input.active, at)));
    decisions
}

impl<'a> Evaluation<'a, '_> {
    fn end(&mut self, alert: &Arc<Alert>, ending: AlertEnding) {
        self.decisions.push(Decision::End(alert.clone(), ending));
    }

    fn withdraw_alerts_without_a_rule(&mut self) {
        let input = self.input;
        for alert in input.active {
            let Some(rule_id) = &alert.rule_id else { continue };
            let covers = |rule: &Rule| rule.id == *rule_id && !is_ignored(rule, &alert.subject);
            if !input.rules().any(|rule| covers(rule) || is_overflow(alert)) {
                self.end(alert, AlertEnding::Withdrawn);
            }
        }
    }

    fn check_offline(&mut self, heard: Heard) {
        let Input { host, now, watching_since, .. } = *self.input;
        // A host is not to blame for the time in which the hub was away, or had not imported it yet.
        let imported_at = (host.imported_seen_at == Some(heard.at)).then_some(host.updated_at);
        let unheard_since = heard.at.max(watching_since).max(imported_at.unwrap_or_default());
        for rule in self.input.rules().filter(|rule| rule.is_host_offline()) {
            let due_at =
                unheard_since + heard.offline_at.since(heard.at) + Duration::from_secs(rule.for_seconds.into());
            match self.input.alerts_of(rule).find(|alert| is_host_offline(rule, alert)) {
                Some(alert) if heard.at > alert.started_at && heard.at >= watching_since && now < heard.offline_at => {
                    self.end(alert, AlertEnding::Recovered);
                }
                None if now >= due_at => {
                    let finding = Finding::bad(WHOLE_HOST, "The host has stopped reporting".to_owned());
                    self.decisions.push(Decision::Raise(new_alert(host, rule, finding, heard.at)));
                }
                _ => {}
            }
        }
    }

    /// Returns the timers that run on.
    fn apply(
        &mut self,
        rule: &'a Rule,
        evidence: &Evidence,
        findings: Vec<Finding>,
        mut before: HashMap<String, Timers>,
    ) -> HashMap<String, Timers> {
        let alerts = self.input.alerts_of(rule).filter(|alert| !is_host_offline(rule, alert));
        let mut alerts: HashMap<&str, _> = alerts.map(|alert| (alert.subject.as_str(), alert)).collect();
        let mut running = HashMap::new();
        let mut keep = |subject: &str, timers: Timers| {
            running.extend((timers != Timers::default()).then(|| (subject.to_owned(), timers)));
        };
        for finding in findings.into_iter().filter(|finding| !is_ignored(rule, &finding.subject)) {
            let subject = &*finding.subject.clone();
            let bad_since = before.remove(subject).unwrap_or_default().bad_since;
            let bad_since = self.step(rule, finding, alerts.remove(subject), bad_since, evidence.at);
            keep(subject, Timers { bad_since, absent_since: None });
        }
        let may_keep_timers = before.len() <= MAX_ABSENT_TIMERS;
        for subject in alerts.keys() {
            before.entry((*subject).to_owned()).or_default();
        }
        for (subject, Timers { bad_since, absent_since }) in before {
            let alert = alerts.remove(subject.as_str());
            let absent_since = absent_since.unwrap_or(evidence.at);
            let is_removed = evidence.at >= absent_since + REMOVED_AFTER;
            match (evidence.state_of_unlisted(rule, &subject), alert) {
                (Some(State::Good), alert) => alert.into_iter().for_each(|it| self.end(it, AlertEnding::Recovered)),
                (Some(_), Some(_)) => {}
                (None, Some(alert)) if is_removed => self.end(alert, AlertEnding::Withdrawn),
                (_, None) if is_removed || bad_since.is_none() || !may_keep_timers => {}
                _ => keep(&subject, Timers { bad_since, absent_since: Some(absent_since) }),
            }
        }
        running
    }

    /// Returns the time since which a subject without an alert has been bad.
    fn step(
        &mut self,
        rule: &'a Rule,
        finding: Finding,
        alert: Option<&Arc<Alert>>,
        bad_since: Option<Timestamp>,
        at: Timestamp,
    ) -> Option<Timestamp> {
        if rule.condition == Condition::Reboot && finding.is_bad() {
            // Each boot is one alert, so clearing it is final.
            if finding.event.is_some_and(|event| event.is_new) {
                alert.into_iter().for_each(|earlier| self.end(earlier, AlertEnding::Recovered));
                self.raise(rule, finding, at);
            }
            return None;
        }
        let Some(alert) = alert else {
            let since = bad_since.unwrap_or(at);
            return match finding.state {
                State::Bad(_) if at.since(since).as_secs() >= u64::from(rule.for_seconds) => {
                    (!self.raise(rule, finding, since)).then_some(since)
                }
                State::Bad(_) => Some(since),
                State::Unknown => bad_since,
                State::Good | State::Between | State::Exempt => None,
            };
        };
        // The band between a threshold and its clear level holds only an alert that reached that threshold.
        let has_new_threshold = finding.threshold.is_some_and(|threshold| threshold != alert.threshold);
        match finding.state {
            State::Exempt => self.end(alert, AlertEnding::Withdrawn),
            State::Good | State::Between if has_new_threshold => self.end(alert, AlertEnding::Withdrawn),
            State::Good => self.end(alert, AlertEnding::Recovered),
            State::Between | State::Unknown => {}
            State::Bad(_) => self.revise(rule, finding, alert, has_new_threshold),
        }
        None
    }

    /// False if the host's quota has no room for it.
    fn raise(&mut self, rule: &'a Rule, finding: Finding, since: Timestamp) -> bool {
        if !(self.admit)(self.quota, self.alert_count) {
            self.held.add(rule, finding.level.unwrap_or(rule.level));
            return false;
        }
        self.alert_count += 1;
        let is_muted = finding.event.is_some_and(|event| self.input.is_silenced(&rule.id, event.at));
        let alert = new_alert(self.input.host, rule, finding, since);
        self.decisions.push(if is_muted { Decision::Record(alert) } else { Decision::Raise(alert) });
        true
    }

    /// A value that merely moves is not saved: whoever looks at the alert is shown the current one.
    fn revise(&mut self, rule: &Rule, finding: Finding, alert: &Arc<Alert>, has_new_threshold: bool) {
        let level = finding.level.unwrap_or(rule.level);
        let may_notify = alert.announced_at.is_none()
            && alert.acknowledged_at.is_none()
            && !self.input.is_silenced(&rule.id, self.input.now);
        let has_new_evidence = finding.event.is_none_or(|it| it.is_new && !self.input.is_silenced(&rule.id, it.at));
        // A level falls only by an edit, or a value around `critical` would notify again and again.
        let kept_level = alert.level.min(level.max(rule.level_at(alert.value)));
        let is_edited =
            has_new_threshold || kept_level < alert.level || alert.title != alert_title(rule, &alert.subject);
        // The stored value is the one that earned the level, and the next edit is evaluated against it.
        let value = if kept_level > level { alert.value } else { finding.value };
        let revised = |level| {
            let first_value = Some(alert.first_value.unwrap_or(alert.value));
            let now = new_alert(self.input.host, rule, finding, alert.started_at);
            Box::new(Alert { id: alert.id, started_at: alert.started_at, first_value, level, value, ..*now })
        };
        let is_worse = level > alert.level;
        let decision = if has_new_evidence && (is_worse || may_notify) {
            Decision::Escalate
        } else if is_edited || is_worse {
            Decision::Update
        } else {
            return;
        };
        let decision = decision(revised(level.max(kept_level)));
        self.decisions.push(decision);
    }

    /// A state that outlasts a silence notifies then, unless its subject is gone.
    fn announce_what_outlasted_a_silence(&mut self, timers: &HashMap<String, HashMap<String, Timers>>) {
        let input = self.input;
        for alert in input.active.iter().filter(|alert| awaits_notification(alert)) {
            let rule_id = alert.rule_id.as_deref().unwrap_or_default();
            let timers = timers.get(rule_id).and_then(|subjects| subjects.get(&alert.subject));
            let is_absent = timers.is_some_and(|timers| timers.absent_since.is_some());
            let is_decided = |decision: &Decision| match decision {
                Decision::End(other, _) => other.id == alert.id,
                Decision::Escalate(other) => other.id == alert.id,
                _ => false,
            };
            if !is_absent && !input.is_silenced(rule_id, input.now) && !self.decisions.iter().any(is_decided) {
                self.decisions.push(Decision::Announce(alert.clone()));
            }
        }
    }
}

pub(super) fn new_alert(host: &Host, rule: &Rule, finding: Finding, since: Timestamp) -> Box<Alert> {
    let (resource_id, public_id) = ids(rule, host, &finding.subject, finding.container_id);
    let kind = alert_type(rule, &finding.subject);
    let message = if let State::Bad(message) = finding.state { message } else { String::new() };
    Box::new(Alert {
        public_id,
        title: alert_title(rule, &finding.subject),
        level: finding.level.unwrap_or(rule.level),
        rule_id: Some(rule.id.clone()),
        metric: rule.condition.metric(),
        host_id: Some(host.id),
        host_name: Some(host.name.clone()),
        subject: finding.subject.into_owned(),
        resource_id,
        value: finding.value,
        threshold: finding.threshold.unwrap_or_default(),
        ..hub_alert(host.account_id, kind, message, finding.since.unwrap_or(since))
    })
}
