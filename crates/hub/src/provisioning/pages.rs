//! The document's status pages. A page is known by its slug, and names its hosts and checks.

use fleetward_access::{CheckId, MonitorId};
use fleetward_store::StatusPage;
use serde_json::json;

use super::checks::CheckList;
use super::fields::{Fields, fields_of};
use super::matching::{Desired, Matcher, at};
use super::plan::ConfigSection::StatusPages;
use super::{Applying, Provisioning};
use crate::caller::Caller;
use crate::status_pages::{MAX_PAGES, NewStatusItem, StatusPageEdit, blank_page};
use crate::text::{unaccented_slug_of, within};
use crate::{Error, Result};

pub enum MonitorName {
    Host(String),
    Check(String),
    /// For a check that shares its name.
    CheckId(CheckId),
}

pub struct DesiredItem {
    pub monitor: MonitorName,
    pub name: String,
}

pub struct DesiredPage {
    /// Its own items are ignored.
    pub edit: StatusPageEdit,
    pub items: Vec<DesiredItem>,
}

fn checks_named<'a>(checks: &'a CheckList, name: &'a str) -> impl Iterator<Item = CheckId> + 'a {
    checks.iter().filter(move |(_, it)| it.name.eq_ignore_ascii_case(name.trim())).map(|(id, _)| *id)
}

impl Provisioning {
    fn page_fields(&self, page: &StatusPage, checks: &CheckList) -> Fields {
        let cache = self.core.cache();
        let items = page.items.iter().filter_map(|item| match item.monitor {
            MonitorId::Host(id) => Some(json!({ "name": item.name, "host": cache.host(id)?.name })),
            MonitorId::Check(id) => {
                let name = &checks.iter().find(|(known, _)| *known == id)?.1.name;
                Some(match checks_named(checks, name).count() {
                    1 => json!({ "name": item.name, "check": name }),
                    _ => json!({ "name": item.name, "check_id": id }),
                })
            }
        });
        fields_of([json!({
            "slug": page.slug,
            "title": page.title,
            "description": page.description,
            "public": page.is_public,
            "items": items.collect::<Vec<_>>(),
        })])
    }

    pub(super) fn export_pages(&self, caller: &Caller) -> Vec<Fields> {
        let checks = self.check_list(caller);
        self.status_pages.status_pages(caller).iter().map(|page| self.page_fields(page, &checks)).collect()
    }
}

impl Applying<'_> {
    pub(super) fn apply_pages(&mut self, desired: Option<Vec<DesiredPage>>, checks: &CheckList) -> Result<()> {
        let Some(desired) = desired else { return Ok(()) };
        let count = within("the number of status pages", desired.len(), 0..=MAX_PAGES)?;
        let stored = self.hub.status_pages.status_pages(self.caller);
        let mut matcher = Matcher::new(stored, |page| (page.slug.clone(), String::new()), &[] as &[Desired<()>]);
        for (index, item) in desired.into_iter().enumerate() {
            self.apply_page(&mut matcher, item, checks).map_err(at(StatusPages, index))?;
        }
        let rest: Vec<_> = matcher.rest().collect();
        if !self.prunes {
            return within("the number of status pages", count + rest.len(), 0..=MAX_PAGES).map(drop);
        }
        for page in rest {
            self.change.delete_status_page(&page);
            self.plan_change(StatusPages, &page.slug, None, None);
        }
        Ok(())
    }

    fn find_monitor(&self, name: &MonitorName, checks: &CheckList) -> Result<MonitorId, String> {
        match name {
            MonitorName::Host(name) => {
                let id = self.hub.core.cache().host_named(self.caller.account_id, name.trim()).map(|host| host.id);
                id.map(MonitorId::Host).ok_or_else(|| format!("there is no host {name:?}"))
            }
            MonitorName::Check(name) => match checks_named(checks, name).collect::<Vec<_>>()[..] {
                [id] => Ok(MonitorId::Check(id)),
                [] => Err(format!("there is no check {name:?}")),
                _ => Err(format!("several checks are named {name:?}; give check_id")),
            },
            MonitorName::CheckId(id) if checks.iter().any(|(known, _)| known == id) => Ok(MonitorId::Check(*id)),
            MonitorName::CheckId(id) => Err(format!("there is no check {id}")),
        }
    }

    fn apply_page(&mut self, matcher: &mut Matcher<StatusPage>, item: DesiredPage, checks: &CheckList) -> Result<()> {
        let hub = self.hub;
        let DesiredPage { mut edit, items } = item;
        let found = items.into_iter().enumerate().map(|(index, DesiredItem { monitor, name })| {
            let monitor = self.find_monitor(&monitor, checks);
            Ok(NewStatusItem {
                monitor: monitor.map_err(|why| Error::invalid(format!("items[{index}]: {why}")))?,
                name,
            })
        });
        edit.items = Some(found.collect::<Result<_>>()?);
        let slug = edit.slug.clone().unwrap_or_else(|| unaccented_slug_of(edit.title.as_deref().unwrap_or_default()));
        let stored =
            matcher.take(Some(slug.trim()), "").map_err(|_| Error::invalid("slug: another item has the same"))?;
        let mut blank = blank_page(self.caller.account_id, self.change.now);
        if let Some(stored) = &stored {
            blank.id = stored.id;
            blank.created_at = stored.created_at;
        }
        let page = edit.applied_to(&blank, &hub.core.cache(), |_| true)?;
        let before = stored.as_ref().map(|stored| hub.page_fields(stored, checks));
        let after = hub.page_fields(&page, checks);
        if before.as_ref() != Some(&after) {
            self.plan_change(StatusPages, &page.slug, before, Some(after));
            hub.status_pages.save_status_page(&mut self.change, self.caller, stored.as_ref(), page)?;
        }
        Ok(())
    }
}
