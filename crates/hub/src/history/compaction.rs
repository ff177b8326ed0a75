//! Regroups samples from the order they came in to blocks by host, without reading what is stored already.
//!
//! A stretch of the journal holds too few samples of each host in a large fleet to make blocks worth having. Those
//! wait in pages, which group them by shard, until the shard has enough.

use std::sync::Arc;

use fleetward_series::{FleetRollup, FleetRow, Frame, Known, Page, Steps};
use fleetward_store::{Block, BlockContent, HistoryTable, Lock, ShardPage};

use super::fleet_rollups::add_fleet_rows;
use super::journal::{JOURNAL_BYTES, JOURNAL_ROWS};
use super::{Damage, Engine, LastSeen, new_row_id, off_thread};
use crate::Result;

/// With this many samples a host, a shard goes straight to blocks.
const DENSE_SAMPLES: usize = 32;
/// One move takes no more rows once it holds this much.
const MOVE_BYTES: usize = 2 * JOURNAL_BYTES;
/// A page weighs at least this part of its size in memory, however well it was squeezed.
const WEIGHT_DIVISOR: usize = 4;

/// 128 hosts a shard.
pub(super) fn shard_of(key: i64) -> i64 {
    key >> 7
}

/// What a move did.
#[derive(Default)]
pub(super) struct Moved {
    /// Rows were left for another move.
    pub unfinished: bool,
    pub page_weight: i64,
    /// The lowest and highest host that got a block.
    pub hosts: Option<(i64, i64)>,
}

/// The rows that one move takes.
#[derive(Default)]
pub(super) struct Source {
    pub ids: Vec<i64>,
    pub records: Page,
    /// Rows that did not have to be read.
    pub in_memory: Vec<Arc<Page>>,
    pub unfinished: bool,
    pub damage: Damage,
}

impl Source {
    pub fn add(&mut self, id: i64, stored: &[u8]) {
        self.unfinished |= self.records.bytes() >= MOVE_BYTES;
        if !self.unfinished {
            self.ids.push(id);
            self.damage.note(self.records.read(stored, |_| true));
        }
    }
}

type Record<'a> = (i64, &'a [u8]);

fn same_host(a: &Record<'_>, b: &Record<'_>) -> bool {
    a.0 == b.0
}

