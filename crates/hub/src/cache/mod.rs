//! Accounts, users, hosts and credentials, held in memory so that checking a request needs no query.

mod alerts;
mod attachments;
mod checks;
mod commands;
mod default_rules;
mod known;
mod monitor;
mod update;

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use alerts::AlertCache;
pub(crate) use alerts::AlertUpdate;
use checks::CheckCache;
pub(crate) use checks::CheckUpdate;
pub use checks::KnownCheck;
use commands::OpenCommands;
#[cfg(test)]
pub(crate) use default_rules::default_policy;
pub(crate) use default_rules::{blank_rule, default_name, default_rules, is_built_in, is_for_checks};
use fleetward_access::{AccountId, CredentialId, CredentialKind, HostId, UserId};
use fleetward_store::{Account, AgentProfile, ChangeId, Credential, Db, Host, Reporter, Service, StoreError, User};
use fleetward_wire::TokenDigest;
pub use known::{KnownCredential, KnownHost};
pub(crate) use monitor::Monitor;
use parking_lot::Mutex;
pub(crate) use update::Update;

use crate::Result;
use crate::live::next_version;

const SMALL_TABLE: usize = 64;

type NameKey = (AccountId, String);

fn name_key(account_id: AccountId, name: &str) -> NameKey {
    (account_id, name.to_ascii_lowercase())
}

#[derive(Default)]
pub(crate) struct StateCache {
    /// The last change that is in here.
    pub last_change: ChangeId,
    /// When a host was last added, edited or deleted, on the scale of [`next_version`].
    pub host_list_version: u64,
    pub profiles: HashMap<HostId, Arc<AgentProfile>>,
    pub open_commands: OpenCommands,
    pub alerts: AlertCache,
    pub checks: CheckCache,
    /// How many credentials still have a digest from Pulse.
    pub sha3_digests: usize,
    /// It is never stored: a person chose it, so even its digest could be guessed at.
    shared_token: Option<Arc<KnownCredential>>,
    accounts: HashMap<AccountId, Arc<Account>>,
    users: HashMap<UserId, Arc<User>>,
    hosts: BTreeMap<HostId, Arc<KnownHost>>,
    hosts_by_name: HashMap<NameKey, HostId>,
    hosts_by_alias: HashMap<String, HostId>,
    deleted_by_name: HashMap<NameKey, Vec<HostId>>,
    /// Deleted hosts whose history another host carries on.
    succeeded: HashSet<HostId>,
    credentials: HashMap<CredentialId, Arc<KnownCredential>>,
    credentials_by_digest: HashMap<TokenDigest, Arc<KnownCredential>>,
    /// These three kinds are in no other index, so that no secret can be mistaken for one of them.
    decoys_by_digest: HashMap<TokenDigest, Arc<KnownCredential>>,
    trust_rules: HashMap<CredentialId, Arc<KnownCredential>>,
    passkeys: HashMap<CredentialId, Arc<KnownCredential>>,
    /// Only those that have not been revoked, oldest first.
    host_tokens: HashMap<HostId, Vec<Arc<KnownCredential>>>,
}

impl StateCache {
    pub async fn load(db: &mut Db) -> Result<Self, StoreError> {
        let mut cache = Self { last_change: db.last_change_id().await?, ..Self::default() };
        db.for_each(|account| cache.apply(Update::Account(account))).await?;
        cache.alerts = Box::pin(AlertCache::load(db)).await?;
        cache.checks = Box::pin(CheckCache::load(db)).await?;
        db.for_each(|user| cache.apply(Update::User(user))).await?;
        db.for_each(|host| cache.apply(Update::Host(host))).await?;
        db.for_each(|credential| cache.apply(Update::Credential(credential))).await?;
        db.for_each(|profile| cache.apply(Update::Profile(profile))).await?;
        db.open_commands().await?.into_iter().for_each(|command| cache.open_commands.put(command));
        Ok(cache)
    }

