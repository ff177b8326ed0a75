//! Keeps the cache true while other processes write to the database: other hubs, and the command line.
//!
//! A hub trusts its memory for one [`LEASE`] after it last read the feed of changes. So once a lease has passed
//! since a commit, every hub has either applied it or stopped serving requests.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use fleetward_access::CredentialKind;
use fleetward_store::{ChangeId, Changed, Db, Feed, Lock};
use fleetward_wire::TokenDigest;
use tokio::sync::{Mutex, MutexGuard, watch};

use super::Core;
use crate::cache::{StateCache, Update};
use crate::{Error, Result};

const LEASE: Duration = Duration::from_secs(1);
/// How long a request waits for the feed before it gets 503.
const TIMEOUT: Duration = Duration::from_millis(1500);
/// Enough to load a whole large cache.
const LONG_TIMEOUT: Duration = Duration::from_secs(15);
const POLL: Duration = Duration::from_millis(200);

#[must_use]
#[derive(PartialEq)]
enum CatchUp {
    Done,
    /// The database has lost changes that the cache has. The lease is not renewed until that is repaired.
    Diverged,
}

pub(super) struct ChangeFeed {
    id: String,
    began: Instant,
    /// When the last good reading of the feed began, in microseconds from `began`. Zero is never.
    read_at: AtomicU64,
    /// Held by the one request that reads the feed for all that wait.
    asking: Mutex<()>,
    owes_acknowledgement: AtomicBool,
    /// The last change that this process made. Zero is none.
    pub published: AtomicI64,
    catching_up: Mutex<()>,
    /// Held from the start of a change to its end, so that only one connection waits for the database's lock.
    pub turn: Mutex<()>,
    /// Fires after each change to the cache.
    pub changed: watch::Sender<()>,
}

impl Default for ChangeFeed {
    fn default() -> Self {
        Self {
            id: uuid::Uuid::new_v4().to_string(),
            began: Instant::now(),
            read_at: AtomicU64::new(0),
            asking: Mutex::default(),
            owes_acknowledgement: AtomicBool::new(true),
            published: AtomicI64::new(0),
            catching_up: Mutex::default(),
            turn: Mutex::default(),
            changed: watch::Sender::default(),
        }
    }
}

impl ChangeFeed {
    fn now(&self) -> u64 {
        self.began.elapsed().as_micros() as u64 + 1
    }

    pub fn time_since_read(&self) -> Duration {
        Duration::from_micros(self.now().saturating_sub(self.read_at.load(Ordering::Acquire)))
    }

    fn was_read_since(&self, moment: u64) -> bool {
        self.read_at.load(Ordering::Acquire) >= moment.max(1)
    }
}

impl Core {
    pub fn uptime(&self) -> Duration {
        self.feed.began.elapsed()
    }

    /// On PostgreSQL, takes in every change that any hub has committed. So people can be sent to any hub at any time.
    pub async fn ensure_current(&self) -> Result<()> {
        self.ensure_read_within(if self.store.is_postgres() { Duration::ZERO } else { LEASE }).await
    }

    /// For what runs too often to ask the database each time: agents' requests and open streams.
    pub(crate) async fn ensure_leased(&self) -> Result<()> {
        self.ensure_read_within(LEASE).await
    }

    /// An agent's token that is known here is trusted for the lease. Any other may have been made a moment ago.
    pub(crate) async fn ensure_current_for(&self, token: Option<&str>) -> Result<()> {
        let is_an_agents = |token| {
            let digest = TokenDigest::of(token);
            let cache = self.cache();
            cache.credential_with(&digest).is_some_and(|known| known.kind == CredentialKind::Host)
                || cache.shared_token().is_some_and(|shared| shared.digest == digest)
        };
        if self.store.is_postgres() && !token.is_some_and(is_an_agents) {
            self.ensure_current().await
        } else {
            self.ensure_leased().await
        }
    }

    /// Fails with `Unavailable` if the hub cannot tell whether a credential has been revoked.
    pub(crate) async fn ensure_read_within(&self, age: Duration) -> Result<()> {
        let moment = self.feed.now().saturating_sub(age.as_micros() as u64);
        if self.feed.was_read_since(moment) {
            return Ok(());
        }
        // A file cannot be cut off, so there slowness only means a busy machine.
        Box::pin(self.read_feed(moment, if self.store.is_postgres() { TIMEOUT } else { LONG_TIMEOUT })).await
    }

    async fn read_feed(&self, since: u64, timeout: Duration) -> Result<()> {
        let reading = async {
            let _turn = self.feed.asking.lock().await;
            if self.feed.was_read_since(since) {
                return Ok(());
            }
            let outcome = self.catch_up(&mut self.store.read().await?).await?;
            if outcome == CatchUp::Diverged {
                Box::pin(self.lock_and_catch_up(&self.feed.turn.lock().await)).await?;
            }
            Ok(())
        };
        let read = tokio::time::timeout(timeout, reading).await;
        read.map_err(|_| Error::unavailable(format!("database read timed out after {} s", timeout.as_secs_f32())))?
    }

