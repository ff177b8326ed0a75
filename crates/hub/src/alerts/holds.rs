//! Holds back "offline" and "down" while something that the host or check depends on is down, or may be.
//!
//! The parent is often found down last and up first. So a notification also waits for the parent's next result, and
//! for a while after its recovery.

use std::collections::HashMap;
use std::time::Duration;

use fleetward_access::{AlertId, MonitorId};
use fleetward_store::{Alert, AlertPolicy};
use fleetward_wire::Timestamp;

use super::naming::is_outage;
use super::steps::{Decision, awaits_notification};
use crate::cache::{Monitor, StateCache};

/// For a parent that is neither seen up nor found down.
const MAX_WAIT_FOR_PARENT: Duration = Duration::from_mins(10);
/// Agents that have backed off are back by then.
const TIME_TO_RECOVER: Duration = Duration::from_mins(5);

/// Losing it only starts the waits over.
#[derive(Default)]
pub(super) struct Holds {
    waiting_since: HashMap<AlertId, Timestamp>,
    last_down_at: HashMap<MonitorId, Timestamp>,
}

impl StateCache {
    fn parents_of<'a>(&'a self, policy: &'a AlertPolicy, child: Monitor<'a>) -> impl Iterator<Item = Monitor<'a>> {
        let applying =
            policy.dependencies.iter().filter(move |it| it.parent != child.id() && it.selector.matches(child.labels()));
        applying.filter_map(|dependency| self.monitor(dependency.parent))
    }

    fn is_down(&self, id: MonitorId) -> bool {
        self.alerts.active_about(Some(id)).iter().any(|alert| is_outage(alert))
    }

    /// Whether `child` is behind `ancestor`, by way of parents that are down.
    fn is_cut_off_by(&self, policy: &AlertPolicy, child: Monitor, ancestor: MonitorId) -> bool {
        let mut found = vec![child];
        let mut next = 0;
        while let Some(&monitor) = found.get(next) {
            for parent in self.parents_of(policy, monitor).filter(|parent| self.is_down(parent.id())) {
                if found.iter().all(|known| known.id() != parent.id()) {
                    found.push(parent);
                }
            }
            next += 1;
        }
        found.iter().any(|monitor| monitor.id() == ancestor)
    }

    pub(super) fn may_wait_for_parent(&self, policy: &AlertPolicy, alert: &Alert) -> bool {
        let child = self.monitor_of(alert).filter(|_| is_outage(alert) && awaits_notification(alert));
        child.is_some_and(|child| self.parents_of(policy, child).next().is_some())
    }

    /// Those that depend on each other do not count, or nobody would be notified.
    pub(super) fn down_parent_of<'a>(&'a self, policy: &'a AlertPolicy, alert: &Alert) -> Option<Monitor<'a>> {
        let child = self.monitor_of(alert).filter(|_| is_outage(alert))?;
        self.parents_of(policy, child)
            .find(|parent| self.is_down(parent.id()) && !self.is_cut_off_by(policy, *parent, child.id()))
    }
}

impl Holds {
    /// `seen_up_at` gives `None` for a parent that is not watched.
    pub fn apply(
        &mut self,
        cache: &StateCache,
        decisions: Vec<Decision>,
        mut seen_up_at: impl FnMut(Monitor) -> Option<Timestamp>,
        now: Timestamp,
    ) -> Vec<Decision> {
        let policies: HashMap<_, _> = cache.alerts.policies_with_dependencies().map(|it| (it.account_id, it)).collect();
        let parents = policies.values().flat_map(|policy| &policy.dependencies).map(|dependency| dependency.parent);
        self.last_down_at.extend(parents.filter(|id| cache.is_down(*id)).map(|id| (id, now)));
        self.last_down_at.retain(|_, at| now < *at + TIME_TO_RECOVER);

        let waited = std::mem::take(&mut self.waiting_since);
        let mut is_held = |alert: &Alert| {
            let Some(policy) = policies.get(&alert.account_id).filter(|_| is_outage(alert)) else { return false };
            let Some(child) = cache.monitor_of(alert) else { return false };
            let since = waited.get(&alert.id).copied().unwrap_or(now);
            let mut may_be_the_cause = |parent: Monitor| {
                let is_unproved = now < since + MAX_WAIT_FOR_PARENT && seen_up_at(parent).is_some_and(|at| at <= since);
                self.last_down_at.contains_key(&parent.id()) || is_unproved
            };
            let is_held = cache.down_parent_of(policy, alert).is_some()
                || cache
                    .parents_of(policy, child)
                    .any(|parent| !cache.is_down(parent.id()) && may_be_the_cause(parent));
            self.waiting_since.insert(alert.id, since);
            is_held
        };
        decisions.into_iter().filter_map(|decision| decision.unless_held(&mut is_held)).collect()
    }
}
