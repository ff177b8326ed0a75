//! Reads one host's chart from every place a sample can be, in the order that samples move.

use fleetward_series::{Chart, FIVE_MINUTES_MS, Frame, HOUR_MS, Known, Page, Span, Table, Window};
use fleetward_store::{CompactedQuery, Db, Grain};

use super::compaction::shard_of;
use super::{Damage, Engine};
use crate::Result;

fn grain_for(step_ms: i64) -> Grain {
    match step_ms {
        _ if step_ms % HOUR_MS == 0 => Grain::Hourly,
        _ if step_ms % FIVE_MINUTES_MS == 0 => Grain::FiveMinutes,
        _ => Grain::Raw,
    }
}

/// The times as sent at which two of the keys both have sealed samples. Only raw blocks can tell repeats there.
async fn shared_span(db: &mut Db, keys: &[i64]) -> Result<Option<Span>> {
    let mut spans = Vec::new();
    if keys.len() > 1 {
        for &key in keys {
            spans.extend(db.compacted_span(key).await?);
        }
    }
    let pairs = spans.iter().enumerate().flat_map(|(index, a)| spans[..index].iter().map(move |b| (a, b)));
    Ok(pairs.filter_map(|(a, b)| a.overlap(*b)).reduce(Span::hull))
}

impl Engine {
    pub(super) async fn query(&self, keys: &[i64], window: Window, with_parts: bool) -> Result<Table> {
        let window = Window { from_ms: window.from_ms.max(self.cutoffs().all_ms), ..window };
        if window.from_ms >= window.to_ms {
            return Ok(Table::default());
        }
        let at = window.span();
        let mut db = self.store.read().await?;
        let mut damage = Damage::default();
        let unsealed = self.read_unsealed(&mut db, keys, at, with_parts, &mut damage).await?;

        let sealed = CompactedQuery {
            at,
            grain: grain_for(window.step_ms),
            identities: unsealed.extent().map(|extent| extent.sent),
            finest: shared_span(&mut db, keys).await?,
        };
        let mut chart = Chart::new(window, with_parts);
        let mut seen = sealed.finest.map(|_| Known::default());
        let mut identities = Vec::new();
        for &key in keys {
            let mut add = |_, stored: Vec<u8>| damage.note(chart.add_stored(&stored, seen.as_mut()));
            identities.extend(db.read_compacted_blocks(key, &sealed, &mut add).await?);
        }
        let known = Known::read(&unsealed, identities.iter().map(Vec::as_slice), |error| damage.note(Err(error)));
        drop(db);
        match &self.cluster {
            Some(cluster) => cluster.fill(&mut chart, keys, window, with_parts, unsealed.points(&known))?,
            None => chart.add_frame(&unsealed, &known),
        }
        damage.check().map(|()| chart.finish())
    }

    /// Oldest first, so that a sample counts where it was first charted, and not where its repeat was.
    async fn read_unsealed(
        &self,
        db: &mut Db,
        keys: &[i64],
        at: Span,
        with_parts: bool,
        damage: &mut Damage,
    ) -> Result<Frame> {
        let wanted = |key| keys.contains(&key);
        let own = self.journal.records_of(keys);
        let mut others = Page::default();
        let mut paged = Page::default();
        if !self.journal.is_all_in_memory(db).await? {
            let mut read = |_, stored: Vec<u8>| damage.note(others.read(&stored, wanted));
            db.read_journal_of_others(self.journal.remembered_writer(), &mut read).await?;
        }
        for &key in keys {
            let mut read = |_, stored: Vec<u8>| damage.note(paged.read(&stored, |found| found == key));
            db.read_pages(shard_of(key), &mut read).await?;
        }

        let mut frame = Frame::default();
        for &key in keys {
            let mut read = |_, span: Span, stored: Vec<u8>| {
                damage.note(match span.overlap(at) {
                    Some(_) => frame.read_block(&stored, with_parts),
                    None => frame.read_block_times(&stored),
                });
            };
            db.read_fresh_blocks(key, &mut read).await?;
        }
        for (_, record) in [&paged, &others, &own].into_iter().flat_map(Page::records) {
            damage.note(frame.read_record(record, with_parts));
        }
        Ok(frame)
    }
}
