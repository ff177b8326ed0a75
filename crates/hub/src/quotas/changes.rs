//! What changes may cost: rows of the audit log, new hosts, and offers of a key.

use super::rate::Rate;
use super::{HOUR, KEY_OFFERS_AN_HOUR, KIB, QuotaEnforcer, TEN_MINUTES, over_quota};
use crate::cache::{KnownCredential, Update};
use crate::core::Change;
use crate::json_size::json_bytes;
use crate::options::Quota;
use crate::{Error, Result};

impl QuotaEnforcer {
    pub(crate) fn charge_key_offer(&self, token: &KnownCredential) -> Result<()> {
        let rate = Rate { amount: KEY_OFFERS_AN_HOUR, period: HOUR };
        let spent = token.with_quota_use(|used| used.key_offers.spend(1, rate, self.core.now()));
        spent.map_err(|wait| Error::throttled(wait, "this token has offered too many keys"))
    }
}

impl Change<'_> {
    /// `quota` is one of the two on new hosts.
    pub fn charge_new_host(&self, quota: Quota) -> Result<()> {
        let Some(owner) = self.author.credential_id.and_then(|id| self.core.cache().quota_owner_by_id(id)) else {
            return Ok(());
        };
        let rate = Rate { amount: self.core.security_options().quotas.get(quota), period: TEN_MINUTES };
        let spent = owner.with_quota_use(|used| {
            let limiter = if quota == Quota::ReportedHosts { &mut used.reported_hosts } else { &mut used.new_hosts };
            limiter.spend(1, rate, self.now)
        });
        spent.map_err(|wait| over_quota(self.core, &owner, quota, wait))
    }

    /// Whether it revokes credentials and makes none. No quota may stand in the way of that.
    fn is_revocation(&self) -> bool {
        let mut credentials = self.updates().iter().filter_map(|update| match update {
            Update::Credential(credential) => Some(credential),
            _ => None,
        });
        let cache = self.core.cache();
        let was_live = |id| cache.credential(id).is_some_and(|known| known.ended_at.is_none());
        credentials.clone().any(|it| was_live(it.id)) && credentials.all(|it| it.ended_at.is_some())
    }

    /// A long entry counts once more for each KiB, and a change to many things counts once for each.
    pub fn charge_audit_rows(&self, things_changed: usize) -> Result<()> {
        let entries = self.entries();
        let Some(id) = self.author.credential_id.filter(|_| !entries.is_empty() && !self.is_exempt_from_quota()) else {
            return Ok(());
        };
        // Each of its entries is a new host, which has a quota of its own.
        let registers = self.core.cache().credential(id).is_some_and(|it| it.details().enrolls());
        let owner = self.core.cache().quota_owner_by_id(id);
        let Some(owner) = owner.filter(|_| !registers && !self.is_revocation()) else {
            return Ok(());
        };
        let rows = entries.iter().map(|entry| 1 + json_bytes(&entry.metadata) / KIB as usize).sum();
        let rows = things_changed.max(rows);
        let rate = Rate { amount: self.core.security_options().quotas.get(Quota::AuditRows), period: HOUR };
        let spent = owner.with_quota_use(|used| used.audit_rows.spend(rows, rate, self.now));
        spent.map_err(|wait| over_quota(self.core, &owner, Quota::AuditRows, wait))
    }
}
