//! The streamed copy of the log. The hub holds the chain's key, so only a copy elsewhere can show a rewrite by the hub.

use std::collections::BTreeMap;

use fleetward_store::{AuditEntry, ChainedEntry};
use fleetward_wire::{Timestamp, TokenDigest};
use serde::Deserialize;
use serde_json::{Value, json};

/// It needs no key, so it still counts for entries from before a key was replaced.
fn digest_of(entry: &ChainedEntry) -> String {
    hex::encode(TokenDigest::of(&entry.content).0)
}

/// `link` is the chain's head just after this entry.
pub(crate) fn streamed_form(entry: &AuditEntry) -> Value {
    let mut fields = json!(entry);
    fields.as_object_mut().and_then(|fields| fields.remove("count_seal"));
    fields["digest"] = json!(digest_of(&entry.chained()));
    fields
}

pub(crate) fn omitted_metadata() -> Value {
    json!({ "omitted": "too long for syslog" })
}

#[derive(Deserialize)]
struct Copied {
    #[serde(flatten)]
    entry: AuditEntry,
    digest: String,
}

impl Copied {
    /// By what it says, unless a part was left out.
    fn mark(&self) -> Option<TokenDigest> {
        let is_whole = self.entry.metadata != omitted_metadata();
        let digest = if is_whole { &digest_of(&self.entry.chained()) } else { &self.digest };
        mark_of(&self.entry.link, digest).filter(|_| *digest == self.digest)
    }
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Received {
    Syslog(Box<Copied>),
    Webhook { entries: Vec<Copied> },
}

struct Seen {
    at: Timestamp,
    /// Of its link and digest. `None` if the digest is not that of its text, or two entries have this id.
    mark: Option<TokenDigest>,
}

fn mark_of(link: &str, digest: &str) -> Option<TokenDigest> {
    Some(TokenDigest::of(&format!("{link} {digest}")))
}

/// What a receiver of the audit stream has kept.
#[derive(Default)]
pub struct AuditCopy(BTreeMap<i64, Seen>);

impl AuditCopy {
    /// Takes a line of a syslog file, or a webhook's body on one line. Any other line is passed over.
    pub fn read_line(&mut self, line: &str) {
        // A server's own prefix may have braces too.
        let read_from = |(start, _)| serde_json::Deserializer::from_str(&line[start..]).into_iter().next()?.ok();
        let entries = match line.match_indices("{\"").take(4).find_map(read_from) {
            Some(Received::Syslog(entry)) => vec![*entry],
            Some(Received::Webhook { entries }) => entries,
            None => return,
        };
        for copied in entries {
            let mark = copied.mark();
            let seen = self.0.entry(copied.entry.id).or_insert(Seen { at: copied.entry.at, mark });
            seen.mark = seen.mark.filter(|_| seen.mark == mark);
        }
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether the copy has the same. `None` if it has no such entry. Each is compared once.
    pub(super) fn take_and_compare(&mut self, entry: &ChainedEntry) -> Option<bool> {
        self.0.remove(&entry.id).map(|seen| seen.mark == mark_of(&entry.link, &digest_of(entry)))
    }

    /// The ids of the entries that have not been compared, and that are not older than this.
    pub(super) fn left_since(self, oldest_kept: Timestamp) -> impl Iterator<Item = i64> {
        self.0.into_iter().filter(move |(_, seen)| seen.at >= oldest_kept).map(|(id, _)| id)
    }
}
