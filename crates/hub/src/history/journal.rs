//! The group commit: all waiting samples become one journal row, and one commit acknowledges all their requests.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use fleetward_series::Page;
use fleetward_store::{DatabaseFailure, Db, JournalRows};
use parking_lot::Mutex;
use prometheus_client::metrics::histogram::Histogram;
use tokio::sync::{Notify, oneshot};
use tokio::time::{Instant, sleep, sleep_until, timeout, timeout_at};

use super::{Engine, new_row_id, random_id};
use crate::latency::latency_histogram;
use crate::{Error, Result};

/// Samples are refused while this much waits for its commit.
const QUEUE_BYTES: usize = 16 << 20;
/// A small page still gets in at twice those limits, so that large reports are refused before ordinary ones.
const SMALL_PAGE_BYTES: usize = 16 << 10;
/// The journal is sorted away when it passes either of these.
pub(super) const JOURNAL_BYTES: usize = 3 << 20;
pub(super) const JOURNAL_ROWS: usize = 2048;
/// Samples are also refused when sorting has fallen this far behind.
const BACKLOG_BYTES: usize = 64 << 20;
/// A commit costs as much CPU as a dozen reports, so a busy hub lets them gather for this long.
const COMMIT_SPACING: Duration = Duration::from_millis(8);
/// So many requests, or so many bytes, make a commit cheap for each. Waiting for more would only hold memory.
const FULL_COMMIT_WAITERS: usize = 256;
const FULL_COMMIT_BYTES: usize = 1 << 20;
const RETRY_AFTER: Duration = Duration::from_secs(1);
const SLOW_COMMIT: Duration = Duration::from_secs(1);
/// An agent that was refused comes back within this time.
const FAILURE_COUNTS_FOR: Duration = Duration::from_secs(30);

pub(super) struct Journal {
    /// Marks the rows of this process, which it has in memory and need not read back for a chart.
    pub writer: i64,
    flush_every: Option<Duration>,
    /// Off with a cluster, for which the journal may have to grow for hours.
    remembers_rows: bool,
    /// Set when no other hub can use the database.
    is_alone: AtomicBool,
    /// Set once a hub that is alone has seen that no rows of an earlier run are left.
    has_all_rows: AtomicBool,
    state: Mutex<State>,
    /// Held during a commit.
    pub turn: tokio::sync::Mutex<()>,
    wake_writer: Notify,
    pub wake_maintenance: Notify,
    pub commit_latency: Histogram,
}

#[derive(Default)]
struct State {
    queued: Page,
    waiters: Vec<oneshot::Sender<bool>>,
    /// The least that any of the waiters allows between the last commit and its own.
    delay: Duration,
    committing: Option<Arc<Page>>,
    /// This writer's rows that may still be in the journal, by rising id.
    committed: VecDeque<(i64, Arc<Page>)>,
    committed_bytes: usize,
    /// Set while samples that were acknowledged early cannot be written.
    failing: bool,
    is_disk_full: bool,
    /// Set if the last commit failed.
    failed_at: Option<Instant>,
    /// How many commits in a row have been slow.
    slow_commits: u32,
    closed: bool,
}

impl State {
    fn is_long(&self) -> bool {
        self.committed_bytes >= JOURNAL_BYTES || self.committed.len() >= JOURNAL_ROWS
    }
}

fn cannot_write() -> Error {
    Error::unavailable("the hub cannot write to its database")
}

impl Journal {
    pub fn new(flush_every: Option<Duration>, remembers_rows: bool) -> Self {
        Self {
            writer: random_id() | 1,
            flush_every,
            remembers_rows,
            is_alone: AtomicBool::new(false),
            has_all_rows: AtomicBool::new(false),
            state: Mutex::default(),
            turn: tokio::sync::Mutex::default(),
            wake_writer: Notify::new(),
            wake_maintenance: Notify::new(),
            commit_latency: latency_histogram(),
        }
    }

    pub async fn append(&self, page: Page, delay: Duration) -> Result<()> {
        let Some(committed) = self.enqueue(page, delay)? else { return Ok(()) };
        if committed.await == Ok(true) { Ok(()) } else { Err(cannot_write()) }
    }

