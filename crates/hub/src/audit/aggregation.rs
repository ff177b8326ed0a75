//! What happens too often for an entry each is aggregated into one entry an hour.

use fleetward_access::AccountId;
use fleetward_store::{AuditEntry, AuditFilter};
use fleetward_wire::Timestamp;
use serde_json::{Value, json};

use crate::Result;
use crate::caller::{Author, Target};
use crate::core::Change;
use crate::quotas::AGENT_AUDIT_ROWS_AN_HOUR;

const HOUR_MS: i64 = 3_600_000;
const MAX_ENTRIES_AN_HOUR: usize = 20_000;

pub(super) fn hour_of(at: Timestamp) -> i64 {
    at.millis() / HOUR_MS
}

impl Change<'_> {
    /// The entries of that hour whose count may still grow.
    pub(super) async fn aggregated(
        &mut self,
        account_id: AccountId,
        action: &str,
        hour: i64,
    ) -> Result<Vec<AuditEntry>> {
        self.aggregated_about(account_id, action, None, hour).await
    }

    async fn aggregated_about(
        &mut self,
        account_id: AccountId,
        action: &str,
        target_id: Option<String>,
        hour: i64,
    ) -> Result<Vec<AuditEntry>> {
        let [from, to] = [hour * HOUR_MS, (hour + 1) * HOUR_MS - 1].map(|millis| Some(Timestamp::from_millis(millis)));
        let filter = AuditFilter { action: Some(action.to_owned()), target_id, from, to, ..AuditFilter::default() };
        let mut entries = self.db.audit_entries(account_id, filter, 0, MAX_ENTRIES_AN_HOUR).await?;
        // A new MAC over a count would hide that it was edited.
        entries.retain(|entry| entry.count_seal == self.core.audit_chain().count_mac(&entry.link, entry.count));
        Ok(entries)
    }

    /// Saves the count of an entry that came from [`Change::aggregated`].
    pub(super) async fn recount(&mut self, id: i64, link: &str, count: i64) -> Result<()> {
        Ok(self.db.recount_audit_entry(id, count, self.core.audit_chain().count_mac(link, count)).await?)
    }

    /// In place of [`Change::audit`], for what an agent can repeat at will.
    pub async fn audit_aggregated(&mut self, action: &str, target: impl Into<Target>, metadata: Value) -> Result<()> {
        self.log_aggregated(self.author.entry(self.now, action, target.into(), metadata)).await
    }

    /// A repeat within the hour is counted in the first entry. So is any entry once its target has had a few.
    pub async fn log_aggregated(&mut self, entry: AuditEntry) -> Result<()> {
        let logged =
            self.aggregated_about(entry.account_id, &entry.action, entry.target_id.clone(), hour_of(entry.at)).await?;
        let is_repeat = |old: &&AuditEntry| {
            old.credential_id == entry.credential_id && old.address == entry.address && old.metadata == entry.metadata
        };
        let latest = logged.first().filter(|_| logged.len() >= AGENT_AUDIT_ROWS_AN_HOUR);
        match logged.iter().find(is_repeat).or(latest) {
            Some(old) => self.recount(old.id, &old.link, old.count + 1).await?,
            None => self.log(entry),
        }
        Ok(())
    }

    /// In place of [`Change::audit`], for routine work where only how much of it there was is of interest.
    pub async fn audit_by_the_hour(&mut self, action: &str) -> Result<()> {
        let account_id = self.author.account_id;
        match self.aggregated(account_id, action, hour_of(self.now)).await?.first() {
            Some(entry) => self.recount(entry.id, &entry.link, entry.count + 1).await?,
            None => self.log(Author::hub(account_id).entry(self.now, action, Target::default(), json!({}))),
        }
        Ok(())
    }
}
