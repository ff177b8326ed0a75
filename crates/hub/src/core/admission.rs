//! Whether a credential is good now, and for what. Every request and every change asks here.

use std::sync::Arc;
use std::time::Duration;

use fleetward_access::{CredentialKind, Principal, Rights, Role, Scopes};
use fleetward_store::{CredentialDetails, SharedTokenMode};
use fleetward_wire::Timestamp;

use super::Core;
use crate::Result;
use crate::cache::{KnownCredential, StateCache};
use crate::caller::{Caller, Client, dead_token, deny_if_disabled, invalid_session, invalid_token, is_allowed_from};
use crate::options::{DEFAULT_SESSION_IDLE, MAX_SESSION_AGE};

/// Expiry is no change to the cache, so a watcher also looks this often.
const EXPIRY_CHECK: Duration = Duration::from_millis(500);

impl Core {
    /// Whether the credential is good now, and for what.
    pub(crate) fn admit(
        &self,
        cache: &StateCache,
        credential: &Arc<KnownCredential>,
        client: Client,
        now: Timestamp,
    ) -> Result<Caller> {
        let mut caller = Caller {
            account_id: credential.account_id,
            principal: Principal { kind: credential.kind, role: None, rights: Rights::default() },
            client,
            credential: Some(credential.clone()),
            user: None,
            host: None,
        };
        match credential.details() {
            CredentialDetails::Malformed => return Err(invalid_token("its record is incomplete")),
            CredentialDetails::Session { user_id, .. } => {
                let user = cache.user(user_id);
                let user = user.filter(|user| !user.disabled && self.is_session_live(credential, now));
                let user = user.ok_or_else(invalid_session)?;
                // The lowest role with no scope opens only one's own password, 2FA and sessions.
                let (role, scopes) = match cache.must_add_second_factor(user) {
                    true => (Role::Viewer, Scopes::NONE),
                    false => (user.role, user.role.scopes()),
                };
                caller.principal.role = Some(role);
                caller.principal.rights = Rights::new(scopes, user.selector.clone());
                caller.user = Some(user.clone());
            }
            _ if !credential.is_live(now) => return Err(dead_token(credential)),
            CredentialDetails::Host { host_id, .. } => {
                let host = cache.host(host_id).ok_or_else(|| invalid_token("its host was deleted"))?;
                deny_if_disabled(host)?;
                caller.host = Some(host.clone());
            }
            // These have no rights, so they open no route.
            CredentialDetails::Ping | CredentialDetails::Decoy | CredentialDetails::Passkey { .. } => {}
            CredentialDetails::Shared => {
                if cache.account(credential.account_id).settings.shared_token_mode == SharedTokenMode::Off {
                    return Err(invalid_token("an owner turned the shared token off"));
                }
            }
            CredentialDetails::Api { .. }
            | CredentialDetails::Popout { .. }
            | CredentialDetails::Registration { .. }
            | CredentialDetails::TrustRule { .. } => {
                let rights = cache.rights_of(credential, now);
                caller.principal.rights = rights.ok_or_else(|| {
                    invalid_token("the user or token that issued it was disabled, revoked or has expired")
                })?;
                if !is_allowed_from(cache, credential, &caller.client) {
                    return Err(invalid_token("it is not allowed from this address"));
                }
            }
        }
        Ok(caller)
    }

    /// The same caller, with its current rights.
    pub fn recheck(&self, caller: &Caller) -> Result<Caller> {
        let Some(shown) = &caller.credential else { return Ok(caller.clone()) };
        let cache = self.cache();
        let credential = cache.any_credential(shown.id).ok_or_else(invalid_session)?;
        if was_renewed(shown, credential) {
            return Err(invalid_token("it was rotated"));
        }
        self.admit(&cache, credential, caller.client.clone(), self.now())
    }

    /// Returns when the caller's credential is revoked or expires, or its rights change. Every stream and long poll races this.
    pub async fn rights_changed(&self, caller: &Caller) {
        let mut changes = self.feed.changed.subscribe();
        while self.ensure_leased().await.is_ok()
            && self.recheck(caller).is_ok_and(|now| now.principal == caller.principal)
        {
            if let Some(credential) = &caller.credential {
                credential.usage.lock().last = Some((self.now(), caller.client.address));
            }
            let _ = tokio::time::timeout(EXPIRY_CHECK, changes.changed()).await;
        }
    }

    pub(crate) fn is_session_live(&self, session: &KnownCredential, now: Timestamp) -> bool {
        session.ended_at.is_none() && now < self.session_expiry(session)
    }

    /// When a session ends if it is not used again.
    pub fn session_expiry(&self, session: &KnownCredential) -> Timestamp {
        session.expiry_under(self.options.session_idle, self.options.session_max)
    }
}

/// A renewed token keeps its id. The digest would not tell: an imported token's changes while its secret stays.
fn was_renewed(shown: &KnownCredential, current: &KnownCredential) -> bool {
    matches!(shown.kind, CredentialKind::Api | CredentialKind::Popout)
        && (shown.prefix != current.prefix || shown.suffix != current.suffix)
}

impl KnownCredential {
    /// As `Hub::session_expiry`, for a hub with the default limits.
    pub fn session_expiry(&self) -> Timestamp {
        self.expiry_under(DEFAULT_SESSION_IDLE, MAX_SESSION_AGE)
    }

    fn expiry_under(&self, idle: Duration, max: Duration) -> Timestamp {
        let last_use = self.last_use().map_or(self.created_at, |last| last.at);
        (last_use + idle).min(self.created_at + max)
    }
}