    fn enqueue(&self, page: Page, delay: Duration) -> Result<Option<oneshot::Receiver<bool>>> {
        if page.is_empty() {
            return Ok(None);
        }
        let leeway = if page.bytes() <= SMALL_PAGE_BYTES { 2 } else { 1 };
        let mut state = self.state.lock();
        if state.closed {
            return Err(Error::unavailable("the hub is stopping"));
        } else if state.is_disk_full {
            return Err(cannot_write().with_detail(DatabaseFailure::Full.advice()));
        } else if state.failing {
            return Err(cannot_write());
        } else if state.queued.bytes() >= QUEUE_BYTES * leeway || state.committed_bytes >= BACKLOG_BYTES * leeway {
            return Err(Error::unavailable("reports arrive faster than the hub can store them"));
        }
        state.queued.append(&page);
        if self.flush_every.is_some() {
            if state.queued.bytes() >= JOURNAL_BYTES {
                self.wake_writer.notify_one();
            }
            return Ok(None);
        }
        let (waiter, committed) = oneshot::channel();
        state.waiters.push(waiter);
        let is_full = state.waiters.len() >= FULL_COMMIT_WAITERS || state.queued.bytes() >= FULL_COMMIT_BYTES;
        let delay = if is_full { Duration::ZERO } else { delay };
        if state.waiters.len() == 1 || delay < state.delay {
            state.delay = delay;
            self.wake_writer.notify_one();
        }
        Ok(Some(committed))
    }

    /// Returns once there are waiters, and one of them will wait no longer.
    async fn commit_is_due(&self, last_commit_at: Instant) {
        self.wake_writer.notified().await;
        loop {
            let due_at = last_commit_at + self.state.lock().delay;
            if due_at <= Instant::now() || timeout_at(due_at, self.wake_writer.notified()).await.is_err() {
                return;
            }
        }
    }

    /// The writer whose rows a chart need not read. No writer is 0.
    pub fn remembered_writer(&self) -> i64 {
        if self.remembers_rows { self.writer } else { 0 }
    }

    pub fn work_alone(&self) {
        self.is_alone.store(self.remembers_rows, Ordering::Relaxed);
    }

    pub fn stop_working_alone(&self) {
        self.is_alone.store(false, Ordering::Relaxed);
        self.has_all_rows.store(false, Ordering::Relaxed);
    }

    /// Whether the table has no rows but this writer's, and never will.
    pub async fn is_all_in_memory(&self, db: &mut Db) -> Result<bool> {
        if self.is_alone.load(Ordering::Relaxed) && !self.has_all_rows.load(Ordering::Relaxed) {
            let others = JournalRows::NotBy { writer: self.writer, written_before_ms: i64::MAX };
            let mut has_all = true;
            db.read_journal_after(others, i64::MIN, 1, &mut |_, _| has_all = false).await?;
            self.has_all_rows.fetch_or(has_all, Ordering::Relaxed);
        }
        Ok(self.has_all_rows.load(Ordering::Relaxed))
    }

    pub fn set_disk_full(&self, is_full: bool) {
        self.state.lock().is_disk_full = is_full;
    }

    pub fn rejects_samples(&self) -> bool {
        let state = self.state.lock();
        state.is_disk_full || state.failed_at.is_some_and(|at| at.elapsed() < FAILURE_COUNTS_FOR)
    }

    pub fn slow_commits(&self) -> u32 {
        self.state.lock().slow_commits
    }

    pub fn close(&self) {
        self.state.lock().closed = true;
    }

    /// Whether this writer's share of the journal is due to be sorted.
    pub fn is_long(&self) -> bool {
        self.state.lock().is_long()
    }

    pub fn last_committed(&self) -> Option<i64> {
        self.state.lock().committed.back().map(|&(id, _)| id)
    }

