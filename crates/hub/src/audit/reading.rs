//! Reading the audit log. A caller with a selector sees only its hosts' entries.

use std::sync::Arc;

use fleetward_access::HostId;
use fleetward_store::{AuditEntry, AuditFilter};
use serde_json::json;

use super::AuditLog;
use crate::Result;
use crate::caller::Caller;

const EXPORTED_AT_ONCE: usize = 1000;
/// How their names begin. Enrollments and exchanges are left out, because a busy fleet has little else.
const SECURITY_ACTIONS: &[&str] = &[
    "api_token.",
    "copy_policy.",
    "credential.",
    "decoy.",
    "hub.",
    "login_policy.",
    "passkey.",
    "popout_token.",
    "reauth_policy.",
    "registration_token.created",
    "registration_token.revoked",
    "session.login.",
    "shared_token.",
    "token.expiry_set",
    "token.leak",
    "token_policy.",
    "trust_rule.created",
    "trust_rule.deleted",
    "trust_rule.updated",
    "user.",
];

/// Every entry that matches, newest first. Between pages it holds neither entries nor a connection.
pub struct AuditExport {
    audit: Arc<AuditLog>,
    caller: Caller,
    filter: AuditFilter,
}

impl AuditExport {
    /// Empty at the end. Fails once the caller's rights have changed.
    pub async fn next_page(&mut self) -> Result<Vec<AuditEntry>> {
        let Self { audit, caller, filter } = self;
        audit.core.ensure_leased().await?;
        audit.core.require_same_rights(caller)?;
        let within = AuditFilter { hosts: audit.host_ids_within_selector(caller), ..filter.clone() };
        let page =
            audit.core.store().read().await?.audit_entries(caller.account_id, within, 0, EXPORTED_AT_ONCE).await?;
        filter.before_id = page.last().map(|oldest| oldest.id).or(filter.before_id);
        Ok(page)
    }
}

impl AuditLog {
    /// With deleted ones. `None` for a caller who has no selector.
    pub(crate) fn host_ids_within_selector(&self, caller: &Caller) -> Option<Vec<HostId>> {
        (!caller.selector().matches_all()).then(|| {
            let cache = self.core.cache();
            let visible = cache.hosts().chain(cache.deleted_hosts()).filter(|host| caller.sees(host));
            visible.flat_map(|host| host.past_ids.iter().copied().chain([host.id])).collect()
        })
    }

    /// One page, newest first, and the number that match.
    pub async fn audit_entries(
        &self,
        caller: &Caller,
        filter: AuditFilter,
        offset: usize,
        limit: usize,
    ) -> Result<(Vec<AuditEntry>, usize)> {
        self.save_denials().await?;
        let hosts = self.host_ids_within_selector(caller);
        let filter = AuditFilter { hosts, ..filter };
        let mut db = self.core.store().read().await?;
        let total = db.count_audit_entries(caller.account_id, filter.clone()).await?;
        Ok((db.audit_entries(caller.account_id, filter, offset, limit).await?, total as usize))
    }

    /// One page of what was refused, and of what changed who can get in. Newest first.
    pub async fn security_events(&self, caller: &Caller, offset: usize, limit: usize) -> Result<Vec<AuditEntry>> {
        caller.require_whole_account()?;
        self.save_denials().await?;
        let mut db = self.core.store().read().await?;
        Ok(db.audit_failures_and(caller.account_id, SECURITY_ACTIONS, offset, limit).await?)
    }

    pub async fn export_audit_log(self: Arc<Self>, caller: Caller, filter: AuditFilter) -> Result<AuditExport> {
        self.save_denials().await?;
        let mut change = self.core.begin(&caller).await?;
        // The export ends before its own entry.
        let before_id = filter.before_id.or(Some(change.db.last_audit_id().await? + 1));
        let asked =
            json!({ "action": filter.action, "targetId": filter.target_id, "from": filter.from, "to": filter.to });
        change.audit("audit.exported", &*self.core.account(&caller), asked);
        change.commit().await?;
        Ok(AuditExport { audit: self, caller, filter: AuditFilter { before_id, ..filter } })
    }
}
