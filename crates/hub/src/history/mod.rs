//! Every sample that was acknowledged, kept once, for as long as retention says.
//!
//! A sample only moves forward: memory, journal, pages, fresh block, sealed block. Each move is one transaction, and
//! a query reads in that same order, so it may meet a sample twice but never misses one. See `docs/internals.md`.

mod cluster;
mod compaction;
mod fleet_query;
mod fleet_rollups;
mod journal;
mod journal_file;
mod last_seen;
mod maintenance;
mod query;
mod seal;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering};
use std::time::Duration;

use fleetward_series::{DecodeError, FleetQuery, Page, Sample, Table};
use fleetward_store::{Lock, Store};
use fleetward_wire::Timestamp;
use parking_lot::Mutex;
use tokio::sync::Semaphore;
use tokio::task::JoinHandle;

pub use cluster::HistoryCluster;
pub use fleetward_series::Window;
pub use journal_file::read_journal_file;
pub(crate) use last_seen::LastSeen;
pub use seal::import_history;

use journal::Journal;
use journal_file::JournalFile;

use crate::clock::Clock;
use crate::{Error, Result};

/// Bounds the memory and the cores that charts take from ingest.
const QUERIES_AT_ONCE: usize = 3;

#[derive(Clone, Default)]
pub struct HistoryOptions {
    /// Acknowledge at once and write this often, so a crash loses up to this much.
    pub flush_every: Option<Duration>,
    /// Where `flush_every` may write in place of the database. What an earlier run left there is always taken in.
    pub journal_file: Option<PathBuf>,
    /// Send samples there, and make no blocks of them. Blocks from before, and from imports, are still charted.
    pub cluster: Option<HistoryCluster>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Retention {
    pub raw: Duration,
    pub rollup: Duration,
}

impl Default for Retention {
    fn default() -> Self {
        Self { raw: Duration::from_hours(14 * 24), rollup: Duration::from_hours(400 * 24) }
    }
}

/// The times before which raw samples, and all samples, have expired.
#[derive(Clone, Copy)]
struct Cutoffs {
    raw_ms: i64,
    all_ms: i64,
}

impl Retention {
    fn cutoffs(self, now: Timestamp) -> Cutoffs {
        let before = |age: Duration| now.millis().saturating_sub(age.as_millis().try_into().unwrap_or(i64::MAX));
        Cutoffs { raw_ms: before(self.raw), all_ms: before(self.rollup.max(self.raw)) }
    }
}

#[derive(Clone)]
pub struct History {
    engine: Arc<Engine>,
    _tasks: Arc<Tasks>,
}

struct Engine {
    store: Store,
    clock: Clock,
    journal: Journal,
    /// Takes this hub's rows in place of the table.
    journal_file: Option<JournalFile>,
    /// Nothing expires until it is set: the default might be shorter than the operator's choice.
    retention: Mutex<Option<Retention>>,
    /// Held for a round of maintenance.
    maintenance: tokio::sync::Mutex<maintenance::Maintenance>,
    queries: Arc<Semaphore>,
    cluster: Option<HistoryCluster>,
    shipped: tokio::sync::Mutex<cluster::Shipped>,
    shipping_failure: Mutex<Option<String>>,
    refused_samples: AtomicU64,
    /// Sealing waits while this is set, or it could hide a block from the fleet rollups.
    has_fleet_backlog: AtomicBool,
}

struct Tasks(Vec<JoinHandle<()>>);

impl Drop for Tasks {
    fn drop(&mut self) {
        self.0.iter().for_each(JoinHandle::abort);
    }
}

impl History {
    /// Reads two rows and the journal file, however much is stored. Call [`Self::set_retention`] next.
    pub async fn start(store: Store, clock: Clock, options: HistoryOptions) -> Result<Self> {
        store.read().await?.journal_since().await?;
        let has_fleet_backlog = store.read().await?.fleet_backlog().await?.is_some();
        let journal_file = options.journal_file.map(JournalFile::at);
        if let Some(file) = &journal_file {
            file.move_into(&store).await?;
        }
        // Other hubs, and the shipping to a cluster, read only the table.
        let writes_file = options.flush_every.is_some() && options.cluster.is_none() && !store.is_postgres();
        let engine = Arc::new(Engine {
            store,
            clock,
            journal: Journal::new(options.flush_every, options.cluster.is_none()),
            journal_file: journal_file.filter(|_| writes_file),
            retention: Mutex::default(),
            maintenance: tokio::sync::Mutex::default(),
            queries: Arc::new(Semaphore::new(QUERIES_AT_ONCE)),
            cluster: options.cluster,
            shipped: tokio::sync::Mutex::default(),
            shipping_failure: Mutex::default(),
            refused_samples: AtomicU64::default(),
            has_fleet_backlog: has_fleet_backlog.into(),
        });
        if writes_file {
            engine.journal.work_alone();
        }
        let mut tasks =
            vec![tokio::spawn(engine.clone().keep_writing()), tokio::spawn(engine.clone().keep_maintaining())];
        tasks.extend(engine.cluster.is_some().then(|| tokio::spawn(engine.clone().keep_shipping())));
        Ok(Self { engine, _tasks: Arc::new(Tasks(tasks)) })
    }

