//! Status pages. A visitor gets display names, states, uptime and notes, and nothing else about the fleet.

mod manage;
mod notes;
mod snapshot;
mod watched_hosts;

use std::collections::HashMap;
use std::sync::Arc;

use fleetward_access::{Need, STATUS_SCOPES, StatusPageId};
use fleetward_store::StatusPage;
pub(crate) use manage::{MAX_PAGES, blank_page};
pub use manage::{NewStatusItem, StatusPageEdit};
pub use notes::StatusNoteEdit;
pub use snapshot::{ItemStatus, OverallStatus, STATUS_CACHED_FOR, STATUS_DAYS, StatusSnapshot};
use tokio::sync::Mutex;

use crate::cache::StateCache;
use crate::caller::Caller;
use crate::core::Core;
use crate::credentials::Credentials;
use crate::uptime::UptimeLogs;
use crate::{Error, Result};

pub(crate) struct StatusPages {
    core: Arc<Core>,
    credentials: Arc<Credentials>,
    uptime: Arc<UptimeLogs>,
    /// Held while one is made, so that a crowd of visitors costs one query.
    snapshots: Mutex<HashMap<StatusPageId, Arc<StatusSnapshot>>>,
}

fn no_such_page() -> Error {
    Error::not_found("NOT_FOUND", "no such status page")
}

impl StateCache {
    fn sees_all_on(&self, caller: &Caller, page: &StatusPage) -> bool {
        let mut monitors = page.items.iter().filter_map(|item| self.monitor(item.monitor));
        page.account_id == caller.account_id && monitors.all(|monitor| caller.sees_monitor(monitor))
    }
}

impl StatusPages {
    pub fn new(core: &Arc<Core>, credentials: &Arc<Credentials>, uptime: &Arc<UptimeLogs>) -> Arc<Self> {
        Arc::new(Self {
            core: core.clone(),
            credentials: credentials.clone(),
            uptime: uptime.clone(),
            snapshots: Mutex::default(),
        })
    }

    /// A private page that the visitor may not see is like one that does not exist.
    fn page_for_visitor(&self, visitor: Option<&Caller>, slug: &str) -> Result<Arc<StatusPage>> {
        let cache = self.core.cache();
        let has_scope =
            |caller: &&Caller| STATUS_SCOPES.into_iter().any(|scope| caller.authorize(Need::Scope(scope)).is_ok());
        let may_see = |page: &&Arc<StatusPage>| {
            page.is_public || visitor.filter(has_scope).is_some_and(|caller| cache.sees_all_on(caller, page))
        };
        cache.checks.page_at(slug).filter(may_see).cloned().ok_or_else(no_such_page)
    }
}
