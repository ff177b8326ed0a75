//! Audit entries and security alerts that come up where no change can be begun, such as under a lock.

use std::sync::atomic::{AtomicBool, Ordering};

use fleetward_access::{AccountId, CredentialId};
use fleetward_store::AuditEntry;
use parking_lot::Mutex;

use super::Core;
use super::security_alert::SecurityAlert;

/// Reached only while the database is away.
const MAX_WAITING: usize = 10_000;

#[derive(Default)]
pub(super) struct Deferred {
    waiting: Mutex<Waiting>,
    is_due: AtomicBool,
}

#[derive(Clone, Default)]
pub(crate) struct Waiting {
    pub entries: Vec<AuditEntry>,
    pub alerts: Vec<(AccountId, SecurityAlert)>,
    /// The credentials that have a new address.
    pub addresses: Vec<CredentialId>,
}

impl Waiting {
    fn len(&self) -> usize {
        self.entries.len() + self.alerts.len() + self.addresses.len()
    }
}

impl Deferred {
    fn add(&self, add: impl FnOnce(&mut Waiting)) {
        let mut waiting = self.waiting.lock();
        if waiting.len() < MAX_WAITING {
            add(&mut waiting);
            self.is_due.store(true, Ordering::Release);
        }
    }
}

impl Core {
    /// For an entry about a new address of its credential, which is saved with it.
    pub(crate) fn defer_address_entry(&self, credential_id: CredentialId, entry: AuditEntry) {
        self.deferred.add(|waiting| {
            waiting.entries.push(entry);
            waiting.addresses.push(credential_id);
        });
    }

    /// The caller must not hold the cache.
    pub(crate) fn defer_alert(&self, account_id: AccountId, alert: SecurityAlert) {
        if self.cache().has_active_security_alert(&alert) {
            return;
        }
        self.deferred.add(|waiting| {
            if !waiting.alerts.iter().any(|(_, known)| known.public_id() == alert.public_id()) {
                waiting.alerts.push((account_id, alert));
            }
        });
    }

    /// True once after anything is deferred. It takes no lock, because every request asks.
    pub(crate) fn take_deferred_is_due(&self) -> bool {
        let is_due = &self.deferred.is_due;
        is_due.load(Ordering::Acquire) && is_due.swap(false, Ordering::AcqRel)
    }

    pub(crate) fn has_deferred(&self) -> bool {
        self.deferred.waiting.lock().len() > 0
    }

    /// A copy, so that nothing is lost if the commit fails or the request goes away.
    pub(crate) fn deferred(&self) -> Waiting {
        self.deferred.waiting.lock().clone()
    }

    pub(crate) fn forget_deferred(&self, saved: &Waiting) {
        let mut waiting = self.deferred.waiting.lock();
        waiting.entries.drain(..saved.entries.len());
        waiting.alerts.drain(..saved.alerts.len());
        waiting.addresses.drain(..saved.addresses.len());
    }
}