    /// Takes the records of `fresh`, and keeps the live states and last uses.
    pub fn replace_with(&mut self, fresh: Self) {
        self.last_change = fresh.last_change;
        self.alerts = fresh.alerts;
        self.checks = fresh.checks;
        self.accounts = fresh.accounts;
        self.users = fresh.users;
        self.profiles = fresh.profiles;
        self.open_commands = fresh.open_commands;
        let gone: Vec<_> = self.credentials.keys().filter(|id| !fresh.credentials.contains_key(id)).copied().collect();
        gone.into_iter().for_each(|id| self.apply(Update::CredentialDeleted(id)));
        let erased: Vec<_> = self.hosts.keys().filter(|id| !fresh.hosts.contains_key(id)).copied().collect();
        erased.into_iter().for_each(|id| self.erase_host(id));
        fresh.hosts.values().for_each(|host| self.put_host(host.record.clone()));
        fresh.credentials.values().for_each(|credential| self.put_credential(credential.record.clone()));
    }

    /// For records that may have gone back in time, so that nothing derived from the old ones may stay.
    pub fn start_over_with(&mut self, mut fresh: Self) {
        for host in fresh.hosts.values_mut().filter(|host| host.deleted_at.is_none()) {
            let Some(old) = self.same_host(host) else { continue };
            *host = Arc::new(KnownHost { record: host.record.clone(), memory: old.memory.clone() });
            host.live().mark_changed();
        }
        for old in self.credentials.values() {
            let Some(record) = fresh.take_credential(old.id).map(|known| known.record.clone()) else { continue };
            fresh.put_credential_with(record, old.usage.clone());
        }
        fresh.shared_token = self.shared_token.take();
        fresh.host_list_version = next_version();
        *self = fresh;
    }

    /// After a failover, another host may have been given its id.
    pub fn same_host(&self, host: &Host) -> Option<&Arc<KnownHost>> {
        self.hosts.get(&host.id).filter(|it| it.account_id == host.account_id && it.created_at == host.created_at)
    }

    pub fn hosts_even_deleted(&self) -> impl Iterator<Item = &Arc<KnownHost>> {
        self.hosts.values()
    }

    pub fn apply(&mut self, update: Update) {
        match update {
            Update::Account(account) => drop(self.accounts.insert(account.id, Arc::new(account))),
            Update::Alerts(update) => self.alerts.apply(update),
            Update::Checks(update) => self.checks.apply(update),
            Update::User(user) => drop(self.users.insert(user.id, Arc::new(user))),
            Update::Host(host) => self.put_host(host),
            Update::HostErased(id) => self.erase_host(id),
            Update::Credential(credential) => self.put_credential(credential),
            Update::CredentialDeleted(id) => drop(self.take_credential(id)),
            Update::Profile(profile) => {
                self.hosts.get(&profile.host_id).inspect(|host| host.live().mark_changed());
                self.profiles.insert(profile.host_id, Arc::new(profile));
            }
            Update::Command(command) => self.open_commands.put(command),
        }
    }

    fn put_host(&mut self, record: Host) {
        let id = record.id;
        let old = self.hosts.remove(&id);
        if let Some(old) = &old {
            let key = name_key(old.account_id, &old.name);
            if self.hosts_by_name.get(&key) == Some(&id) {
                self.hosts_by_name.remove(&key);
            }
        }
        let memory = old.as_ref().map_or_else(Arc::default, |old| old.memory.clone());
        let key = name_key(record.account_id, &record.name);
        if record.deleted_at.is_none() {
            self.hosts_by_name.insert(key, id);
            self.hosts_by_alias.extend(record.alias.clone().map(|alias| (alias, id)));
            record.imported_seen_at.into_iter().for_each(|at| memory.live.lock().mark_seen_earlier(at));
        } else if old.is_none_or(|old| old.deleted_at.is_none()) {
            self.deleted_by_name.entry(key).or_default().push(id);
            memory.clear();
        }
        self.succeeded.extend(&record.past_ids);
        memory.live.lock().mark_changed();
        self.host_list_version = next_version();
        self.hosts.insert(id, Arc::new(KnownHost { record, memory }));
    }

    fn erase_host(&mut self, id: HostId) {
        let Some(host) = self.hosts.remove(&id) else { return };
        let key = name_key(host.account_id, &host.name);
        if self.hosts_by_name.get(&key) == Some(&id) {
            self.hosts_by_name.remove(&key);
        }
        if let Entry::Occupied(mut namesakes) = self.deleted_by_name.entry(key) {
            namesakes.get_mut().retain(|other| *other != id);
            if namesakes.get().is_empty() {
                namesakes.remove();
            }
        }
        self.succeeded.remove(&id);
        self.profiles.remove(&id);
        self.host_tokens.remove(&id);
        self.host_list_version = next_version();
        // A burst of hosts must not leave its tables behind.
        if self.host_tokens.capacity() > 4 * self.host_tokens.len().max(SMALL_TABLE) {
            self.host_tokens.shrink_to_fit();
            self.hosts_by_name.shrink_to_fit();
            self.deleted_by_name.shrink_to_fit();
            self.credentials.shrink_to_fit();
            self.credentials_by_digest.shrink_to_fit();
        }
    }

