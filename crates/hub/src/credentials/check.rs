//! The check that turns a secret into a [`Caller`]. Look-up is by digest, so any token format works.

use std::sync::Arc;

use fleetward_access::CredentialKind;
use fleetward_store::CredentialDetails;
use fleetward_wire::{Timestamp, TokenDigest};

use super::Credentials;
use crate::cache::{KnownCredential, StateCache};
use crate::caller::{Caller, Client, invalid_session, invalid_token};
use crate::keys::Key;
use crate::{Error, Result};

/// A secret, and how it came.
#[derive(Clone, Copy)]
pub enum Presented<'a> {
    Header(&'a str),
    /// URLs end up in logs and browser history, so only a popout token is accepted there.
    Url(&'a str),
    Cookie(&'a str),
}

/// A bound token gets in only by `Hub::authenticate_signed`.
fn deny_if_bound(credential: &Arc<KnownCredential>) -> Result<&Arc<KnownCredential>> {
    if credential.binding.is_some() { Err(invalid_token("it is bound to a key")) } else { Ok(credential) }
}

impl Credentials {
    /// Says whether this use ends the grace period of a token that the caller's replaces.
    pub(crate) fn note_use(&self, cache: &StateCache, caller: &Caller, now: Timestamp) -> bool {
        let Some(credential) = &caller.credential else { return false };
        let mut usage = credential.usage.lock();
        usage.last = Some((now, caller.client.address));
        usage.first.get_or_insert(now);
        let novelty = caller.client.address.and_then(|address| usage.addresses.note_use(address, now));
        drop(usage);
        if let Some(novelty) = novelty {
            self.audit_new_address(caller, credential, novelty);
        }
        credential.replaces.and_then(|id| cache.credential(id)).is_some_and(|old| old.ended_at.is_none())
            || caller.host.as_ref().is_some_and(|host| host.shared_until.is_some())
    }

    /// Accepts no key-bound token.
    pub(crate) async fn check(&self, presented: Presented<'_>, client: Client) -> Result<Caller> {
        self.core.ensure_current_for(if let Presented::Header(token) = presented { Some(token) } else { None }).await?;
        let now = self.core.now();
        let (admitted, client) = {
            let cache = self.core.cache();
            let kept = Client { address: client.address, user_agent: None };
            let admitted = self.look_up(&cache, presented).and_then(|credential| {
                let admitted = deny_if_bound(credential).and_then(|plain| self.core.admit(&cache, plain, client, now));
                admitted.map_err(|denial| denial.about(credential.id))
            });
            (admitted.map(|caller| (self.note_use(&cache, &caller, now), caller)), kept)
        };
        if let Some(denied) = admitted.as_ref().err().and_then(|denial| denial.credential_id) {
            self.watch_denied_use(denied, &client);
        }
        let (Presented::Header(secret) | Presented::Url(secret) | Presented::Cookie(secret)) = presented;
        let (ends_grace, caller) = admitted.inspect_err(|_| self.watch_for_decoy(secret, &client))?;
        if let (Presented::Header(secret), Some(credential)) = (presented, &caller.credential)
            && credential.digest_is_sha3
        {
            Box::pin(self.replace_sha3_digest(&caller, secret)).await;
        }
        if ends_grace {
            Box::pin(self.end_grace_period(&caller)).await?;
        }

        Ok(caller)
    }

    /// Accepts no other kind, so that a stronger token in a ping URL does not seem to work.
    pub(crate) async fn check_ping_token(&self, secret: &str, client: Client) -> Result<Arc<KnownCredential>> {
        self.core.ensure_current().await?;
        self.watch_for_decoy(secret, &client);
        let now = self.core.now();
        let cache = self.core.cache();
        let found = cache.credential_with(&TokenDigest::of(secret));
        let found = found.ok_or_else(|| invalid_token("this hub does not know it"))?;
        if found.kind != CredentialKind::Ping {
            return Err(invalid_token("it is not a ping token").about(found.id));
        }
        let caller = self.core.admit(&cache, found, client, now).map_err(|denial| denial.about(found.id))?;
        self.note_use(&cache, &caller, now);
        Ok(found.clone())
    }

    fn look_up<'a>(&'a self, cache: &'a StateCache, presented: Presented<'_>) -> Result<&'a Arc<KnownCredential>> {
        match presented {
            Presented::Cookie(secret) => {
                cache.credential_with(&self.session_key.digest(secret)).ok_or_else(invalid_session)
            }
            Presented::Url(secret) => {
                let denial = || invalid_token("only a popout token is accepted in a URL");
                let found = cache.credential_with(&TokenDigest::of(secret)).ok_or_else(denial)?;
                if found.kind == CredentialKind::Popout { Ok(found) } else { Err(denial().about(found.id)) }
            }
            Presented::Header(secret) => {
                let digest = TokenDigest::of(secret);
                cache
                    .credential_with(&digest)
                    .or_else(|| cache.shared_token().filter(|shared| shared.digest == digest))
                    .or_else(|| cache.credential_with_sha3_of(secret))
                    .ok_or_else(|| invalid_token("this hub does not know it"))
            }
        }
    }

    /// Tokens and the command line pass, and so do scripts' sessions unless an owner has bound them too.
    pub fn require_recent_login(&self, caller: &Caller) -> Result<()> {
        let details = caller.credential.as_ref().map(|credential| credential.details());
        let Some(CredentialDetails::Session { from_browser, authenticated_at, .. }) = details else {
            return Ok(());
        };
        let is_bound = from_browser || self.core.account(caller).settings.reauth_all_sessions;
        if !is_bound || self.core.now() < authenticated_at + self.core.security_options().reauth_after {
            return Ok(());
        }
        let message = "this needs a recent login: send your password, a 2FA code or a passkey to POST /v1/reauth, or log in again";
        Err(Error::forbidden(message).with_code("REAUTH_REQUIRED"))
    }
}

impl Key {
    pub fn digest(&self, cookie: &str) -> TokenDigest {
        self.derive("session", cookie)
    }
}