    /// The oldest rows in memory, until they hold `bytes`, and whether more are left.
    pub fn oldest_rows(&self, bytes: usize) -> (Vec<i64>, Vec<Arc<Page>>, bool) {
        let state = self.state.lock();
        let mut taken = 0;
        let fits = |(_, page): &&(i64, Arc<Page>)| {
            let has_room = taken < bytes;
            taken += page.bytes();
            has_room
        };
        let (ids, pages): (Vec<_>, Vec<_>) = state.committed.iter().take_while(fits).cloned().unzip();
        let more = ids.len() < state.committed.len();
        (ids, pages, more)
    }

    /// Lets go of rows that have left the journal.
    pub fn forget_through(&self, last_id: i64) {
        let mut state = self.state.lock();
        while let Some((_, page)) = state.committed.pop_front_if(|(id, _)| *id <= last_id) {
            state.committed_bytes -= page.bytes();
        }
    }

    /// The rows in memory, oldest first. Samples whose requests still wait are not stored yet.
    pub fn pages(&self) -> Vec<Arc<Page>> {
        let state = self.state.lock();
        let mut pages: Vec<_> = state.committed.iter().map(|(_, page)| page.clone()).collect();
        if self.flush_every.is_some() {
            pages.extend(state.committing.clone());
            pages.push(Arc::new(state.queued.clone()));
        }
        pages
    }

    pub fn records_of(&self, keys: &[i64]) -> Page {
        let mut found = Page::default();
        for page in self.pages() {
            let wanted = page.records().filter(|(key, _)| keys.contains(key));
            wanted.for_each(|(key, record)| found.push_record(key, record));
        }
        found
    }
}

impl Engine {
    pub(super) async fn keep_writing(self: Arc<Self>) {
        let journal = &self.journal;
        let mut started = Instant::now();
        loop {
            match journal.flush_every {
                Some(period) => drop(timeout(period, journal.wake_writer.notified()).await),
                None => journal.commit_is_due(started).await,
            }
            started = Instant::now();
            if self.flush().await > 1 {
                sleep_until(started + COMMIT_SPACING).await;
            }
            while journal.state.lock().failing {
                sleep(RETRY_AFTER).await;
                self.flush().await;
            }
        }
    }

    /// Commits what is queued, and returns how many requests waited for it.
    pub(super) async fn flush(&self) -> usize {
        let journal = &self.journal;
        let _turn = journal.turn.lock().await;
        let (page, waiters) = {
            let mut state = journal.state.lock();
            if state.queued.is_empty() {
                return 0;
            }
            // The copy is kept for a while, and has no spare capacity.
            let page = Arc::new(std::mem::take(&mut state.queued).clone());
            state.committing = Some(page.clone());
            (page, std::mem::take(&mut state.waiters))
        };
        let id = new_row_id();
        let began = Instant::now();
        let outcome =
            self.commit(id, &page).await.inspect_err(|error| tracing::error!("cannot store reports: {error:#}"));

        let took = began.elapsed();
        journal.commit_latency.observe(took.as_secs_f64());

        let mut state = journal.state.lock();
        state.committing = None;
        state.failed_at = outcome.is_err().then(Instant::now);
        state.slow_commits = if took >= SLOW_COMMIT && outcome.is_ok() { state.slow_commits + 1 } else { 0 };
        state.failing = outcome.is_err() && journal.flush_every.is_some();
        if state.failing {
            let later = std::mem::replace(&mut state.queued, Arc::unwrap_or_clone(page));
            state.queued.append(&later);
        } else if outcome.is_ok() && journal.remembers_rows {
            state.committed_bytes += page.bytes();
            state.committed.push_back((id, page));
        }
        if state.is_long() {
            journal.wake_maintenance.notify_one();
        }
        drop(state);
        let count = waiters.len();
        for waiter in waiters {
            // A request that has gone away needs no response.
            waiter.send(outcome.is_ok()).ok();
        }
        count
    }

    async fn commit(&self, id: i64, page: &Page) -> Result<()> {
        let data = if self.journal.flush_every.is_some() { page.encode_tightly() } else { page.encode() };
        match &self.journal_file {
            Some(file) => file.add(self.now_ms(), data).await,
            None => Ok(self.store.write().await?.add_to_journal(id, self.journal.writer, self.now_ms(), data).await?),
        }
    }
}
