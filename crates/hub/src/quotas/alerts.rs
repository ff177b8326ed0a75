//! How many alerts a host's reports may raise. The rest are combined into one.

use fleetward_store::{Host, Reporter};
use fleetward_wire::Timestamp;

use super::rate::{Rate, RateLimiter};
use super::{
    ALERTS_AN_HOUR_PER_CHECK, ALERTS_AN_HOUR_PER_HELD_HOST, ALERTS_AN_HOUR_PER_HOST, ALERTS_AN_HOUR_PER_TOKEN, HOUR,
    QuotaEnforcer,
};
use crate::cache::StateCache;
use crate::options::Quota;

#[derive(Default)]
pub(crate) struct HostAlertQuota(RateLimiter);

impl HostAlertQuota {
    /// For the quota of a check. One that flaps beyond it gets its alert later, if it is still down.
    pub fn charge_check_alert(&mut self, now: Timestamp) -> bool {
        self.0.spend(1, Rate { amount: ALERTS_AN_HOUR_PER_CHECK, period: HOUR }, now).is_ok()
    }
}

impl QuotaEnforcer {
    /// Whether a host that has `active` alerts may have one more. If so, it is counted.
    pub(crate) fn charge_alert(
        &self,
        cache: &StateCache,
        host: &Host,
        used_by_host: &mut HostAlertQuota,
        active: usize,
        now: Timestamp,
    ) -> bool {
        let limit = self.core.security_options().quotas.get(Quota::Alerts);
        let for_host = Rate { amount: limit * ALERTS_AN_HOUR_PER_HOST, period: HOUR };
        if active as u64 >= limit || used_by_host.0.check(for_host, now).is_err() {
            return false;
        }
        let token = match host.reporter {
            Reporter::SharedToken => cache.shared_token(),
            _ => host.metrics_holder.or(host.containers_holder).and_then(|id| cache.credential(id)),
        };
        let is_allowed = token.is_none_or(|token| {
            cache.quota_owner(token).with_quota_use(|used| {
                let amount =
                    limit * ALERTS_AN_HOUR_PER_TOKEN + used.hosts.count() as u64 * ALERTS_AN_HOUR_PER_HELD_HOST;
                used.alerts.spend(1, Rate { amount, period: HOUR }, now).is_ok()
            })
        });
        used_by_host.0.charge(is_allowed.into());
        is_allowed
    }
}
