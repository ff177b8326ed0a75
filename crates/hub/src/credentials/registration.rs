//! Registration tokens: short-lived, and good only for getting a host token.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use fleetward_access::{CredentialId, CredentialKind, HostId, Labels, Scope, Selector, named_enum};
use fleetward_store::{Credential, EndReason, Grantor, Host, Reporter};
use fleetward_wire::{Timestamp, Token, TokenPrefix};
use serde_json::json;

use crate::caller::host_actor;
use crate::change::Change;
use crate::directory::{Directory, Update};
use crate::hosts::{labels_within, mend_host_name};
use crate::text::title;
use crate::{Access, Caller, Client, Error, Hub, KnownCredential, KnownHost, Minted, Result};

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

impl Directory {
    fn registration_status(&self, token: &KnownCredential, now: Timestamp) -> RegistrationStatus {
        if token.ended_at.is_some() {
            RegistrationStatus::Revoked
        } else if token.max_uses.is_some_and(|max| token.uses >= max) {
            RegistrationStatus::Used
        } else if !token.is_live(now) {
            RegistrationStatus::Expired
        } else if self.rights_of(token, now).is_some_and(|rights| rights.scopes.contains(Scope::HostsManage)) {
            RegistrationStatus::Active
        } else {
            // Its maker has ended, or may no longer add hosts.
            RegistrationStatus::Revoked
        }
    }
}

fn not_found() -> Error {
    Error::not_found("REGISTRATION_TOKEN_NOT_FOUND", "registration token not found")
}

fn unusable(why: &str) -> Error {
    Error::unauthenticated(format!("the registration token {why}")).with_code("REGISTRATION_TOKEN_INVALID")
}

impl Hub {
    /// Newest first.
    pub fn registration_tokens(&self, caller: &Caller) -> Vec<RegistrationToken> {
        self.describe_registration_tokens(caller, self.visible_tokens(caller, CredentialKind::Registration))
    }

    fn registration_token(&self, caller: &Caller, id: CredentialId) -> Result<RegistrationToken> {
        self.visible_token(caller, CredentialKind::Registration, id).ok_or_else(not_found)?;
        let token = self.directory().credential(id).cloned();
        self.describe_registration_tokens(caller, token.into_iter().collect()).pop().ok_or_else(not_found)
    }

