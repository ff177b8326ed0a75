//! Links each audit entry to the one before, under a key that the database does not have.
//!
//! An edit breaks a link, and a deletion leaves a gap. Both ends have a MAC, so a cut shows there too.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

use fleetward_store::{AuditEntry, AuditHead, AuditStart, ChainedEntry, Db};
use fleetward_wire::Timestamp;

use super::audit_anchor::Anchor;
use crate::keys::Key;
use crate::{Error, Result};

const LINK_BYTES: usize = 16;

#[derive(Clone, Default, PartialEq)]
pub(crate) struct Link {
    pub id: i64,
    pub value: String,
}

pub(crate) struct AuditChain {
    secret_key: Key,
    pub(super) anchor: Anchor,
    is_hub_running: AtomicBool,
}

impl AuditChain {
    pub fn new(secret_key: Key, anchor_file: Option<PathBuf>) -> Self {
        Self { secret_key, anchor: Anchor::in_file(anchor_file), is_hub_running: AtomicBool::new(false) }
    }

    /// From here on, entries are written even under another key than the log's.
    pub fn note_hub_started(&self) {
        self.is_hub_running.store(true, Ordering::Relaxed);
    }

    pub fn anchor(&self) -> &Anchor {
        &self.anchor
    }

    pub fn has_key_of(&self, head: &AuditHead) -> bool {
        head.key_fingerprint == self.secret_key.fingerprint()
    }

    pub fn link_after(&self, previous: &Link, entry: &ChainedEntry) -> String {
        self.secret_key.derive_text("audit link", &format!("{} {}", previous.value, entry.content), LINK_BYTES)
    }

    /// A count grows after its entry is linked, so it has a MAC of its own.
    pub fn count_mac(&self, link: &str, count: i64) -> String {
        self.secret_key.derive_text("audit count", &format!("{link} {count}"), LINK_BYTES)
    }

    fn head_at(&self, link: &Link) -> AuditHead {
        AuditHead {
            only_row: AuditHead::KEY,
            last_id: link.id,
            link: link.value.clone(),
            seal: self.secret_key.derive_text("audit head", &format!("{} {}", link.id, link.value), LINK_BYTES),
            key_fingerprint: self.secret_key.fingerprint(),
        }
    }

    pub fn verified_link(&self, head: &AuditHead) -> Option<Link> {
        Some(Link { id: head.last_id, value: head.link.clone() }).filter(|link| self.head_at(link) == *head)
    }

    pub fn start_after(&self, link: &Link, at: Timestamp) -> AuditStart {
        let content = format!("{} {} {}", link.id, at.millis(), link.value);
        AuditStart {
            only_row: AuditStart::KEY,
            last_dropped_id: link.id,
            last_dropped_at: at,
            link: link.value.clone(),
            seal: self.secret_key.derive_text("audit start", &content, LINK_BYTES),
        }
    }

    /// The link and time of the last entry that retention has dropped. A start that is not ours counts for nothing.
    pub async fn verified_start(&self, db: &mut Db) -> Result<Option<(Link, Timestamp)>> {
        Ok(db.load::<AuditStart>(AuditStart::KEY).await?.and_then(|start| {
            let link = Link { id: start.last_dropped_id, value: start.link.clone() };
            let at = start.last_dropped_at;
            (self.start_after(&link, at) == start).then_some((link, at))
        }))
    }

    /// Numbers, links and saves the entries. Call it within a change, and advance the anchor after the commit.
    pub async fn append(&self, db: &mut Db, entries: Vec<AuditEntry>) -> Result<Link> {
        let head = db.load::<AuditHead>(AuditHead::KEY).await?;
        // A hub must run even if its key is lost. A command can be run again with the right one.
        if head.as_ref().is_some_and(|head| !self.has_key_of(head)) && !self.is_hub_running.load(Ordering::Relaxed) {
            return Err(Error::invalid(
                "this needs the hub's secret key: set FLEETWARD_SECRET_KEY or --data-dir as the hub has it",
            ));
        }
        // Whatever was tampered with must still show once the log has grown over it.
        let last_id = db.last_audit_id().await?;
        let sealed = head.and_then(|head| self.verified_link(&head)).filter(|link| link.id >= last_id);
        let stored = sealed.unwrap_or(Link { id: last_id, value: String::new() });
        let anchored = self.anchor.latest();
        let mut previous = if anchored.id >= stored.id { anchored } else { stored };
        for mut entry in entries {
            entry.id = previous.id + 1;
            entry.link = self.link_after(&previous, &entry.chained());
            entry.count_seal = self.count_mac(&entry.link, entry.count);
            db.save(&entry).await?;
            previous = Link { id: entry.id, value: entry.link };
        }
        db.save(&self.head_at(&previous)).await?;
        Ok(previous)
    }
}
