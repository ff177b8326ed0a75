//! Keeps the fleet rollups: merges them as they age, adds the blocks from before there were any, and purges a host.
//!
//! New rows come from compaction and imports, in the transaction that makes the blocks.

use std::sync::atomic::Ordering;

use fleetward_series::{FleetRollup, FleetRow, Steps, band_of};
use fleetward_store::{Db, HistoryTable, Lock};

use super::{Damage, Engine, new_row_id, off_thread};
use crate::Result;

/// One step takes no more rows once it holds so many cells, which is about 12 MiB.
const STEP_CELLS: usize = 250_000;

pub(super) async fn add_fleet_rows(db: &mut Db, rows: Vec<FleetRow>) -> Result<()> {
    Ok(db.add_fleet_rows(rows.into_iter().map(|row| (new_row_id(), row)).collect()).await?)
}

impl Engine {
    pub(super) fn steps(&self) -> Steps {
        Steps::at(self.now_ms())
    }

    /// Replaces the first of the rows, without the samples of `purged`. Returns the ids that are left, or `None` if
    /// another hub was quicker.
    async fn rewrite_fleet_rows<'a>(&self, mut ids: &'a [i64], purged: Option<i64>) -> Result<Option<&'a [i64]>> {
        let mut rollup = FleetRollup::new(self.steps());
        let mut damage = Damage::default();
        let all = ids;
        while !ids.is_empty() && rollup.cells() < STEP_CELLS {
            let mut rows = Vec::new();
            ids = self.store.read().await?.read_some_fleet_rows(ids, &mut |_, stored| rows.push(stored)).await?;
            (rollup, damage) = off_thread(move || {
                rows.iter().for_each(|stored| damage.note(rollup.add_row(stored, |key| Some(key) != purged)));
                (rollup, damage)
            })
            .await?;
        }
        damage.check()?;
        let rows = off_thread(|| rollup.into_rows()).await?;
        let mut db = self.store.begin_with_lock(Lock::History).await?;
        if !db.take_history_rows(HistoryTable::FleetRollups, &all[..all.len() - ids.len()]).await? {
            return Ok(None);
        }
        add_fleet_rows(&mut db, rows).await?;
        db.commit().await?;
        Ok(Some(ids))
    }

    /// One step. False if there was nothing to do.
    pub(super) async fn merge_fleet_rows(&self) -> Result<bool> {
        let ids = self.store.read().await?.fleet_rows_to_merge(self.steps()).await?;
        Ok(!ids.is_empty() && self.rewrite_fleet_rows(&ids, None).await?.is_some())
    }

    /// The rows that [`Self::purge_fleet_rows`] must go through.
    pub(super) async fn fleet_rows_with(&self, key: i64) -> Result<Vec<i64>> {
        Ok(self.store.read().await?.fleet_rows_of_band(band_of(key)).await?)
    }

    /// One step. Returns the rows that are left.
    pub(super) async fn purge_fleet_rows(&self, ids: &[i64], key: i64) -> Result<Vec<i64>> {
        match self.rewrite_fleet_rows(ids, Some(key)).await? {
            Some(left) => Ok(left.to_vec()),
            None => self.fleet_rows_with(key).await,
        }
    }

    /// One step, newest blocks first. False if there was nothing to do.
    pub(super) async fn roll_up_old_blocks(&self) -> Result<bool> {
        if !self.has_fleet_backlog.load(Ordering::Relaxed) {
            return Ok(false);
        }
        let mut reader = self.store.read().await?;
        let Some(last_id) = reader.fleet_backlog().await? else {
            self.has_fleet_backlog.store(false, Ordering::Relaxed);
            return Ok(false);
        };
        let steps = self.steps();
        let mut blocks = Vec::new();
        reader.read_blocks_down_from(last_id, steps, &mut |id, key, stored| blocks.push((id, key, stored))).await?;
        drop(reader);
        let (rows, next_id, damage) = off_thread(move || {
            let mut rollup = FleetRollup::new(steps);
            let mut damage = Damage::default();
            let mut next_id = None;
            for (id, key, stored) in blocks {
                damage.note(rollup.add_block(key, &stored));
                next_id = Some(id - 1);
                if rollup.cells() >= STEP_CELLS {
                    break;
                }
            }
            (rollup.into_rows(), next_id, damage)
        })
        .await?;
        damage.check()?;
        let mut db = self.store.begin_with_lock(Lock::History).await?;
        if db.move_fleet_backlog(last_id, next_id).await? {
            add_fleet_rows(&mut db, rows).await?;
            db.commit().await?;
        }
        Ok(true)
    }
}
