//! Logs denied requests, one entry an hour for each sender, route and reason. A flood costs a counter, not rows.

use std::collections::HashMap;
use std::hash::Hash;
use std::net::IpAddr;

use fleetward_access::CredentialId;
use fleetward_store::{AuditEntry, AuditResult};
use fleetward_wire::Timestamp;
use parking_lot::Mutex;
use serde_json::json;

use super::AuditLog;
use super::aggregation::hour_of;
use crate::caller::{Author, Client, Target};
use crate::{Error, Result};

const ACTION: &str = "request.refused";
/// Past this many, in memory or in one hour of an account's log, unknown senders are counted together.
const MAX_KINDS: usize = 500;
/// Past this many, known ones are too: a token can make tokens, and try each on every route.
const MAX_KINDS_WITH_CREDENTIALS: usize = 10 * MAX_KINDS;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Kind {
    hour: i64,
    credential_id: Option<CredentialId>,
    address: Option<IpAddr>,
    route: String,
    code: &'static str,
}

struct Tally {
    first_at: Timestamp,
    message: String,
    count: i64,
}

#[derive(Default)]
pub(crate) struct Denials(Mutex<HashMap<Kind, Tally>>);

fn are_alike(one: &AuditEntry, other: &AuditEntry) -> bool {
    (&one.target_id, one.address, &one.metadata) == (&other.target_id, other.address, &other.metadata)
}

impl AuditLog {
    /// `route` is a pattern from the table, never an address, which may hold a token.
    pub fn record_denial(
        &self,
        route: String,
        credential_id: Option<CredentialId>,
        address: Option<IpAddr>,
        error: &Error,
    ) {
        if error.is_accounted_for {
            return;
        }
        let now = self.core.now();
        let mut tallies = self.denials.0.lock();
        let credential_id = credential_id.or(error.credential_id);
        let mut kind = Kind { hour: hour_of(now), credential_id, address, route, code: error.code };
        if tallies.len() >= MAX_KINDS && !tallies.contains_key(&kind) {
            kind.address = None;
        }
        if tallies.len() >= MAX_KINDS_WITH_CREDENTIALS && !tallies.contains_key(&kind) {
            kind.credential_id = None;
        }
        let message = || error.detail.map_or_else(|| error.to_string(), |detail| format!("{error}: {detail}"));
        tallies.entry(kind).or_insert_with(|| Tally { first_at: now, message: message(), count: 0 }).count += 1;
    }

    fn denial_entry(&self, kind: &Kind, tally: &Tally) -> AuditEntry {
        let cache = self.core.cache();
        let client = Client { address: kind.address, user_agent: None };
        let credential = kind.credential_id.and_then(|id| cache.any_credential(id));
        let (author, target) = match credential {
            Some(credential) => (Author::holder(&cache, credential, client), Target::from(&credential.record)),
            None => (Author::anonymous(cache.first_account().id, client), Target::default()),
        };
        let entry = author.entry(tally.first_at, ACTION, target, json!({ "route": kind.route, "code": kind.code }));
        AuditEntry { result: AuditResult::Failure, message: Some(tally.message.clone()), count: tally.count, ..entry }
    }

    /// Adds the counts to this hour's entries, and makes the entries that are new.
    pub(crate) async fn save_denials(&self) -> Result<()> {
        self.alert_log.save_deferred().await?;
        if self.denials.0.lock().is_empty() {
            return Ok(());
        }
        let mut change = self.core.begin_as(Author::hub(self.core.first_account_id())).await?;
        let mut groups: HashMap<_, Vec<_>> = HashMap::new();
        let tallies = std::mem::take(&mut *self.denials.0.lock());
        for (kind, tally) in &tallies {
            let entry = self.denial_entry(kind, tally);
            groups.entry((entry.account_id, kind.hour)).or_default().push(entry);
        }
        for ((account_id, hour), entries) in groups {
            let mut logged = change.aggregated(account_id, ACTION, hour).await?;
            let mut fresh: Vec<AuditEntry> = Vec::new();
            for mut entry in entries {
                if logged.len() + fresh.len() >= MAX_KINDS && !logged.iter().any(|old| are_alike(old, &entry)) {
                    entry.address = None;
                }
                if logged.len() + fresh.len() >= MAX_KINDS_WITH_CREDENTIALS
                    && !logged.iter().any(|old| are_alike(old, &entry))
                {
                    let anonymous = Author::anonymous(account_id, Client::default());
                    let blank = anonymous.entry(entry.at, ACTION, Target::default(), entry.metadata);
                    entry = AuditEntry { result: entry.result, message: entry.message, count: entry.count, ..blank };
                }
                match logged.iter_mut().chain(&mut fresh).find(|old| are_alike(old, &entry)) {
                    None => fresh.push(entry),
                    Some(old) => {
                        old.count += entry.count;
                        if !old.link.is_empty() {
                            change.recount(old.id, &old.link, old.count).await?;
                        }
                    }
                }
            }
            fresh.into_iter().for_each(|entry| change.log(entry));
        }
        change.commit().await
    }
}
