//! Checks, status pages and their notes in memory.

use std::collections::{BTreeMap, HashMap};
use std::ops::Deref;
use std::sync::Arc;

use fleetward_access::{CheckId, CredentialId, StatusNoteId, StatusPageId};
use fleetward_probe::Probe;
use fleetward_store::{Changed, Check, CheckChange, Db, PingSchedule, StatusNote, StatusPage, StoreError};

use super::update::Update;
use crate::calendar::CronSchedule;
use crate::live::next_version;

pub(crate) enum CheckUpdate {
    Check(Box<Check>),
    Page(Box<StatusPage>),
    PageDeleted(StatusPageId),
    Note(Box<StatusNote>),
    NoteDeleted(StatusNoteId),
}

/// A check's record, parsed once.
pub struct KnownCheck {
    pub record: Check,
    /// A checksum of how it is run, the same on every hub. Results of another revision do not count.
    pub(crate) revision: u32,
    pub(crate) probe: Option<Probe>,
    pub(crate) cron: Option<Box<CronSchedule>>,
}

impl Deref for KnownCheck {
    type Target = Check;

    fn deref(&self) -> &Check {
        &self.record
    }
}

impl From<Check> for KnownCheck {
    fn from(record: Check) -> Self {
        let settings = &record.settings;
        let plan = settings.probe();
        let how = plan.map(|plan| (&plan.spec, plan.interval_seconds, &plan.from));
        let cron = settings.heartbeat().and_then(|heartbeat| match &heartbeat.schedule {
            PingSchedule::Cron(line) => CronSchedule::parse(line).ok().map(Box::new),
            PingSchedule::PeriodSeconds(_) => None,
        });
        Self {
            revision: crc32fast::hash(&serde_json::to_vec(&(how, settings.enabled)).unwrap_or_default()),
            probe: plan.and_then(|plan| Probe::parse(&plan.spec).ok()),
            cron,
            record,
        }
    }
}

#[derive(Default)]
pub(crate) struct CheckCache {
    /// When any of this last changed, on the scale of [`next_version`].
    pub version: u64,
    pub pages: HashMap<StatusPageId, Arc<StatusPage>>,
    pub notes: HashMap<StatusNoteId, Arc<StatusNote>>,
    checks: BTreeMap<CheckId, Arc<KnownCheck>>,
    by_ping_token: HashMap<CredentialId, CheckId>,
}

impl CheckCache {
    pub async fn load(db: &mut Db) -> Result<Self, StoreError> {
        let mut cache = Self { version: next_version(), ..Self::default() };
        db.undeleted_checks().await?.into_iter().for_each(|check| cache.put_check(check));
        db.for_each(|page| cache.apply(CheckUpdate::Page(Box::new(page)))).await?;
        db.for_each(|note| cache.apply(CheckUpdate::Note(Box::new(note)))).await?;
        Ok(cache)
    }

    pub fn apply(&mut self, update: CheckUpdate) {
        self.version = next_version();
        match update {
            CheckUpdate::Check(check) => self.put_check(*check),
            CheckUpdate::Page(page) => drop(self.pages.insert(page.id, page.into())),
            CheckUpdate::PageDeleted(id) => drop(self.pages.remove(&id)),
            CheckUpdate::Note(note) => drop(self.notes.insert(note.id, note.into())),
            CheckUpdate::NoteDeleted(id) => drop(self.notes.remove(&id)),
        }
    }

    fn put_check(&mut self, check: Check) {
        if let Some(token_id) = self.checks.remove(&check.id).and_then(|old| old.ping_token_id) {
            self.by_ping_token.remove(&token_id);
        }
        if check.deleted_at.is_none() {
            self.by_ping_token.extend(check.ping_token_id.map(|token_id| (token_id, check.id)));
            self.checks.insert(check.id, Arc::new(check.into()));
        }
    }

    pub fn check(&self, id: CheckId) -> Option<&Arc<KnownCheck>> {
        self.checks.get(&id)
    }

    pub fn is_empty(&self) -> bool {
        self.checks.is_empty() && self.pages.is_empty()
    }

    /// Of every account, by id.
    pub fn all(&self) -> impl ExactSizeIterator<Item = &Arc<KnownCheck>> {
        self.checks.values()
    }

    pub fn pinged_with(&self, token_id: CredentialId) -> Option<&Arc<KnownCheck>> {
        self.check(*self.by_ping_token.get(&token_id)?)
    }

    pub fn page_at(&self, slug: &str) -> Option<&Arc<StatusPage>> {
        self.pages.values().find(|page| page.slug.eq_ignore_ascii_case(slug))
    }

    /// The latest first.
    pub fn notes_on(&self, page_id: StatusPageId) -> Vec<Arc<StatusNote>> {
        let mut notes: Vec<_> = self.notes.values().filter(|note| note.page_id == page_id).cloned().collect();
        notes.sort_by_key(|note| std::cmp::Reverse((note.starts_at, note.id)));
        notes
    }
}

impl CheckUpdate {
    pub async fn load(db: &mut Db, subject: CheckChange) -> Result<Option<Self>, StoreError> {
        Ok(match subject {
            CheckChange::Check(id) => db.load(id).await?.map(Box::new).map(Self::Check),
            CheckChange::Page(id) => Some(db.load(id).await?.map(Box::new).map_or(Self::PageDeleted(id), Self::Page)),
            CheckChange::Note(id) => Some(db.load(id).await?.map(Box::new).map_or(Self::NoteDeleted(id), Self::Note)),
        })
    }

    pub async fn write(&self, db: &mut Db) -> Result<Changed, StoreError> {
        let subject = match self {
            Self::Check(check) => db.save(&**check).await.map(|()| CheckChange::Check(check.id)),
            Self::Page(page) => db.save(&**page).await.map(|()| CheckChange::Page(page.id)),
            Self::PageDeleted(id) => db.delete::<StatusPage>(*id).await.map(|()| CheckChange::Page(*id)),
            Self::Note(note) => db.save(&**note).await.map(|()| CheckChange::Note(note.id)),
            Self::NoteDeleted(id) => db.delete::<StatusNote>(*id).await.map(|()| CheckChange::Note(*id)),
        };
        subject.map(Changed::Checks)
    }
}

impl From<CheckUpdate> for Update {
    fn from(update: CheckUpdate) -> Self {
        Self::Checks(update)
    }
}

impl From<Check> for Update {
    fn from(check: Check) -> Self {
        CheckUpdate::Check(Box::new(check)).into()
    }
}
