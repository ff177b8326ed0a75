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
use super::overflow::{Overflow, is_overflow};
use super::snapshot::{Heard, Snapshot};
use super::steps::{Admit, Decision, Steps, awaits_notification, is_ignored, new_alert};
use super::trends::Trends;
use crate::cache::Monitor;

/// A subject that is absent from reports for so long, with no reason given, has been removed.
pub(super) const REMOVED_AFTER: Duration = Duration::from_mins(10);
/// More would let reports pile up timers under ever new names.
const MAX_ABSENT_TIMERS: usize = 32;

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
    steps: Steps<'a, 'b>,
}

impl<'a> Input<'a> {
    fn rules(&self) -> impl Iterator<Item = &'a Rule> + use<'a> {
        let Self { host, policy, snapshot, .. } = *self;
        let own = host_override(&policy.stored.overrides, host);
        policy.rules.iter().filter(move |rule| {
            let is_off = own.is_some_and(|own| own.disabled || (own.disable_connectivity && rule.is_host_offline()));
            let may_leave = host.is_ephemeral && rule.is_host_offline();
            let is_exempt = may_leave || (is_off && rule.is_built_in);
            let applies = !is_exempt && !rule.is_for_checks() && rule.selector.matches(&host.labels);
            policy.stored.enabled && snapshot.is_watched && applies
        })
    }

    fn alerts_of(&self, rule: &'a Rule) -> impl Iterator<Item = &'a Arc<Alert>> + use<'a> {
        let is_own = move |alert: &&Arc<Alert>| alert.rule_id.as_ref() == Some(&rule.id);
        self.active.iter().filter(is_own).filter(move |alert| !is_ignored(rule, &alert.subject))
    }
}

/// The one alert that the clock decides, and no report.
fn is_host_offline(rule: &Rule, alert: &Alert) -> bool {
    rule.is_host_offline() && alert.subject == WHOLE_HOST
}

pub(super) fn evaluate(input: &Input, pending: &mut PendingState, admit: Admit) -> Vec<Decision> {
    let PendingState { online_since, trends, overflow, timers } = pending;
    let alert_count = input.active.iter().filter(|alert| alert.rule_id.is_some() && !is_overflow(alert)).count();
    let steps =
        Steps::new(Monitor::Host(input.host), &input.policy.stored, input.now, admit, &mut overflow.quota, alert_count);
    let mut evaluation = Evaluation { input, steps };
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
    let Steps { held, mut decisions, .. } = evaluation.steps;
    decisions.extend(fresh_at.and_then(|at| overflow.decide(input.host, &held, input.active, at)));
    decisions
}

impl<'a> Evaluation<'a, '_> {
    fn withdraw_alerts_without_a_rule(&mut self) {
        let input = self.input;
        for alert in input.active {
            let Some(rule_id) = &alert.rule_id else { continue };
            let covers = |rule: &Rule| rule.id == *rule_id && !is_ignored(rule, &alert.subject);
            if !input.rules().any(|rule| covers(rule) || is_overflow(alert)) {
                self.steps.end(alert, AlertEnding::Withdrawn);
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
                    self.steps.end(alert, AlertEnding::Recovered);
                }
                None if now >= due_at => {
                    let finding = Finding::bad(WHOLE_HOST, "The host has stopped reporting".to_owned());
                    self.steps.decisions.push(Decision::Raise(new_alert(Monitor::Host(host), rule, finding, heard.at)));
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
            let bad_since = self.steps.step(rule, finding, alerts.remove(subject), bad_since, evidence.at);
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
                (Some(State::Good), alert) => {
                    alert.into_iter().for_each(|it| self.steps.end(it, AlertEnding::Recovered))
                }
                (Some(_), Some(_)) => {}
                (None, Some(alert)) if is_removed => self.steps.end(alert, AlertEnding::Withdrawn),
                (_, None) if is_removed || bad_since.is_none() || !may_keep_timers => {}
                _ => keep(&subject, Timers { bad_since, absent_since: Some(absent_since) }),
            }
        }
        running
    }

    /// A state that outlasts a silence notifies then, unless its subject is gone.
    fn announce_what_outlasted_a_silence(&mut self, timers: &HashMap<String, HashMap<String, Timers>>) {
        let input = self.input;
        for alert in input.active.iter().filter(|alert| awaits_notification(alert)) {
            let rule_id = alert.rule_id.as_deref().unwrap_or_default();
            let timers = timers.get(rule_id).and_then(|subjects| subjects.get(&alert.subject));
            let is_absent = timers.is_some_and(|timers| timers.absent_since.is_some());
            if !is_absent {
                self.steps.announce_unless_silenced(alert);
            }
        }
    }
}
