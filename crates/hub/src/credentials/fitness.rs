//! Whether a token is one to put in an agent's install command.

use fleetward_access::{CredentialKind, Scope};
use fleetward_store::SharedTokenMode;
use fleetward_wire::Token;

use crate::{Caller, Hub};

pub enum Unfit {
    /// Also another account's token, and one that has ended.
    NotLive,
    Lacks(Scope),
}

impl Hub {
    /// `scopes` are those that an API token needs. Asking does not count as a use of the token.
    pub fn check_fit_for_agent(&self, caller: &Caller, token: &Token, scopes: &[Scope]) -> Result<(), Unfit> {
        let (directory, digest, now) = (self.directory(), token.digest(), self.now());
        let shared_is_on = directory.account(caller.account_id).settings.shared_token_mode != SharedTokenMode::Off;
        let shared = self.shared_token.get().filter(|shared| shared_is_on && shared.digest == digest);
        let found = directory
            .credential_with(&digest)
            .or(shared)
            .or_else(|| directory.credential_with_sha3_of(token.expose_secret()));
        let found = found.filter(|found| found.account_id == caller.account_id && found.is_live(now));
        let found = found.ok_or(Unfit::NotLive)?;
        match found.kind {
            CredentialKind::Session => Err(Unfit::NotLive),
            CredentialKind::Registration if found.max_uses.is_some_and(|most| found.uses >= most) => {
                Err(Unfit::NotLive)
            }
            CredentialKind::Host | CredentialKind::Shared | CredentialKind::Registration => Ok(()),
            CredentialKind::Api | CredentialKind::Popout => {
                let rights = directory.rights_of(found, now).ok_or(Unfit::NotLive)?;
                let holds = |scope| found.kind == CredentialKind::Api && rights.scopes.contains(scope);
                scopes.iter().find(|scope| !holds(**scope)).map_or(Ok(()), |scope| Err(Unfit::Lacks(*scope)))
            }
        }
    }
}