    /// Promises that no other hub adds to the journal, so that its rows need not be read back.
    pub(crate) fn work_alone(&self) {
        self.engine.journal.work_alone();
    }

    /// Returns once the samples are committed, or at once with `flush_every`.
    pub async fn append(&self, key: i64, samples: Vec<Sample>) -> Result<()> {
        self.append_within(Duration::ZERO, key, samples).await
    }

    /// The commit may wait until the one before it is `delay` old, so that more samples share it.
    pub(crate) async fn append_within(&self, delay: Duration, key: i64, samples: Vec<Sample>) -> Result<()> {
        let mut page = Page::default();
        samples.into_iter().for_each(|sample| page.push(key, &sample));
        self.append_page(page, delay).await
    }

    /// Samples of several keys, for which nobody is waiting.
    pub(crate) async fn append_for_many(&self, samples: &[(i64, Sample)]) -> Result<()> {
        let mut page = Page::default();
        samples.iter().for_each(|(key, sample)| page.push(*key, sample));
        self.append_page(page, Duration::from_millis(250)).await
    }

    async fn append_page(&self, page: Page, delay: Duration) -> Result<()> {
        let outcome = self.engine.journal.append(page, delay).await;
        outcome.map_err(|error| match self.engine.store.recent_failure() {
            Some(failure) if error.detail.is_none() => error.with_detail(failure.advice()),
            _ => error,
        })
    }

    /// Samples are then refused, so that they do not take the room that logins need.
    pub(crate) fn set_disk_full(&self, is_full: bool) {
        self.engine.journal.set_disk_full(is_full);
    }

    pub(crate) fn rejects_samples(&self) -> bool {
        self.engine.journal.rejects_samples()
    }

    pub(crate) fn slow_commits(&self) -> u32 {
        self.engine.journal.slow_commits()
    }

    pub(crate) fn commit_latency(&self) -> prometheus_client::metrics::histogram::Histogram {
        self.engine.journal.commit_latency.clone()
    }

    /// Why the last try to send to the cluster failed.
    pub(crate) fn shipping_failure(&self) -> Option<String> {
        self.engine.shipping_failure.lock().clone()
    }

    /// How many the cluster has refused for good.
    pub fn refused_samples(&self) -> u64 {
        self.engine.refused_samples.load(Ordering::Relaxed)
    }

    /// `keys` are a host and its deleted namesakes.
    pub async fn query(&self, keys: &[i64], window: Window, with_parts: bool) -> Result<Table> {
        let engine = self.engine.clone();
        let keys = keys.to_vec();
        self.take_turn(async move { engine.query(&keys, window, with_parts).await }).await
    }

