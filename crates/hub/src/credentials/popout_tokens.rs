//! Popout tokens: for overlays and wall screens, and the only kind that may travel in a URL.

use std::sync::Arc;

use fleetward_access::{CredentialId, CredentialKind, Scope, Scopes, Selector, UserId};
use fleetward_store::Credential;
use fleetward_wire::TokenPrefix;
use serde_json::json;

use super::Credentials;
use super::grants::{Minted, rights_summary};
use crate::cache::KnownCredential;
use crate::caller::Caller;
use crate::text::title;
use crate::{Error, Result};

pub struct NewPopoutToken {
    pub permissions: Scopes,
    pub label: Option<String>,
    /// `None` is the caller's own.
    pub selector: Option<Selector>,
    /// `None` is the caller's user, and `Some(None)` is nobody.
    pub user_id: Option<Option<UserId>>,
}

/// `None` leaves a field as it is, and `Some(None)` clears it.
#[derive(Default)]
pub struct PopoutTokenEdit {
    pub permissions: Option<Scopes>,
    pub label: Option<Option<String>>,
    pub selector: Option<Selector>,
    pub user_id: Option<Option<UserId>>,
}

impl Credentials {
    /// Newest first.
    pub fn popout_tokens(&self, caller: &Caller) -> Vec<Arc<KnownCredential>> {
        self.unrevoked_tokens(caller, CredentialKind::Popout)
    }

    pub async fn create_popout_token(
        &self,
        caller: &Caller,
        new: NewPopoutToken,
    ) -> Result<Minted<Arc<KnownCredential>>> {
        let mut change = self.core.begin(caller).await?;
        let (token, mut record) = change.mint(TokenPrefix::Popout);
        let fields = PopoutTokenEdit {
            permissions: Some(new.permissions),
            label: Some(new.label),
            selector: Some(new.selector.unwrap_or_else(|| caller.selector().clone())),
            user_id: Some(new.user_id.unwrap_or(caller.user_id())),
        };
        self.apply_popout_edit(caller, fields, &mut record)?;
        record.maker = self.core.cache().grant(caller, &record)?;
        change.audit("popout_token.created", &record, rights_summary(&record));
        Ok(Minted { token, record: change.commit_credential(record).await? })
    }

    pub async fn edit_popout_token(
        &self,
        caller: &Caller,
        id: CredentialId,
        edit: PopoutTokenEdit,
    ) -> Result<Arc<KnownCredential>> {
        let mut change = self.core.begin(caller).await?;
        let mut record = self.unrevoked_token(caller, CredentialKind::Popout, id)?;
        self.core.cache().grant(caller, &record)?;
        let before = rights_summary(&record);
        let sets_rights = edit.permissions.is_some() || edit.selector.is_some() || edit.user_id.is_some();
        self.edit_token(caller, &mut record, sets_rights, |token| self.apply_popout_edit(caller, edit, token))?;
        record.updated_at = change.now;
        change.audit("popout_token.updated", &record, json!({ "before": before, "after": rights_summary(&record) }));
        change.commit_credential(record).await
    }

    /// Tokens that it issued are revoked with it. Host tokens are revoked only with `revoke_hosts`.
    pub async fn revoke_popout_token(&self, caller: &Caller, id: CredentialId, revoke_hosts: bool) -> Result<()> {
        self.revoke_token(caller, CredentialKind::Popout, id, revoke_hosts).await
    }

    fn apply_popout_edit(&self, caller: &Caller, edit: PopoutTokenEdit, token: &mut Credential) -> Result<()> {
        if let Some(permissions) = edit.permissions {
            if permissions.is_full_access() {
                return Err(Error::invalid("permissions: a popout token cannot have \"*\"; choose its scopes"));
            }
            caller.principal.may_grant(permissions, caller.selector())?;
            if let Some(scope) = permissions.iter().find(|scope| scope.is_for_reports()) {
                return Err(Error::invalid(format!("permissions: only an API token can have {scope}")));
            }
            token.scopes = permissions;
        }
        if let Some(label) = edit.label {
            token.name = title("label", label.as_deref())?;
        }
        if let Some(selector) = edit.selector {
            token.selector = selector;
        }
        if let Some(user_id) = edit.user_id {
            token.user_id = user_id.map(|id| self.core.user(caller, id)).transpose()?.map(|user| user.id);
        }
        // A stronger one could do for a stolen cookie what the cookie itself may not.
        if token.scopes != Scope::MonitoringRead.into() {
            self.require_recent_login(caller)?;
        }
        Ok(())
    }
}
