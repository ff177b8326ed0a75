//! Undoing changes to checks, status pages and notes. A page never becomes public by it, and no ping token comes back.

use std::collections::HashMap;

use fleetward_access::{AccountId, CheckId, StatusNoteId, StatusPageId};
use fleetward_store::{Check, CredentialChange, StatusNote, StatusPage};
use fleetward_wire::Timestamp;
use serde_json::json;

use super::undo_step::undone;
use crate::cache::{CheckUpdate, StateCache};
use crate::core::Change;
use crate::trail::CheckState;

/// As they are to be. `None` is deleted.
#[derive(Default)]
pub(super) struct UndoneChecks {
    checks: HashMap<CheckId, Option<Check>>,
    pages: HashMap<StatusPageId, Option<StatusPage>>,
    notes: HashMap<StatusNoteId, Option<StatusNote>>,
}

/// Whether that changes it.
fn put<T: PartialEq>(slot: &mut Option<T>, new: Option<T>) -> Option<bool> {
    Some(std::mem::replace(slot, new) != *slot)
}

impl UndoneChecks {
    pub fn undo_check(
        &mut self,
        cache: &StateCache,
        change: &CredentialChange,
        account_id: AccountId,
        now: Timestamp,
    ) -> Option<bool> {
        let id = change.subject_id.parse().ok()?;
        let slot = self.checks.entry(id).or_insert_with(|| cache.checks.check(id).map(|check| check.record.clone()));
        let check = undone(slot.as_ref().map(CheckState::from), change).map(|state| match slot.clone() {
            Some(current) if current.settings == state.settings => current,
            Some(current) => Check { settings: state.settings, scheduled_at: now, ..current },
            None => state.into_check(id, account_id, now),
        });
        put(slot, check)
    }

    pub fn undo_page(&mut self, cache: &StateCache, change: &CredentialChange) -> Option<bool> {
        let id = change.subject_id.parse().ok()?;
        let current = self.pages.get(&id).cloned();
        let current = current.unwrap_or_else(|| cache.checks.pages.get(&id).map(|page| StatusPage::clone(page)));
        let is_public = current.as_ref().is_some_and(|page| page.is_public);
        let mut page =
            undone(current.clone(), change).map(|page| StatusPage { is_public: page.is_public && is_public, ..page });
        if let Some(page) = page.as_mut().filter(|page| self.is_slug_taken(cache, page)) {
            page.slug = current.as_ref().map_or_else(|| id.to_string(), |current| current.slug.clone());
        }
        put(self.pages.entry(id).or_insert(current), page)
    }

    fn is_slug_taken(&self, cache: &StateCache, page: &StatusPage) -> bool {
        let untouched = cache.checks.pages.values().filter(|other| !self.pages.contains_key(&other.id)).map(|it| &**it);
        untouched.chain(self.pages.values().flatten()).any(|other| other.id != page.id && other.slug == page.slug)
    }

    pub fn undo_note(&mut self, cache: &StateCache, change: &CredentialChange) -> Option<bool> {
        let id = change.subject_id.parse().ok()?;
        let slot =
            self.notes.entry(id).or_insert_with(|| cache.checks.notes.get(&id).map(|note| StatusNote::clone(note)));
        put(slot, undone(slot.clone(), change))
    }
}

impl Change<'_> {
    pub(super) fn save_undone_checks(&mut self, undone: UndoneChecks) {
        let core = self.core;
        for (id, check) in undone.checks {
            let current = core.cache().checks.check(id).cloned();
            match (check, current) {
                (None, Some(current)) => self.delete_check(&current),
                (Some(check), current) if current.as_ref().is_none_or(|current| current.record != check) => {
                    self.audit("check.restored", &check, json!(check.settings));
                    self.save(check);
                }
                _ => {}
            }
        }
        for (id, note) in undone.notes {
            let has_page = |note: &StatusNote| match undone.pages.get(&note.page_id) {
                Some(page) => page.is_some(),
                None => core.cache().checks.pages.contains_key(&note.page_id),
            };
            self.save(
                note.filter(has_page).map_or(CheckUpdate::NoteDeleted(id), |note| CheckUpdate::Note(Box::new(note))),
            );
        }
        for (id, page) in undone.pages {
            let current = core.cache().checks.pages.get(&id).cloned();
            match (page, current) {
                (Some(page), _) => self.save(CheckUpdate::Page(Box::new(page))),
                (None, Some(current)) => self.delete_status_page(&current),
                (None, None) => {}
            }
        }
    }
}
