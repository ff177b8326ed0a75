//! Host tokens: each speaks for one host, and for nothing else.

use std::time::Duration;

use fleetward_access::{CredentialId, HostId};
use fleetward_store::{Credential, EndReason, Grantor, Host, Reporter};
use fleetward_wire::{Token, TokenPrefix};
use serde_json::json;

use crate::change::Change;
use crate::directory::Directory;
use crate::{Caller, Error, Hub, KnownCredential, Result};

const MAX_GRACE: Duration = Duration::from_secs(30 * 24 * 3600);

impl Change<'_> {
    /// Saves the host with a new token. From here on, no shared or API token can speak for it.
    /// The maker is only recorded: a host token does not depend on it.
    pub fn issue_host_token(&mut self, host: &Host, maker: &Caller, replaces: Option<CredentialId>) -> Token {
        let (token, record) = self.mint_host_token(host, maker);
        self.save(Credential { replaces, ..record });
        token
    }

    /// Saves the host. The caller saves the token.
    pub fn mint_host_token(&mut self, host: &Host, maker: &Caller) -> (Token, Credential) {
        self.reserve_for_host_tokens(host);
        let (token, record) = self.mint(TokenPrefix::Host);
        let maker = maker.user.as_ref().map(|user| Grantor::User(user.id)).or_else(|| maker.as_grantor());
        (token, Credential { host_id: Some(host.id), maker, ..record })
    }

    fn reserve_for_host_tokens(&mut self, host: &Host) {
        let (metrics_holder, containers_holder) = (None, None);
        let (reporter, updated_at) = (Reporter::HostToken, self.now);
        self.save(Host { reporter, metrics_holder, containers_holder, hardening: None, updated_at, ..host.clone() });
    }

    pub fn end_host_tokens(&mut self, host_id: HostId, reason: EndReason) {
        let tokens = self.hub.directory().host_tokens(host_id).to_vec();
        tokens.iter().for_each(|token| self.end(token, reason));
    }

    pub fn revoke_host(&mut self, host: &Host) {
        self.end_host_tokens(host.id, EndReason::Revoked);
        self.reserve_for_host_tokens(host);
        self.audit("agent.revoked", host, json!({}));
    }

    pub fn revoke_hosts_made_by(&mut self, caller: &Caller, maker: Grantor) {
        self.hub.hosts_made_by(caller, maker).iter().for_each(|host| self.revoke_host(host));
    }
}

impl Directory {
    /// Whether `maker` issued the token, itself or through tokens that it made.
    fn descends_from(&self, token: &KnownCredential, maker: Grantor) -> bool {
        let made_it = |member: &KnownCredential| member.maker == Some(maker) || member.was_created_by(maker);
        self.lineage(token).map_or_else(|| made_it(token), |lineage| lineage.into_iter().any(made_it))
    }
}

impl KnownCredential {
    /// An owner leaves no limit on a token, but is still on record as its creator.
    fn was_created_by(&self, maker: Grantor) -> bool {
        matches!(maker, Grantor::User(id) if self.created_by.id == Some(id.to_string()))
    }
}

impl Hub {
    /// The hosts whose present token came from this user or token. Whoever misused the maker may know those tokens.
    pub fn hosts_made_by(&self, caller: &Caller, maker: Grantor) -> Vec<Host> {
        let directory = self.directory();
        let made = |id| directory.host_tokens(id).iter().any(|token| directory.descends_from(token, maker));
        directory.hosts().filter(|host| caller.manages(host) && made(host.id)).map(|host| host.record.clone()).collect()
    }

    /// The old token ends at once, or with `grace` when the new one is first used or the time is up.
    pub async fn rotate_host_token(&self, caller: &Caller, id: HostId, grace: Duration) -> Result<Token> {
        if grace > MAX_GRACE {
            return Err(Error::invalid(format!("grace_seconds must be at most {}", MAX_GRACE.as_secs())));
        }
        let mut change = self.begin(caller).await?;
        let host = self.managed_host(caller, id)?;
        let tokens = self.directory().host_tokens(id).to_vec();
        // After two rotations in a row, the agent still has the oldest token.
        let spared = tokens.iter().find(|token| !grace.is_zero() && token.is_live(change.now));
        for token in &tokens {
            if spared.is_some_and(|spared| spared.id == token.id) {
                change.save(Credential { expires_at: Some(change.now + grace), ..token.record.clone() });
            } else {
                change.end(token, EndReason::Rotated);
            }
        }
        let token = change.issue_host_token(&host, caller, spared.map(|spared| spared.id));
        change.audit("agent.token.rotated", &host.record, json!({ "graceSeconds": grace.as_secs() }));
        change.commit().await?;
        Ok(token)
    }

    pub(crate) async fn end_grace_period(&self, successor: &Caller) -> Result<()> {
        let mut change = self.begin(successor).await?;
        let replaced = successor.credential.as_ref().and_then(|token| token.replaces);
        let old = replaced.and_then(|id| self.directory().credential(id).cloned());
        if let (Some(old), Some(host)) = (old.filter(|old| old.ended_at.is_none()), &successor.host) {
            change.end(&old, EndReason::Rotated);
            change.audit("agent.token.retired", &host.record, json!({ "prefix": old.prefix }));
        }
        change.commit().await
    }

    /// Keeps the host, which must register again or get a new token.
    pub async fn revoke_host(&self, caller: &Caller, id: HostId) -> Result<()> {
        let mut change = self.begin(caller).await?;
        change.revoke_host(&*self.managed_host(caller, id)?);
        change.commit().await
    }
}
