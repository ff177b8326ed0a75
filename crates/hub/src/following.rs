//! Keeps the directory true while other processes write to the database: other hubs, and the command line.
//!
//! A hub trusts its memory for one [`LEASE`] after it last read the feed of changes. So once a lease has passed
//! since a commit, every hub has either applied it or stopped answering.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use fleetward_access::CredentialKind;
use fleetward_store::{ChangeId, Changed, Db, Feed, Lock};
use fleetward_wire::TokenDigest;
use tokio::sync::{Mutex, MutexGuard, watch};

use crate::directory::{Directory, Update};
use crate::{Error, Hub, Result};

const LEASE: Duration = Duration::from_secs(1);
/// How long a request waits for the feed before it gets 503.
const PATIENCE: Duration = Duration::from_millis(1500);
/// Enough to load a whole large directory.
const LONG_PATIENCE: Duration = Duration::from_secs(15);
const POLL: Duration = Duration::from_millis(200);

#[must_use]
#[derive(PartialEq)]
enum CatchUp {
    Done,
    /// The database has lost changes that the directory has. The lease is not renewed until that is repaired.
    Diverged,
}

pub(crate) struct Following {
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
    /// Fires after each change to the directory.
    pub changed: watch::Sender<()>,
}

impl Default for Following {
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

impl Following {
    pub fn id(&self) -> &str {
        &self.id
    }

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

impl Hub {
    pub fn uptime(&self) -> Duration {
        self.following.began.elapsed()
    }

    /// On PostgreSQL, takes in every change that any hub has answered. So people can be sent to any hub at any time.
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
            let (digest, directory) = (TokenDigest::of(token), self.directory());
            directory.credential_with(&digest).is_some_and(|known| known.kind == CredentialKind::Host)
                || self.shared_token.get().is_some_and(|shared| shared.digest == digest)
        };
        if self.store.is_postgres() && !token.is_some_and(is_an_agents) {
            self.ensure_current().await
        } else {
            self.ensure_leased().await
        }
    }

    /// Fails with `Unavailable` if the hub cannot tell whether a credential has been revoked.
    pub(crate) async fn ensure_read_within(&self, age: Duration) -> Result<()> {
        let moment = self.following.now().saturating_sub(age.as_micros() as u64);
        if self.following.was_read_since(moment) {
            return Ok(());
        }
        // A file cannot be cut off, so there slowness only means a busy machine.
        Box::pin(self.read_feed(moment, if self.store.is_postgres() { PATIENCE } else { LONG_PATIENCE })).await
    }

    async fn read_feed(&self, since: u64, patience: Duration) -> Result<()> {
        let reading = async {
            let _turn = self.following.asking.lock().await;
            if self.following.was_read_since(since) {
                return Ok(());
            }
            let outcome = self.catch_up(&mut self.store.read().await?).await?;
            if outcome == CatchUp::Diverged {
                Box::pin(self.lock_and_catch_up(&self.following.turn.lock().await)).await?;
            }
            Ok(())
        };
        let read = tokio::time::timeout(patience, reading).await;
        read.map_err(|_| Error::unavailable("the hub has lost touch with its database"))?
    }

    /// Gives a transaction that holds the lock on changes, and in which the directory is exact.
    pub(crate) async fn lock_and_catch_up(&self, _turn: &MutexGuard<'_, ()>) -> Result<Db> {
        loop {
            let mut db = self.store.begin_with_lock(Lock::Change).await?;
            match self.catch_up(&mut db).await? {
                CatchUp::Done => return Ok(db),
                CatchUp::Diverged => {
                    let _alone = self.following.catching_up.lock().await;
                    Box::pin(self.repair_after_lost_commits(db)).await?;
                    self.following.owes_acknowledgement.store(true, Ordering::Release);
                    self.following.changed.send_replace(());
                }
            }
        }
    }

    async fn catch_up(&self, db: &mut Db) -> Result<CatchUp> {
        let _alone = self.following.catching_up.lock().await;
        let asked_at = self.following.now();
        let known = self.directory().last_change;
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
                let fresh = Directory::load(db).await?;
                let mut directory = self.directory.write();
                if directory.last_change.seq < fresh.last_change.seq {
                    // The change that would have shown a failover may have been pruned.
                    if directory.last_change == known && directory.knows_a_revocation_missing_from(&fresh) {
                        return Ok(CatchUp::Diverged);
                    }
                    directory.replace_with(fresh);
                }
                self.following.changed.send_replace(());
            }
        }
        if self.directory().last_change != known {
            self.following.owes_acknowledgement.store(true, Ordering::Release);
        }
        self.following.read_at.store(asked_at, Ordering::Release);
        Ok(CatchUp::Done)
    }

    /// Brings the directory up to that change, unless it is there already.
    pub(crate) fn apply(&self, change: ChangeId, updates: Vec<Update>) {
        let mut directory = self.directory.write();
        if directory.last_change.seq < change.seq {
            updates.into_iter().for_each(|update| directory.apply(update));
            directory.last_change = change;
            self.following.changed.send_replace(());
        }
    }

    pub(crate) async fn start_following(self: &Arc<Self>) -> Result<()> {
        self.follow().await?;
        self.repeat("following the database", POLL, |hub| async move { hub.follow().await });
        Ok(())
    }

    async fn follow(&self) -> Result<()> {
        self.read_feed(self.following.now(), LONG_PATIENCE).await?;
        if self.following.owes_acknowledgement.swap(false, Ordering::AcqRel) {
            let still_owed = |_: &Error| self.following.owes_acknowledgement.store(true, Ordering::Release);
            self.acknowledge().await.inspect_err(still_owed)?;
        }
        Ok(())
    }

    async fn acknowledge(&self) -> Result<()> {
        let seq = self.directory().last_change.seq;
        Ok(self.store.write().await?.acknowledge_changes(&self.following.id, seq).await?)
    }

    pub(crate) async fn stop_following(&self) -> Result<()> {
        Ok(self.store.write().await?.forget_follower(&self.following.id).await?)
    }

    /// Returns once no running hub can still act on what this process has changed.
    pub async fn wait_for_running_hubs(&self) -> Result<()> {
        // Not the directory's last change: a hub does not acknowledge its own, and would be taken for dead.
        let (seq, began) = (self.following.published.load(Ordering::Acquire), Instant::now());
        while self.store.read().await?.has_followers_behind(seq).await? {
            if began.elapsed() > LEASE + POLL {
                // Most likely they were killed. One that lives signs up again when it catches up.
                return Ok(self.store.write().await?.forget_followers_behind(seq).await?);
            }
            tokio::time::sleep(POLL / 10).await;
        }
        Ok(())
    }
}
