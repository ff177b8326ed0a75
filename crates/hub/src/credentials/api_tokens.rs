//! API tokens: scoped, for scripts and for agents that name their own host.

use std::sync::Arc;

use fleetward_access::{CredentialId, CredentialKind, Scopes, Selector};
use fleetward_store::Credential;
use fleetward_wire::{Timestamp, TokenPrefix};
use ipnet::IpNet;
use serde_json::json;

use super::Credentials;
use super::grants::{Minted, rights_summary};
use crate::cache::KnownCredential;
use crate::caller::Caller;
use crate::text::title;
use crate::{Error, Result};

const DEFAULT_NAME: &str = "API token";
const MAX_RANGES: usize = 64;

#[derive(Default)]
pub struct NewApiToken {
    pub name: Option<String>,
    /// `None` is full access.
    pub scopes: Option<Scopes>,
    /// `None` is the caller's own.
    pub selector: Option<Selector>,
    pub allowed_ranges: Vec<IpNet>,
    pub expires_at: Option<Timestamp>,
}

/// `None` leaves a field as it is.
#[derive(Default)]
pub struct ApiTokenEdit {
    pub name: Option<String>,
    pub scopes: Option<Scopes>,
    pub selector: Option<Selector>,
    pub allowed_ranges: Option<Vec<IpNet>>,
    pub expires_at: Option<Option<Timestamp>>,
}

impl ApiTokenEdit {
    fn apply(self, token: &mut Credential, now: Timestamp) -> Result<()> {
        if self.expires_at.flatten().is_some_and(|expiry| expiry <= now) {
            return Err(Error::invalid("expiresAt must be in the future"));
        }
        if self.allowed_ranges.as_ref().is_some_and(|ranges| ranges.len() > MAX_RANGES) {
            return Err(Error::invalid(format!("allowedCidrs may hold at most {MAX_RANGES} ranges")));
        }
        if let Some(name) = self.name {
            token.name = Some(title("name", Some(&name))?.unwrap_or_else(|| DEFAULT_NAME.to_owned()));
        }
        token.scopes = self.scopes.unwrap_or(token.scopes);
        token.selector = self.selector.unwrap_or_else(|| token.selector.clone());
        token.allowed_ranges = self.allowed_ranges.unwrap_or_else(|| token.allowed_ranges.clone());
        token.expires_at = self.expires_at.unwrap_or(token.expires_at);
        token.updated_at = now;
        Ok(())
    }
}

impl Credentials {
    /// Newest first. Expired ones stay listed until they are revoked, unless a trust rule gave them.
    pub fn api_tokens(&self, caller: &Caller) -> Vec<Arc<KnownCredential>> {
        let mut tokens = self.unrevoked_tokens(caller, CredentialKind::Api);
        let cache = self.core.cache();
        tokens.retain(|token| token.is_live(self.core.now()) || !cache.is_exchanged(token));
        tokens
    }

    pub async fn create_api_token(&self, caller: &Caller, new: NewApiToken) -> Result<Minted<Arc<KnownCredential>>> {
        let mut change = self.core.begin(caller).await?;
        let (token, mut record) = change.mint(TokenPrefix::Api);
        let fields = ApiTokenEdit {
            name: Some(new.name.unwrap_or_default()),
            scopes: Some(new.scopes.unwrap_or(Scopes::FULL_ACCESS)),
            selector: Some(new.selector.unwrap_or_else(|| caller.selector().clone())),
            allowed_ranges: Some(new.allowed_ranges),
            expires_at: Some(new.expires_at),
        };
        fields.apply(&mut record, change.now)?;
        record.maker = self.core.cache().grant(caller, &record)?;
        change.audit("api_token.created", &record, rights_summary(&record));
        Ok(Minted { token, record: change.commit_credential(record).await? })
    }

    pub async fn edit_api_token(
        &self,
        caller: &Caller,
        id: CredentialId,
        edit: ApiTokenEdit,
    ) -> Result<Arc<KnownCredential>> {
        let mut change = self.core.begin(caller).await?;
        let mut record = self.unrevoked_token(caller, CredentialKind::Api, id)?;
        let before = rights_summary(&record);
        let sets_rights = edit.scopes.is_some() || edit.selector.is_some();
        self.edit_token(caller, &mut record, sets_rights, |token| edit.apply(token, change.now))?;
        change.audit("api_token.updated", &record, json!({ "before": before, "after": rights_summary(&record) }));
        change.commit_credential(record).await
    }

    /// Tokens that it issued are revoked with it. Host tokens are revoked only with `revoke_hosts`.
    pub async fn revoke_api_token(&self, caller: &Caller, id: CredentialId, revoke_hosts: bool) -> Result<()> {
        self.revoke_token(caller, CredentialKind::Api, id, revoke_hosts).await
    }
}
