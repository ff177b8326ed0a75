//! Everything that is known of one credential, live or revoked.

use std::cmp::Reverse;
use std::sync::Arc;

use fleetward_access::{CredentialId, CredentialKind, UserId, named_enum};
use fleetward_store::{AuditEntry, CredentialChange, SubjectKind, UndoOutcome};
use fleetward_wire::Timestamp;
use serde_json::{Value, json};

use super::Leaks;
use crate::Result;
use crate::cache::{KnownCredential, KnownHost, StateCache};
use crate::caller::Caller;
use crate::credentials::CredentialStatus;
use crate::trail::{difference, family_of, shown};

named_enum! {
    pub enum Effect {
        Created = "created",
        Changed = "changed",
        Deleted = "deleted",
    }
}

#[non_exhaustive]
pub struct CredentialView {
    pub credential: Arc<KnownCredential>,
    pub status: CredentialStatus,
    pub host: Option<Arc<KnownHost>>,
}

#[derive(Default)]
#[non_exhaustive]
pub struct CredentialFilter {
    pub kind: Option<CredentialKind>,
    pub status: Option<CredentialStatus>,
    /// Part of its name, prefix, host's name or issuer's name.
    pub search: Option<String>,
    pub issued_by_user: Option<UserId>,
}

/// One thing that a credential did, itself or through a credential that came from it.
#[non_exhaustive]
pub struct CredentialEffect {
    pub at: Timestamp,
    pub by: CredentialId,
    pub effect: Effect,
    pub kind: SubjectKind,
    pub subject_id: String,
    pub subject_name: String,
    /// For a change, only the fields that differ.
    pub before: Option<Value>,
    pub after: Option<Value>,
    pub outcome: Option<UndoOutcome>,
}

#[non_exhaustive]
pub struct CredentialPage {
    pub view: CredentialView,
    pub issuer: Option<CredentialView>,
    /// Newest first.
    pub effects: Vec<CredentialEffect>,
    /// What revoking it with all that it made would take away now.
    pub credentials_to_revoke: usize,
    pub hosts_to_delete: usize,
    pub changes_to_undo: usize,
}

impl From<CredentialChange> for CredentialEffect {
    fn from(change: CredentialChange) -> Self {
        let (effect, before, after) = match (change.old_state.map(shown), change.new_state.map(shown)) {
            (Some(before), Some(after)) => {
                let (before, after) = difference(&before, &after);
                (Effect::Changed, Some(before), Some(after))
            }
            (before, None) => (Effect::Deleted, before, None),
            (None, after) => (Effect::Created, None, after),
        };
        let CredentialChange { at, credential_id: by, kind, subject_id, subject_name, outcome, .. } = change;
        Self { at, by, effect, kind, subject_id, subject_name, before, after, outcome }
    }
}

impl CredentialEffect {
    fn of_credential(view: &CredentialView, root: CredentialId) -> Self {
        let credential = &view.credential;
        let name = match credential.kind {
            CredentialKind::Session => credential.created_by.name.clone(),
            CredentialKind::Host => view.host.as_ref().map(|host| host.name.clone()),
            _ => credential.name.clone(),
        };
        Self {
            at: credential.created_at,
            by: credential.issuer_id().unwrap_or(root),
            effect: Effect::Created,
            kind: SubjectKind::Credential,
            subject_id: credential.id.to_string(),
            subject_name: name.unwrap_or_else(|| credential.prefix.clone()),
            before: None,
            after: Some(json!({ "kind": credential.kind, "status": view.status })),
            outcome: (view.status == CredentialStatus::Revoked).then_some(UndoOutcome::Undone),
        }
    }

    fn of_host(host: &KnownHost) -> Option<Self> {
        Some(Self {
            at: host.created_at,
            by: host.created_with?,
            effect: Effect::Created,
            kind: SubjectKind::Host,
            subject_id: host.id.to_string(),
            subject_name: host.name.clone(),
            before: None,
            after: Some(json!({ "labels": host.labels })),
            outcome: host.deleted_at.map(|_| UndoOutcome::Undone),
        })
    }
}

