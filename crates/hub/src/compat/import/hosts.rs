//! Imported hosts. None takes over a host that is here already: its token would then report for that host.

use std::collections::BTreeMap;
use std::sync::Arc;

use fleetward_access::{AccountId, CredentialKind, HostId, Labels, Selector};
use fleetward_store::{AgentProfile, Credential, EndReason, Host, Reporter};
use serde_json::json;

use super::{ImportData, Importing, Ledger, OldHost};
use crate::cache::{KnownHost, StateCache};
use crate::hosts::normalize_host_name;
use crate::text::normalize_title;
use crate::{Error, Result};

/// Leaves room in a name for the product and a number.
const STEM_CHARS: usize = 48;

impl Ledger {
    /// The host that an earlier import made of this one. It may have been deleted since.
    pub(super) fn host(
        &self,
        cache: &StateCache,
        account_id: AccountId,
        old: &OldHost,
    ) -> Result<Option<Arc<KnownHost>>> {
        let host = self.find("host", &old.key).and_then(|id| cache.host_even_deleted(HostId(id))).cloned();
        if host.as_ref().is_some_and(|host| host.account_id != account_id) {
            return Err(Error::conflict("ALREADY_IMPORTED", "this data was imported into another account"));
        }
        Ok(host)
    }
}

impl StateCache {
    /// History goes by name, so that of a former host joins any namesake.
    pub(super) fn successor_of(&self, account_id: AccountId, name: &str) -> Option<Arc<KnownHost>> {
        let name = fitting_name(name);
        self.host_named(account_id, &name).or_else(|| self.deleted_namesakes(account_id, &name).last()).cloned()
    }
}

pub(super) fn fitting_name(name: &str) -> String {
    normalize_host_name(name).unwrap_or_else(|_| "unnamed".to_owned())
}

impl Importing<'_> {
    /// The id here of each host, and then of each former host.
    pub(super) async fn add_hosts(&mut self, arrival: &ImportData) -> Result<Vec<HostId>> {
        let core = self.change.core;
        let account_id = self.change.author.account_id;
        let mut ids = Vec::new();
        for old in &arrival.hosts {
            let known = self.ledger.host(&core.cache(), account_id, old)?;
            if self.is_newly_disabled("host", &old.key, old.disabled).await? {
                known.iter().for_each(|host| self.disable_host(host));
            }
            ids.push(match known {
                Some(host) => self.revisit_host(old, &host).await?,
                None => self.add_host(old).await?,
            });
        }
        for name in &arrival.former_hosts {
            let successor = core.cache().successor_of(account_id, name);
            ids.push(successor.map_or_else(|| self.add_former_host(name), |successor| successor.id));
        }
        Ok(ids)
    }

    async fn add_host(&mut self, old: &OldHost) -> Result<HostId> {
        let name = self.free_name(&old.name);
        let labels = self.labels_of(old);
        let host = self.change.new_host(name, labels, Reporter::HostToken, &Selector::default());
        let created_at = old.created_at.unwrap_or(host.created_at);
        let imported_seen_at = old.last_seen_at.map(|at| at.min(self.change.now));
        let host = Host { alias: old.alias.clone(), disabled: old.disabled, created_at, imported_seen_at, ..host };
        self.change.audit("host.imported", &host, json!({ "product": self.ledger.product, "labels": host.labels }));
        self.ledger.add("host", &old.key, host.id);
        self.summary.hosts.added += 1;
        let id = host.id;
        self.change.save(host);
        if let Some(name) = old.display_name.as_deref().and_then(normalize_title) {
            let blank = self.change.core.cache().profile(id);
            self.change.save(AgentProfile { display_name: Some(name), ..blank });
        }
        self.add_host_tokens(old, id).await?;
        Ok(id)
    }

    /// A token that was rotated at the source replaces the imported one, unless this hub has had its say since.
    async fn revisit_host(&mut self, old: &OldHost, host: &Host) -> Result<HostId> {
        self.summary.hosts.already_here += 1;
        let present = self.change.core.cache().host_tokens(host.id).to_vec();
        let fresh = old.tokens.iter().filter(|token| !token.revoked && self.ledger.token(token).is_none()).count();
        let only_imported = present.iter().all(|token| self.imported_ids.contains(&token.id.to_string()));
        if fresh > 0 && (present.is_empty() || !only_imported) {
            let why = "the host was deleted, revoked or given another token here";
            self.summary.notes.push(format!("The new token of {:?} was left behind: {why}.", host.name));
            self.summary.tokens.left_behind += fresh as u64;
            for token in &old.tokens {
                self.revisit_token(token);
            }
            return Ok(host.id);
        }
        let listed: Vec<_> = old.tokens.iter().filter_map(|token| self.ledger.token(token)).collect();
        for token in present.iter().filter(|token| fresh > 0 && !listed.contains(&token.id)) {
            self.change.revoke(token, EndReason::Rotated);
            self.change.audit("agent.token.rotated", host, json!({ "product": self.ledger.product }));
        }
        self.add_host_tokens(old, host.id).await?;
        Ok(host.id)
    }

    fn disable_host(&mut self, host: &Host) {
        if !host.disabled && host.deleted_at.is_none() {
            self.change.audit("agent.disabled", host, json!({ "product": self.ledger.product }));
            self.change.save(Host { disabled: true, updated_at: self.change.now, ..host.clone() });
            self.summary.notes.push(format!("The host {:?} was disabled at the source, and now here.", host.name));
        }
    }

    async fn add_host_tokens(&mut self, old: &OldHost, id: HostId) -> Result<()> {
        for token in &old.tokens {
            self.add_token(token, CredentialKind::Host, |blank| Credential { host_id: Some(id), ..blank }).await?;
        }
        Ok(())
    }

    /// It shows nowhere, and a host that is made under its name gets its history.
    fn add_former_host(&mut self, name: &str) -> HostId {
        let host =
            self.change.new_host(fitting_name(name), Labels::default(), Reporter::HostToken, &Selector::default());
        let id = host.id;
        self.change.save(Host { deleted_at: Some(self.change.now), may_reenroll: true, ..host });
        id
    }

    fn free_name(&mut self, old_name: &str) -> String {
        let wanted = fitting_name(old_name);
        let product = self.ledger.product;
        let stem = &wanted[..wanted.len().min(STEM_CHARS)];
        let numbered = (2..).map(|number| format!("{stem}-{product}-{number}"));
        let cache = self.change.core.cache();
        let account_id = self.change.author.account_id;
        let name = [wanted.clone(), format!("{stem}-{product}")]
            .into_iter()
            .chain(numbered)
            .find(|name| {
                cache.host_named(account_id, name).is_none() && self.host_names.insert(name.to_ascii_lowercase())
            })
            .expect("the numbers outlast the hosts");
        if name != old_name {
            let why = if name == wanted { "its name does not fit here" } else { "its name is taken" };
            self.summary.notes.push(format!("The host {old_name:?} is now {name:?}: {why}."));
        }
        name
    }

    fn labels_of(&mut self, old: &OldHost) -> Labels {
        let mut labels = Labels::default();
        for (key, value) in &old.labels {
            match Labels::try_from(BTreeMap::from([(key.clone(), value.clone())])).and_then(|one| labels.or(&one)) {
                Ok(more) => labels = more,
                Err(why) => self.summary.notes.push(format!("A label of {:?} was left behind: {why}.", old.name)),
            }
        }
        labels
    }
}
