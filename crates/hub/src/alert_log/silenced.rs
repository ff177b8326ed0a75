//! Whether an alert's notifications are held back.

use fleetward_store::{Activation, Alert, AlertPolicy, Silence};
use fleetward_wire::Timestamp;

use crate::cache::{Monitor, StateCache};

pub(crate) fn is_silenced(policy: &AlertPolicy, monitor: Monitor, rule_id: &str, at: Timestamp) -> bool {
    let covers = |silence: &Silence| {
        (silence.starts_at..silence.ends_at).contains(&at)
            && silence.host_id.is_none_or(|id| monitor.id().host() == Some(id))
            && silence.check_id.is_none_or(|id| monitor.id().check() == Some(id))
            && silence.selector.matches(monitor.labels())
            && silence.rule_id.as_ref().is_none_or(|id| id == rule_id)
    };
    policy.activation != Activation::Active || policy.silences.iter().any(covers)
}

impl StateCache {
    pub fn is_silenced(&self, policy: &AlertPolicy, alert: &Alert, now: Timestamp) -> bool {
        let place = self.monitor_of(alert).zip(alert.rule_id.as_ref());
        place.is_some_and(|(monitor, rule_id)| is_silenced(policy, monitor, rule_id, now))
    }
}
