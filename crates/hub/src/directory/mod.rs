//! Accounts, users, hosts and credentials, held in memory so that checking a request needs no query.

mod known;
mod update;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use fleetward_access::{AccountId, CredentialId, CredentialKind, HostId, UserId};
use fleetward_store::{Account, AgentProfile, ChangeId, Credential, Db, Host, Reporter, StoreError, User};
use fleetward_wire::TokenDigest;
pub use known::{KnownCredential, KnownHost};
use parking_lot::Mutex;
pub(crate) use update::Update;

use crate::alerts::AlertBook;
use crate::commands::OpenCommands;
use crate::hosts::{Live, next_version};

type NameKey = (AccountId, String);

fn name_key(account_id: AccountId, name: &str) -> NameKey {
    (account_id, name.to_ascii_lowercase())
}

#[derive(Default)]
pub(crate) struct Directory {
    /// The last change that is in here.
    pub last_change: ChangeId,
    /// When a host was last added, edited or deleted, on the scale of [`next_version`].
    pub roster_version: u64,
    pub profiles: HashMap<HostId, Arc<AgentProfile>>,
    pub open_commands: OpenCommands,
    pub alerts: AlertBook,
    /// How many credentials still have a digest from Pulse.
    pub sha3_digests: usize,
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
    /// Only those that have not been ended, oldest first.
    host_tokens: HashMap<HostId, Vec<Arc<KnownCredential>>>,
}

impl Directory {
    pub async fn load(db: &mut Db) -> Result<Self, StoreError> {
        let mut directory = Self { last_change: db.last_change_id().await?, ..Self::default() };
        db.for_each(|account| directory.apply(Update::Account(account))).await?;
        directory.alerts = Box::pin(AlertBook::load(db)).await?;
        db.for_each(|user| directory.apply(Update::User(user))).await?;
        db.for_each(|host| directory.apply(Update::Host(host))).await?;
        db.for_each(|credential| directory.apply(Update::Credential(credential))).await?;
        db.for_each(|profile| directory.apply(Update::Profile(profile))).await?;
        db.open_commands().await?.into_iter().for_each(|command| directory.open_commands.put(command));
        Ok(directory)
    }

    /// Takes the records of `fresh`, and keeps the live states and last uses.
    pub fn replace_with(&mut self, fresh: Self) {
        self.last_change = fresh.last_change;
        self.alerts = fresh.alerts;
        (self.accounts, self.users) = (fresh.accounts, fresh.users);
        (self.profiles, self.open_commands) = (fresh.profiles, fresh.open_commands);
        let gone: Vec<_> = self.credentials.keys().filter(|id| !fresh.credentials.contains_key(id)).copied().collect();
        gone.into_iter().for_each(|id| self.apply(Update::CredentialDeleted(id)));
        fresh.hosts.values().for_each(|host| self.put_host(host.record.clone()));
        fresh.credentials.values().for_each(|credential| self.put_credential(credential.record.clone()));
    }

    /// For records that may have gone back in time, so that nothing derived from the old ones may stay.
    pub fn start_over_with(&mut self, mut fresh: Self) {
        for host in fresh.hosts.values_mut().filter(|host| host.deleted_at.is_none()) {
            let Some(old) = self.same_host(host) else { continue };
            *host = Arc::new(KnownHost { record: host.record.clone(), live: old.live.clone() });
            host.live.lock().mark_changed();
        }
        for old in self.credentials.values() {
            let Some(record) = fresh.take_credential(old.id).map(|known| known.record.clone()) else { continue };
            fresh.put_credential_with(record, old.usage.clone());
        }
        fresh.roster_version = next_version();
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
            Update::User(user) => drop(self.users.insert(user.id, Arc::new(user))),
            Update::Host(host) => self.put_host(host),
            Update::Credential(credential) => self.put_credential(credential),
            Update::CredentialDeleted(id) => drop(self.take_credential(id)),
            Update::Profile(profile) => {
                self.hosts.get(&profile.host_id).inspect(|host| host.live.lock().mark_changed());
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
        let live = old.as_ref().map_or_else(Arc::default, |old| old.live.clone());
        let key = name_key(record.account_id, &record.name);
        if record.deleted_at.is_none() {
            self.hosts_by_name.insert(key, id);
            self.hosts_by_alias.extend(record.alias.clone().map(|alias| (alias, id)));
            record.imported_seen_at.into_iter().for_each(|at| live.lock().mark_seen_earlier(at));
        } else if old.is_none_or(|old| old.deleted_at.is_none()) {
            self.deleted_by_name.entry(key).or_default().push(id);
            *live.lock() = Live::default();
        }
        self.succeeded.extend(&record.past_ids);
        live.lock().mark_changed();
        self.roster_version = next_version();
        self.hosts.insert(id, Arc::new(KnownHost { record, live }));
    }

    fn put_credential(&mut self, record: Credential) {
        let old = self.take_credential(record.id);
        if record.kind == CredentialKind::Api && old.is_some() {
            let held = self.hosts.values().filter(|host| host.reporter == Reporter::ApiToken);
            held.for_each(|host| host.live.lock().mark_changed());
        }
        self.put_credential_with(record, old.map_or_else(Arc::default, |old| old.usage.clone()));
    }

    fn put_credential_with(&mut self, record: Credential, usage: Arc<Mutex<known::Usage>>) {
        let known = Arc::new(KnownCredential { record, usage });
        if let Some(host_id) = known.host_id.filter(|_| known.kind == CredentialKind::Host) {
            if known.ended_at.is_none() {
                let tokens = self.host_tokens.entry(host_id).or_default();
                tokens.reserve_exact(1);
                tokens.push(known.clone());
                tokens.sort_by_key(|token| token.created_at);
            }
            self.hosts.get(&host_id).inspect(|host| host.live.lock().mark_changed());
        }
        self.sha3_digests += usize::from(known.digest_is_sha3);
        self.credentials_by_digest.insert(known.digest, known.clone());
        self.credentials_by_digest.extend(known.next_digest().map(|next| (next, known.clone())));
        self.credentials.insert(known.id, known);
    }

    fn take_credential(&mut self, id: CredentialId) -> Option<Arc<KnownCredential>> {
        let old = self.credentials.remove(&id)?;
        self.credentials_by_digest.remove(&old.digest);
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

    pub fn credential_with(&self, digest: &TokenDigest) -> Option<&Arc<KnownCredential>> {
        self.credentials_by_digest.get(digest)
    }

    pub fn credentials(&self) -> impl Iterator<Item = &Arc<KnownCredential>> {
        self.credentials.values()
    }

    /// Newest first, ended ones too.
    pub fn credentials_of(&self, account_id: AccountId, kind: CredentialKind) -> Vec<Arc<KnownCredential>> {
        let matching = self.credentials().filter(|known| known.kind == kind && known.account_id == account_id);
        let mut found: Vec<_> = matching.cloned().collect();
        found.sort_by_cached_key(|known| std::cmp::Reverse((known.created_at, known.id)));
        found
    }

    /// Those that have not been ended, oldest first. One in its grace period may have expired.
    pub fn host_tokens(&self, host_id: HostId) -> &[Arc<KnownCredential>] {
        self.host_tokens.get(&host_id).map_or(&[], Vec::as_slice)
    }
}
