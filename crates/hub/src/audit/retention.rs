//! Drops the audit entries that are older than the hub keeps them, and authenticates the log's new start with a MAC.
//!
//! Only a time that the chain vouches for counts. Otherwise, backdating an entry would have the hub erase it.

use fleetward_store::Lock;
use fleetward_wire::Timestamp;

use super::AuditLog;
use crate::Result;
use crate::core::Link;
use crate::trail::prune_trail;

/// Bounds memory, and how long reports wait for the writer.
const ENTRIES_AT_ONCE: usize = 1000;

impl AuditLog {
    pub(crate) async fn prune_audit_log(&self) -> Result<()> {
        let Some(retention) = self.retention else { return Ok(()) };
        prune_trail(&self.core, retention).await?;
        let now = self.core.now();
        let oldest_kept = self.core.now() - retention;
        let start = self.core.audit_chain().verified_start(&mut self.core.store().read().await?).await?;
        let mut previous = start.map(|(link, _)| link).unwrap_or_default();
        loop {
            let entries = self.core.store().read().await?.chained_after(previous.id, ENTRIES_AT_ONCE).await?;
            let mut is_done = entries.len() < ENTRIES_AT_ONCE;
            let mut last_old = None;
            for entry in entries {
                // Stopping here keeps one entry from a clock that was far behind from taking recent ones along.
                // One from a clock that was far ahead is passed over, or it would hold up all that follow.
                if entry.at.is_some_and(|at| (oldest_kept..=now).contains(&at)) {
                    is_done = true;
                    break;
                }
                let is_sound = entry.link == self.core.audit_chain().link_after(&previous, &entry);
                previous = Link { id: entry.id, value: entry.link };
                if let Some(at) = entry.at.filter(|at| is_sound && *at < oldest_kept) {
                    last_old = Some((previous.clone(), at));
                }
            }
            if let Some((link, at)) = last_old {
                self.drop_audit_entries_through(&link, at).await?;
            }
            if is_done {
                return Ok(());
            }
        }
    }

    async fn drop_audit_entries_through(&self, link: &Link, at: Timestamp) -> Result<()> {
        let mut db = self.core.store().begin_with_lock(Lock::Change).await?;
        // Another hub may have gone further.
        if self.core.audit_chain().verified_start(&mut db).await?.is_none_or(|(start, _)| start.id < link.id) {
            db.move_audit_start(&self.core.audit_chain().start_after(link, at)).await?;
        }
        Ok(db.commit().await?)
    }
}
