//! How many checks an account may have, which also bounds the probes that it can aim at others, and how often a job may ping.

use fleetward_access::CheckId;
use fleetward_store::CheckSettings;
use fleetward_wire::Timestamp;

use super::rate::Rate;
use super::{CHECK_COUNTS_ONCE_AT_SECONDS, MINUTE, PINGS_A_MINUTE, alert_on_quota};
use crate::cache::KnownCredential;
use crate::core::Change;
use crate::options::Quota;
use crate::{Error, Result};

fn weight(settings: &CheckSettings) -> u64 {
    settings.probe().map_or(1, |plan| CHECK_COUNTS_ONCE_AT_SECONDS.div_ceil(plan.interval_seconds.max(1))).into()
}

impl Change<'_> {
    pub fn require_room_for_check(&self, id: CheckId, settings: &CheckSettings) -> Result<()> {
        let before = self.core.cache().checks.check(id).map_or(0, |old| weight(&old.settings));
        self.require_room_for_weight(|used| used - before + weight(settings))
    }

    /// For all that the account will have.
    pub fn require_room_for_checks<'a>(&self, all: impl Iterator<Item = &'a CheckSettings>) -> Result<()> {
        self.require_room_for_weight(|_| all.map(weight).sum())
    }

    /// A change that makes the checks no heavier always has room.
    fn require_room_for_weight(&self, after: impl FnOnce(u64) -> u64) -> Result<()> {
        let cache = self.core.cache();
        let own = cache.checks.all().filter(|check| check.account_id == self.author.account_id);
        let used: u64 = own.map(|check| weight(&check.settings)).sum();
        let limit = self.core.security_options().quotas.get(Quota::Checks);
        if after(used) <= used.max(limit) {
            return Ok(());
        }
        let owner = self.author.credential_id.and_then(|id| cache.quota_owner_by_id(id));
        drop(cache);
        owner.into_iter().for_each(|owner| alert_on_quota(self.core, &owner, Quota::Checks));
        let message = format!(
            "this account has reached its quota of {limit} checks (the hub's option {}); a check that runs more \
             often than every {CHECK_COUNTS_ONCE_AT_SECONDS} seconds counts as several",
            Quota::Checks
        );
        Err(Error::conflict("QUOTA_EXCEEDED", message))
    }
}

impl KnownCredential {
    pub(crate) fn charge_ping(&self, now: Timestamp) -> Result<()> {
        let spent =
            self.with_quota_use(|used| used.pings.spend(1, Rate { amount: PINGS_A_MINUTE, period: MINUTE }, now));
        spent
            .map_err(|wait| Error::throttled(wait, format!("rate limit reached: over {PINGS_A_MINUTE} pings a minute")))
    }
}
