//! Decides what happens to one check's alerts, from its verdict. Like a host's, they resolve only on a good result.

use std::collections::HashMap;
use std::sync::Arc;

use fleetward_store::{Alert, AlertEnding, Check};
use fleetward_wire::Timestamp;

use super::condition::{Condition, ParsedPolicy, Rule};
use super::findings::{Finding, State, WHOLE_HOST};
use super::steps::{Decision, Steps, awaits_notification, is_ignored};
use super::threshold_findings::compared;
use crate::cache::Monitor;
use crate::checks::{CheckStatus, Verdict};
use crate::quotas::HostAlertQuota;

/// Kept between evaluations. Losing it only starts timers over.
#[derive(Default)]
pub(super) struct CheckTimers {
    quota: HostAlertQuota,
    /// By rule, for those that have no alert yet.
    bad_since: HashMap<String, Timestamp>,
}

fn down_message(check: &Check, verdict: &Verdict) -> String {
    let reason = verdict.reason.as_deref().unwrap_or("It failed");
    match check.settings.probe() {
        Some(plan) => format!("{} is down: {reason}", plan.spec.target),
        None => reason.to_owned(),
    }
}

pub(super) fn finding_of(rule: &Rule, check: &Check, verdict: &Verdict, now: Timestamp) -> Finding<'static> {
    let Condition::Threshold(threshold) = rule.condition else {
        let state = match verdict.status {
            CheckStatus::Up => State::Good,
            CheckStatus::Down => State::Bad(down_message(check, verdict)),
            CheckStatus::Pending | CheckStatus::Unknown => State::Unknown,
        };
        return Finding { since: verdict.down_since, ..Finding::new(WHOLE_HOST, state) };
    };
    match verdict.as_resource(now).value(threshold.metric) {
        // It has no such reading any more, as after a change from https to http.
        None if verdict.status == CheckStatus::Up => Finding::new(WHOLE_HOST, State::Exempt),
        value => compared(rule, threshold, Finding::new(WHOLE_HOST, State::Unknown), value),
    }
}

pub(super) fn evaluate_check(
    check: &Check,
    verdict: &Verdict,
    policy: &ParsedPolicy,
    active: &[Arc<Alert>],
    timers: &mut CheckTimers,
    now: Timestamp,
) -> Vec<Decision> {
    let settings = &check.settings;
    let applies = |rule: &&Rule| {
        rule.is_for_checks() && rule.selector.matches(&settings.labels) && !is_ignored(rule, &settings.name)
    };
    let rules = || policy.rules.iter().filter(|_| policy.stored.enabled && settings.enabled).filter(applies);
    let is_of = |alert: &Alert, rule: &Rule| alert.rule_id.as_ref() == Some(&rule.id);
    let mut admit = |quota: &mut HostAlertQuota, _| quota.charge_check_alert(now);
    let mut steps = Steps::new(Monitor::Check(check), &policy.stored, now, &mut admit, &mut timers.quota, active.len());
    for alert in active.iter().filter(|alert| !rules().any(|rule| is_of(alert, rule))) {
        steps.end(alert, AlertEnding::Withdrawn);
    }
    let before = std::mem::take(&mut timers.bad_since);
    for rule in rules() {
        let alert = active.iter().find(|alert| is_of(alert, rule));
        let since = steps.step(rule, finding_of(rule, check, verdict, now), alert, before.get(&rule.id).copied(), now);
        timers.bad_since.extend(since.map(|since| (rule.id.clone(), since)));
    }
    active.iter().filter(|alert| awaits_notification(alert)).for_each(|alert| steps.announce_unless_silenced(alert));
    steps.decisions
}