    fn put_credential(&mut self, record: Credential) {
        let old = self.take_credential(record.id);
        if record.kind == CredentialKind::Api && old.is_some() {
            let held = self.hosts.values().filter(|host| host.reporter == Reporter::ApiToken);
            held.for_each(|host| host.live().mark_changed());
        }
        self.put_credential_with(record, old.map_or_else(Arc::default, |old| old.usage.clone()));
    }

    fn put_credential_with(&mut self, record: Credential, usage: Arc<Mutex<known::Usage>>) {
        let known = Arc::new(KnownCredential { record, usage });
        if let Some(host_id) = known.details().own_host() {
            if known.ended_at.is_none() {
                let tokens = self.host_tokens.entry(host_id).or_default();
                tokens.reserve_exact(1);
                tokens.push(known.clone());
                tokens.sort_by_key(|token| token.created_at);
            }
            self.hosts.get(&host_id).inspect(|host| host.live().mark_changed());
        }
        self.sha3_digests += usize::from(known.digest_is_sha3);
        match known.kind {
            CredentialKind::Decoy | CredentialKind::TrustRule | CredentialKind::Passkey if known.ended_at.is_some() => {
                None
            }
            CredentialKind::Decoy => self.decoys_by_digest.insert(known.digest, known.clone()),
            CredentialKind::TrustRule => self.trust_rules.insert(known.id, known.clone()),
            CredentialKind::Passkey => self.passkeys.insert(known.id, known.clone()),
            _ => self.credentials_by_digest.insert(known.digest, known.clone()),
        };
        self.credentials_by_digest.extend(known.next_digest().map(|next| (next, known.clone())));
        self.credentials.insert(known.id, known);
    }

    fn take_credential(&mut self, id: CredentialId) -> Option<Arc<KnownCredential>> {
        let old = self.credentials.remove(&id)?;
        self.credentials_by_digest.remove(&old.digest);
        self.decoys_by_digest.remove(&old.digest);
        self.trust_rules.remove(&id);
        self.passkeys.remove(&id);
        if let Some(next) = old.next_digest() {
            self.credentials_by_digest.remove(&next);
        }
        self.sha3_digests -= usize::from(old.digest_is_sha3);
        if let Some(tokens) = old.host_id.and_then(|host_id| self.host_tokens.get_mut(&host_id)) {
            tokens.retain(|token| token.id != id);
        }
        Some(old)
    }

    /// Every record that names an account is loaded after it, and accounts are never deleted.
    pub fn account(&self, id: AccountId) -> &Arc<Account> {
        &self.accounts[&id]
    }

    pub fn accounts(&self) -> impl Iterator<Item = &Arc<Account>> {
        self.accounts.values()
    }

    pub fn first_account(&self) -> &Arc<Account> {
        self.accounts().find(|account| account.is_first).expect("opening a hub creates its first account")
    }

    pub fn user(&self, id: UserId) -> Option<&Arc<User>> {
        self.users.get(&id)
    }

    pub fn users(&self) -> impl Iterator<Item = &Arc<User>> {
        self.users.values()
    }

    pub fn user_named(&self, username: &str) -> Option<&Arc<User>> {
        self.users().find(|user| user.username.eq_ignore_ascii_case(username.trim()))
    }

    pub fn host(&self, id: HostId) -> Option<&Arc<KnownHost>> {
        self.hosts.get(&id).filter(|host| host.deleted_at.is_none())
    }

    pub fn host_even_deleted(&self, id: HostId) -> Option<&Arc<KnownHost>> {
        self.hosts.get(&id)
    }

    /// Of every account, by id.
    pub fn hosts(&self) -> impl Iterator<Item = &Arc<KnownHost>> {
        self.hosts.values().filter(|host| host.deleted_at.is_none())
    }

    pub fn host_named(&self, account_id: AccountId, name: &str) -> Option<&Arc<KnownHost>> {
        self.host(*self.hosts_by_name.get(&name_key(account_id, name))?)
    }

