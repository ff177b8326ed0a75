//! Registration tokens: short-lived, and good only for getting a host token.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use fleetward_access::{CredentialId, CredentialKind, Labels, Scope, Selector, named_enum};
use fleetward_store::{Credential, EndReason, EnrollmentOptions};
use fleetward_wire::{Timestamp, Token, TokenPrefix};
use serde_json::json;

use super::Credentials;
use super::grants::Minted;
use crate::cache::{KnownCredential, KnownHost, StateCache};
use crate::caller::{Caller, labels_within};
use crate::core::Change;
use crate::text::title;
use crate::{Error, Result};

const DEFAULT_LIFETIME: Duration = Duration::from_secs(3600);
const DEFAULT_NAME: &str = "Registration token";

named_enum! {
    pub enum RegistrationStatus {
        Active = "ACTIVE",
        Used = "USED",
        Expired = "EXPIRED",
        Revoked = "REVOKED",
    }
}

#[derive(Default)]
pub struct NewRegistrationToken {
    pub name: Option<String>,
    /// `None` is an hour, and `Some(None)` is for ever.
    pub lifetime: Option<Option<Duration>>,
    /// `None` is once.
    pub max_uses: Option<u32>,
    pub labels: Labels,
}

pub struct RegistrationToken {
    pub credential: Arc<KnownCredential>,
    pub status: RegistrationStatus,
    /// The hosts that it made.
    pub hosts: Vec<Arc<KnownHost>>,
}

impl StateCache {
    pub fn registration_status(&self, token: &KnownCredential, now: Timestamp) -> RegistrationStatus {
        if token.ended_at.is_some() {
            RegistrationStatus::Revoked
        } else if token.details().is_used_up() {
            RegistrationStatus::Used
        } else if !token.is_live(now) {
            RegistrationStatus::Expired
        } else if self.rights_of(token, now).is_some_and(|rights| rights.scopes.contains(Scope::HostsManage)) {
            RegistrationStatus::Active
        } else {
            // Its issuer was revoked or disabled, or may no longer add hosts.
            RegistrationStatus::Revoked
        }
    }
}

fn not_found() -> Error {
    Error::not_found("REGISTRATION_TOKEN_NOT_FOUND", "registration token not found")
}

impl Credentials {
    /// Newest first.
    pub fn registration_tokens(&self, caller: &Caller) -> Vec<RegistrationToken> {
        self.describe_registration_tokens(caller, self.visible_tokens(caller, CredentialKind::Registration))
    }

    fn registration_token(&self, caller: &Caller, id: CredentialId) -> Result<RegistrationToken> {
        self.visible_token(caller, CredentialKind::Registration, id).ok_or_else(not_found)?;
        let token = self.core.cache().credential(id).cloned();
        self.describe_registration_tokens(caller, token.into_iter().collect()).pop().ok_or_else(not_found)
    }

    fn describe_registration_tokens(
        &self,
        caller: &Caller,
        tokens: Vec<Arc<KnownCredential>>,
    ) -> Vec<RegistrationToken> {
        let cache = self.core.cache();
        let now = self.core.now();
        let mut made: HashMap<_, Vec<_>> = HashMap::new();
        for host in cache.hosts().filter(|host| host.registered_with.is_some() && caller.sees(host)) {
            made.entry(host.registered_with).or_default().push(host.clone());
        }
        let describe = |credential: Arc<KnownCredential>| RegistrationToken {
            status: cache.registration_status(&credential, now),
            hosts: made.remove(&Some(credential.id)).unwrap_or_default(),
            credential,
        };
        tokens.into_iter().map(describe).collect()
    }

    pub async fn create_registration_token(
        &self,
        caller: &Caller,
        new: NewRegistrationToken,
    ) -> Result<Minted<RegistrationToken>> {
        self.create_registration_token_with(caller, new, None, EnrollmentOptions::default()).await
    }

