//! Whether an alert's notifications are held back.

use fleetward_store::{Activation, Alert, AlertPolicy, Host, Silence};
use fleetward_wire::Timestamp;

use crate::cache::StateCache;

pub(crate) fn is_silenced(policy: &AlertPolicy, host: &Host, rule_id: &str, at: Timestamp) -> bool {
    let covers = |silence: &Silence| {
        (silence.starts_at..silence.ends_at).contains(&at)
            && silence.host_id.is_none_or(|id| id == host.id)
            && silence.selector.matches(&host.labels)
            && silence.rule_id.as_ref().is_none_or(|id| id == rule_id)
    };
    policy.activation != Activation::Active || policy.silences.iter().any(covers)
}

impl StateCache {
    pub fn is_silenced(&self, policy: &AlertPolicy, alert: &Alert, now: Timestamp) -> bool {
        let place = alert.host_id.and_then(|id| self.host(id)).zip(alert.rule_id.as_ref());
        place.is_some_and(|(host, rule_id)| is_silenced(policy, host, rule_id, now))
    }
}
