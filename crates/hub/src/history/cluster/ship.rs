//! Sends the journal to the cluster, and deletes its rows once the cluster has had time to show them.
//!
//! A row may be sent twice, after a crash or by two hubs. The cluster drops the repeat.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use fleetward_series::{Frame, Page, WriteRequest};
use fleetward_store::{HistoryTable, JournalRows, LastSeenRow};

use super::HistoryCluster;
use super::split::Splitter;
use crate::Result;
use crate::history::compaction::Source;
use crate::history::{Damage, Engine, LastSeen, off_thread};

const SHIP_EVERY: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// A cluster acknowledges a write some seconds before its queries find the samples.
const HOLD_MS: i64 = 30_000;
/// Another hub's rows are this old only if that hub is gone or cannot reach the cluster.
const ADOPT_AFTER_MS: i64 = 120_000;
const ROWS_AT_ONCE: i64 = 512;
const REQUEST_BYTES: usize = 2 << 20;

/// Rows that the cluster has taken: this process's, and other writers'.
#[derive(Default)]
pub(in crate::history) struct Shipped([VecDeque<Batch>; 2]);

struct Batch {
    shipped_ms: i64,
    ids: Vec<i64>,
    last_seen: LastSeenRow,
}

/// Returns the number of samples that the cluster has refused for good.
fn write(cluster: &HistoryCluster, page: &Page) -> Result<u64> {
    let mut records: Vec<_> = page.records().collect();
    records.sort_by_key(|&(key, _)| key);
    let mut splitter = Splitter::new(cluster);
    let mut damage = Damage::default();
    let mut request = WriteRequest::default();
    let mut hosts = Vec::new();
    for host in records.chunk_by(|a, b| a.0 == b.0) {
        let mut frame = Frame::default();
        host.iter().for_each(|(_, record)| damage.note(frame.read_record(record, true)));
        request.add(host[0].0, &frame);
        hosts.push((host[0].0, frame));
        if request.bytes() >= REQUEST_BYTES {
            splitter.send(&std::mem::take(&mut hosts), &std::mem::take(&mut request))?;
        }
    }
    if request.bytes() > 0 {
        splitter.send(&hosts, &request)?;
    }
    if splitter.refused > 0 {
        tracing::error!(samples = splitter.refused, "the history cluster refused samples: {}", splitter.last_reason);
    }
    Ok(splitter.refused)
}

impl Engine {
    /// An error is logged once, until it clears.
    pub(in crate::history) async fn keep_shipping(self: Arc<Self>) {
        let mut pause = SHIP_EVERY;
        loop {
            tokio::time::sleep(pause).await;
            let failure = self.ship().await.err().map(|error| format!("{error:#}"));
            pause = if failure.is_some() { LONGEST_PAUSE.min(pause * 2) } else { SHIP_EVERY };
            let was_failing = std::mem::replace(&mut *self.shipping_failure.lock(), failure.clone()).is_some();
            match failure {
                Some(why) if !was_failing => {
                    tracing::error!("remote write failed, so history waits in the journal: {why}")
                }
                None if was_failing => tracing::info!("remote write works again"),
                _ => {}
            }
        }
    }

    pub(in crate::history) async fn ship(&self) -> Result<()> {
        let Some(cluster) = &self.cluster else { return Ok(()) };
        let mut shipped = self.shipped.lock().await;
        let [own, adopted] = &mut shipped.0;
        // On SQLite, any other writer is an earlier run of this hub.
        let written_before_ms = if self.store.is_postgres() { self.now_ms() - ADOPT_AFTER_MS } else { i64::MAX };
        let writer = self.journal.writer;
        while self.ship_batch(cluster, JournalRows::NotBy { writer, written_before_ms }, adopted).await? {}
        while self.ship_batch(cluster, JournalRows::By { writer }, own).await? {}
        Ok(())
    }

    /// True if more rows wait.
    async fn ship_batch(
        &self,
        cluster: &HistoryCluster,
        rows: JournalRows,
        held: &mut VecDeque<Batch>,
    ) -> Result<bool> {
        while let Some(batch) = held.front().filter(|batch| batch.shipped_ms + HOLD_MS <= self.now_ms()) {
            self.merge_last_seen().await?;
            let mut db = self.store.begin_with_lock(fleetward_store::Lock::History).await?;
            db.take_history_rows(HistoryTable::Journal, &batch.ids).await?;
            db.save(&batch.last_seen).await?;
            db.commit().await?;
            held.pop_front();
        }
        let after_id = held.back().and_then(|batch| batch.ids.last().copied()).unwrap_or(i64::MIN);
        let mut source = Source::default();
        let mut db = self.store.read().await?;
        db.read_journal_after(rows, after_id, ROWS_AT_ONCE, &mut |id, stored| source.add(id, &stored)).await?;
        drop(db);
        let Source { ids, records, unfinished, damage, .. } = source;
        damage.check()?;
        if ids.is_empty() {
            return Ok(false);
        }
        let cluster = cluster.clone();
        let now_ms = self.now_ms();
        let shipping =
            move || write(&cluster, &records).map(|refused| (refused, LastSeen::of([&records]).into_row(now_ms)));
        let (refused, last_seen) = off_thread(shipping).await??;
        self.refused_samples.fetch_add(refused, Ordering::Relaxed);
        let more = unfinished || ids.len() as i64 == ROWS_AT_ONCE;
        held.push_back(Batch { shipped_ms: self.now_ms(), ids, last_seen });
        Ok(more)
    }
}
