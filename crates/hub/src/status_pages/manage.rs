//! Creating, editing and deleting status pages. Only an owner decides what the public sees.

use std::sync::Arc;

use fleetward_access::{AccountId, MonitorId, Need, Scope, StatusPageId};
use fleetward_store::{StatusItem, StatusPage};
use fleetward_wire::Timestamp;
use serde_json::json;

use super::{StatusPages, no_such_page};
use crate::cache::{CheckUpdate, StateCache};
use crate::caller::Caller;
use crate::core::Change;
use crate::text::{paragraphs, title, unaccented_slug_of, within};
use crate::trail::with_difference;
use crate::{Error, Result};

pub(crate) const MAX_PAGES: usize = 50;
const MAX_ITEMS: usize = 100;
const MAX_SLUG_CHARS: usize = 64;

pub struct NewStatusItem {
    pub monitor: MonitorId,
    pub name: String,
}

/// What is absent stays as it is.
#[derive(Default)]
#[non_exhaustive]
pub struct StatusPageEdit {
    pub slug: Option<String>,
    pub title: Option<String>,
    pub description: Option<String>,
    pub is_public: Option<bool>,
    pub items: Option<Vec<NewStatusItem>>,
}

fn checked_slug(cache: &StateCache, page_id: StatusPageId, slug: &str) -> Result<String> {
    if slug.is_empty() || slug.len() > MAX_SLUG_CHARS || unaccented_slug_of(slug) != slug {
        let rule = format!("slug must be 1 to {MAX_SLUG_CHARS} of a-z and 0-9, with single hyphens between words");
        return Err(Error::invalid(rule));
    }
    match cache.checks.page_at(slug) {
        Some(other) if other.id != page_id => Err(Error::conflict("NAME_TAKEN", "slug: another page has this address")),
        _ => Ok(slug.to_owned()),
    }
}

fn checked_items(new: Vec<NewStatusItem>, exists: impl Fn(MonitorId) -> bool) -> Result<Vec<StatusItem>> {
    within("the number of items", new.len(), 0..=MAX_ITEMS)?;
    let checked = |(index, item): (usize, NewStatusItem)| {
        let field = format!("items[{index}]");
        if !exists(item.monitor) {
            return Err(Error::invalid(format!("{field}: no such host or check")));
        }
        let name = title(&format!("{field}.name"), Some(&item.name))?;
        let name = name.ok_or_else(|| Error::invalid(format!("{field}.name is required: it is what visitors see")))?;
        Ok(StatusItem { monitor: item.monitor, name })
    };
    new.into_iter().enumerate().map(checked).collect()
}

pub(crate) fn blank_page(account_id: AccountId, created_at: Timestamp) -> StatusPage {
    StatusPage {
        id: StatusPageId::random(),
        account_id,
        slug: String::new(),
        title: String::new(),
        description: None,
        is_public: false,
        items: Vec::new(),
        created_at,
    }
}

impl StatusPageEdit {
    /// A new page's `old` is blank.
    pub(crate) fn applied_to(
        self,
        old: &StatusPage,
        cache: &StateCache,
        exists: impl Fn(MonitorId) -> bool,
    ) -> Result<StatusPage> {
        let name = title("title", self.title.as_deref().or(Some(&old.title)))?;
        let name = name.ok_or_else(|| Error::invalid("title is required"))?;
        let kept_slug = Some(old.slug.clone()).filter(|slug| !slug.is_empty());
        let slug =
            self.slug.map(|slug| slug.trim().to_owned()).or(kept_slug).unwrap_or_else(|| unaccented_slug_of(&name));
        let description = self.description.as_deref().or(old.description.as_deref()).unwrap_or_default();
        let items = self.items.map(|items| checked_items(items, exists)).transpose()?;
        Ok(StatusPage {
            slug: checked_slug(cache, old.id, &slug)?,
            title: name,
            description: Some(paragraphs("description", description)?).filter(|text| !text.is_empty()),
            is_public: self.is_public.unwrap_or(old.is_public),
            items: items.unwrap_or_else(|| old.items.clone()),
            ..old.clone()
        })
    }
}

