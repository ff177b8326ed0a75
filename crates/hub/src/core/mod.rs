//! What every subsystem is built on: the store, the state cache, and the one way to change both.
//!
//! It knows no feature. What features add to every change comes in through [`Hooks`].

mod admission;
mod audit_anchor;
mod audit_chain;
mod cache_guard;
mod change;
mod deferred;
mod feed;
mod security_alert;
mod tasks;

use std::pin::Pin;
use std::sync::{Arc, OnceLock};

pub(crate) use audit_chain::{AuditChain, Link};
use cache_guard::CacheGuard;
pub(crate) use change::{Change, write_updates};
use deferred::Deferred;
use feed::ChangeFeed;
use fleetward_access::{AccountId, UserId};
use fleetward_store::{Account, Db, Store, User};
use fleetward_wire::Timestamp;
use parking_lot::{RwLock, RwLockWriteGuard};
pub(crate) use security_alert::SecurityAlert;
use tasks::Tasks;

use crate::cache::StateCache;
use crate::caller::Caller;
use crate::clock::Clock;
use crate::disk::DataDisk;
use crate::options::SecurityOptions;
use crate::{Error, Result};

pub(crate) type BoxFuture<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

pub(crate) trait Hooks: Send + Sync {
    /// Runs last in each change, and may add to it or fail it.
    fn before_commit<'a>(&'a self, change: &'a mut Change<'_>) -> BoxFuture<'a, Result<()>>;

    /// Runs when the database lacks changes that the cache has. `db` holds the lock on changes.
    fn repair_lost_commits<'a>(&'a self, core: &'a Core, db: Db) -> BoxFuture<'a, Result<()>>;
}

pub(crate) struct Core {
    store: Store,
    clock: Clock,
    options: SecurityOptions,
    cache: RwLock<StateCache>,
    feed: ChangeFeed,
    audit_chain: AuditChain,
    deferred: Deferred,
    disk: OnceLock<DataDisk>,
    hooks: Box<dyn Hooks>,
    tasks: Tasks,
}

impl Core {
    pub(crate) async fn open(
        store: Store,
        clock: Clock,
        options: SecurityOptions,
        audit_chain: AuditChain,
        hooks: impl Hooks + 'static,
    ) -> Result<Arc<Self>> {
        let cache = StateCache::load(&mut store.snapshot().await?).await?;
        Ok(Arc::new(Self {
            store,
            clock,
            options,
            cache: RwLock::new(cache),
            feed: ChangeFeed::default(),
            audit_chain,
            deferred: Deferred::default(),
            disk: OnceLock::new(),
            hooks: Box::new(hooks),
            tasks: Tasks::default(),
        }))
    }

    pub(crate) fn store(&self) -> &Store {
        &self.store
    }

    pub(crate) fn clock(&self) -> &Clock {
        &self.clock
    }

    pub(crate) fn audit_chain(&self) -> &AuditChain {
        &self.audit_chain
    }

    pub(crate) fn cache(&self) -> CacheGuard<'_> {
        CacheGuard::new(&self.cache)
    }

    /// Only for what no [`Change`] can do: the shared token, and starting over after a failover.
    pub(crate) fn cache_mut(&self) -> RwLockWriteGuard<'_, StateCache> {
        self.cache.write()
    }

    pub(crate) fn disk(&self) -> Option<&DataDisk> {
        self.disk.get()
    }

    pub fn security_options(&self) -> &SecurityOptions {
        &self.options
    }

    pub fn now(&self) -> Timestamp {
        self.clock.now()
    }

    pub fn first_account_id(&self) -> AccountId {
        self.cache().first_account().id
    }

    pub fn account(&self, caller: &Caller) -> Arc<Account> {
        self.cache().account(caller.account_id).clone()
    }

    /// For a hub on SQLite. Call it before `Hub::start`.
    pub fn watch_disk(&self, disk: DataDisk) {
        self.disk.get_or_init(|| disk);
    }

    /// Before a login or a change, which must work on a full disk.
    pub(crate) fn make_room(&self) {
        self.disk.get().into_iter().for_each(DataDisk::make_room);
    }

    pub fn user(&self, caller: &Caller, id: UserId) -> Result<Arc<User>> {
        self.cache().user(id).filter(|user| user.account_id == caller.account_id).cloned().ok_or_else(no_such_user)
    }
}

pub(crate) fn no_such_user() -> Error {
    Error::not_found("USER_NOT_FOUND", "user not found")
}
