//! Merges a host's fresh blocks into sealed ones with rollups. This is where repeats are dropped for good.

use std::sync::atomic::Ordering;

use fleetward_series::{FIVE_MINUTES_MS, FleetRollup, Frame, HOUR_MS, Known, Sample, Steps};
use fleetward_store::{Block, BlockContent, Db, HistoryTable, Lock};
use fleetward_wire::Timestamp;

use super::fleet_rollups::add_fleet_rows;
use super::{Cutoffs, Damage, Engine, Retention, new_row_id, off_thread};
use crate::Result;

/// A host's fresh blocks are sealed early once they hold this many values: about 6 MiB in memory.
pub(super) const SEAL_VALUES: usize = 400_000;
/// Hosts with little to seal share a transaction, until it has this many values.
const BATCH_VALUES: usize = SEAL_VALUES / 4;

pub(super) fn block_row(host_id: i64, frame: &Frame, content: BlockContent) -> Option<Block> {
    Some(Block { id: new_row_id(), host_id, extent: frame.extent()?, value_count: frame.values() as i64, content })
}

fn sealed_block(host_id: i64, frame: &Frame, cutoffs: Cutoffs) -> Option<Block> {
    let last_ms = frame.extent().map(|extent| extent.at.last_ms).filter(|&last_ms| last_ms >= cutoffs.all_ms)?;
    let content = BlockContent::Sealed {
        hourly: frame.encode_rollup(HOUR_MS),
        identities: frame.encode_identities(),
        five_minutes: frame.encode_rollup(FIVE_MINUTES_MS),
        raw: (last_ms >= cutoffs.raw_ms).then(|| frame.encode()),
    };
    block_row(host_id, frame, content)
}

/// The caller holds [`Lock::History`]. Returns how many samples were new and within retention.
///
/// `roll_up` is for samples that have not been through compaction, and so are in no fleet rollup.
async fn add_sealed(db: &mut Db, frames: Vec<(i64, Frame)>, cutoffs: Cutoffs, roll_up: Option<Steps>) -> Result<usize> {
    let mut hosts = Vec::new();
    for (host_id, frame) in frames {
        if let Some(extent) = frame.extent() {
            hosts.push((host_id, frame, db.compacted_identities(host_id, extent.sent).await?));
        }
    }
    let (blocks, fleet_rows, samples, damage) = off_thread(move || {
        let mut blocks = Vec::new();
        let mut rollup = roll_up.map(FleetRollup::new);
        let mut samples = 0;
        let mut damage = Damage::default();
        for (host_id, frame, identities) in hosts {
            let known = Known::read(&frame, identities.iter().map(Vec::as_slice), |error| damage.note(Err(error)));
            for frame in frame.into_blocks(&known) {
                let Some(block) = sealed_block(host_id, &frame, cutoffs) else { continue };
                blocks.push(block);
                samples += frame.samples();
                rollup.iter_mut().for_each(|rollup| rollup.add_frame(host_id, &frame));
            }
        }
        (blocks, rollup.map(FleetRollup::into_rows).unwrap_or_default(), samples, damage)
    })
    .await?;
    damage.check()?;
    db.add_blocks(blocks).await?;
    add_fleet_rows(db, fleet_rows).await?;
    Ok(samples)
}

impl Engine {
    pub(super) fn may_seal(&self) -> bool {
        !self.has_fleet_backlog.load(Ordering::Relaxed)
    }

    /// Seals the oldest fresh blocks of the first hosts, as many as fit in memory. Returns the hosts that are left.
    pub(super) async fn seal<'a>(&self, mut hosts: &'a [i64]) -> Result<&'a [i64]> {
        let mut ids = Vec::new();
        let mut frames = Vec::new();
        let mut values = 0;
        let mut damage = Damage::default();
        let mut reader = self.store.read().await?;
        while values < BATCH_VALUES
            && let Some(&host_id) = hosts.split_off_first()
        {
            let mut frame = Frame::default();
            let mut read = |id, _, stored: Vec<u8>| {
                if frame.values() < SEAL_VALUES {
                    ids.push(id);
                    damage.note(frame.read_block(&stored, true));
                }
            };
            reader.read_fresh_blocks(host_id, &mut read).await?;
            values += frame.values();
            frames.push((host_id, frame));
        }
        drop(reader);
        damage.check()?;
        if !ids.is_empty() {
            let mut db = self.store.begin_with_lock(Lock::History).await?;
            if db.take_history_rows(HistoryTable::Blocks, &ids).await? {
                add_sealed(&mut db, frames, self.cutoffs(), None).await?;
                db.commit().await?;
            }
        }
        Ok(hosts)
    }
}

/// Writes one host's samples as sealed blocks, inside the caller's transaction, and returns how many were new.
///
/// Memory is bounded however many there are. Samples that were imported before are left out, so it can be run again.
/// It may be called several times for a host; samples in order of time, a day or more a call, pack best.
pub async fn import_history(
    db: &mut Db,
    key: i64,
    samples: impl IntoIterator<Item = Sample, IntoIter: Send>,
    retention: Retention,
    now: Timestamp,
) -> Result<usize> {
    db.lock(Lock::History).await?;
    let cutoffs = retention.cutoffs(now);
    let roll_up = Some(Steps::at(now.millis()));
    let mut frame = Frame::default();
    let mut values = 0;
    let mut stored = 0;
    for sample in samples {
        if sample.at_ms < cutoffs.all_ms {
            continue;
        }
        frame.push(&sample);
        values += 1 + sample.readings.len() + sample.parts.len();
        if values >= SEAL_VALUES {
            stored += add_sealed(db, vec![(key, std::mem::take(&mut frame))], cutoffs, roll_up).await?;
            values = 0;
        }
    }
    Ok(stored + add_sealed(db, vec![(key, frame)], cutoffs, roll_up).await?)
}