    pub fn host_id_of_alias(&self, alias: &str) -> Option<HostId> {
        self.hosts_by_alias.get(alias).copied()
    }

    pub fn last_host_id(&self) -> HostId {
        self.hosts.last_key_value().map_or(HostId(0), |(id, _)| *id)
    }

    /// Deleted hosts that no other host has succeeded.
    pub fn deleted_hosts(&self) -> impl Iterator<Item = &Arc<KnownHost>> {
        self.deleted_by_name.values().flat_map(|ids| self.unsucceeded(ids))
    }

    pub fn deleted_namesakes(&self, account_id: AccountId, name: &str) -> impl Iterator<Item = &Arc<KnownHost>> {
        self.unsucceeded(self.deleted_by_name.get(&name_key(account_id, name)).map_or(&[], Vec::as_slice))
    }

    fn unsucceeded<'a>(&'a self, ids: &'a [HostId]) -> impl Iterator<Item = &'a Arc<KnownHost>> {
        ids.iter().filter(|id| !self.succeeded.contains(id)).filter_map(|id| self.hosts.get(id))
    }

    pub fn credential(&self, id: CredentialId) -> Option<&Arc<KnownCredential>> {
        self.credentials.get(&id)
    }

    pub fn shared_token(&self) -> Option<&Arc<KnownCredential>> {
        self.shared_token.as_ref()
    }

    pub fn set_shared_token(&mut self, record: Credential) {
        self.shared_token = Some(Arc::new(KnownCredential { record, usage: Arc::default() }));
    }

    /// Also finds the shared token.
    pub fn any_credential(&self, id: CredentialId) -> Option<&Arc<KnownCredential>> {
        self.credential(id).or_else(|| self.shared_token().filter(|shared| shared.id == id))
    }

    pub fn credential_with(&self, digest: &TokenDigest) -> Option<&Arc<KnownCredential>> {
        self.credentials_by_digest.get(digest)
    }

    pub fn decoy_with(&self, digest: &TokenDigest) -> Option<&Arc<KnownCredential>> {
        self.decoys_by_digest.get(digest)
    }

    /// Of every account, oldest first.
    pub fn trust_rules(&self) -> Vec<Arc<KnownCredential>> {
        let mut rules: Vec<_> = self.trust_rules.values().cloned().collect();
        rules.sort_by_key(|rule| (rule.created_at, rule.id));
        rules
    }

    /// Those that have not been revoked, of every user.
    pub fn passkeys(&self) -> impl Iterator<Item = &Arc<KnownCredential>> {
        self.passkeys.values()
    }

    pub fn has_passkey(&self, user_id: UserId) -> bool {
        self.passkeys().any(|passkey| passkey.user_id == Some(user_id))
    }

    pub fn credentials(&self) -> impl Iterator<Item = &Arc<KnownCredential>> {
        self.credentials.values()
    }

    /// Newest first, revoked ones too.
    pub fn credentials_of(&self, account_id: AccountId, kind: CredentialKind) -> Vec<Arc<KnownCredential>> {
        let matching = self.credentials().filter(|known| known.kind == kind && known.account_id == account_id);
        let mut found: Vec<_> = matching.cloned().collect();
        found.sort_by_cached_key(|known| std::cmp::Reverse((known.created_at, known.id)));
        found
    }

    /// Those that have not been revoked, oldest first. One in its grace period may have expired.
    pub fn host_tokens(&self, host_id: HostId) -> &[Arc<KnownCredential>] {
        self.host_tokens.get(&host_id).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn services(&self, host_id: HostId) -> &[Service] {
        self.profiles.get(&host_id).map_or(&[], |profile| &profile.services)
    }

    /// A copy to edit. It is blank if the agent has declared nothing.
    pub(crate) fn profile(&self, host_id: HostId) -> AgentProfile {
        let stored = self.profiles.get(&host_id).map(|profile| AgentProfile::clone(profile));
        stored.unwrap_or(AgentProfile {
            host_id,
            display_name: None,
            mode: None,
            runtime: None,
            services: Vec::new(),
            docker_marks: Default::default(),
        })
    }

    pub(crate) fn knows_a_revocation_missing_from(&self, stored: &Self) -> bool {
        let is_live_there = |id| stored.credential(id).is_some_and(|it| it.ended_at.is_none());
        self.credentials().any(|known| known.ended_at.is_some() && is_live_there(known.id))
    }
}
