//! From a finding to a decision about its alert. The steps are the same for a host and for a check.

use std::sync::Arc;

use fleetward_access::ChannelId;
use fleetward_store::{Alert, AlertEnding, AlertPolicy, FollowUp};
use fleetward_wire::Timestamp;

use super::condition::{Condition, Rule};
use super::findings::{Finding, State};
use super::naming::{alert_title, alert_type, ids, is_event};
use super::overflow::Held;
use crate::alert_log::{hub_alert, is_silenced};
use crate::cache::Monitor;
use crate::quotas::HostAlertQuota;

#[derive(Debug)]
pub(super) enum Decision {
    /// A new alert. It notifies unless a silence holds it back.
    Raise(Box<Alert>),
    /// A new alert that does not notify now: an event inside a silence, or an outage behind a parent.
    Record(Box<Alert>),
    /// What an active alert has become. It notifies, unless a silence holds it back.
    Escalate(Box<Alert>),
    /// The same, with no notification.
    Update(Box<Alert>),
    /// No silence holds it back any more.
    Announce(Arc<Alert>),
    /// Sends it to these channels, unless it was acknowledged.
    FollowUp(Arc<Alert>, Vec<(ChannelId, Option<FollowUp>)>),
    End(Arc<Alert>, AlertEnding),
}

impl Decision {
    /// What is left of it if its alert may not notify now.
    pub fn unless_held(self, mut is_held: impl FnMut(&Alert) -> bool) -> Option<Self> {
        match self {
            Self::Raise(alert) if is_held(&alert) => Some(Self::Record(alert)),
            Self::Announce(alert) if is_held(&alert) => None,
            Self::Escalate(alert) if is_held(&alert) => None,
            other => Some(other),
        }
    }
}

/// Given the number of the monitor's alerts, whether it may have one more.
pub(super) type Admit<'a> = &'a mut dyn FnMut(&mut HostAlertQuota, usize) -> bool;

pub(super) struct Steps<'a, 'b> {
    monitor: Monitor<'a>,
    policy: &'a AlertPolicy,
    now: Timestamp,
    admit: Admit<'b>,
    quota: &'b mut HostAlertQuota,
    alert_count: usize,
    pub held: Held<'a>,
    pub decisions: Vec<Decision>,
}

pub(super) fn is_ignored(rule: &Rule, subject: &str) -> bool {
    rule.ignore.iter().any(|start| subject.starts_with(start))
}

/// Whether only a silence or a dependency keeps it from notifying.
pub(super) fn awaits_notification(alert: &Alert) -> bool {
    alert.rule_id.is_some() && alert.announced_at.is_none() && alert.acknowledged_at.is_none() && !is_event(alert)
}

impl<'a, 'b> Steps<'a, 'b> {
    pub fn new(
        monitor: Monitor<'a>,
        policy: &'a AlertPolicy,
        now: Timestamp,
        admit: Admit<'b>,
        quota: &'b mut HostAlertQuota,
        alert_count: usize,
    ) -> Self {
        Self { monitor, policy, now, admit, quota, alert_count, held: Held::default(), decisions: Vec::new() }
    }

    fn is_silenced(&self, rule_id: &str, at: Timestamp) -> bool {
        is_silenced(self.policy, self.monitor, rule_id, at)
    }

    pub fn end(&mut self, alert: &Arc<Alert>, ending: AlertEnding) {
        self.decisions.push(Decision::End(alert.clone(), ending));
    }

    /// Returns the time since which a subject without an alert has been bad.
    pub fn step(
        &mut self,
        rule: &'a Rule,
        finding: Finding,
        alert: Option<&Arc<Alert>>,
        bad_since: Option<Timestamp>,
        at: Timestamp,
    ) -> Option<Timestamp> {
        if rule.condition.is_one_event() && finding.is_bad() {
            // A hub that has just started does not know which migrations are new.
            let has_its_alert = rule.condition == Condition::GuestMigrated
                && alert.is_some_and(|alert| Some(alert.started_at) == finding.since);
            // Each event is one alert, so clearing it is final.
            if finding.event.is_some_and(|event| event.is_new) && !has_its_alert {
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
        let is_muted = finding.event.is_some_and(|event| self.is_silenced(&rule.id, event.at));
        let alert = new_alert(self.monitor, rule, finding, since);
        self.decisions.push(if is_muted { Decision::Record(alert) } else { Decision::Raise(alert) });
        true
    }

    /// A value that merely moves is not saved: whoever looks at the alert is shown the current one.
    fn revise(&mut self, rule: &Rule, finding: Finding, alert: &Arc<Alert>, has_new_threshold: bool) {
        let level = finding.level.unwrap_or(rule.level);
        let may_notify =
            alert.announced_at.is_none() && alert.acknowledged_at.is_none() && !self.is_silenced(&rule.id, self.now);
        let has_new_evidence = finding.event.is_none_or(|it| it.is_new && !self.is_silenced(&rule.id, it.at));
        // A level falls only by an edit, or a value around `critical` would notify again and again.
        let kept_level = alert.level.min(level.max(rule.level_at(alert.value)));
        let is_edited =
            has_new_threshold || kept_level < alert.level || alert.title != alert_title(rule, &alert.subject);
        // The stored value is the one that earned the level, and the next edit is evaluated against it.
        let value = if kept_level > level { alert.value } else { finding.value };
        let revised = |level| {
            let first_value = Some(alert.first_value.unwrap_or(alert.value));
            let now = new_alert(self.monitor, rule, finding, alert.started_at);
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

    /// For one that [`awaits_notification`].
    pub fn announce_unless_silenced(&mut self, alert: &Arc<Alert>) {
        let is_decided = |decision: &Decision| match decision {
            Decision::End(other, _) => other.id == alert.id,
            Decision::Escalate(other) => other.id == alert.id,
            _ => false,
        };
        let rule_id = alert.rule_id.as_deref().unwrap_or_default();
        if !self.is_silenced(rule_id, self.now) && !self.decisions.iter().any(is_decided) {
            self.decisions.push(Decision::Announce(alert.clone()));
        }
    }
}

pub(super) fn new_alert(monitor: Monitor, rule: &Rule, finding: Finding, since: Timestamp) -> Box<Alert> {
    let (resource_id, public_id) = ids(rule, monitor, &finding.subject, finding.container_id);
    let id = monitor.id();
    let kind = alert_type(rule, &finding.subject);
    let message = if let State::Bad(message) = finding.state { message } else { String::new() };
    Box::new(Alert {
        public_id,
        title: alert_title(rule, &finding.subject),
        level: finding.level.unwrap_or(rule.level),
        rule_id: Some(rule.id.clone()),
        metric: rule.condition.metric(),
        host_id: id.host(),
        host_name: id.host().map(|_| monitor.name().to_owned()),
        check_id: id.check(),
        check_name: id.check().map(|_| monitor.name().to_owned()),
        subject: finding.subject.into_owned(),
        resource_id,
        value: finding.value,
        threshold: finding.threshold.unwrap_or_default(),
        ..hub_alert(monitor.account_id(), kind, message, finding.since.unwrap_or(since))
    })
}
