//! Host tokens: each reports for one host, and for nothing else.

use fleetward_access::HostId;
use fleetward_store::{Credential, EndReason, Grantor, Host, Reporter};
use fleetward_wire::{Timestamp, Token, TokenPrefix};
use serde_json::json;

use super::Credentials;
use crate::Result;
use crate::cache::{KnownCredential, StateCache};
use crate::caller::Caller;
use crate::core::Change;

pub(crate) fn reserved_for_host_tokens(host: &Host, now: Timestamp) -> Host {
    Host {
        reporter: Reporter::HostToken,
        shared_until: None,
        metrics_holder: None,
        containers_holder: None,
        hardening: None,
        updated_at: now,
        ..host.clone()
    }
}

impl Change<'_> {
    /// Saves the host with a new token. From here on, no shared or API token can report for it.
    /// The issuer is only recorded: a host token does not depend on it.
    pub fn issue_host_token(&mut self, host: &Host, issuer: &Caller) -> Token {
        self.save(reserved_for_host_tokens(host, self.now));
        let (token, record) = self.mint_host_token(host, issuer);
        self.save(record);
        token
    }

    /// The caller saves the token, and the host as [`reserved_for_host_tokens`].
    pub fn mint_host_token(&self, host: &Host, issuer: &Caller) -> (Token, Credential) {
        let (token, record) = self.mint(TokenPrefix::Host);
        let issuer = issuer.user.as_ref().map(|user| Grantor::User(user.id)).or_else(|| issuer.as_grantor());
        (token, Credential { host_id: Some(host.id), maker: issuer, ..record })
    }

    pub fn revoke_host_tokens(&mut self, host_id: HostId, reason: EndReason) {
        let tokens = self.core.cache().host_tokens(host_id).to_vec();
        tokens.iter().for_each(|token| self.revoke(token, reason));
    }

    pub fn revoke_host(&mut self, host: &Host) {
        self.revoke_host_tokens(host.id, EndReason::Revoked);
        self.save(reserved_for_host_tokens(host, self.now));
        self.audit("agent.revoked", host, json!({}));
    }

    pub fn revoke_hosts_made_by(&mut self, caller: &Caller, issuer: Grantor) {
        let hosts = self.core.cache().hosts_issued_by(caller, issuer);
        hosts.iter().for_each(|host| self.revoke_host(host));
    }
}

impl StateCache {
    /// Whether `issuer` issued the token, itself or through tokens that it made.
    fn descends_from(&self, token: &KnownCredential, issuer: Grantor) -> bool {
        let made_it = |member: &KnownCredential| member.maker == Some(issuer) || member.was_created_by(issuer);
        self.lineage(token).map_or_else(|| made_it(token), |lineage| lineage.into_iter().any(made_it))
    }

    fn hosts_issued_by(&self, caller: &Caller, issuer: Grantor) -> Vec<Host> {
        let made = |id| self.host_tokens(id).iter().any(|token| self.descends_from(token, issuer));
        self.hosts().filter(|host| caller.manages(host) && made(host.id)).map(|host| host.record.clone()).collect()
    }
}

impl KnownCredential {
    /// An owner leaves no limit on a token, but is still on record as its creator.
    fn was_created_by(&self, issuer: Grantor) -> bool {
        matches!(issuer, Grantor::User(id) if self.created_by.id == Some(id.to_string()))
    }
}

impl Credentials {
    /// The hosts whose present token came from this user or token. Whoever misused the issuer may know those tokens.
    pub fn hosts_made_by(&self, caller: &Caller, issuer: Grantor) -> Vec<Host> {
        self.core.cache().hosts_issued_by(caller, issuer)
    }

    pub(crate) async fn end_grace_period(&self, successor: &Caller) -> Result<()> {
        let mut change = self.core.begin(successor).await?;
        let replaced = successor.credential.as_ref().and_then(|token| token.replaces);
        let old = replaced.and_then(|id| self.core.cache().credential(id).cloned());
        let host = successor.host.as_ref().and_then(|host| self.core.cache().host(host.id).cloned());
        let Some(host) = host else { return Ok(()) };
        if let Some(old) = old.filter(|old| old.ended_at.is_none()) {
            change.revoke(&old, EndReason::Rotated);
            change.audit("agent.token.retired", &host.record, json!({ "prefix": old.prefix }));
        }
        if host.shared_until.is_some() {
            change.save(reserved_for_host_tokens(&host, change.now));
            change.audit("agent.left_shared_token", &host.record, json!({}));
        }
        change.commit().await
    }
}
