//! Whether a credential works now, and who may see it.

use std::sync::Arc;

use fleetward_access::{CredentialId, named_enum};
use fleetward_store::{CredentialDetails, EndReason, SharedTokenMode};

use super::Credentials;
use super::grants::no_such_token;
use crate::Result;
use crate::cache::{KnownCredential, Monitor, StateCache};
use crate::caller::Caller;

named_enum! {
    pub enum CredentialStatus {
        Active = "active",
        /// Its user or host is disabled, or a token that it depends on has expired.
        Suspended = "suspended",
        /// Also a registration token that is used up.
        Expired = "expired",
        /// Another secret has taken its place.
        Replaced = "replaced",
        Revoked = "revoked",
    }
}

impl Credentials {
    /// The shared token's id is the nil UUID.
    pub(crate) fn visible_credential<'a>(
        &'a self,
        cache: &'a StateCache,
        caller: &Caller,
        id: CredentialId,
    ) -> Result<&'a Arc<KnownCredential>> {
        let is_visible = |credential: &&Arc<KnownCredential>| match credential.details() {
            _ if credential.account_id != caller.account_id => false,
            CredentialDetails::Host { host_id, .. }
            | CredentialDetails::Registration { reenrolls: Some(host_id), .. } => {
                cache.host_even_deleted(host_id).is_some_and(|host| caller.sees(host))
            }
            CredentialDetails::Session { user_id, .. } | CredentialDetails::Passkey { user_id } => {
                caller.owns_account() || caller.user_id() == Some(user_id)
            }
            CredentialDetails::Ping => match cache.checks.pinged_with(credential.id) {
                Some(check) => caller.sees_monitor(Monitor::Check(check)),
                None => caller.selector().matches_all(),
            },
            _ => caller.selector().covers(&credential.selector),
        };
        cache.any_credential(id).filter(is_visible).ok_or_else(no_such_token)
    }

    pub(crate) fn status_of_credential(&self, cache: &StateCache, credential: &KnownCredential) -> CredentialStatus {
        let now = self.core.now();
        let is_off = || cache.account(credential.account_id).settings.shared_token_mode == SharedTokenMode::Off;
        let is_working = |host_id| cache.host(host_id).is_some_and(|host| !host.disabled);
        let details = credential.details();
        match (details, credential.end_reason) {
            (_, Some(EndReason::Rotated)) => CredentialStatus::Replaced,
            (CredentialDetails::Session { .. }, None) if !self.core.is_session_live(credential, now) => {
                CredentialStatus::Expired
            }
            (CredentialDetails::Shared, _) if is_off() => CredentialStatus::Revoked,
            _ if cache.is_revoked(credential) => CredentialStatus::Revoked,
            _ if details.is_used_up() || !credential.is_live(now) => CredentialStatus::Expired,
            (CredentialDetails::Session { .. } | CredentialDetails::Shared | CredentialDetails::Ping, _) => {
                CredentialStatus::Active
            }
            (CredentialDetails::Host { host_id, .. }, _) if is_working(host_id) => CredentialStatus::Active,
            (CredentialDetails::Host { .. } | CredentialDetails::Malformed, _) => CredentialStatus::Suspended,
            _ if cache.rights_of(credential, now).is_none() => CredentialStatus::Suspended,
            _ => CredentialStatus::Active,
        }
    }
}
