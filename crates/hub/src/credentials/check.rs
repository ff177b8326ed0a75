//! The one check that turns a secret into a [`Caller`]. Look-up is by digest, so any token format works.

use std::sync::Arc;
use std::time::Duration;

use fleetward_access::{CredentialId, CredentialKind, Principal, Rights, Role, Scopes};
use fleetward_store::{EndReason, Host, SharedTokenMode};
use fleetward_wire::{Timestamp, TokenDigest};

use crate::directory::Directory;
use crate::{Caller, Client, Error, ErrorKind, Hub, KnownCredential, Result};

/// Expiry is no change to the directory, so a watcher also looks this often.
const EXPIRY_CHECK: Duration = Duration::from_millis(500);

/// A secret, and how it came.
#[derive(Clone, Copy)]
pub enum Presented<'a> {
    Header(&'a str),
    /// URLs end up in logs and browser history, so only a popout token is accepted there.
    Url(&'a str),
    Cookie(&'a str),
}

fn invalid_token(why: &'static str) -> Error {
    Error::unauthenticated("invalid token").with_detail(why)
}

fn invalid_session() -> Error {
    Error::unauthenticated("invalid session")
}

pub(crate) fn refuse_if_disabled(host: &Host) -> Result<()> {
    if host.disabled {
        return Err(Error::forbidden("this host is disabled").with_code("AGENT_DISABLED"));
    }
    Ok(())
}

pub(crate) fn dead_token(credential: &KnownCredential) -> Error {
    invalid_token(why_dead(credential))
}

/// A bound token gets in only by [`Hub::authenticate_signed`].
fn refuse_if_bound(credential: &Arc<KnownCredential>) -> Result<&Arc<KnownCredential>> {
    if credential.binding.is_some() { Err(invalid_token("it is bound to a key")) } else { Ok(credential) }
}

impl Hub {
    /// Says whether this use ends the grace period of a token that the caller's replaces.
    pub(crate) fn note_use(&self, directory: &Directory, caller: &Caller, now: Timestamp) -> bool {
        let Some(credential) = &caller.credential else { return false };
        let mut usage = credential.usage.lock();
        usage.last = Some((now, caller.client.address));
        usage.first.get_or_insert(now);
        let novelty = caller.client.address.and_then(|address| usage.addresses.note_use(address, now));
        drop(usage);
        if let Some(novelty) = novelty {
            self.audit_new_address(caller, credential, novelty);
        }
        credential.replaces.and_then(|id| directory.credential(id)).is_some_and(|old| old.ended_at.is_none())
            || caller.host.as_ref().is_some_and(|host| host.shared_until.is_some())
    }

    pub async fn authenticate(&self, presented: Presented<'_>, client: Client) -> Result<Caller> {
        self.ensure_current_for(if let Presented::Header(token) = presented { Some(token) } else { None }).await?;
        let now = self.now();
        let (admitted, client) = {
            let directory = self.directory();
            let kept = Client { address: client.address, user_agent: None };
            let admitted = self.look_up(&directory, presented).and_then(|credential| {
                let admitted = refuse_if_bound(credential).and_then(|plain| self.admit(&directory, plain, client, now));
                admitted.map_err(|refusal| refusal.about(credential.id))
            });
            (admitted.map(|caller| (self.note_use(&directory, &caller, now), caller)), kept)
        };
        if let Some(denied) = admitted.as_ref().err().and_then(|denial| denial.credential_id) {
            self.watch_denied_use(denied, &client);
        }
        let (ends_grace, caller) = match (admitted, presented) {
            (Err(refusal), Presented::Header(secret)) if refusal.kind == ErrorKind::Unauthenticated => {
                return Err(Box::pin(self.examine_refused(secret, &client, refusal)).await);
            }
            (admitted, _) => admitted?,
        };
        if let (Presented::Header(secret), Some(credential)) = (presented, &caller.credential)
            && credential.digest_is_sha3
        {
            Box::pin(self.replace_sha3_digest(&caller, secret)).await;
        }
        if ends_grace {
            Box::pin(self.end_grace_period(&caller)).await?;
        }
        self.watch_for_decommissioned_host(&caller).await;
        Ok(caller)
    }

    fn look_up<'a>(&'a self, directory: &'a Directory, presented: Presented<'_>) -> Result<&'a Arc<KnownCredential>> {
        match presented {
            Presented::Cookie(secret) => {
                directory.credential_with(&self.session_key.digest(secret)).ok_or_else(invalid_session)
            }
            Presented::Url(secret) => {
                let denial = || invalid_token("only a popout token is accepted in a URL");
                let found = directory.credential_with(&TokenDigest::of(secret)).ok_or_else(denial)?;
                if found.kind == CredentialKind::Popout { Ok(found) } else { Err(denial().about(found.id)) }
            }
            Presented::Header(secret) => {
                let digest = TokenDigest::of(secret);
                directory
                    .credential_with(&digest)
                    .or_else(|| self.shared_token.get().filter(|shared| shared.digest == digest))
                    .or_else(|| directory.credential_with_sha3_of(secret))
                    .ok_or_else(|| invalid_token("this hub does not know it"))
            }
        }
    }

    pub(crate) fn credential_by_id<'a>(
        &'a self,
        directory: &'a Directory,
        id: CredentialId,
    ) -> Option<&'a Arc<KnownCredential>> {
        directory.credential(id).or_else(|| self.shared_token.get().filter(|shared| shared.id == id))
    }

    /// Whether the credential is good now, and for what.
    pub(crate) fn admit(
        &self,
        directory: &Directory,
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
        match credential.kind {
            CredentialKind::Session => {
                let user = credential.user_id.and_then(|id| directory.user(id));
                let user = user.filter(|user| !user.disabled && self.is_session_live(credential, now));
                let user = user.ok_or_else(invalid_session)?;
                // The lowest role with no scope opens only one's own password, second factor and sessions.
                let (role, scopes) = match directory.must_add_second_factor(user) {
                    true => (Role::Viewer, Scopes::NONE),
                    false => (user.role, user.role.scopes()),
                };
                (caller.principal.role, caller.principal.rights) =
                    (Some(role), Rights::new(scopes, user.selector.clone()));
                caller.user = Some(user.clone());
            }
            _ if !credential.is_live(now) => return Err(dead_token(credential)),
            CredentialKind::Host => {
                let host = credential.host_id.and_then(|id| directory.host(id));
                let host = host.ok_or_else(|| invalid_token("its host was deleted"))?;
                refuse_if_disabled(host)?;
                caller.host = Some(host.clone());
            }
            CredentialKind::Shared => {
                if directory.account(credential.account_id).settings.shared_token_mode == SharedTokenMode::Off {
                    return Err(invalid_token("an owner turned the shared token off"));
                }
            }
            CredentialKind::Api | CredentialKind::Popout | CredentialKind::Registration => {
                let rights = directory.rights_of(credential, now);
                caller.principal.rights =
                    rights.ok_or_else(|| invalid_token("the user or token behind it has ended"))?;
                if !is_allowed_from(directory, credential, &caller.client) {
                    return Err(invalid_token("it is not allowed from this address"));
                }
            }
        }
        Ok(caller)
    }

    /// The same caller as it stands now.
    pub fn recheck(&self, caller: &Caller) -> Result<Caller> {
        let Some(shown) = &caller.credential else { return Ok(caller.clone()) };
        let directory = self.directory();
        let credential = self.credential_by_id(&directory, shown.id).ok_or_else(invalid_session)?;
        if was_renewed(shown, credential) {
            return Err(invalid_token("it was rotated"));
        }
        self.admit(&directory, credential, caller.client.clone(), self.now())
    }

    /// Returns when the caller's credential ends or its rights change. Every stream and long poll races this.
    pub async fn rights_changed(&self, caller: &Caller) {
        let mut changes = self.following.changed.subscribe();
        while self.ensure_leased().await.is_ok()
            && self.recheck(caller).is_ok_and(|now| now.principal == caller.principal)
        {
            if let Some(credential) = &caller.credential {
                credential.usage.lock().last = Some((self.now(), caller.client.address));
            }
            let _ = tokio::time::timeout(EXPIRY_CHECK, changes.changed()).await;
        }
    }
}