    fn describe_registration_tokens(
        &self,
        caller: &Caller,
        tokens: Vec<Arc<KnownCredential>>,
    ) -> Vec<RegistrationToken> {
        let (directory, now) = (self.directory(), self.now());
        let mut made: HashMap<_, Vec<_>> = HashMap::new();
        for host in directory.hosts().filter(|host| host.registered_with.is_some() && caller.sees(host)) {
            made.entry(host.registered_with).or_default().push(host.clone());
        }
        let describe = |credential: Arc<KnownCredential>| RegistrationToken {
            status: directory.registration_status(&credential, now),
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
        let mut change = self.begin(caller).await?;
        let (token, record) = change.mint_registration_token(caller, new)?;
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
        let mut change = self.begin(caller).await?;
        let token = self.registration_token(caller, id)?;
        if token.credential.ended_at.is_none() {
            change.end(&token.credential, EndReason::Revoked);
        }
        change.audit("registration_token.revoked", &token.credential.record, json!({ "revokeAgents": revoke_hosts }));
        if revoke_hosts {
            token.hosts.iter().filter(|host| caller.manages(host)).for_each(|host| change.revoke_host(host));
        }
        change.commit().await?;
        self.registration_token(caller, id)
    }

    pub async fn delete_registration_token(&self, caller: &Caller, id: CredentialId) -> Result<RegistrationToken> {
        let mut change = self.begin(caller).await?;
        let token = self.registration_token(caller, id)?;
        if !matches!(token.status, RegistrationStatus::Revoked | RegistrationStatus::Expired) {
            let rule = "only a revoked or expired registration token can be deleted";
            return Err(Error::conflict("REGISTRATION_TOKEN_NOT_DELETABLE", rule));
        }
        // Its host tokens must still lead back to whoever made it.
        let heirs: Vec<_> = {
            let directory = self.directory();
            let tokens = token.hosts.iter().flat_map(|host| directory.host_tokens(host.id));
            tokens.filter(|heir| heir.maker == Some(Grantor::Credential(id))).cloned().collect()
        };
        let owner = || token.credential.created_by.id.as_ref()?.parse().ok().map(Grantor::User);
        let maker = token.credential.maker.or_else(owner);
        heirs.iter().for_each(|heir| change.save(Credential { maker, ..heir.record.clone() }));
        change.save(Update::CredentialDeleted(id));
        change.audit("registration_token.deleted", &token.credential.record, json!({}));
        change.commit().await?;
        Ok(token)
    }

    /// Spends one use of a registration token on a host and its token. A refusal spends nothing.
    pub async fn register(&self, token: &Token, proposed_name: &str, client: Client) -> Result<Minted<HostId>> {
        let (mut change, registrar, host) = self.begin_registering(token, proposed_name, client).await?;
        let token = change.issue_host_token(&host, &registrar, None);
        change.finish_registering(&registrar).await?;
        Ok(Minted { token, record: host.id })
    }

    /// All of a registration but the host's token. Gives the registration token as a caller, and the host.
    pub(crate) async fn begin_registering(
        &self,
        token: &Token,
        proposed_name: &str,
        client: Client,
    ) -> Result<(Change<'_>, Caller, Host)> {
        self.ensure_current().await?;
        // Looked at twice, so that a bad token never takes the lock that all changes share.
        let author = self.registrar(token, client.clone())?.0.author();
        let mut change = self.begin_as(author).await?;
        let (registrar, credential) = self.registrar(token, client)?;
        let name = mend_host_name(proposed_name)?;
        let host =
            Host { registered_with: Some(credential.id), ..change.host_to_register(&registrar, &credential, name)? };

        change.save(Credential { uses: credential.uses + 1, updated_at: change.now, ..credential.record.clone() });
        change.end_host_tokens(host.id, EndReason::Rotated);
        change.author.actor = host_actor(&host);
        change.audit("registration_token.consumed", &credential.record, json!({ "hostId": host.id }));
        change.audit("agent.registered", &host, json!({ "registrationTokenId": credential.id }));
        Ok((change, registrar, host))
    }

    fn registrar(&self, token: &Token, client: Client) -> Result<(Caller, Arc<KnownCredential>)> {
        let (directory, now) = (self.directory(), self.now());
        let found =
            directory.credential_with(&token.digest()).filter(|found| found.kind == CredentialKind::Registration);
        let credential = found.ok_or_else(|| unusable("is unknown"))?;
        match directory.registration_status(credential, now) {
            RegistrationStatus::Active => Ok((self.admit(&directory, credential, client, now)?, credential.clone())),
            RegistrationStatus::Used => Err(unusable("has been used up")),
            RegistrationStatus::Expired => Err(unusable("has expired")),
            RegistrationStatus::Revoked => Err(unusable("was revoked").with_code("REGISTRATION_TOKEN_REVOKED")),
        }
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
        record.maker = self.hub.grant(caller, &record)?;
        let summary = json!({ "labels": record.selector, "maxUses": record.max_uses, "expiresAt": record.expires_at });
        self.audit("registration_token.created", &record, summary);
        Ok((token, record))
    }

    /// Commits what [`Hub::begin_registering`] began.
    pub async fn finish_registering(self, registrar: &Caller) -> Result<()> {
        let hub = self.hub;
        self.commit().await?;
        hub.directory().note_use(registrar, hub.now());
        Ok(())
    }

    fn host_to_register(&mut self, registrar: &Caller, token: &Credential, name: String) -> Result<Host> {
        let labels = labels_within(registrar, &token.selector.0)?;
        let existing = match token.host_id {
            Some(id) => Some(self.hub.directory().host(id).cloned().ok_or_else(|| unusable("is for a deleted host"))?),
            None => self.hub.directory().host_named(token.account_id, &name).cloned(),
        };
        let Some(host) = existing else {
            return Ok(self.new_host(name, labels, Reporter::HostToken, registrar.selector()));
        };
        let is_free = self.hub.directory().access_of(&host, self.now) == Access::None;
        // A token for many machines is spread widely, so it must not inherit a known host's name and history.
        if !(is_free && token.max_uses == Some(1) && registrar.manages(&host)) {
            let advice = "choose another name, or revoke that host and use a single-use registration token";
            return Err(Error::conflict("HOST_NAME_TAKEN", format!("the host {name:?} exists already: {advice}")));
        }
        Ok(Host { labels: labels.or(&host.labels)?, ..host.record.clone() })
    }
}
