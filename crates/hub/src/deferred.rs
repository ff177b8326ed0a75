//! Audit entries and security alerts that come up where no change can be begun, such as under a lock.

use std::sync::atomic::{AtomicBool, Ordering};

use fleetward_access::{AccountId, CredentialId};
use fleetward_store::AuditEntry;
use parking_lot::Mutex;

use crate::change::Author;
use crate::{Hub, Result, SecurityAlert};

/// Reached only while the database is away.
const MAX_WAITING: usize = 10_000;

#[derive(Default)]
pub(crate) struct Deferred {
    waiting: Mutex<Waiting>,
    is_due: AtomicBool,
}

#[derive(Clone, Default)]
struct Waiting {
    entries: Vec<AuditEntry>,
    alerts: Vec<(AccountId, SecurityAlert)>,
    /// The credentials that have a new address.
    addresses: Vec<CredentialId>,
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

impl Hub {
    /// For an entry about a new address of its credential, which is saved with it.
    pub(crate) fn defer_address_entry(&self, credential_id: CredentialId, entry: AuditEntry) {
        self.deferred.add(|waiting| {
            waiting.entries.push(entry);
            waiting.addresses.push(credential_id);
        });
    }

    /// The caller must not hold the directory.
    pub(crate) fn defer_alert(&self, account_id: AccountId, alert: SecurityAlert) {
        if self.directory().has_standing(&alert) {
            return;
        }
        self.deferred.add(|waiting| {
            if !waiting.alerts.iter().any(|(_, known)| known.public_id() == alert.public_id()) {
                waiting.alerts.push((account_id, alert));
            }
        });
    }

    /// Call it before responding, so that what a request gave rise to is on record by then.
    pub async fn save_deferred_if_due(&self) {
        let is_due = &self.deferred.is_due;
        if is_due.load(Ordering::Acquire)
            && is_due.swap(false, Ordering::AcqRel)
            && let Err(error) = Box::pin(self.save_deferred()).await
        {
            tracing::debug!("audit entries and security alerts must wait: {error:#}");
        }
    }

    pub(crate) async fn save_deferred(&self) -> Result<()> {
        if self.deferred.waiting.lock().len() == 0 {
            return Ok(());
        }
        let mut change = self.begin_as(Author::hub(self.first_account_id())).await?;
        // Copied, so that nothing is lost if the commit fails or the request goes away.
        let Waiting { entries, alerts, mut addresses } = self.deferred.waiting.lock().clone();
        let taken = [entries.len(), alerts.len(), addresses.len()];
        entries.into_iter().for_each(|entry| change.log(entry));
        for (account_id, alert) in alerts {
            change.author.account_id = account_id;
            change.raise_security_alert(alert).await?;
        }
        addresses.sort_unstable();
        addresses.dedup();
        for id in addresses {
            change.save_addresses_of(id).await?;
        }
        change
            .commit_and_then(|| {
                let mut waiting = self.deferred.waiting.lock();
                waiting.entries.drain(..taken[0]);
                waiting.alerts.drain(..taken[1]);
                waiting.addresses.drain(..taken[2]);
            })
            .await
    }
}