/// A renewed token keeps its id. The digest would not tell: an imported token's changes while its secret stays.
fn was_renewed(shown: &KnownCredential, current: &KnownCredential) -> bool {
    matches!(shown.kind, CredentialKind::Api | CredentialKind::Popout)
        && (shown.prefix != current.prefix || shown.suffix != current.suffix)
}

fn why_dead(credential: &KnownCredential) -> &'static str {
    match credential.end_reason {
        Some(EndReason::Revoked | EndReason::Deleted) => "it was revoked",
        Some(EndReason::HostDeleted) => "its host was deleted",
        Some(EndReason::Rotated) if credential.kind == CredentialKind::Host => {
            "it was rotated: the host has a new token"
        }
        Some(EndReason::Rotated) => "it was rotated",
        None => "it has expired",
    }
}

/// A token inherits its makers' address ranges. A registration token does not: it is meant for other machines.
pub(crate) fn is_allowed_from(directory: &Directory, credential: &KnownCredential, client: &Client) -> bool {
    let allows = |member: &&KnownCredential| {
        let ranges = &member.allowed_ranges;
        ranges.is_empty() || client.address.is_some_and(|address| ranges.iter().any(|range| range.contains(&address)))
    };
    credential.kind == CredentialKind::Registration
        || directory.lineage(credential).is_some_and(|lineage| lineage.iter().all(allows))
}
