//! Takes in what another product had, all or nothing.
//!
//! A repeat adds what is new, and revokes or disables what the source has. It never undoes what was done here.

mod history;
mod hosts;
mod tokens;
mod users;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::str::FromStr;
use std::time::Duration;

use fleetward_access::{Role, Scopes, UserId};
use fleetward_store::{Account, Db, Imported};
use fleetward_wire::{Timestamp, TokenDigest};
pub use history::{HistoryCounts, PackedHistory};
use serde::Serialize;
use serde_json::json;

use super::Compat;
use crate::Result;
use crate::caller::{Caller, Target};
use crate::core::Change;
use crate::settings::with_agent_interval;

/// All that another product had, apart from its history.
#[derive(Default)]
pub struct ImportData {
    /// In lower case.
    pub product: &'static str,
    pub hosts: Vec<OldHost>,
    /// Names that have history but no host any more.
    pub former_hosts: Vec<String>,
    pub users: Vec<OldUser>,
    pub api_tokens: Vec<(OldToken, Scopes)>,
    pub registration_tokens: Vec<OldToken>,
    pub tokens_left_behind: u64,
    /// The interval that the product told its agents to keep.
    pub agent_interval: Option<Duration>,
    /// What the reader had to leave behind.
    pub notes: Vec<String>,
}

#[derive(Default)]
pub struct OldHost {
    /// The same at every import, and different for another host.
    pub key: String,
    pub name: String,
    pub alias: Option<String>,
    pub display_name: Option<String>,
    pub last_seen_at: Option<Timestamp>,
    pub labels: BTreeMap<String, String>,
    pub disabled: bool,
    pub created_at: Option<Timestamp>,
    pub tokens: Vec<OldToken>,
}

pub struct OldUser {
    pub username: String,
    pub display_name: Option<String>,
    pub password_hash: String,
    pub role: Role,
    pub disabled: bool,
    pub created_at: Option<Timestamp>,
}

#[derive(Default)]
pub struct OldToken {
    pub digest: [u8; 32],
    pub digest_is_sha3: bool,
    pub name: Option<String>,
    pub prefix: String,
    pub suffix: String,
    pub revoked: bool,
    /// For a registration token.
    pub spent: bool,
    pub created_at: Option<Timestamp>,
    pub expires_at: Option<Timestamp>,
    pub last_used_at: Option<Timestamp>,
}

#[derive(Clone, Copy, Default, Serialize)]
pub struct Tally {
    pub added: u64,
    pub already_here: u64,
    pub left_behind: u64,
}

#[derive(Default, Serialize)]
pub struct ImportSummary {
    pub hosts: Tally,
    pub users: Tally,
    pub tokens: Tally,
    pub history: HistoryCounts,
    /// Live tokens that came in with every scope.
    pub full_access_tokens: u64,
    pub notes: Vec<String>,
}

/// What earlier imports brought, by its origin.
struct Ledger {
    product: &'static str,
    ids: HashMap<TokenDigest, String>,
    added: Vec<Imported>,
}

impl Ledger {
    async fn load(db: &mut Db, product: &'static str) -> Result<Self> {
        let mut ids = HashMap::new();
        db.for_each(|row: Imported| drop(ids.insert(row.origin, row.id))).await?;
        Ok(Self { product, ids, added: Vec::new() })
    }

    fn origin(&self, kind: &str, key: &str) -> TokenDigest {
        TokenDigest::of(&format!("{} {kind} {key}", self.product))
    }

    fn find<Id: FromStr>(&self, kind: &str, key: &str) -> Option<Id> {
        self.ids.get(&self.origin(kind, key))?.parse().ok()
    }

    fn add(&mut self, kind: &str, key: &str, id: impl ToString) {
        let row = Imported { origin: self.origin(kind, key), id: id.to_string() };
        self.ids.insert(row.origin, row.id.clone());
        self.added.push(row);
    }
}