impl Change<'_> {
    pub(crate) fn delete_status_page(&mut self, page: &StatusPage) {
        let notes = self.core.cache().checks.notes_on(page.id);
        notes.iter().for_each(|note| self.save(CheckUpdate::NoteDeleted(note.id)));
        self.audit("status_page.deleted", page, json!({ "slug": page.slug }));
        self.save(CheckUpdate::PageDeleted(page.id));
    }
}

impl StatusPages {
    /// By title. Each lacks the items whose hosts and checks were deleted.
    pub fn status_pages(&self, caller: &Caller) -> Vec<StatusPage> {
        let cache = self.core.cache();
        let visible = cache.checks.pages.values().filter(|page| cache.sees_all_on(caller, page));
        let mut pages: Vec<_> = visible.map(|page| StatusPage::clone(page)).collect();
        pages.iter_mut().for_each(|page| page.items.retain(|item| cache.monitor(item.monitor).is_some()));
        pages.sort_by_cached_key(|page| (page.title.to_lowercase(), page.id));
        pages
    }

    pub fn status_page(&self, caller: &Caller, id: StatusPageId) -> Result<StatusPage> {
        self.status_pages(caller).into_iter().find(|page| page.id == id).ok_or_else(no_such_page)
    }

    pub(super) fn managed_page(&self, caller: &Caller, id: StatusPageId) -> Result<Arc<StatusPage>> {
        caller.require_whole_account()?;
        let page = self.core.cache().checks.pages.get(&id).cloned();
        page.filter(|page| page.account_id == caller.account_id).ok_or_else(no_such_page)
    }

    fn require_right_to_publish(&self, caller: &Caller) -> Result<()> {
        let why = "only an owner, or a token with settings:write, can publish a page or change a public one";
        caller.authorize(Need::Scope(Scope::SettingsWrite)).map_err(|_| Error::forbidden(why))?;
        self.credentials.require_recent_login(caller)
    }

    fn edited_page(&self, caller: &Caller, old: &StatusPage, edit: StatusPageEdit) -> Result<StatusPage> {
        let cache = self.core.cache();
        edit.applied_to(old, &cache, |id| cache.monitor(id).is_some_and(|monitor| caller.sees_monitor(monitor)))
    }

    pub(crate) fn save_status_page(
        &self,
        change: &mut Change<'_>,
        caller: &Caller,
        old: Option<&StatusPage>,
        page: StatusPage,
    ) -> Result<()> {
        if page.is_public {
            self.require_right_to_publish(caller)?;
        }
        match old {
            Some(old) => {
                change.audit("status_page.updated", &page, with_difference(json!({}), &json!(old), &json!(page)))
            }
            None => {
                change.audit("status_page.created", &page, json!({ "slug": page.slug, "is_public": page.is_public }))
            }
        }
        change.save(CheckUpdate::Page(Box::new(page)));
        Ok(())
    }

    pub async fn create_status_page(&self, caller: &Caller, edit: StatusPageEdit) -> Result<StatusPage> {
        caller.require_whole_account()?;
        let mut change = self.core.begin(caller).await?;
        within("the number of status pages", self.status_pages(caller).len() + 1, 0..=MAX_PAGES)?;
        let page = self.edited_page(caller, &blank_page(caller.account_id, change.now), edit)?;
        self.save_status_page(&mut change, caller, None, page.clone())?;
        change.commit().await.map(|()| page)
    }

    /// Anybody who manages checks may take a page off the public web.
    pub async fn edit_status_page(
        &self,
        caller: &Caller,
        id: StatusPageId,
        edit: StatusPageEdit,
    ) -> Result<StatusPage> {
        let mut change = self.core.begin(caller).await?;
        let old = self.managed_page(caller, id)?;
        let page = self.edited_page(caller, &old, edit)?;
        self.save_status_page(&mut change, caller, Some(&old), page)?;
        change.commit().await?;
        self.status_page(caller, id)
    }

    pub async fn delete_status_page(&self, caller: &Caller, id: StatusPageId) -> Result<()> {
        let mut change = self.core.begin(caller).await?;
        change.delete_status_page(&*self.managed_page(caller, id)?);
        change.commit().await
    }
}
