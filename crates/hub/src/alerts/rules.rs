//! Creating and editing rules. A rule is validated whole before it replaces the old one.

use std::sync::Arc;

use fleetward_access::Selector;
use fleetward_store::{AlertLevel, AlertPolicy, AlertRule, Direction, Metric, RuleKind};
use serde_json::json;

use super::Alerts;
use super::condition::{Condition, Rule};
use super::silences::prune_silences;
use super::threshold::{default_clear, is_beyond};
use super::trends::MAX_RESTARTS;
use crate::cache::{AlertUpdate, Monitor, blank_rule, default_name, is_for_checks};
use crate::caller::{Caller, Target, labels_within};
use crate::text::{normalize_title, title, within};
use crate::trail::with_difference;
use crate::{Error, Result};

pub(crate) const MAX_RULES: usize = 200;
const MAX_IGNORED: usize = 100;
const DAY_SECONDS: u32 = 86_400;

/// What is absent stays as it is. Programs build it field by field, so newer fields are in [`RuleExtras`].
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

#[derive(Default)]
#[non_exhaustive]
pub struct RuleExtras {
    /// In an edit, it must be the rule's own.
    pub direction: Option<Direction>,
    pub series: Option<String>,
}

impl RuleEdit {
    pub(crate) fn into_new_rule(self, extras: RuleExtras) -> Result<AlertRule> {
        let kind = self.kind.or(self.metric.map(|_| RuleKind::Threshold));
        let blank = blank_rule(kind.ok_or_else(|| Error::invalid("type is required, such as threshold"))?);
        let id = uuid::Uuid::new_v4().to_string();
        let direction = extras.direction.unwrap_or_default();
        self.applied_to(&AlertRule { id, direction, series: extras.series, ..blank })
    }

    pub(crate) fn applied_to(self, old: &AlertRule) -> Result<AlertRule> {
        if self.kind.is_some_and(|kind| kind != old.kind) {
            return Err(Error::invalid("type cannot be changed: add another rule"));
        }
        if self.metric.zip(old.metric).is_some_and(|(new, old)| new != old) {
            return Err(Error::invalid("metric cannot be changed: add another rule"));
        }
        let metric = self.metric.or(old.metric);
        let direction = old.direction;
        let threshold = self.threshold.or(old.threshold);
        // A level that was not given moves out of the way of a threshold that was.
        let kept_clear = old.clear.filter(|clear| threshold.is_some_and(|it| is_beyond(direction, it, *clear)));
        let kept_critical = old.critical.filter(|level| threshold.is_some_and(|it| is_beyond(direction, *level, it)));
        let automatic_clear = metric.zip(threshold).map(|(metric, it)| default_clear(metric, direction, it));
        let name = title("name", self.name.as_deref())?.or(Some(old.name.clone()).filter(|name| !name.is_empty()));
        let ignore = self.ignore.as_ref().unwrap_or(&old.ignore).iter().map(|start| title("ignore", Some(start)));
        let custom_name = old.series.as_deref().and_then(|series| normalize_title(series.split('{').next()?));
        let rule = AlertRule {
            id: old.id.clone(),
            name: name.or(custom_name).or(metric.map(|metric| default_name(metric, direction))).unwrap_or_default(),
            kind: old.kind,
            enabled: self.enabled.unwrap_or(old.enabled),
            level: self.level.unwrap_or(old.level),
            selector: self.selector.unwrap_or_else(|| old.selector.clone()),
            for_seconds: within("for_seconds", self.for_seconds.unwrap_or(old.for_seconds), 0..=7 * DAY_SECONDS)?,
            ignore: ignore.filter_map(Result::transpose).collect::<Result<_>>()?,
            metric,
            series: old.series.clone(),
            direction,
            threshold,
            clear: self.clear.unwrap_or(kept_clear).or(automatic_clear),
            critical: self.critical.unwrap_or(kept_critical),
            within_days: self.within_days.or(old.within_days),
            restarts: self.restarts.or(old.restarts),
            window_seconds: self.window_seconds.or(old.window_seconds),
        };
        validate(&rule).map(|()| rule)
    }
}

fn validate(rule: &AlertRule) -> Result<()> {
    let condition = Rule::parse(rule)?.condition;
    within("the number of entries in ignore", rule.ignore.len(), 0..=MAX_IGNORED)?;
    match condition {
        Condition::Threshold(threshold) => threshold.validate(),
        Condition::Reboot if rule.for_seconds > 0 => {
            Err(Error::invalid("for_seconds must be 0, because a reboot is one event"))
        }
        Condition::GuestMigrated if rule.for_seconds > 0 => {
            Err(Error::invalid("for_seconds must be 0, because a migration is one event"))
        }
        Condition::DiskFull { within_days } => within("within_days", within_days, 0.1..=365.0).map(drop),
        Condition::ContainerLooping { restarts, window_seconds } => {
            within("restarts", restarts, 1..=MAX_RESTARTS)?;
            within("window_seconds", window_seconds, 10..=DAY_SECONDS).map(drop)
        }
        _ => Ok(()),
    }
}

