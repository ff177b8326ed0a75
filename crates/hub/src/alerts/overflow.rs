//! The one alert that summarizes all those that a host's quota has no room for.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use fleetward_store::{Alert, AlertEnding, AlertLevel, Host};
use fleetward_wire::Timestamp;

use super::condition::Rule;
use super::findings::{Finding, WHOLE_HOST};
use super::steps::{Decision, new_alert};
use crate::cache::Monitor;
use crate::quotas::HostAlertQuota;

/// It has no rule, but an alert without a rule's id would count as a security alert.
const RULE_ID: &str = "too_many_alerts";
const KIND: &str = "too-many-alerts";
/// Or reports could make it come and go without end.
const MIN_DURATION: Duration = Duration::from_mins(10);
const RULES_NAMED: usize = 5;

/// What is remembered of one host between rounds.
#[derive(Default)]
pub(super) struct Overflow {
    pub quota: HostAlertQuota,
    last_at: Option<Timestamp>,
}

/// The alerts of one host that one round has no room for.
#[derive(Default)]
pub(super) struct Held<'a> {
    count: usize,
    worst: Option<(AlertLevel, &'a Rule)>,
    rule_names: BTreeSet<&'a str>,
}

pub(super) fn is_overflow(alert: &Alert) -> bool {
    alert.rule_id.as_deref() == Some(RULE_ID)
}

impl<'a> Held<'a> {
    pub fn add(&mut self, rule: &'a Rule, level: AlertLevel) {
        self.count += 1;
        self.rule_names.insert(&rule.name);
        if self.worst.is_none_or(|(worst, _)| level > worst) {
            self.worst = Some((level, rule));
        }
    }

    fn alert(&self, host: &Host, at: Timestamp) -> Option<Box<Alert>> {
        let (level, rule) = self.worst?;
        let names: Vec<_> = self.rule_names.iter().take(RULES_NAMED).copied().collect();
        let message =
            format!("{} more alerts are over the quota, and are not listed: {}", self.count, names.join(", "));
        Some(Box::new(Alert {
            public_id: format!("{KIND}-{}", host.id),
            kind: KIND.to_owned(),
            title: "Too many alerts".to_owned(),
            level,
            rule_id: Some(RULE_ID.to_owned()),
            metric: None,
            resource_id: format!("host:{}", host.id),
            value: self.count as f64,
            ..*new_alert(Monitor::Host(host), rule, Finding::bad(WHOLE_HOST, message), at)
        }))
    }
}

impl Overflow {
    pub fn decide(&mut self, host: &Host, held: &Held, active: &[Arc<Alert>], at: Timestamp) -> Option<Decision> {
        let existing = active.iter().find(|alert| is_overflow(alert));
        let Some(alert) = held.alert(host, at) else {
            let existing = existing?;
            let is_over = at >= *self.last_at.get_or_insert(at) + MIN_DURATION;
            return is_over.then(|| Decision::End(existing.clone(), AlertEnding::Recovered));
        };
        self.last_at = Some(at);
        match existing {
            None => Some(Decision::Raise(alert)),
            Some(existing) if alert.level > existing.level => {
                Some(Decision::Escalate(Box::new(Alert { id: existing.id, started_at: existing.started_at, ..*alert })))
            }
            Some(_) => None,
        }
    }
}
