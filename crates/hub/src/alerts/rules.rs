//! Making and changing rules. A rule is checked whole before it replaces the old one.

use std::sync::Arc;

use fleetward_access::Selector;
use fleetward_store::{AlertLevel, AlertPolicy, AlertRule, Metric, RuleKind};
use serde_json::json;

use super::AlertUpdate;
use super::defaults::{blank_rule, threshold_name};
use super::naming::describe;
use super::silences::prune_silences;
use super::trends::MAX_RESTARTS;
use crate::audit::Target;
use crate::hosts::labels_within;
use crate::text::{title, within};
use crate::trail::with_difference;
use crate::{Caller, Error, Hub, Result};

const MAX_RULES: usize = 200;
const MAX_IGNORED: usize = 100;
const DAY_SECONDS: u32 = 86_400;
/// Where an alert ends if nobody says, as a share of its threshold.
const USUAL_CLEAR: f64 = 0.9;

/// What is absent stays as it is.
#[derive(Default)]
pub struct RuleEdit {
    pub kind: Option<RuleKind>,
    pub name: Option<String>,
    pub enabled: Option<bool>,
    pub level: Option<AlertLevel>,
    pub selector: Option<Selector>,
    pub for_seconds: Option<u32>,
    pub ignore: Option<Vec<String>>,
    pub metric: Option<Metric>,
    pub threshold: Option<f64>,
    pub clear: Option<Option<f64>>,
    pub critical: Option<Option<f64>>,
    pub within_days: Option<f64>,
    pub restarts: Option<u32>,
    pub window_seconds: Option<u32>,
}

pub(super) fn usual_clear(threshold: f64) -> f64 {
    (threshold * USUAL_CLEAR * 1e4).floor() / 1e4
}

impl RuleEdit {
    pub(crate) fn applied_to(self, old: &AlertRule) -> Result<AlertRule> {
        if self.kind.is_some_and(|kind| kind != old.kind) {
            return Err(Error::invalid("type cannot be changed: add another rule"));
        }
        if self.metric.zip(old.metric).is_some_and(|(new, old)| new != old) {
            return Err(Error::invalid("metric cannot be changed: add another rule"));
        }
        let (metric, threshold) = (self.metric.or(old.metric), self.threshold.or(old.threshold));
        // A level that was not given moves out of the way of a threshold that was.
        let kept_clear = old.clear.filter(|clear| Some(*clear) < threshold);
        let kept_critical = old.critical.filter(|critical| Some(*critical) > threshold);
        let name = title("name", self.name.as_deref())?.or(Some(old.name.clone()).filter(|name| !name.is_empty()));
        let ignore = self.ignore.as_ref().unwrap_or(&old.ignore).iter().map(|start| title("ignore", Some(start)));
        let rule = AlertRule {
            id: old.id.clone(),
            name: name.or(metric.map(threshold_name)).unwrap_or_default(),
            kind: old.kind,
            enabled: self.enabled.unwrap_or(old.enabled),
            level: self.level.unwrap_or(old.level),
            selector: self.selector.unwrap_or_else(|| old.selector.clone()),
            for_seconds: within("for_seconds", self.for_seconds.unwrap_or(old.for_seconds), 0..=7 * DAY_SECONDS)?,
            ignore: ignore.filter_map(Result::transpose).collect::<Result<_>>()?,
            metric,
            threshold,
            clear: self.clear.unwrap_or(kept_clear).or(threshold.map(usual_clear)),
            critical: self.critical.unwrap_or(kept_critical),
            within_days: self.within_days.or(old.within_days),
            restarts: self.restarts.or(old.restarts),
            window_seconds: self.window_seconds.or(old.window_seconds),
        };
        check(&rule).map(|()| rule)
    }
}

fn check(rule: &AlertRule) -> Result<()> {
    let owners = [
        ("metric", rule.metric.is_some(), RuleKind::Threshold),
        ("threshold", rule.threshold.is_some(), RuleKind::Threshold),
        ("clear", rule.clear.is_some(), RuleKind::Threshold),
        ("critical", rule.critical.is_some(), RuleKind::Threshold),
        ("within_days", rule.within_days.is_some(), RuleKind::DiskFull),
        ("restarts", rule.restarts.is_some(), RuleKind::ContainerLooping),
        ("window_seconds", rule.window_seconds.is_some(), RuleKind::ContainerLooping),
    ];
    if let Some((field, _, owner)) = owners.iter().find(|(_, is_set, owner)| *is_set && *owner != rule.kind) {
        return Err(Error::invalid(format!("{field} is only for rules of type {owner}")));
    }
    if rule.kind == RuleKind::Reboot && rule.for_seconds > 0 {
        return Err(Error::invalid("for_seconds must be 0, because a reboot is one event"));
    }
    within("the number of entries in ignore", rule.ignore.len(), 0..=MAX_IGNORED)?;
    rule.within_days.map(|days| within("within_days", days, 0.1..=365.0)).transpose()?;
    rule.restarts.map(|count| within("restarts", count, 1..=MAX_RESTARTS)).transpose()?;
    rule.window_seconds.map(|seconds| within("window_seconds", seconds, 10..=DAY_SECONDS)).transpose()?;
    if rule.kind == RuleKind::Threshold { check_levels(rule) } else { Ok(()) }
}