fn concerns(rule: &AlertRule, caller: &Caller) -> bool {
    rule.selector.intersect(caller.selector()).is_some()
}

/// The rule's index, if the caller may change it.
fn index_of(policy: &AlertPolicy, caller: &Caller, id: &str) -> Result<usize> {
    let index = policy.rules.iter().position(|rule| rule.id == id && concerns(rule, caller));
    let index = index.ok_or_else(|| Error::not_found("NOT_FOUND", "no such rule"))?;
    caller.principal.may_reach(&policy.rules[index].selector)?;
    Ok(index)
}

impl Alerts {
    pub(crate) fn alert_policy(&self, caller: &Caller) -> Arc<AlertPolicy> {
        self.core.cache().alerts.policy(caller.account_id)
    }

    /// `edit` gives its result, and the target and details of the audit entry.
    pub(crate) async fn edit_alert_policy<T>(
        &self,
        caller: &Caller,
        event: &str,
        edit: impl FnOnce(&mut AlertPolicy) -> Result<(T, Target, serde_json::Value)>,
    ) -> Result<T> {
        let mut change = self.core.begin(caller).await?;
        let mut policy = AlertPolicy::clone(&self.alert_policy(caller));
        prune_silences(&mut policy, change.now);
        let (result, target, details) = edit(&mut policy)?;
        change.audit(event, target, details);
        change.save(AlertUpdate::Policy(policy));
        change.commit().await.map(|()| result)
    }

    /// Those within the caller's selector, and those that apply to its hosts and checks.
    pub fn alert_rules(&self, caller: &Caller) -> Vec<AlertRule> {
        let policy = self.alert_policy(caller);
        let cache = self.core.cache();
        let own = caller.selector();
        let is_listed = |rule: &&AlertRule| {
            let covers = |it: Monitor| caller.sees_monitor(it) && rule.selector.matches(it.labels());
            let applies = || match is_for_checks(rule) {
                true => cache.checks.all().any(|check| covers(Monitor::Check(check))),
                false => cache.hosts().any(|host| covers(Monitor::Host(host))),
            };
            own.covers(&rule.selector) || rule.selector.covers(own) || applies()
        };
        policy.rules.iter().filter(is_listed).cloned().collect()
    }

    pub async fn create_alert_rule(&self, caller: &Caller, edit: RuleEdit) -> Result<AlertRule> {
        self.create_alert_rule_with(caller, edit, RuleExtras::default()).await
    }

    pub async fn create_alert_rule_with(
        &self,
        caller: &Caller,
        edit: RuleEdit,
        extras: RuleExtras,
    ) -> Result<AlertRule> {
        let mut rule = edit.into_new_rule(extras)?;
        rule.selector = Selector(labels_within(caller, &rule.selector.0)?);
        self.edit_alert_policy(caller, "alert_rule.created", |policy| {
            within("the number of rules", policy.rules.len() + 1, 0..=MAX_RULES)?;
            policy.rules.push(rule.clone());
            Ok(audited(rule))
        })
        .await
    }

    pub async fn edit_alert_rule(&self, caller: &Caller, id: &str, edit: RuleEdit) -> Result<AlertRule> {
        self.edit_alert_rule_with(caller, id, edit, RuleExtras::default()).await
    }

    pub async fn edit_alert_rule_with(
        &self,
        caller: &Caller,
        id: &str,
        edit: RuleEdit,
        extras: RuleExtras,
    ) -> Result<AlertRule> {
        self.edit_alert_policy(caller, "alert_rule.updated", |policy| {
            let index = index_of(policy, caller, id)?;
            // Its active alerts, and the overrides of a built-in rule, would come to mean the opposite.
            if extras.direction.is_some_and(|direction| direction != policy.rules[index].direction) {
                return Err(Error::invalid("direction cannot be changed: add another rule"));
            }
            let series = extras.series.or_else(|| policy.rules[index].series.clone());
            let rule = edit.applied_to(&AlertRule { series, ..policy.rules[index].clone() })?;
            caller.principal.may_reach(&rule.selector)?;
            let old = std::mem::replace(&mut policy.rules[index], rule.clone());
            let (rule, target, details) = audited(rule);
            let details = with_difference(details, &json!(old), &json!(rule));
            Ok((rule, target, details))
        })
        .await
    }

    pub async fn delete_alert_rule(&self, caller: &Caller, id: &str) -> Result<()> {
        let delete = |policy: &mut AlertPolicy| {
            let index = index_of(policy, caller, id)?;
            Ok(audited(policy.rules.remove(index)))
        };
        self.edit_alert_policy(caller, "alert_rule.deleted", delete).await.map(drop)
    }
}

pub(crate) fn rule_target(rule: &AlertRule) -> Target {
    Target::new("alert_rule", &rule.id, &rule.name)
}

fn audited(rule: AlertRule) -> (AlertRule, Target, serde_json::Value) {
    let target = rule_target(&rule);
    let details = json!(rule);
    (rule, target, details)
}