    /// Returns a transaction that holds the lock on changes, and in which the cache is exact.
    pub(super) async fn lock_and_catch_up(&self, _turn: &MutexGuard<'_, ()>) -> Result<Db> {
        loop {
            let mut db = self.store.begin_with_lock(Lock::Change).await?;
            match self.catch_up(&mut db).await? {
                CatchUp::Done => return Ok(db),
                CatchUp::Diverged => {
                    let _alone = self.feed.catching_up.lock().await;
                    self.hooks.repair_lost_commits(self, db).await?;
                    self.feed.owes_acknowledgement.store(true, Ordering::Release);
                    self.feed.changed.send_replace(());
                }
            }
        }
    }

    async fn catch_up(&self, db: &mut Db) -> Result<CatchUp> {
        let _alone = self.feed.catching_up.lock().await;
        let asked_at = self.feed.now();
        let known = self.cache().last_change;
        match db.feed_after(known).await? {
            Feed::Diverged => return Ok(CatchUp::Diverged),
            Feed::Continues(last, subjects) if !subjects.contains(&Changed::Everything) => {
                let mut updates = Vec::new();
                for subject in subjects {
                    updates.extend(Update::load(db, subject).await?);
                }
                self.apply(last, updates);
            }
            Feed::Continues(..) | Feed::Pruned => {
                let fresh = StateCache::load(db).await?;
                let mut cache = self.cache_mut();
                if cache.last_change.seq < fresh.last_change.seq {
                    // The change that would have shown a failover may have been pruned.
                    if cache.last_change == known && cache.knows_a_revocation_missing_from(&fresh) {
                        return Ok(CatchUp::Diverged);
                    }
                    cache.replace_with(fresh);
                }
                self.feed.changed.send_replace(());
            }
        }
        if self.cache().last_change != known {
            self.feed.owes_acknowledgement.store(true, Ordering::Release);
        }
        self.feed.read_at.store(asked_at, Ordering::Release);
        Ok(CatchUp::Done)
    }

    /// Brings the cache up to that change, unless it is there already.
    pub(super) fn apply(&self, change: ChangeId, updates: Vec<Update>) {
        let mut cache = self.cache_mut();
        if cache.last_change.seq < change.seq {
            updates.into_iter().for_each(|update| cache.apply(update));
            cache.last_change = change;
            self.feed.changed.send_replace(());
        }
    }

    pub(crate) async fn start_feed(self: &Arc<Self>) -> Result<()> {
        self.poll_feed().await?;
        self.repeat(self, "reading the change feed", POLL, |core| async move { core.poll_feed().await });
        Ok(())
    }

    async fn poll_feed(&self) -> Result<()> {
        self.read_feed(self.feed.now(), LONG_TIMEOUT).await?;
        if self.feed.owes_acknowledgement.swap(false, Ordering::AcqRel) {
            let still_owed = |_: &Error| self.feed.owes_acknowledgement.store(true, Ordering::Release);
            self.acknowledge().await.inspect_err(still_owed)?;
        }
        Ok(())
    }

    async fn acknowledge(&self) -> Result<()> {
        let seq = self.cache().last_change.seq;
        Ok(self.store.write().await?.acknowledge_changes(&self.feed.id, seq).await?)
    }

    pub(crate) async fn stop_feed(&self) -> Result<()> {
        Ok(self.store.write().await?.forget_follower(&self.feed.id).await?)
    }

    /// Returns once no running hub can still act on what this process has changed.
    pub async fn wait_for_running_hubs(&self) -> Result<()> {
        // Not the cache's last change: a hub does not acknowledge its own, and would be taken for dead.
        let seq = self.feed.published.load(Ordering::Acquire);
        let began = Instant::now();
        while self.store.read().await?.has_followers_behind(seq).await? {
            if began.elapsed() > LEASE + POLL {
                // Most likely they were killed. One that lives signs up again when it catches up.
                return Ok(self.store.write().await?.forget_followers_behind(seq).await?);
            }
            tokio::time::sleep(POLL / 10).await;
        }
        Ok(())
    }

    /// Fires when a host, user or credential changes, so that a stream can show a deletion without waiting.
    pub fn cache_changes(&self) -> tokio::sync::watch::Receiver<()> {
        self.feed.changed.subscribe()
    }

    /// Names this process among the hubs on one database.
    pub(crate) fn process_id(&self) -> &str {
        &self.feed.id
    }

    pub(crate) fn time_since_feed_read(&self) -> Duration {
        self.feed.time_since_read()
    }
}
