//! What changes may cost: rows of the audit log, new hosts, and offers of a key.

use std::sync::Arc;

use fleetward_access::{CredentialId, CredentialKind};
use fleetward_store::AuditEntry;

use super::{HOUR, KEY_OFFERS_AN_HOUR, KIB, Quota, Rate, TEN_MINUTES};
use crate::change::Change;
use crate::directory::Update;
use crate::json_size::json_bytes;
use crate::{Error, Hub, KnownCredential, Result};

impl Hub {
    pub(super) fn quota_owner_by_id(&self, id: CredentialId) -> Option<Arc<KnownCredential>> {
        let directory = self.directory();
        self.credential_by_id(&directory, id).map(|credential| directory.quota_owner(credential))
    }

    pub(crate) fn charge_key_offer(&self, token: &KnownCredential) -> Result<()> {
        let rate = Rate { amount: KEY_OFFERS_AN_HOUR, period: HOUR };
        let spent = token.with_quota_use(|used| used.key_offers.spend(1, rate, self.now()));
        spent.map_err(|wait| Error::throttled(wait, "this token has offered too many keys"))
    }
}

impl Change<'_> {
    /// `quota` is one of the two on new hosts.
    pub fn charge_new_host(&self, quota: Quota) -> Result<()> {
        let Some(owner) = self.author.credential_id.and_then(|id| self.hub.quota_owner_by_id(id)) else {
            return Ok(());
        };
        let rate = Rate { amount: self.hub.quota(quota), period: TEN_MINUTES };
        let spent = owner.with_quota_use(|used| {
            let limiter = if quota == Quota::ReportedHosts { &mut used.reported_hosts } else { &mut used.new_hosts };
            limiter.spend(1, rate, self.now)
        });
        spent.map_err(|wait| self.hub.over_quota(&owner, quota, wait))
    }

    /// Whether it ends credentials and makes none. No quota may stand in the way of that.
    fn is_revocation(&self) -> bool {
        let mut credentials = self.updates().iter().filter_map(|update| match update {
            Update::Credential(credential) => Some(credential),
            _ => None,
        });
        let directory = self.hub.directory();
        let was_live = |id| directory.credential(id).is_some_and(|known| known.ended_at.is_none());
        credentials.clone().any(|it| was_live(it.id)) && credentials.all(|it| it.ended_at.is_some())
    }

    /// A long entry counts once more for each KiB, and a change to many things counts once for each.
    pub fn charge_audit_rows(&self, entries: &[AuditEntry], things_changed: usize) -> Result<()> {
        let Some(id) = self.author.credential_id.filter(|_| !entries.is_empty()) else { return Ok(()) };
        // Each of its entries is a new host, which has a quota of its own.
        let registers = self.hub.directory().credential(id).is_some_and(|it| it.kind == CredentialKind::Registration);
        let Some(owner) = self.hub.quota_owner_by_id(id).filter(|_| !registers && !self.is_revocation()) else {
            return Ok(());
        };
        let rows = entries.iter().map(|entry| 1 + json_bytes(&entry.metadata) / KIB as usize).sum();
        let rows = things_changed.max(rows);
        let rate = Rate { amount: self.hub.quota(Quota::AuditRows), period: HOUR };
        let spent = owner.with_quota_use(|used| used.audit_rows.spend(rows, rate, self.now));
        spent.map_err(|wait| self.hub.over_quota(&owner, Quota::AuditRows, wait))
    }
}