    /// `expires_at` stands in for a lifetime.
    pub async fn create_registration_token_with(
        &self,
        caller: &Caller,
        mut new: NewRegistrationToken,
        expires_at: Option<Timestamp>,
        options: EnrollmentOptions,
    ) -> Result<Minted<RegistrationToken>> {
        let mut change = self.core.begin(caller).await?;
        match expires_at {
            Some(_) if new.lifetime.is_some() => {
                return Err(Error::invalid("give either expiresAt or expiresInSeconds"));
            }
            Some(at) if at <= change.now => return Err(Error::invalid("expiresAt must be in the future")),
            Some(at) => new.lifetime = Some(Some(at.since(change.now))),
            None => {}
        }
        let (token, mut record) = change.mint_registration_token(caller, new)?;
        if options != EnrollmentOptions::default() {
            record.options_mut().enrollment = Some(options);
        }
        let id = change.commit_credential(record).await?.id;
        Ok(Minted { token, record: self.registration_token(caller, id)? })
    }

    /// Works in any status, so that the hosts of a used token can still be revoked through it.
    pub async fn revoke_registration_token(
        &self,
        caller: &Caller,
        id: CredentialId,
        revoke_hosts: bool,
    ) -> Result<RegistrationToken> {
        let mut change = self.core.begin(caller).await?;
        let token = self.registration_token(caller, id)?;
        if token.credential.ended_at.is_none() {
            change.revoke(&token.credential, EndReason::Revoked);
        }
        change.audit("registration_token.revoked", &token.credential.record, json!({ "revokeAgents": revoke_hosts }));
        if revoke_hosts {
            token.hosts.iter().filter(|host| caller.manages(host)).for_each(|host| change.revoke_host(host));
        }
        change.commit().await?;
        self.registration_token(caller, id)
    }

    pub async fn delete_registration_token(&self, caller: &Caller, id: CredentialId) -> Result<RegistrationToken> {
        let mut change = self.core.begin(caller).await?;
        let token = self.registration_token(caller, id)?;
        if !matches!(token.status, RegistrationStatus::Revoked | RegistrationStatus::Expired) {
            let rule = "only a revoked or expired registration token can be deleted";
            return Err(Error::conflict("REGISTRATION_TOKEN_NOT_DELETABLE", rule));
        }
        // The record stays, so that what it made still leads back to it and to its issuer.
        change.revoke(&token.credential, EndReason::Deleted);
        change.audit("registration_token.deleted", &token.credential.record, json!({}));
        change.commit().await?;
        Ok(token)
    }
}

impl Change<'_> {
    /// The caller saves it.
    pub fn mint_registration_token(
        &mut self,
        caller: &Caller,
        new: NewRegistrationToken,
    ) -> Result<(Token, Credential)> {
        let lifetime = new.lifetime.unwrap_or(Some(DEFAULT_LIFETIME));
        if lifetime.is_some_and(|lifetime| lifetime.is_zero()) {
            return Err(Error::invalid("expiresInSeconds must be above 0, or null for no expiry"));
        }
        if new.max_uses == Some(0) {
            return Err(Error::invalid("maxUses must be at least 1"));
        }
        let (token, blank) = self.mint(TokenPrefix::Registration);
        let mut record = Credential {
            name: Some(title("name", new.name.as_deref())?.unwrap_or_else(|| DEFAULT_NAME.to_owned())),
            scopes: Scope::HostsManage.into(),
            selector: Selector(labels_within(caller, &new.labels)?),
            max_uses: Some(new.max_uses.unwrap_or(1)),
            expires_at: lifetime.map(|lifetime| self.now + lifetime),
            ..blank
        };
        record.maker = self.core.cache().grant(caller, &record)?;
        let summary = json!({ "labels": record.selector, "maxUses": record.max_uses, "expiresAt": record.expires_at });
        self.audit("registration_token.created", &record, summary);
        Ok((token, record))
    }
}