fn check_levels(rule: &AlertRule) -> Result<()> {
    let metric = rule.metric.ok_or_else(|| Error::invalid("metric is required, such as cpu_pct"))?;
    let threshold = rule.threshold.ok_or_else(|| Error::invalid("threshold is required"))?;
    let highest = if describe(metric).unit == "%" { 100.0 } else { 1e15 };
    within("threshold", threshold, 0.01..=highest)?;
    if rule.clear.is_some_and(|clear| clear <= 0.0 || clear >= threshold) {
        return Err(Error::invalid(format!("clear must be above 0 and below the threshold of {threshold}")));
    }
    rule.critical.map(|critical| within("critical", critical, threshold..=highest)).transpose().map(drop)
}

fn concerns(rule: &AlertRule, caller: &Caller) -> bool {
    rule.selector.intersect(caller.selector()).is_some()
}

/// Where the rule stands, if the caller may change it.
fn place_of(policy: &AlertPolicy, caller: &Caller, id: &str) -> Result<usize> {
    let place = policy.rules.iter().position(|rule| rule.id == id && concerns(rule, caller));
    let place = place.ok_or_else(|| Error::not_found("NOT_FOUND", "no such rule"))?;
    caller.principal.may_reach(&policy.rules[place].selector)?;
    Ok(place)
}

impl Hub {
    pub(super) fn alert_policy(&self, caller: &Caller) -> Arc<AlertPolicy> {
        self.directory().alerts.policy(caller.account_id)
    }

    /// `edit` gives its result, and the target and details of the audit entry.
    pub(super) async fn edit_alert_policy<T>(
        &self,
        caller: &Caller,
        event: &str,
        edit: impl FnOnce(&mut AlertPolicy) -> Result<(T, Target, serde_json::Value)>,
    ) -> Result<T> {
        let mut change = self.begin(caller).await?;
        let mut policy = AlertPolicy::clone(&self.alert_policy(caller));
        prune_silences(&mut policy, change.now);
        let (result, target, details) = edit(&mut policy)?;
        change.audit(event, target, details);
        change.save(AlertUpdate::Policy(policy));
        change.commit().await.map(|()| result)
    }

    /// Those within the caller's selector, and those that apply to its hosts.
    pub fn alert_rules(&self, caller: &Caller) -> Vec<AlertRule> {
        let policy = self.alert_policy(caller);
        let directory = self.directory();
        let own = caller.selector();
        let is_listed = |rule: &&AlertRule| {
            let applies = || directory.hosts().any(|host| caller.sees(host) && rule.selector.matches(&host.labels));
            own.covers(&rule.selector) || rule.selector.covers(own) || applies()
        };
        policy.rules.iter().filter(is_listed).cloned().collect()
    }

    pub async fn create_alert_rule(&self, caller: &Caller, edit: RuleEdit) -> Result<AlertRule> {
        let kind = edit.kind.or(edit.metric.map(|_| RuleKind::Threshold));
        let blank = blank_rule(kind.ok_or_else(|| Error::invalid("type is required, such as threshold"))?);
        let mut rule = edit.applied_to(&AlertRule { id: uuid::Uuid::new_v4().to_string(), ..blank })?;
        rule.selector = Selector(labels_within(caller, &rule.selector.0)?);
        self.edit_alert_policy(caller, "alert_rule.created", |policy| {
            within("the number of rules", policy.rules.len() + 1, 0..=MAX_RULES)?;
            policy.rules.push(rule.clone());
            Ok(audited(rule))
        })
        .await
    }

    pub async fn edit_alert_rule(&self, caller: &Caller, id: &str, edit: RuleEdit) -> Result<AlertRule> {
        self.edit_alert_policy(caller, "alert_rule.updated", |policy| {
            let place = place_of(policy, caller, id)?;
            let rule = edit.applied_to(&policy.rules[place])?;
            caller.principal.may_reach(&rule.selector)?;
            let old = std::mem::replace(&mut policy.rules[place], rule.clone());
            let (rule, target, details) = audited(rule);
            let details = with_difference(details, &json!(old), &json!(rule));
            Ok((rule, target, details))
        })
        .await
    }

    pub async fn delete_alert_rule(&self, caller: &Caller, id: &str) -> Result<()> {
        let delete = |policy: &mut AlertPolicy| {
            let place = place_of(policy, caller, id)?;
            Ok(audited(policy.rules.remove(place)))
        };
        self.edit_alert_policy(caller, "alert_rule.deleted", delete).await.map(drop)
    }
}

fn audited(rule: AlertRule) -> (AlertRule, Target, serde_json::Value) {
    let (target, details) = (Target::new("alert_rule", &rule.id, &rule.name), json!(rule));
    (rule, target, details)
}