fn fresh_blocks(records: &[Record<'_>], written_ms: i64, rollup: &mut FleetRollup) -> Vec<Block> {
    let (host_id, _) = records[0];
    let mut frame = Frame::default();
    let mut damage = Damage::default();
    frame.reserve(records.len());
    records.iter().for_each(|(_, record)| damage.note(frame.read_record(record, true)));
    let block = |frame: Frame| {
        rollup.add_frame(host_id, &frame);
        let content = BlockContent::Fresh { written_ms, raw: frame.encode() };
        super::seal::block_row(host_id, &frame, content)
    };
    frame.into_blocks(&Known::default()).into_iter().filter_map(block).collect()
}

struct Regrouped {
    pages: Vec<ShardPage>,
    blocks: Vec<Block>,
    fleet_rows: Vec<FleetRow>,
}

/// `waiting_since_ms` allows pages, and dates them.
fn regroup(all: &[Arc<Page>], now_ms: i64, waiting_since_ms: Option<i64>) -> Regrouped {
    let mut records: Vec<Record<'_>> = Vec::with_capacity(all.iter().map(|page| page.samples()).sum());
    records.extend(all.iter().flat_map(|page| page.records()));
    records.sort_by_key(|&(key, _)| key);
    let mut pages = Vec::new();
    let mut blocks = Vec::new();
    let mut rollup = FleetRollup::new(Steps::at(now_ms));
    for shard in records.chunk_by(|a, b| shard_of(a.0) == shard_of(b.0)) {
        match waiting_since_ms {
            Some(written_ms) if shard.len() < DENSE_SAMPLES * shard.chunk_by(same_host).count() => {
                let mut page = Page::default();
                shard.iter().for_each(|&(key, record)| page.push_record(key, record));
                let data = page.encode();
                let weight = data.len().max(page.bytes() / WEIGHT_DIVISOR) as i64;
                pages.push(ShardPage { id: new_row_id(), shard: shard_of(shard[0].0), written_ms, weight, data });
            }
            _ => blocks.extend(shard.chunk_by(same_host).flat_map(|host| fresh_blocks(host, now_ms, &mut rollup))),
        }
    }
    Regrouped { pages, blocks, fleet_rows: rollup.into_rows() }
}

impl Engine {
    /// Moves the oldest stretch of the journal, whichever hubs wrote it.
    pub(super) async fn sort_journal(&self) -> Result<Moved> {
        const LIMIT: usize = 2 * JOURNAL_ROWS;
        self.merge_last_seen().await?;
        let own_last = self.journal.last_committed().filter(|_| self.journal_file.is_none());
        let mut source = Source::default();
        let mut db = self.store.read().await?;
        let since_ms = db.journal_since().await?.unwrap_or(self.now_ms());
        if self.journal.is_all_in_memory(&mut db).await? {
            drop(db);
            return self.sort_from_memory(since_ms).await;
        }
        db.read_journal(LIMIT as i64, &mut |id, stored| source.add(id, &stored)).await?;
        drop(db);
        // The file comes after the table.
        source.unfinished |= source.ids.len() == LIMIT || self.journal_file.is_some();
        // Own rows that were committed before the read, and were not in it, have been moved by another hub.
        let covered = if source.unfinished { source.ids.last().copied().min(own_last) } else { own_last };
        let moved = self.move_rows(HistoryTable::Journal, source, Some(since_ms)).await?;
        if let (Some(_), Some(id)) = (&moved, covered) {
            self.journal.forget_through(id);
        }
        Ok(moved.unwrap_or(Moved { unfinished: true, ..Moved::default() }))
    }

    async fn sort_from_memory(&self, since_ms: i64) -> Result<Moved> {
        let Some(file) = &self.journal_file else {
            let (ids, in_memory, unfinished) = self.journal.oldest_rows(MOVE_BYTES);
            let last_id = ids.last().copied();
            let source = Source { ids, in_memory, unfinished, ..Source::default() };
            let moved = self.move_rows(HistoryTable::Journal, source, Some(since_ms)).await?;
            let Some(moved) = moved else {
                // Rows are gone, so this hub is not alone after all.
                self.journal.stop_working_alone();
                return Ok(Moved { unfinished: true, ..Moved::default() });
            };
            last_id.into_iter().for_each(|id| self.journal.forget_through(id));
            return Ok(moved);
        };
        // The file goes as a whole, so nothing may be added meanwhile.
        let _turn = self.journal.turn.lock().await;
        let source = Source { in_memory: self.journal.oldest_rows(usize::MAX).1, ..Source::default() };
        let moved = self.move_rows(HistoryTable::Journal, source, file.since_ms()).await?;
        self.journal.forget_through(i64::MAX);
        file.clear().await?;
        Ok(moved.unwrap_or_default())
    }

    pub(super) async fn compact_shard(&self, shard: i64) -> Result<Moved> {
        let mut source = Source::default();
        self.store.read().await?.read_pages(shard, &mut |id, stored| source.add(id, &stored)).await?;
        Ok(self.move_rows(HistoryTable::Pages, source, None).await?.unwrap_or_default())
    }

    /// `None` if another hub was quicker. The packing is done before the transaction, which holds up reports.
    async fn move_rows(&self, table: HistoryTable, source: Source, since_ms: Option<i64>) -> Result<Option<Moved>> {
        let Source { ids, records, mut in_memory, unfinished, damage } = source;
        damage.check()?;
        if ids.is_empty() && in_memory.is_empty() {
            return Ok(Some(Moved::default()));
        }
        let now_ms = self.now_ms();
        in_memory.push(Arc::new(records));
        let leaves_journal = matches!(table, HistoryTable::Journal);
        let (last_seen, Regrouped { pages, blocks, fleet_rows }) = off_thread(move || {
            let last_seen = leaves_journal.then(|| LastSeen::of(in_memory.iter().map(Arc::as_ref)).into_row(now_ms));
            (last_seen, regroup(&in_memory, now_ms, since_ms))
        })
        .await?;
        let hosts = blocks.first().zip(blocks.last()).map(|(first, last)| (first.host_id, last.host_id));
        let moved = Moved { unfinished, page_weight: pages.iter().map(|page| page.weight).sum(), hosts };

        let mut db = self.store.begin_with_lock(Lock::History).await?;
        if !db.take_history_rows(table, &ids).await? {
            return Ok(None);
        }
        db.add_pages(pages).await?;
        db.add_blocks(blocks).await?;
        add_fleet_rows(&mut db, fleet_rows).await?;
        db.save_all(last_seen.as_slice()).await?;
        db.commit().await?;
        Ok(Some(moved))
    }
}
