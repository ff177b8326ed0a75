//! Incident notes and planned maintenance.

use std::sync::Arc;

use fleetward_access::{StatusNoteId, StatusPageId};
use fleetward_store::{NoteKind, StatusNote};
use fleetward_wire::Timestamp;
use serde_json::json;

use super::StatusPages;
use crate::cache::CheckUpdate;
use crate::caller::Caller;
use crate::text::{paragraphs, title};
use crate::{Error, Result};

/// A new one then takes the place of the oldest that is over.
const MAX_NOTES: usize = 100;

/// What is absent stays as it is.
#[derive(Default)]
#[non_exhaustive]
pub struct StatusNoteEdit {
    pub kind: Option<NoteKind>,
    pub title: Option<String>,
    pub body: Option<String>,
    pub starts_at: Option<Timestamp>,
    /// `Some(None)` opens an incident again.
    pub ends_at: Option<Option<Timestamp>>,
    /// Ends it now, by the hub's clock.
    pub resolve: bool,
}

impl StatusNoteEdit {
    fn applied_to(self, old: &StatusNote, now: Timestamp) -> Result<StatusNote> {
        let name = title("title", self.title.as_deref().or(Some(&old.title)))?;
        let note = StatusNote {
            kind: self.kind.unwrap_or(old.kind),
            title: name.ok_or_else(|| Error::invalid("title is required"))?,
            body: paragraphs("body", self.body.as_ref().unwrap_or(&old.body))?,
            starts_at: self.starts_at.unwrap_or(old.starts_at),
            ends_at: if self.resolve { Some(now) } else { self.ends_at.unwrap_or(old.ends_at) },
            updated_at: now,
            ..old.clone()
        };
        match note.ends_at {
            None if note.kind == NoteKind::Maintenance => Err(Error::invalid("ends_at is required for maintenance")),
            Some(end) if end < note.starts_at => Err(Error::invalid("ends_at must not be before starts_at")),
            _ => Ok(note),
        }
    }
}

impl StatusPages {
    /// The latest first.
    pub fn status_notes(&self, caller: &Caller, page_id: StatusPageId) -> Result<Vec<Arc<StatusNote>>> {
        self.status_page(caller, page_id)?;
        Ok(self.core.cache().checks.notes_on(page_id))
    }

    fn managed_note(&self, caller: &Caller, page_id: StatusPageId, id: StatusNoteId) -> Result<Arc<StatusNote>> {
        self.managed_page(caller, page_id)?;
        let note = self.core.cache().checks.notes.get(&id).filter(|note| note.page_id == page_id).cloned();
        note.ok_or_else(|| Error::not_found("NOT_FOUND", "no such note"))
    }

    pub async fn create_status_note(
        &self,
        caller: &Caller,
        page_id: StatusPageId,
        edit: StatusNoteEdit,
    ) -> Result<StatusNote> {
        let mut change = self.core.begin(caller).await?;
        self.managed_page(caller, page_id)?;
        let now = change.now;
        let blank = StatusNote {
            id: StatusNoteId::random(),
            page_id,
            kind: NoteKind::Incident,
            title: String::new(),
            body: String::new(),
            starts_at: now,
            ends_at: None,
            updated_at: now,
        };
        let note = edit.applied_to(&blank, now)?;
        let others = self.core.cache().checks.notes_on(page_id);
        if others.len() >= MAX_NOTES {
            let oldest = others.iter().rfind(|other| other.ends_at.is_some_and(|end| end <= now));
            let oldest =
                oldest.ok_or_else(|| Error::invalid(format!("a page may have {MAX_NOTES} notes that are not over")))?;
            change.save(CheckUpdate::NoteDeleted(oldest.id));
        }
        change.audit("status_note.created", &note, json!({ "page_id": page_id }));
        change.save(CheckUpdate::Note(Box::new(note.clone())));
        change.commit().await.map(|()| note)
    }

    pub async fn edit_status_note(
        &self,
        caller: &Caller,
        page_id: StatusPageId,
        id: StatusNoteId,
        edit: StatusNoteEdit,
    ) -> Result<StatusNote> {
        let mut change = self.core.begin(caller).await?;
        let note = edit.applied_to(&*self.managed_note(caller, page_id, id)?, change.now)?;
        change.audit("status_note.updated", &note, json!({ "page_id": page_id }));
        change.save(CheckUpdate::Note(Box::new(note.clone())));
        change.commit().await.map(|()| note)
    }

    pub async fn delete_status_note(&self, caller: &Caller, page_id: StatusPageId, id: StatusNoteId) -> Result<()> {
        let mut change = self.core.begin(caller).await?;
        change.audit("status_note.deleted", &*self.managed_note(caller, page_id, id)?, json!({ "page_id": page_id }));
        change.save(CheckUpdate::NoteDeleted(id));
        change.commit().await
    }
}
