//! Rotating and revoking a host's token.

use std::time::Duration;

use fleetward_access::HostId;
use fleetward_store::{Credential, EndReason, Host};
use fleetward_wire::Token;
use serde_json::json;

use super::Hosts;
use super::view::Access;
use crate::caller::Caller;
use crate::credentials::reserved_for_host_tokens;
use crate::{Error, Result};

const MAX_GRACE: Duration = Duration::from_secs(30 * 24 * 3600);

impl Hosts {
    /// The old token is revoked at once, or with `grace` when the new one is first used or the time is up.
    pub async fn rotate_host_token(&self, caller: &Caller, id: HostId, grace: Duration) -> Result<Token> {
        if grace > MAX_GRACE {
            return Err(Error::invalid(format!("grace_seconds must be at most {}", MAX_GRACE.as_secs())));
        }
        let mut change = self.core.begin(caller).await?;
        let host = self.managed_host(caller, id)?;
        let now = change.now;
        let tokens = self.core.cache().host_tokens(id).to_vec();
        let until = (!grace.is_zero()).then(|| now + grace);
        if until.is_some() && matches!(self.core.cache().access_of(&host, now), Access::ApiToken | Access::Local) {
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
                change.revoke(token, EndReason::Rotated);
            }
        }
        let (token, record) = change.mint_host_token(&host, caller);
        change.save(Host { shared_until, ..reserved_for_host_tokens(&host, now) });
        change.save(Credential { replaces: spared.map(|spared| spared.id), ..record });
        change.audit("agent.token.rotated", &host.record, json!({ "graceSeconds": grace.as_secs() }));
        change.commit().await?;
        Ok(token)
    }

    /// Keeps the host, which must register again or get a new token.
    pub async fn revoke_host(&self, caller: &Caller, id: HostId) -> Result<()> {
        let mut change = self.core.begin(caller).await?;
        change.revoke_host(&*self.managed_host(caller, id)?);
        change.commit().await
    }
}
