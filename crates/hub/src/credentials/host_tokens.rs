//! Host tokens: each speaks for one host, and for nothing else.

use std::time::Duration;

use fleetward_access::HostId;
use fleetward_store::{Credential, EndReason, Grantor, Host, Reporter};
use fleetward_wire::{Timestamp, Token, TokenPrefix};
use serde_json::json;

use crate::change::Change;
use crate::directory::Directory;
use crate::{Access, Caller, Error, Hub, KnownCredential, Result};

const MAX_GRACE: Duration = Duration::from_secs(30 * 24 * 3600);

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
    /// Saves the host with a new token. From here on, no shared or API token can speak for it.
    /// The maker is only recorded: a host token does not depend on it.
    pub fn issue_host_token(&mut self, host: &Host, maker: &Caller) -> Token {
        self.save(reserved_for_host_tokens(host, self.now));
        let (token, record) = self.mint_host_token(host, maker);
        self.save(record);
        token
    }

    /// The caller saves the token, and the host as [`reserved_for_host_tokens`].
    pub fn mint_host_token(&self, host: &Host, maker: &Caller) -> (Token, Credential) {
        let (token, record) = self.mint(TokenPrefix::Host);
        let maker = maker.user.as_ref().map(|user| Grantor::User(user.id)).or_else(|| maker.as_grantor());
        (token, Credential { host_id: Some(host.id), maker, ..record })
    }

    pub fn end_host_tokens(&mut self, host_id: HostId, reason: EndReason) {
        let tokens = self.hub.directory().host_tokens(host_id).to_vec();
        tokens.iter().for_each(|token| self.end(token, reason));
    }

    pub fn revoke_host(&mut self, host: &Host) {
        self.end_host_tokens(host.id, EndReason::Revoked);
        self.save(reserved_for_host_tokens(host, self.now));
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
        let (now, tokens) = (change.now, self.directory().host_tokens(id).to_vec());
        let until = (!grace.is_zero()).then(|| now + grace);
        if until.is_some() && matches!(self.directory().access_of(&host, now), Access::ApiToken | Access::Local) {
            let rule = "grace_seconds: this host is on neither a host token nor the shared token; leave it out";
            return Err(Error::invalid(rule));
        }
        // After two rotations in a row, the agent still has the oldest token, which may be the shared one.
        let shared_until = until.filter(|_| host.is_on_shared_token(now));
        let spared = tokens.iter().find(|token| until.is_some() && shared_until.is_none() && token.is_live(now));
        for token in &tokens {
            if spared.is_some_and(|spared| spared.id == token.id) {
                change.save(Credential { expires_at: until, ..token.record.clone() });
            } else {
                change.end(token, EndReason::Rotated);
            }
        }
        let (token, record) = change.mint_host_token(&host, caller);
        change.save(Host { shared_until, ..reserved_for_host_tokens(&host, now) });
        change.save(Credential { replaces: spared.map(|spared| spared.id), ..record });
        change.audit("agent.token.rotated", &host.record, json!({ "graceSeconds": grace.as_secs() }));
        change.commit().await?;
        Ok(token)
    }

    pub(crate) async fn end_grace_period(&self, successor: &Caller) -> Result<()> {
        let mut change = self.begin(successor).await?;
        let replaced = successor.credential.as_ref().and_then(|token| token.replaces);
        let old = replaced.and_then(|id| self.directory().credential(id).cloned());
        let host = successor.host.as_ref().and_then(|host| self.directory().host(host.id).cloned());
        let Some(host) = host else { return Ok(()) };
        if let Some(old) = old.filter(|old| old.ended_at.is_none()) {
            change.end(&old, EndReason::Rotated);
            change.audit("agent.token.retired", &host.record, json!({ "prefix": old.prefix }));
        }
        if host.shared_until.is_some() {
            change.save(reserved_for_host_tokens(&host, change.now));
            change.audit("agent.left_shared_token", &host.record, json!({}));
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
