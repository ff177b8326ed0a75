//! Links each audit entry to the one before, under a key that the database does not have.
//!
//! An edit breaks a link, and a deletion leaves a gap. A cut end shows against the sealed head. An old head that is
//! put back shows against the anchor, which a running hub remembers and keeps in a file.

use std::fmt;
use std::path::PathBuf;

use fleetward_store::{AuditEntry, AuditHead, ChainedEntry, Db};
use parking_lot::Mutex;

use crate::{Error, Hub, Result};

const LINK_BYTES: usize = 16;

#[derive(Clone, Default, PartialEq)]
pub(crate) struct Link {
    id: i64,
    value: String,
}

/// The last link that this process knows to have been committed.
#[derive(Default)]
pub(crate) struct Anchor {
    file: Option<PathBuf>,
    latest: Mutex<Link>,
    saved_id: Mutex<i64>,
}

impl Anchor {
    pub fn in_file(file: Option<PathBuf>) -> Self {
        Self { file, ..Self::default() }
    }

    pub fn advance(&self, link: Link) {
        let mut latest = self.latest.lock();
        if link.id > latest.id {
            *latest = link;
        }
    }
}

#[derive(Debug, PartialEq, Eq)]
pub enum ChainFault {
    Edited { first: i64, last: i64 },
    Missing { first: i64, last: i64 },
    HeadDamaged { after: i64 },
    OtherKey,
}

impl fmt::Display for ChainFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let span = |first: i64, last: i64| match first == last {
            true => format!("entry {first} was"),
            false => format!("entries {first} to {last} were"),
        };
        match *self {
            Self::Edited { first, last } => write!(f, "{} edited, or written with another key", span(first, last)),
            Self::Missing { first, last } => write!(f, "{} deleted", span(first, last)),
            Self::HeadDamaged { after } => {
                write!(f, "the log's end was tampered with: entries after {after} may be cut off")
            }
            Self::OtherKey => f.write_str("the log was written with another FLEETWARD_SECRET_KEY than this one"),
        }
    }
}

#[derive(Default)]
pub struct ChainReport {
    pub entries: u64,
    pub faults: Vec<ChainFault>,
}

impl ChainReport {
    fn note_edit(&mut self, id: i64) {
        match self.faults.last_mut() {
            Some(ChainFault::Edited { last, .. }) if *last == id - 1 => *last = id,
            _ => self.faults.push(ChainFault::Edited { first: id, last: id }),
        }
    }
}

impl Hub {
    fn link_after(&self, previous: &Link, entry: &ChainedEntry) -> String {
        self.secret_key.derive_text("audit link", &format!("{} {}", previous.value, entry.content), LINK_BYTES)
    }

