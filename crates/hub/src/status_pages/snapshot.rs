//! What visitors get. It is made from the uptime logs, so every hub shows the same, and is kept for a few seconds.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use fleetward_access::named_enum;
use fleetward_store::{NoteKind, StatusNote, StatusPage};
use fleetward_wire::Timestamp;

use super::StatusPages;
use crate::Result;
use crate::caller::Caller;
use crate::checks::CheckStatus;
use crate::text::unaccented_slug_of;
use crate::uptime::{Uptime, UptimeRecord};

pub const STATUS_CACHED_FOR: Duration = Duration::from_secs(10);
pub const STATUS_DAYS: u32 = 90;

named_enum! {
    pub enum OverallStatus {
        Up = "up",
        /// Some items are down, or an incident is open.
        Degraded = "degraded",
        Down = "down",
        Maintenance = "maintenance",
        Unknown = "unknown",
    }
}

#[non_exhaustive]
pub struct ItemStatus {
    pub name: String,
    /// Names its badge. It is unique on the page.
    pub slug: String,
    /// Never `Pending`: an item keeps its state until a change is confirmed.
    pub status: CheckStatus,
    pub uptime: Uptime,
    /// Each UTC day's start and uptime, oldest first.
    pub days: Vec<(Timestamp, Uptime)>,
}

#[non_exhaustive]
pub struct StatusSnapshot {
    pub page: Arc<StatusPage>,
    pub status: OverallStatus,
    pub items: Vec<ItemStatus>,
    /// The latest first. Those that ended before the first day are left out.
    pub notes: Vec<Arc<StatusNote>>,
    pub taken_at: Timestamp,
    /// For the interface to keep the page and its JSON, compressed.
    pub html: OnceLock<Arc<[u8]>>,
    pub json: OnceLock<Arc<[u8]>>,
    version: u64,
}

fn overall(items: &[ItemStatus], notes: &[Arc<StatusNote>], now: Timestamp) -> OverallStatus {
    let is_on =
        |kind| notes.iter().any(|it| it.kind == kind && it.starts_at <= now && it.ends_at.is_none_or(|end| now < end));
    let has = |status| items.iter().any(|item| item.status == status);
    match (has(CheckStatus::Down), has(CheckStatus::Up)) {
        _ if is_on(NoteKind::Maintenance) && !is_on(NoteKind::Incident) => OverallStatus::Maintenance,
        (true, false) => OverallStatus::Down,
        (true, true) => OverallStatus::Degraded,
        _ if is_on(NoteKind::Incident) => OverallStatus::Degraded,
        (false, true) => OverallStatus::Up,
        (false, false) => OverallStatus::Unknown,
    }
}

fn item_status(name: &str, record: &UptimeRecord, earlier: &[ItemStatus]) -> ItemStatus {
    let words = Some(unaccented_slug_of(name)).filter(|slug| !slug.is_empty()).unwrap_or_else(|| "item".to_owned());
    let mut slugs = std::iter::once(words.clone()).chain((2..).map(|number| format!("{words}-{number}")));
    let status = record.is_up.map(|is_up| if is_up { CheckStatus::Up } else { CheckStatus::Down });
    ItemStatus {
        name: name.to_owned(),
        slug: slugs.find(|slug| earlier.iter().all(|item| item.slug != *slug)).unwrap_or_default(),
        status: status.unwrap_or_default(),
        uptime: record.over_last(STATUS_DAYS),
        days: record.by_day(STATUS_DAYS),
    }
}

impl StatusPages {
    /// Who may see the page is decided anew each time. Only its content is kept.
    pub async fn status_for_visitor(&self, visitor: Option<&Caller>, slug: &str) -> Result<Arc<StatusSnapshot>> {
        self.core.ensure_leased().await?;
        let mut snapshots = self.snapshots.lock().await;
        let version = self.core.cache().checks.version;
        let page = self.page_for_visitor(visitor, slug)?;
        let now = self.core.now();
        snapshots
            .retain(|_, it| it.version == version && (it.taken_at..it.taken_at + STATUS_CACHED_FOR).contains(&now));
        if let Some(snapshot) = snapshots.get(&page.id) {
            return Ok(snapshot.clone());
        }
        let snapshot = Arc::new(self.take_snapshot(page, version, now).await?);
        snapshots.insert(snapshot.page.id, snapshot.clone());
        Ok(snapshot)
    }

    async fn take_snapshot(&self, page: Arc<StatusPage>, version: u64, now: Timestamp) -> Result<StatusSnapshot> {
        let (shown, mut notes): (Vec<_>, _) = {
            let cache = self.core.cache();
            (
                page.items.iter().filter(|item| cache.monitor(item.monitor).is_some()).collect(),
                cache.checks.notes_on(page.id),
            )
        };
        let oldest = now - Duration::from_hours(24) * STATUS_DAYS;
        notes.retain(|note| note.ends_at.is_none_or(|end| end > oldest));
        let records = self.uptime.uptime_records(&shown.iter().map(|item| item.monitor).collect::<Vec<_>>()).await?;
        let mut items = Vec::new();
        for (item, record) in shown.iter().zip(&records) {
            items.push(item_status(&item.name, record, &items));
        }
        let status = overall(&items, &notes, now);
        Ok(StatusSnapshot {
            page,
            status,
            items,
            notes,
            taken_at: now,
            html: OnceLock::new(),
            json: OnceLock::new(),
            version,
        })
    }
}