    /// Fills in the query's totals.
    pub(crate) async fn query_fleet(&self, query: FleetQuery) -> Result<FleetQuery> {
        let engine = self.engine.clone();
        self.take_turn(async move { engine.query_fleet(query).await }).await
    }

    async fn take_turn<T: Send + 'static>(&self, query: impl Future<Output = Result<T>> + Send + 'static) -> Result<T> {
        let turn = self.engine.queries.clone().acquire_owned().await;
        let runtime = tokio::runtime::Handle::current();
        // Rows are decoded as they arrive, which must not hold up the threads that serve requests.
        off_thread(move || {
            let _turn = turn;
            runtime.block_on(query)
        })
        .await?
    }

    pub fn set_retention(&self, raw: Duration, rollup: Duration) {
        *self.engine.retention.lock() = Some(Retention { raw, rollup });
    }

    /// Compacts, seals and prunes everything now.
    pub async fn maintain(&self) -> Result<()> {
        self.engine.flush().await;
        self.engine.ship().await?;
        self.engine.maintenance_round(maintenance::Round::Everything).await
    }

    /// Erases every sample of a key that gets no new ones. Samples that went to a cluster stay there.
    pub(crate) async fn purge(&self, key: i64) -> Result<()> {
        self.engine.flush().await;
        self.engine.purge(key).await
    }

    /// For keys that got their last sample hours ago. Their share of the fleet rollups is left to expire.
    pub(crate) async fn drop_blocks_of(&self, keys: &[i64]) -> Result<()> {
        let mut db = self.engine.store.begin_with_lock(Lock::History).await?;
        for key in keys {
            while db.delete_blocks_of(*key).await? {}
        }
        Ok(db.commit().await?)
    }

    /// Writes what waits in memory, and refuses samples from then on.
    pub async fn stop(&self) {
        let engine = &self.engine;
        engine.journal.close();
        engine.flush().await;
        // So that a copy of a stopped hub's database is whole.
        if let Some(file) = &engine.journal_file {
            let _turn = engine.journal.turn.lock().await;
            if let Err(error) = file.move_into(&engine.store).await {
                tracing::warn!("reports stay in the journal file until the next start: {error:#}");
            }
        }
    }
}

impl Engine {
    fn now_ms(&self) -> i64 {
        self.clock.now().millis()
    }

    fn cutoffs(&self) -> Cutoffs {
        let for_ever = Retention { raw: Duration::MAX, rollup: Duration::MAX };
        self.retention.lock().unwrap_or(for_ever).cutoffs(self.clock.now())
    }
}

async fn off_thread<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let done = tokio::task::spawn_blocking(work).await;
    done.map_err(|cause| Error::unavailable("the hub could not finish work on its history").caused_by(cause))
}

/// Ids rise with the system clock, so a deleted row's id does not come back. The low bits keep hubs apart.
fn new_row_id() -> i64 {
    const HUB_BITS: u32 = 12;
    static LAST: AtomicI64 = AtomicI64::new(0);
    static HUB: std::sync::LazyLock<i64> = std::sync::LazyLock::new(|| random_id() & ((1 << HUB_BITS) - 1));
    let now = Timestamp::now().millis() << 7;
    LAST.fetch_max(now, Ordering::Relaxed);
    LAST.fetch_add(1, Ordering::Relaxed) << HUB_BITS | *HUB
}

fn random_id() -> i64 {
    uuid::Uuid::new_v4().as_u64_pair().1 as i64
}

/// A damaged row is logged and passed over, so that it costs only its own samples. A row in a newer format stops
/// the work, so that it is kept.
#[derive(Default)]
struct Damage(Option<DecodeError>);

impl Damage {
    fn note(&mut self, outcome: Result<(), DecodeError>) {
        match outcome {
            Ok(()) => {}
            Err(DecodeError::Damaged) => tracing::error!("skipped a damaged row of history"),
            Err(newer) => self.0 = Some(newer),
        }
    }

    fn check(&self) -> Result<()> {
        self.0.map_or(Ok(()), |newer| Err(Error::unavailable(newer.to_string())))
    }
}
