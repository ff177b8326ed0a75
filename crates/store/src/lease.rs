//! Leader election. The hub that evaluates alerts is the one that holds a lease in a row.
//!
//! A session's lock would not do, because a pooler gives each transaction another session.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio::sync::oneshot;
use tokio::task::JoinHandle;
use tokio::time::timeout;

use crate::query::sql;
use crate::{Store, StoreError};

const LEASE: Duration = Duration::from_secs(8);
/// The holder stops a little before anybody else may start.
const TRUSTED_FOR: Duration = Duration::from_secs(7);
const RENEW_EVERY: Duration = Duration::from_secs(1);
/// A holder that has not checked its lease for this long is stuck, and gives it up.
const UNUSED_FOR: Duration = Duration::from_secs(60);
/// The database's clock, so that the hubs' clocks need not agree.
const NOW_MS: &str = "(extract(epoch FROM clock_timestamp()) * 1000)::bigint";

/// The right to run checks, evaluate alerts and send notifications, which one hub on a database has until it drops this or cannot renew it.
pub struct LeaderLease(Option<Lease>);

/// Tells other work whether the lease is held, without keeping it.
#[derive(Clone)]
pub struct LeaseView(Option<Arc<Mutex<Times>>>);

impl LeaseView {
    pub fn is_held(&self) -> bool {
        self.0.as_ref().is_none_or(|times| Instant::now() < times.lock().trusted_until)
    }
}

struct Lease {
    times: Arc<Mutex<Times>>,
    /// Dropping it releases the lease.
    keep: oneshot::Sender<()>,
    renewing: JoinHandle<()>,
}

struct Times {
    trusted_until: Instant,
    used_at: Instant,
}

impl Store {
    /// A SQLite file has only one hub, which therefore leads.
    pub async fn try_to_lead(&self) -> Result<Option<LeaderLease>, StoreError> {
        if !self.is_postgres() {
            return Ok(Some(LeaderLease(None)));
        }
        let holder = uuid::Uuid::new_v4().to_string();
        let asked_at = Instant::now();
        if !self.take_lease(&holder).await? {
            return Ok(None);
        }
        let times = Arc::new(Mutex::new(Times { trusted_until: asked_at + TRUSTED_FOR, used_at: asked_at }));
        let (keep, released) = oneshot::channel();
        let renewing = tokio::spawn(self.clone().keep_lease(holder, times.clone(), released));
        Ok(Some(LeaderLease(Some(Lease { times, keep, renewing }))))
    }

    /// Also renews it.
    async fn take_lease(&self, holder: &str) -> Result<bool, StoreError> {
        let upsert = sql(format!(
            "INSERT INTO leases (name, holder, expires_ms) VALUES ('alerts', $1, {NOW_MS} + $2) \
             ON CONFLICT (name) DO UPDATE SET holder = excluded.holder, expires_ms = excluded.expires_ms \
             WHERE leases.holder = $1 OR leases.expires_ms < {NOW_MS}"
        ));
        Ok(upsert.bind(holder.to_owned()).bind(LEASE.as_millis() as i64).run(&mut self.write().await?).await? > 0)
    }

    async fn keep_lease(self, holder: String, times: Arc<Mutex<Times>>, mut released: oneshot::Receiver<()>) {
        while timeout(RENEW_EVERY, &mut released).await.is_err() {
            let asked_at = Instant::now();
            if !times.lock().is_worth_renewing(asked_at) {
                break;
            }
            match timeout(TRUSTED_FOR, self.take_lease(&holder)).await {
                Ok(Ok(true)) => times.lock().trusted_until = asked_at + TRUSTED_FOR,
                Ok(Ok(false)) => break,
                Ok(Err(_)) | Err(_) => {}
            }
        }
        times.lock().trusted_until = Instant::now();
        let release = sql("DELETE FROM leases WHERE holder = $1").bind(holder);
        // If this fails, the lease runs out.
        let _ = timeout(RENEW_EVERY, async { release.run(&mut self.write().await?).await }).await;
    }
}

impl Times {
    fn is_worth_renewing(&self, now: Instant) -> bool {
        now < self.trusted_until && now < self.used_at + UNUSED_FOR
    }
}

impl LeaderLease {
    pub async fn is_held(&mut self) -> bool {
        self.0.as_ref().is_none_or(|lease| {
            let mut times = lease.times.lock();
            times.used_at = Instant::now();
            times.used_at < times.trusted_until
        })
    }

    pub fn view(&self) -> LeaseView {
        LeaseView(self.0.as_ref().map(|lease| lease.times.clone()))
    }

    /// Returns once another hub can take over.
    pub async fn resign(self) {
        if let Some(Lease { keep, renewing, .. }) = self.0 {
            drop(keep);
            let _ = timeout(2 * RENEW_EVERY, renewing).await;
        }
    }
}
