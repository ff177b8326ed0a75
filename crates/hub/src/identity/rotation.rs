//! Self-rotation. The agent announces its next token, and the old one is retired when the next is first used.

use std::sync::Arc;
use std::time::Duration;

use fleetward_store::{Binding, Credential, RetiredToken};
use fleetward_wire::TokenDigest;
use fleetward_wire::binding::{HexDigest, TOKEN_RETIRED, TOKEN_TAKEN};
use serde_json::json;

use super::HostIdentities;
use crate::cache::KnownCredential;
use crate::caller::Caller;
use crate::core::Change;
use crate::{Error, Result};

const ROTATE_EVERY: Duration = Duration::from_secs(24 * 3600);
/// In reports. It holds a rogue agent to a write every few seconds.
pub(crate) const COST_OF_A_WRITE: usize = 60;

fn overtaken() -> Error {
    Error::unauthenticated("this token was replaced while the request waited").with_code(TOKEN_RETIRED)
}

impl KnownCredential {
    pub(crate) fn with_binding(&self, binding: Binding) -> Credential {
        Credential { binding: Some(Box::new(binding)), ..self.record.clone() }
    }
}

impl HostIdentities {
    /// The hub keeps the schedule, because its clock is the one that can be trusted.
    pub fn is_due_to_rotate(&self, credential: &Credential) -> bool {
        credential.binding.as_ref().is_some_and(|binding| {
            binding.leaked == Some(HexDigest(credential.digest)) || self.core.now() >= binding.rotated_at + ROTATE_EVERY
        })
    }

    /// The same call again changes nothing. Another digest takes the place of one that was never used.
    pub async fn announce_next_token(&self, caller: &Caller, next: HexDigest) -> Result<()> {
        let (_, binding) = self.bound_credential(caller)?;
        if binding.next == Some(next) {
            return Ok(());
        }
        self.quotas.charge_caller(caller, COST_OF_A_WRITE)?;
        let mut change = self.core.begin(caller).await?;
        let (credential, binding) = self.bound_credential(caller)?;
        if caller.credential.as_ref().is_none_or(|presented| presented.digest != credential.digest) {
            return Err(overtaken());
        }
        if binding.next != Some(next) {
            change.reject_known_digest(next).await?;
            change.save(credential.with_binding(Binding { next: Some(next), ..binding }));
        }
        change.commit().await
    }

    /// Makes the announced token the host's only one.
    pub(super) async fn promote(&self, caller: &Caller, digest: TokenDigest) -> Result<Caller> {
        let mut change = self.core.begin(caller).await?;
        let (credential, binding) = self.bound_credential(caller)?;
        let now = change.now;
        match &caller.host {
            _ if credential.digest == digest => {}
            Some(host) if binding.next == Some(HexDigest(digest)) => {
                let host_id = host.id;
                let credential_id = credential.id;
                let retired = RetiredToken { digest: credential.digest, host_id, credential_id, retired_at: now };
                change.db.retire_token(&retired).await?;
                let was_leaked = binding.leaked == Some(HexDigest(credential.digest));
                let is_routine = self.is_due_to_rotate(&credential) && !was_leaked;
                let binding = Binding { rotations: binding.rotations + 1, rotated_at: now, next: None, ..binding };
                change.save(Credential { digest, updated_at: now, ..credential.with_binding(binding) });
                if is_routine {
                    change.audit_by_the_hour("agent.token.rotated_on_schedule").await?;
                } else {
                    let details = json!({ "rotations": binding.rotations });
                    change.audit_aggregated("agent.token.self_rotated", &host.record, details).await?;
                }
            }
            _ => return Err(overtaken()),
        }
        change.commit().await?;
        self.core.recheck(caller)
    }

    /// Its current record.
    fn bound_credential(&self, caller: &Caller) -> Result<(Arc<KnownCredential>, Binding)> {
        let credential = caller.credential_id().and_then(|id| self.core.cache().credential(id).cloned());
        let bound = credential.and_then(|credential| Some((credential.clone(), *credential.binding.as_deref()?)));
        bound.ok_or_else(|| Error::conflict("TOKEN_NOT_BOUND", "only a key-bound token rotates itself"))
    }
}

pub(crate) fn taken() -> Error {
    Error::conflict(TOKEN_TAKEN, "the hub knows that token or key already; make a new one")
}

impl Change<'_> {
    pub async fn reject_known_digest(&mut self, HexDigest(digest): HexDigest) -> Result<()> {
        let is_known = self.core.cache().credential_with(&digest).is_some()
            || self.core.cache().shared_token().is_some_and(|shared| shared.digest == digest);
        if is_known || self.db.load::<RetiredToken>(digest).await?.is_some() {
            return Err(taken());
        }
        Ok(())
    }
}
