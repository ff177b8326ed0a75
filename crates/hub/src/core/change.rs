//! A change and its audit entries share one transaction, and are in force before the caller gets a response.
//!
//! Changes run one at a time, and each begins by catching up. So while one is open the cache is exact,
//! and a rule such as "one use" or "one owner must remain" can be checked in memory.

use std::sync::atomic::Ordering;

use fleetward_access::{CredentialId, HostId};
use fleetward_store::{AuditEntry, AuditResult, Changed, Db};
use fleetward_wire::Timestamp;
use serde_json::Value;
use tokio::sync::MutexGuard;

use super::Core;
use crate::cache::Update;
use crate::caller::{Author, Caller, Target};
use crate::{Error, Result};

/// Beyond this, a follower is quicker to load everything than each subject.
const MAX_SUBJECTS: usize = 1000;

/// Returns the subjects to publish.
pub(crate) async fn write_updates(db: &mut Db, updates: &[Update]) -> Result<Vec<Changed>> {
    let mut subjects = Vec::with_capacity(updates.len());
    for update in updates {
        subjects.push(Box::pin(update.write(db)).await?);
    }
    Ok(if subjects.len() > MAX_SUBJECTS { vec![Changed::Everything] } else { subjects })
}

/// Dropping it undoes it. Read through `db` while it is open: SQLite's one writer is taken.
pub(crate) struct Change<'a> {
    pub core: &'a Core,
    pub db: Db,
    pub now: Timestamp,
    pub author: Author,
    /// The credential that it is recorded under, to be undone with it. `None` for a change that must never be undone.
    pub recorded_under: Option<CredentialId>,
    updates: Vec<Update>,
    entries: Vec<AuditEntry>,
    last_host_id: HostId,
    is_exempt_from_quota: bool,
    _turn: MutexGuard<'a, ()>,
}

impl Core {
    /// Fails if the caller's rights changed while it waited for its turn.
    pub(crate) async fn begin(&self, caller: &Caller) -> Result<Change<'_>> {
        let change = self.begin_as(caller.author()).await?;
        self.require_same_rights(caller).map(|()| change)
    }

    pub(crate) fn require_same_rights(&self, caller: &Caller) -> Result<()> {
        if self.recheck(caller)?.principal != caller.principal {
            return Err(Error::forbidden("your rights changed while this request waited; try again"));
        }
        Ok(())
    }

    pub(crate) async fn begin_as(&self, author: Author) -> Result<Change<'_>> {
        let turn = self.feed.turn.lock().await;
        self.make_room();
        let db = Box::pin(self.lock_and_catch_up(&turn)).await?;
        let last_host_id = self.cache().last_host_id();
        let (updates, entries) = Default::default();
        let recorded_under = author.credential_id;
        Ok(Change {
            core: self,
            db,
            now: self.now(),
            author,
            recorded_under,
            updates,
            entries,
            last_host_id,
            is_exempt_from_quota: false,
            _turn: turn,
        })
    }
}

impl Change<'_> {
    /// The cache shows it only after the commit.
    pub fn save(&mut self, record: impl Into<Update>) {
        self.updates.push(record.into());
    }

    pub fn updates(&self) -> &[Update] {
        &self.updates
    }

    pub fn updates_mut(&mut self) -> &mut [Update] {
        &mut self.updates
    }

    pub fn entries(&self) -> &[AuditEntry] {
        &self.entries
    }

    pub fn is_exempt_from_quota(&self) -> bool {
        self.is_exempt_from_quota
    }

    pub fn next_host_id(&mut self) -> HostId {
        self.last_host_id.0 += 1;
        self.last_host_id
    }

    /// `metadata` must hold no secret.
    pub fn audit(&mut self, action: &str, target: impl Into<Target>, metadata: Value) {
        self.entries.push(self.author.entry(self.now, action, target.into(), metadata));
    }

    pub fn audit_failure(&mut self, action: &str, target: impl Into<Target>, message: &str) {
        let entry = self.author.entry(self.now, action, target.into(), serde_json::json!({}));
        self.entries.push(AuditEntry { result: AuditResult::Failure, message: Some(message.to_owned()), ..entry });
    }

    pub fn log(&mut self, entry: AuditEntry) {
        self.entries.push(entry);
    }

    /// For cleaning up after a leak, which no quota may stand in the way of.
    pub fn exempt_from_quota(&mut self) {
        self.is_exempt_from_quota = true;
    }

    pub async fn commit(self) -> Result<()> {
        self.commit_and_then(|| ()).await
    }

    /// Runs `on_commit` before the next change can begin.
    pub async fn commit_and_then(mut self, on_commit: impl FnOnce()) -> Result<()> {
        self.core.hooks.before_commit(&mut self).await?;
        let subjects = write_updates(&mut self.db, &self.updates).await?;
        let link = match self.entries.is_empty() {
            true => Default::default(),
            false => Box::pin(self.core.audit_chain().append(&mut self.db, self.entries)).await?,
        };
        let published = if subjects.is_empty() { None } else { Some(self.db.publish_change_id(subjects).await?) };
        self.db.commit().await?;
        on_commit();
        self.core.audit_chain.anchor.advance(link);
        if let Some(change) = published {
            self.core.feed.published.store(change.seq, Ordering::Release);
            self.core.apply(change, self.updates);
        }
        Ok(())
    }
}
