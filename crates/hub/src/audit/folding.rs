//! What happens too often for an entry each is counted, in one entry an hour.

use fleetward_access::AccountId;
use fleetward_store::{AuditEntry, AuditFilter};
use fleetward_wire::Timestamp;
use serde_json::json;

use super::Target;
use crate::Result;
use crate::change::{Author, Change};

const HOUR_MS: i64 = 3_600_000;
const MAX_ENTRIES_AN_HOUR: usize = 20_000;

pub(super) fn hour_of(at: Timestamp) -> i64 {
    at.millis() / HOUR_MS
}

impl Change<'_> {
    /// The entries of that hour whose count may still grow.
    pub(super) async fn folded(&mut self, account_id: AccountId, action: &str, hour: i64) -> Result<Vec<AuditEntry>> {
        let [from, to] = [hour * HOUR_MS, (hour + 1) * HOUR_MS - 1].map(|millis| Some(Timestamp::from_millis(millis)));
        let filter = AuditFilter { action: Some(action.to_owned()), from, to, ..AuditFilter::default() };
        let mut entries = self.db.audit_entries(account_id, filter, 0, MAX_ENTRIES_AN_HOUR).await?;
        // Sealing a count anew would hide that it was edited.
        entries.retain(|entry| entry.count_seal == self.hub.count_seal(&entry.link, entry.count));
        Ok(entries)
    }

    /// Saves the count of an entry that came from [`Change::folded`].
    pub(super) async fn recount(&mut self, id: i64, link: &str, count: i64) -> Result<()> {
        Ok(self.db.recount_audit_entry(id, count, self.hub.count_seal(link, count)).await?)
    }

    /// In place of [`Change::audit`], for routine work where only how much of it there was is of interest.
    pub async fn audit_by_the_hour(&mut self, action: &str) -> Result<()> {
        let account_id = self.author.account_id;
        match self.folded(account_id, action, hour_of(self.now)).await?.first() {
            Some(entry) => self.recount(entry.id, &entry.link, entry.count + 1).await?,
            None => self.log(Author::hub(account_id).entry(self.now, action, Target::default(), json!({}))),
        }
        Ok(())
    }
}
