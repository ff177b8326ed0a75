//! Decides when to sort, compact, seal and prune. Each step is one short transaction, so reports and logins get a turn.

use std::sync::Arc;
use std::time::Duration;

use fleetward_series::HOUR_MS;
use fleetward_store::{Lock, ShardLoad};
use tokio::time::{Instant, sleep, timeout_at};

use super::Engine;
use super::compaction::{Moved, shard_of};
use super::seal::SEAL_VALUES;
use crate::Result;

const TICK: Duration = Duration::from_secs(60);
const PAUSE_AFTER_ERROR: Duration = Duration::from_secs(5);
/// A sample is in a block after this long, however little has arrived.
const COMPACT_AFTER_MS: i64 = HOUR_MS;
const SEAL_AFTER_MS: i64 = 24 * HOUR_MS;
/// A shard is compacted at between one and two times this weight. Every chart of its hosts reads all of it.
const SHARD_WEIGHT: i64 = 512 << 10;
/// Free space that new rows will soon fill is not worth the writes to give back.
const SPARE_BYTES: i64 = 32 << 20;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Round {
    /// The journal has grown long.
    Journal,
    /// Also what has grown old.
    Timed,
    Everything,
}

#[derive(Default)]
pub(super) struct Maintenance {
    /// Weighing the shards reads an entry for each page, so it waits until this much more has been added to them.
    weight_until_weighing: i64,
}

/// Limits differ by shard, so that a fleet's shards do not all fall due at once.
fn is_heavy(load: &ShardLoad) -> bool {
    load.weight >= SHARD_WEIGHT + load.shard.wrapping_mul(SHARD_WEIGHT * 618 / 1000).rem_euclid(SHARD_WEIGHT)
}

impl Engine {
    pub(super) async fn keep_maintaining(self: Arc<Self>) {
        let mut tick = Instant::now() + TICK;
        loop {
            timeout_at(tick, self.journal.wake_maintenance.notified()).await.ok();
            let round = if Instant::now() < tick { Round::Journal } else { Round::Timed };
            if let Err(error) = self.maintenance_round(round).await {
                tracing::error!("history compaction failed: {error:#}");
                sleep(PAUSE_AFTER_ERROR).await;
            }
            if round == Round::Timed {
                tick = Instant::now() + TICK;
            }
        }
    }

    pub(super) async fn maintenance_round(&self, round: Round) -> Result<()> {
        let maintenance = &mut *self.maintenance.lock().await;
        let mut outcome = self.pack(maintenance, round).await;
        // Also after an error: on a full disk, pruning is what makes room.
        if round != Round::Journal {
            outcome = outcome.and(self.prune(maintenance, round).await);
        }
        outcome
    }

    async fn pack(&self, maintenance: &mut Maintenance, round: Round) -> Result<()> {
        let (compact_before_ms, seal_before_ms) = match round {
            Round::Journal => (i64::MIN, i64::MIN),
            Round::Timed => {
                (self.now_ms() - COMPACT_AFTER_MS, (self.now_ms() - SEAL_AFTER_MS).max(self.cutoffs().raw_ms))
            }
            Round::Everything => (i64::MAX, i64::MAX),
        };
        if round != Round::Journal && self.cluster.is_none() {
            let since_ms = self.store.read().await?.journal_since().await?;
            let since_ms = since_ms.or_else(|| self.journal_file.as_ref()?.since_ms());
            if since_ms.is_some_and(|since_ms| since_ms < compact_before_ms) {
                while self.sort(maintenance).await? {}
            }
        }
        self.sort_if_long(maintenance).await?;

        if round != Round::Journal || maintenance.weight_until_weighing < 0 {
            let loads = self.store.read().await?.shard_loads().await?;
            maintenance.weight_until_weighing = loads.len() as i64 * SHARD_WEIGHT / 8;
            for load in loads.iter().filter(|load| is_heavy(load) || load.written_ms < compact_before_ms) {
                while self.after_move(self.compact_shard(load.shard).await?).await? {}
                self.sort_if_long(maintenance).await?;
            }
        }

        // A large fleet's sealing takes minutes, and gives way to compaction after half a tick.
        let until = Instant::now() + TICK / 2;
        let has_time = || round == Round::Everything || (round == Round::Timed && Instant::now() < until);
        while has_time() && (self.merge_fleet_rows().await? || self.roll_up_old_blocks().await?) {
            self.sort_if_long(maintenance).await?;
        }
        while has_time() && self.may_seal() {
            let hosts = self.store.read().await?.hosts_fresh_since(seal_before_ms).await?;
            if hosts.is_empty() {
                break;
            }
            let mut left = &hosts[..];
            while !left.is_empty() {
                left = self.seal(left).await?;
                self.sort_if_long(maintenance).await?;
            }
        }
        Ok(())
    }

    /// Only blocks are by host, so the samples are moved there first.
    pub(super) async fn purge(&self, key: i64) -> Result<()> {
        let maintenance = &mut *self.maintenance.lock().await;
        while self.cluster.is_none() && self.sort(maintenance).await? {}
        while self.after_move(self.compact_shard(shard_of(key)).await?).await? {}
        loop {
            let mut db = self.store.begin_with_lock(Lock::History).await?;
            let found_any = db.delete_blocks_of(key).await?;
            db.commit().await?;
            if !found_any {
                break;
            }
            self.sort_if_long(maintenance).await?;
        }
        let mut fleet_rows = self.fleet_rows_with(key).await?;
        while !fleet_rows.is_empty() {
            fleet_rows = self.purge_fleet_rows(&fleet_rows, key).await?;
            self.sort_if_long(maintenance).await?;
        }
        Ok(())
    }

    /// True if there is more to sort.
    async fn sort(&self, maintenance: &mut Maintenance) -> Result<bool> {
        let moved = self.sort_journal().await?;
        maintenance.weight_until_weighing -= moved.page_weight;
        self.after_move(moved).await
    }

    /// Called between the steps of all longer work, because the journal is also held in memory.
    async fn sort_if_long(&self, maintenance: &mut Maintenance) -> Result<()> {
        while self.journal.is_long() && self.sort(maintenance).await? {}
        Ok(())
    }

    /// Seals the hosts that the move has filled up. True if the move left rows behind.
    async fn after_move(&self, moved: Moved) -> Result<bool> {
        if let Some((first, last)) = moved.hosts.filter(|_| self.may_seal()) {
            let full = self.store.read().await?.hosts_with_fresh_values(first..=last, SEAL_VALUES as i64).await?;
            for host_id in full {
                self.seal(&[host_id]).await?;
            }
        }
        Ok(moved.unfinished)
    }

    async fn prune(&self, maintenance: &mut Maintenance, round: Round) -> Result<()> {
        let spare_bytes = if round == Round::Everything { 0 } else { SPARE_BYTES };
        let until = Instant::now() + TICK / 2;
        while round == Round::Everything || Instant::now() < until {
            let cutoffs = self.cutoffs();
            let mut db = self.store.begin_with_lock(Lock::History).await?;
            let more = db.expire_blocks(cutoffs.raw_ms, cutoffs.all_ms).await?
                || db.expire_fleet_rows(cutoffs.all_ms).await?
                || db.return_space(spare_bytes).await?;
            db.commit().await?;
            if !more {
                break;
            }
            // Sorting may be what is failing. The next round reports that, and pruning must go on.
            self.sort_if_long(maintenance).await.ok();
        }
        Ok(())
    }
}