/// An import inside its transaction. The cache does not show what it has added so far.
struct Importing<'a> {
    change: Change<'a>,
    ledger: Ledger,
    /// The ids of all that earlier imports brought.
    imported_ids: HashSet<String>,
    /// In lower case.
    host_names: HashSet<String>,
    usernames: HashSet<String>,
    disabled_users: Vec<UserId>,
    has_added_owner: bool,
    summary: ImportSummary,
}

impl Importing<'_> {
    /// Notes whether the source has the thing disabled, and says if that is new. So a disable is followed only once,
    /// and whatever is enabled here afterwards stays so.
    async fn is_newly_disabled(&mut self, kind: &str, key: &str, is_disabled: bool) -> Result<bool> {
        let kind = format!("disabled {kind}");
        let was_disabled = self.ledger.find::<String>(&kind, key).is_some();
        match (was_disabled, is_disabled) {
            (false, true) => self.ledger.add(&kind, key, ""),
            (true, false) => self.change.db.delete::<Imported>(self.ledger.origin(&kind, key)).await?,
            _ => {}
        }
        Ok(is_disabled && !was_disabled)
    }

    /// Once, and only if the account has none of its own.
    fn adopt_interval(&mut self, interval: Duration) {
        if self.ledger.find::<String>("setting", "agent interval").is_some() {
            return;
        }
        self.ledger.add("setting", "agent interval", "");
        let account = self.change.core.cache().account(self.change.author.account_id).clone();
        let seconds = u32::try_from(interval.as_secs()).unwrap_or(u32::MAX);
        let note = match (account.settings.agent_interval_seconds, with_agent_interval(&account.settings, seconds)) {
            (Some(own), _) if own == seconds => return,
            (Some(own), _) => format!("The agent interval of {seconds} s was left behind: it is set to {own} s here."),
            (None, Err(why)) => format!("The agent interval of {seconds} s was left behind: {why}."),
            (None, Ok(settings)) => {
                let details = json!({ "product": self.ledger.product, "agent_interval_seconds": seconds });
                self.change.audit("settings.updated", &*account, details);
                self.change.save(Account { settings, ..Account::clone(&account) });
                format!("Every agent of this account is now told to report each {seconds} s. See Settings > General.")
            }
        };
        self.summary.notes.push(note);
    }
}

impl Compat {
    /// A dry run does the same work and then undoes it.
    pub async fn import(
        &self,
        caller: &Caller,
        arrival: &ImportData,
        history: Option<PackedHistory<'_>>,
        dry_run: bool,
    ) -> Result<ImportSummary> {
        caller.require_whole_account()?;
        let mut change = self.core.begin(caller).await?;
        let ledger = Ledger::load(&mut change.db, arrival.product).await?;
        let mut importing = Importing {
            change,
            imported_ids: ledger.ids.values().cloned().collect(),
            ledger,
            host_names: HashSet::new(),
            usernames: HashSet::new(),
            disabled_users: Vec::new(),
            has_added_owner: false,
            summary: ImportSummary {
                notes: arrival.notes.clone(),
                tokens: Tally { left_behind: arrival.tokens_left_behind, ..Tally::default() },
                ..ImportSummary::default()
            },
        };
        importing.add_users(arrival).await?;
        let host_ids = importing.add_hosts(arrival).await?;
        importing.add_standalone_tokens(arrival).await?;
        arrival.agent_interval.into_iter().for_each(|interval| importing.adopt_interval(interval));
        if let Some(history) = &history {
            importing.summary.history = history.counts;
        }

        let Importing { mut change, ledger, summary, .. } = importing;
        if !dry_run {
            if let Some(history) = history {
                history.hand_over(&mut change.db, &host_ids).await?;
            }
            change.db.save_all(&ledger.added).await?;
            let ImportSummary { hosts, users, tokens, history, .. } = &summary;
            let counts = json!({
                "product": arrival.product,
                "hosts": hosts.added,
                "users": users.added,
                "tokens": tokens.added,
                "samples": history.added,
            });
            change.audit("import.completed", Target::default(), counts);
            change.commit().await?;
        }
        Ok(summary)
    }
}