impl Leaks {
    fn view_of_credential(&self, cache: &StateCache, credential: &Arc<KnownCredential>) -> CredentialView {
        CredentialView {
            credential: credential.clone(),
            status: self.credentials.status_of_credential(cache, credential),
            host: credential.host_id.and_then(|id| cache.host_even_deleted(id)).cloned(),
        }
    }

    /// Of every kind, revoked ones too. Newest first.
    pub fn credentials(&self, caller: &Caller, filter: &CredentialFilter) -> Vec<CredentialView> {
        let cache = self.core.cache();
        let search = filter.search.as_deref().map(|text| text.trim().to_lowercase());
        let is_wanted = |view: &CredentialView| {
            let it = &view.credential;
            let host_name = view.host.as_ref().map(|host| &host.name);
            let mut texts =
                [it.name.as_ref(), Some(&it.prefix), host_name, it.created_by.name.as_ref()].into_iter().flatten();
            filter.status.is_none_or(|status| status == view.status)
                && filter.issued_by_user.is_none_or(|id| it.created_by.id == Some(id.to_string()))
                && search.as_ref().is_none_or(|search| texts.any(|text| text.to_lowercase().contains(search)))
        };
        let all = cache.credentials().chain(cache.shared_token());
        let of_kind = all.filter(|credential| filter.kind.is_none_or(|kind| kind == credential.kind));
        // The old secret of a renewed token has no page of its own.
        let own = of_kind.filter(|it| it.details().renewed_as().is_none());
        let visible = own.filter(|it| self.credentials.visible_credential(&cache, caller, it.id).is_ok());
        let mut views: Vec<_> = visible.map(|it| self.view_of_credential(&cache, it)).filter(is_wanted).collect();
        views.sort_by_key(|view| Reverse((view.credential.created_at, view.credential.id)));
        views
    }

    /// What a credential did may lie anywhere in the account, so this needs a caller with no selector.
    pub async fn credential_page(&self, caller: &Caller, id: CredentialId) -> Result<CredentialPage> {
        let root = self.credentials.visible_credential(&self.core.cache(), caller, id)?.clone();
        caller.require_whole_account()?;
        let family =
            family_of(&self.core, &mut self.core.store().read().await?, vec![root.clone()], caller.user_id()).await?;
        let cache = self.core.cache();
        let views: Vec<_> = family.members.iter().map(|member| self.view_of_credential(&cache, member)).collect();
        let credentials_to_revoke = cache.count_unrevoked(&family);
        let hosts = cache.hosts().chain(cache.deleted_hosts()).filter(|host| family.includes(host.created_with));
        let mut effects: Vec<_> = hosts.filter_map(|host| CredentialEffect::of_host(host)).collect();
        effects.extend(views.iter().skip(1).map(|view| CredentialEffect::of_credential(view, id)));
        let hosts_to_delete = cache.hosts_only_of(&family).len();
        let changes_to_undo = family.changes.iter().filter(|change| change.outcome.is_none()).count();
        effects.extend(family.changes.into_iter().rev().map(CredentialEffect::from));
        effects.sort_by_key(|effect| Reverse(effect.at));
        let issuer = root.issuer_id().and_then(|id| self.credentials.visible_credential(&cache, caller, id).ok());
        Ok(CredentialPage {
            view: self.view_of_credential(&cache, &root),
            issuer: issuer.map(|issuer| self.view_of_credential(&cache, issuer)),
            effects,
            credentials_to_revoke,
            hosts_to_delete,
            changes_to_undo,
        })
    }

    /// The audit entries by or about a credential, newest first.
    pub async fn credential_activity(
        &self,
        caller: &Caller,
        id: CredentialId,
        offset: usize,
        limit: usize,
    ) -> Result<Vec<AuditEntry>> {
        self.credentials.visible_credential(&self.core.cache(), caller, id)?;
        caller.require_whole_account()?;
        self.audit.save_denials().await?;
        Ok(self.core.store().read().await?.credential_activity(caller.account_id, id, offset, limit).await?)
    }
}
