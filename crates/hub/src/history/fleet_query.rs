//! Reads one metric of many hosts from the journal, the pages and the fleet rollups, in the order that samples move.

use fleetward_series::{FleetQuery, Page, band_of, slot_of};
use fleetward_store::Db;

use super::compaction::shard_of;
use super::{Damage, Engine};
use crate::Result;

fn add_stored_page(query: &mut FleetQuery, stored: &[u8], damage: &mut Damage) {
    let mut page = Page::default();
    damage.note(page.read(stored, |_| true));
    damage.note(query.add_page(&page));
}

impl Engine {
    pub(super) async fn query_fleet(&self, mut query: FleetQuery) -> Result<FleetQuery> {
        let Some((&first, &last)) = query.keys().first().zip(query.keys().last()) else { return Ok(query) };
        let mut db = self.store.read().await?;
        let mut damage = Damage::default();
        // With a cluster, the journal only repeats what that has, or is about to have.
        if self.cluster.is_none() {
            self.add_journal(&mut db, &mut query, &mut damage).await?;
        }
        let mut shards: Vec<_> = query.keys().iter().copied().map(shard_of).collect();
        shards.dedup();
        for shard in shards {
            db.read_pages(shard, &mut |_, stored| add_stored_page(&mut query, &stored, &mut damage)).await?;
        }
        let slot = slot_of(query.metric());
        let bands = band_of(first)..=band_of(last);
        db.read_fleet_rows(slot, bands, query.span(), &mut |_, stored| damage.note(query.add_row(&stored))).await?;
        drop(db);
        if let Some(cluster) = &self.cluster {
            cluster.fill_fleet_query(&mut query)?;
        }
        damage.check().map(|()| query)
    }

    async fn add_journal(&self, db: &mut Db, query: &mut FleetQuery, damage: &mut Damage) -> Result<()> {
        self.journal.pages().iter().for_each(|page| damage.note(query.add_page(page)));
        if !self.journal.is_all_in_memory(db).await? {
            let mut read = |_, stored: Vec<u8>| add_stored_page(query, &stored, damage);
            db.read_journal_of_others(self.journal.remembered_writer(), &mut read).await?;
        }
        Ok(())
    }
}
