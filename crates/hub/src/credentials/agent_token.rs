//! Whether a token is one to put in an agent's install command.

use fleetward_access::{CredentialKind, Scope};
use fleetward_store::{CredentialDetails, SharedTokenMode};
use fleetward_wire::Token;

use super::Credentials;
use crate::Result;
use crate::caller::Caller;

pub enum AgentTokenError {
    /// Also another account's token, and one that was revoked or has expired.
    NotLive,
    Lacks(Scope),
}

impl Credentials {
    /// `scopes` are those that an API token needs. Asking does not count as a use of the token.
    pub fn validate_agent_token(
        &self,
        caller: &Caller,
        token: &Token,
        scopes: &[Scope],
    ) -> Result<(), AgentTokenError> {
        let cache = self.core.cache();
        let digest = token.digest();
        let now = self.core.now();
        let shared_is_on = cache.account(caller.account_id).settings.shared_token_mode != SharedTokenMode::Off;
        let shared = cache.shared_token().filter(|shared| shared_is_on && shared.digest == digest);
        let found =
            cache.credential_with(&digest).or(shared).or_else(|| cache.credential_with_sha3_of(token.expose_secret()));
        let found = found.filter(|found| found.account_id == caller.account_id && found.is_live(now));
        let found = found.ok_or(AgentTokenError::NotLive)?;
        match found.details() {
            CredentialDetails::Session { .. }
            | CredentialDetails::Ping
            | CredentialDetails::TrustRule { .. }
            | CredentialDetails::Decoy
            | CredentialDetails::Passkey { .. }
            | CredentialDetails::Malformed
            | CredentialDetails::Registration { is_used_up: true, .. } => Err(AgentTokenError::NotLive),
            CredentialDetails::Host { .. } | CredentialDetails::Shared | CredentialDetails::Registration { .. } => {
                Ok(())
            }
            CredentialDetails::Api { .. } | CredentialDetails::Popout { .. } => {
                let rights = cache.rights_of(found, now).ok_or(AgentTokenError::NotLive)?;
                let holds = |scope| found.kind == CredentialKind::Api && rights.scopes.contains(scope);
                scopes.iter().find(|scope| !holds(**scope)).map_or(Ok(()), |scope| Err(AgentTokenError::Lacks(*scope)))
            }
        }
    }
}
