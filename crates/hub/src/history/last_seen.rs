//! The time of each host's newest stored report, so that a crash cannot set a host's last-seen time back.
//!
//! A report pays nothing for it. The journal holds the newest reports, and the transaction that takes reports out of
//! the journal adds one row with their hosts' times.

use fleetward_series::Page;
use fleetward_store::{LastSeenRow, Lock, Store};

use super::{Damage, Engine, new_row_id};
use crate::Result;

/// So many rows are merged into one.
const MAX_ROWS: i64 = 8;
/// Times are gathered to twice the length of the last result, or to this, before they are sorted again.
const MIN_UNSORTED: usize = 1 << 16;

#[derive(Default)]
pub(crate) struct LastSeen {
    /// Hosts, and times in milliseconds.
    times: Vec<(i64, i64)>,
    sorted: usize,
}

impl LastSeen {
    pub(super) fn of<'a>(pages: impl IntoIterator<Item = &'a Page>) -> Self {
        let mut all = Self::default();
        pages.into_iter().for_each(|page| all.add(page.times()));
        all
    }

    /// The journal comes first, so that a report which leaves it meanwhile is found in the rows.
    pub async fn load(store: &Store) -> Result<Self> {
        let mut all = Self::default();
        let mut db = store.read().await?;
        db.read_journal(i64::MAX, &mut |_, stored| all.add(decode(&stored).times())).await?;
        db.for_each(|row| all.add_row(&row)).await?;
        Ok(all)
    }

    /// One for each host.
    pub fn into_times(mut self) -> Vec<(i64, i64)> {
        self.keep_newest();
        self.times
    }

    fn add(&mut self, times: impl Iterator<Item = (i64, i64)>) {
        self.times.extend(times);
        if self.times.len() > MIN_UNSORTED.max(2 * self.sorted) {
            self.keep_newest();
        }
    }

    fn keep_newest(&mut self) {
        self.times.sort_unstable_by_key(|&(host, _)| host);
        self.times.dedup_by(|later, kept| {
            let is_same_host = later.0 == kept.0;
            if is_same_host {
                kept.1 = kept.1.max(later.1);
            }
            is_same_host
        });
        self.sorted = self.times.len();
    }

    fn add_row(&mut self, row: &LastSeenRow) {
        let time = |age: &[u8]| Some(row.written_ms - i64::from(u32::from_le_bytes(age.try_into().ok()?)));
        self.add(decode(&row.data).records().filter_map(|(host, age)| Some((host, time(age)?))));
    }

    /// A page whose records are ages in milliseconds. One that is too old to fit was saved with its host long ago.
    pub(super) fn into_row(self, written_ms: i64) -> LastSeenRow {
        let mut page = Page::default();
        for (host, at_ms) in self.into_times() {
            if let Ok(age) = u32::try_from(written_ms.saturating_sub(at_ms).max(0)) {
                page.push_record(host, &age.to_le_bytes());
            }
        }
        LastSeenRow { id: new_row_id(), written_ms, data: page.encode() }
    }
}

fn decode(stored: &[u8]) -> Page {
    let mut page = Page::default();
    Damage::default().note(page.read(stored, |_| true));
    page
}

impl Engine {
    /// Call it before a row is added.
    pub(super) async fn merge_last_seen(&self) -> Result<()> {
        let mut db = self.store.read().await?;
        if db.count_last_seen_rows().await? < MAX_ROWS {
            return Ok(());
        }
        let mut rows: Vec<LastSeenRow> = Vec::new();
        db.for_each(|row| rows.push(row)).await?;
        drop(db);
        let ids: Vec<_> = rows.iter().map(|row| row.id).collect();
        let written_ms = rows.iter().map(|row| row.written_ms).max().unwrap_or_default();
        let merged = super::off_thread(move || {
            let mut all = LastSeen::default();
            rows.into_iter().for_each(|row| all.add_row(&row));
            all.into_row(written_ms)
        });
        let merged = merged.await?;
        // Another hub may merge the same rows, which does no harm.
        let mut db = self.store.begin_with_lock(Lock::History).await?;
        for id in ids {
            db.delete::<LastSeenRow>(id).await?;
        }
        db.save(&merged).await?;
        Ok(db.commit().await?)
    }
}
