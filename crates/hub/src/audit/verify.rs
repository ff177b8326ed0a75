//! Walks the audit chain, and names whatever was tampered with.

use std::fmt;

use fleetward_store::AuditHead;
use fleetward_wire::Timestamp;

use super::AuditLog;
use super::copy::AuditCopy;
use super::key_check::KEY_REPLACED;
use crate::Result;
use crate::core::Link;

#[derive(Debug, PartialEq, Eq)]
pub enum ChainFault {
    Edited {
        first: i64,
        last: i64,
    },
    Missing {
        first: i64,
        last: i64,
    },
    HeadDamaged {
        after: i64,
    },
    OtherKey,
    /// The streamed copy has other entries under these ids.
    Rewritten {
        first: i64,
        last: i64,
    },
    /// Only the streamed copy has them, and they are too new for retention.
    OnlyInCopy {
        first: i64,
        last: i64,
    },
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
            Self::Rewritten { first, last } => {
                write!(f, "{} rewritten: the copy has something else", span(first, last))
            }
            Self::OnlyInCopy { first, last } => write!(f, "{} deleted, and only the copy has that", span(first, last)),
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
    /// The id and time of the last entry that retention has dropped.
    pub pruned_through: Option<(i64, Timestamp)>,
    pub faults: Vec<ChainFault>,
    /// So many entries at the start were written with a key that was given up as lost, and cannot be verified.
    pub under_lost_key: u64,
}

impl ChainReport {
    fn note_edit(&mut self, id: i64) {
        match self.faults.last_mut() {
            Some(ChainFault::Edited { last, .. }) if *last == id - 1 => *last = id,
            _ => self.faults.push(ChainFault::Edited { first: id, last: id }),
        }
    }
}

/// Each run of consecutive ids, as its first and last.
fn runs(ids: impl IntoIterator<Item = i64>) -> impl Iterator<Item = (i64, i64)> {
    let mut runs: Vec<(i64, i64)> = Vec::new();
    for id in ids {
        match runs.last_mut() {
            Some((_, last)) if *last == id - 1 => *last = id,
            _ => runs.push((id, id)),
        }
    }
    runs.into_iter()
}

#[derive(Default)]
#[non_exhaustive]
pub struct CopyReport {
    pub matching: u64,
    /// The entries that the copy says nothing about.
    pub not_in_copy: u64,
    pub faults: Vec<ChainFault>,
}

impl AuditLog {
    /// Of every account. For the command line only.
    pub async fn compare_audit_copy(&self, mut copy: AuditCopy) -> Result<CopyReport> {
        let mut report = CopyReport::default();
        let mut rewritten = Vec::new();
        let mut db = self.core.store().snapshot().await?;
        db.for_each_chained(|entry| match copy.take_and_compare(&entry) {
            Some(true) => report.matching += 1,
            Some(false) => rewritten.push(entry.id),
            None => report.not_in_copy += 1,
        })
        .await?;
        let oldest_kept = self.retention.map_or(Timestamp::MIN, |retention| self.core.now() - retention);
        report.faults.extend(runs(rewritten).map(|(first, last)| ChainFault::Rewritten { first, last }));
        report
            .faults
            .extend(runs(copy.left_since(oldest_kept)).map(|(first, last)| ChainFault::OnlyInCopy { first, last }));
        Ok(report)
    }

    /// Checks the whole log, of every account. For the command line only.
    pub async fn verify_audit_chain(&self) -> Result<ChainReport> {
        let anchored = self.core.audit_chain().anchor().latest();
        let mut db = self.core.store().snapshot().await?;
        let head = db.load::<AuditHead>(AuditHead::KEY).await?;
        let sealed = head.as_ref().and_then(|head| self.core.audit_chain().verified_link(head));
        let start = self.core.audit_chain().verified_start(&mut db).await?;
        let pruned_through = start.as_ref().map(|(link, at)| (link.id, *at));
        let mut report = ChainReport { pruned_through, ..ChainReport::default() };
        let mut previous = start.map(|(link, _)| link).unwrap_or_default();
        db.for_each_chained(|entry| {
            let first_link = || self.core.audit_chain().link_after(&Link::default(), &entry);
            if entry.has_action(KEY_REPLACED) && entry.link == first_link() {
                report =
                    ChainReport { entries: report.entries, under_lost_key: report.entries, ..ChainReport::default() };
                previous = Link { id: entry.id - 1, value: String::new() };
            }
            // After a gap the link cannot be checked, and the gap is reported anyway.
            let follows = entry.id == previous.id + 1;
            if entry.id > previous.id + 1 {
                report.faults.push(ChainFault::Missing { first: previous.id + 1, last: entry.id - 1 });
            }
            let known_as_other = |known: &Link| known.id == entry.id && known.value != entry.link;
            if entry.id <= previous.id
                || (follows && entry.link != self.core.audit_chain().link_after(&previous, &entry))
                || entry.count_seal != self.core.audit_chain().count_mac(&entry.link, entry.count)
                || sealed.iter().chain([&anchored]).any(known_as_other)
            {
                report.note_edit(entry.id);
            }
            report.entries += 1;
            if entry.id > previous.id {
                previous = Link { id: entry.id, value: entry.link };
            }
        })
        .await?;

        let known_end = anchored.id.max(sealed.as_ref().map_or(0, |link| link.id));
        if known_end > previous.id {
            report.faults.push(ChainFault::Missing { first: previous.id + 1, last: known_end });
        }
        if head.as_ref().is_some_and(|head| !self.core.audit_chain().has_key_of(head)) {
            report.faults.push(ChainFault::OtherKey);
        } else if sealed.map_or(head.is_some() || previous.id > 0, |link| link.id < previous.id) {
            report.faults.push(ChainFault::HeadDamaged { after: previous.id });
        }
        Ok(report)
    }
}