    /// A count grows after its entry is linked, so it has a seal of its own.
    pub(super) fn count_seal(&self, link: &str, count: i64) -> String {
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

    fn sealed_link(&self, head: &AuditHead) -> Option<Link> {
        Some(Link { id: head.last_id, value: head.link.clone() }).filter(|link| self.head_at(link) == *head)
    }

    /// Numbers, links and saves the entries. Call it within a change, and advance the anchor after the commit.
    pub(crate) async fn append_to_chain(&self, db: &mut Db, entries: Vec<AuditEntry>) -> Result<Link> {
        let head = db.load::<AuditHead>(AuditHead::KEY).await?;
        // A hub must run even if its key is lost. A command can be run again with the right one.
        if head.as_ref().is_some_and(|head| head.key_fingerprint != self.secret_key.fingerprint()) && !self.is_started()
        {
            return Err(Error::invalid(
                "this needs the hub's secret key: set FLEETWARD_SECRET_KEY or --data-dir as the hub has it",
            ));
        }
        // Whatever was tampered with must still show once the log has grown over it.
        let last_id = db.last_audit_id().await?;
        let sealed = head.and_then(|head| self.sealed_link(&head)).filter(|link| link.id >= last_id);
        let stored = sealed.unwrap_or(Link { id: last_id, value: String::new() });
        let anchored = self.audit_anchor.latest.lock().clone();
        let mut previous = if anchored.id >= stored.id { anchored } else { stored };
        for mut entry in entries {
            entry.id = previous.id + 1;
            entry.link = self.link_after(&previous, &entry.chained());
            entry.count_seal = self.count_seal(&entry.link, entry.count);
            db.save(&entry).await?;
            previous = Link { id: entry.id, value: entry.link };
        }
        db.save(&self.head_at(&previous)).await?;
        Ok(previous)
    }

    /// Checks the whole log, of every account. For the command line only.
    pub async fn verify_audit_chain(&self) -> Result<ChainReport> {
        let anchored = self.audit_anchor.latest.lock().clone();
        let mut db = self.store.snapshot().await?;
        let head = db.load::<AuditHead>(AuditHead::KEY).await?;
        let sealed = head.as_ref().and_then(|head| self.sealed_link(head));
        let (mut report, mut previous) = (ChainReport::default(), Link::default());
        db.for_each_chained(|entry| {
            // After a gap the link cannot be checked, and the gap is reported anyway.
            let follows = entry.id == previous.id + 1;
            if entry.id > previous.id + 1 {
                report.faults.push(ChainFault::Missing { first: previous.id + 1, last: entry.id - 1 });
            }
            let known_as_other = |known: &Link| known.id == entry.id && known.value != entry.link;
            if entry.id <= previous.id
                || (follows && entry.link != self.link_after(&previous, &entry))
                || entry.count_seal != self.count_seal(&entry.link, entry.count)
                || sealed.iter().chain([&anchored]).any(known_as_other)
            {
                report.note_edit(entry.id);
            }
            report.entries += 1;
            previous = Link { id: entry.id, value: entry.link };
        })
        .await?;

        let known_end = anchored.id.max(sealed.as_ref().map_or(0, |link| link.id));
        if known_end > previous.id {
            report.faults.push(ChainFault::Missing { first: previous.id + 1, last: known_end });
        }
        if head.as_ref().is_some_and(|head| head.key_fingerprint != self.secret_key.fingerprint()) {
            report.faults.push(ChainFault::OtherKey);
        } else if sealed.map_or(head.is_some() || report.entries > 0, |link| link.id < previous.id) {
            report.faults.push(ChainFault::HeadDamaged { after: previous.id });
        }
        Ok(report)
    }

    /// The file names the first account, because an anchor means nothing in another database.
    pub(crate) fn load_audit_anchor(&self) {
        let text =
            self.audit_anchor.file.as_ref().and_then(|file| std::fs::read_to_string(file).ok()).unwrap_or_default();
        if let [account, id, value] = text.split_whitespace().collect::<Vec<_>>()[..]
            && account == self.first_account_id().to_string()
            && let Ok(id) = id.parse()
        {
            self.audit_anchor.advance(Link { id, value: value.to_owned() });
            *self.audit_anchor.saved_id.lock() = id;
        }
    }

    /// Takes in what other processes have appended, too.
    pub(crate) async fn save_audit_anchor(&self) -> Result<()> {
        let Some(file) = &self.audit_anchor.file else { return Ok(()) };
        let head = self.store.read().await?.load::<AuditHead>(AuditHead::KEY).await?;
        self.audit_anchor.advance(head.and_then(|head| self.sealed_link(&head)).unwrap_or_default());
        let latest = self.audit_anchor.latest.lock().clone();
        if latest.id > *self.audit_anchor.saved_id.lock() {
            let draft = file.with_extension("new");
            let written =
                std::fs::write(&draft, format!("{} {} {}\n", self.first_account_id(), latest.id, latest.value));
            written
                .and_then(|()| std::fs::rename(&draft, file))
                .map_err(|cause| Error::unavailable("cannot write the audit anchor").caused_by(cause))?;
            *self.audit_anchor.saved_id.lock() = latest.id;
        }
        Ok(())
    }
}
