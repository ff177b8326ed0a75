//! Keeps the directory true while other processes write to the database: other hubs, and the command line.
//!
//! A hub trusts its memory for one [`LEASE`] after it last read the feed of changes. So once a lease has passed
//! since a commit, every hub has either applied it or stopped answering.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use fleetward_store::{Changed, Db};
use tokio::sync::{Mutex, watch};

use crate::directory::{Directory, Update};
use crate::{Error, Hub, Result};

const LEASE: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(200);

pub(crate) struct Following {
    id: String,
    began: Instant,
    trusted_until_ms: AtomicU64,
    owes_acknowledgement: AtomicBool,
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
            trusted_until_ms: AtomicU64::new(0),
            owes_acknowledgement: AtomicBool::new(true),
            catching_up: Mutex::default(),
            turn: Mutex::default(),
            changed: watch::Sender::default(),
        }
    }
}

impl Following {
    fn elapsed_ms(&self) -> u64 {
        self.began.elapsed().as_millis() as u64
    }
}

impl Hub {
    pub fn uptime(&self) -> Duration {
        self.following.began.elapsed()
    }

    /// Fails with `Unavailable` if the hub cannot tell whether a credential has been revoked.
    pub async fn ensure_current(&self) -> Result<()> {
        if self.following.elapsed_ms() < self.following.trusted_until_ms.load(Ordering::Acquire) {
            return Ok(());
        }
        // A file cannot be cut off, so there slowness only means a busy machine.
        let patience = if self.store.is_postgres() { LEASE } else { 10 * LEASE };
        let caught_up = tokio::time::timeout(patience, Box::pin(self.read_feed())).await;
        caught_up.map_err(|_| Error::unavailable("the hub has lost touch with its database"))?
    }

    async fn read_feed(&self) -> Result<()> {
        self.catch_up(&mut self.store.read().await?).await
    }

    pub(crate) async fn catch_up(&self, db: &mut Db) -> Result<()> {
        let _alone = self.following.catching_up.lock().await;
        let asked_at_ms = self.following.elapsed_ms();
        let known = self.directory().seq;
        let changes = db.changes_after(known).await?;
        if let (Some((first, _)), Some((last, _))) = (changes.first(), changes.last()) {
            let subjects: Vec<Changed> = changes.iter().flat_map(|(_, subjects)| subjects.clone()).collect();
            if *first != known + 1 || subjects.contains(&Changed::Everything) {
                let fresh = Directory::load(db).await?;
                let mut directory = self.directory.write();
                if directory.seq < fresh.seq {
                    directory.replace_with(fresh);
                }
                self.following.changed.send_replace(());
            } else {
                let mut updates = Vec::new();
                for subject in subjects {
                    updates.extend(Update::load(db, subject).await?);
                }
                self.apply(*last, updates);
            }
            self.following.owes_acknowledgement.store(true, Ordering::Release);
        }
        self.following.trusted_until_ms.store(asked_at_ms + LEASE.as_millis() as u64, Ordering::Release);
        Ok(())
    }

    /// Brings the directory up to `seq`, unless it is there already.
    pub(crate) fn apply(&self, seq: i64, updates: Vec<Update>) {
        let mut directory = self.directory.write();
        if directory.seq < seq {
            updates.into_iter().for_each(|update| directory.apply(update));
            directory.seq = seq;
            self.following.changed.send_replace(());
        }
    }

    pub(crate) async fn start_following(self: &Arc<Self>) -> Result<()> {
        self.follow().await?;
        self.repeat("following the database", POLL, |hub| async move { hub.follow().await });
        Ok(())
    }

    async fn follow(&self) -> Result<()> {
        self.read_feed().await?;
        if self.following.owes_acknowledgement.swap(false, Ordering::AcqRel) {
            let seq = self.directory().seq;
            let mut db = self.store.begin().await?;
            db.acknowledge_changes(&self.following.id, seq).await?;
            db.commit().await?;
        }
        Ok(())
    }

    pub(crate) async fn stop_following(&self) -> Result<()> {
        self.forget_followers(std::slice::from_ref(&self.following.id)).await
    }

    /// Returns once no running hub can still act on what this process has changed.
    pub async fn wait_for_running_hubs(&self) -> Result<()> {
        let (seq, began) = (self.directory().seq, Instant::now());
        loop {
            let behind = self.store.read().await?.followers_behind(seq).await?;
            if behind.is_empty() {
                return Ok(());
            }
            if began.elapsed() > LEASE + POLL {
                // Most likely they were killed. One that lives signs up again when it catches up.
                return self.forget_followers(&behind).await;
            }
            tokio::time::sleep(POLL / 10).await;
        }
    }

    async fn forget_followers(&self, ids: &[String]) -> Result<()> {
        let mut db = self.store.begin().await?;
        for id in ids {
            db.forget_follower(id).await?;
        }
        Ok(db.commit().await?)
    }
}
