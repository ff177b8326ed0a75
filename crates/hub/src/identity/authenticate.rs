//! Authenticates a request. For a signed one it checks the key, the time, the token and the nonce, in that order.

use std::sync::Arc;

use fleetward_store::Binding;
use fleetward_wire::binding::SIGNATURE_STALE;
use fleetward_wire::link::LinkMessage;
use fleetward_wire::signature::{Message, Signature};
use fleetward_wire::{Timestamp, TokenDigest};

use super::alarms::{Alarm, AlarmKind, Evidence};
use super::retired::Found;
use super::{HostIdentities, WINDOW};
use crate::cache::KnownCredential;
use crate::caller::{Caller, Client, dead_token};
use crate::credentials::Presented;
use crate::{Error, ErrorKind, Result};

/// The head of a request that has a signature. The interface must still hold the body against its digest.
pub struct SignedRequest<'a> {
    pub message: Message<'a>,
    /// `None` if it cannot be read.
    pub signature: Option<Signature<'a>>,
}

/// How a request shows that it comes from the holder of a host's key.
#[derive(Clone, Copy)]
pub(super) enum Proof<'a> {
    Signature(&'a SignedRequest<'a>),
    Link(&'a LinkMessage),
}

impl<'a> Proof<'a> {
    fn signed_request(self) -> Option<&'a SignedRequest<'a>> {
        if let Self::Signature(request) = self { Some(request) } else { None }
    }
}

pub(super) fn stale() -> Error {
    Error::unauthenticated("the signature's time is too far from the hub's").with_code(SIGNATURE_STALE)
}

impl SignedRequest<'_> {
    /// When it was signed, if the binding's key signed it.
    pub(super) fn signed_at(&self, binding: &Binding) -> Option<Timestamp> {
        let signature = self.signature.as_ref().filter(|signature| signature.verifies(&binding.key, &self.message))?;
        Some(Timestamp::from_millis(signature.created()?.saturating_mul(1000)))
    }
}

impl HostIdentities {
    /// A token that is not bound needs no signature, and passes or fails as it would without one.
    pub async fn authenticate_signed(&self, request: &SignedRequest<'_>, client: Client) -> Result<Caller> {
        self.authenticate_with_proof(request.message.token, Proof::Signature(request), client).await
    }

    pub(super) async fn authenticate_with_proof(
        &self,
        token: &str,
        proof: Proof<'_>,
        client: Client,
    ) -> Result<Caller> {
        self.core.ensure_current_for(Some(token)).await?;
        let digest = TokenDigest::of(token);
        let known = self.core.cache().credential_with(&digest).cloned();
        let found = match known {
            Some(credential) => Some(Found { credential, retired_at: None }),
            None => Box::pin(self.search(token, proof.signed_request())).await?,
        };
        let Some((binding, Found { credential, retired_at })) =
            found.and_then(|found| Some((*found.credential.binding.as_deref()?, found)))
        else {
            return Box::pin(self.authenticate(Presented::Header(token), client)).await;
        };

        let signed_at = match proof {
            Proof::Signature(request) => request.signed_at(&binding),
            Proof::Link(message) => {
                message.verifies(&self.link_issuer.key_of(message.link_id, token)).then_some(message.report.created)
            }
        };
        let admitting = self.admit_signed(proof, signed_at, digest, &credential, retired_at, client);
        admitting.await.map_err(|denial| denial.about(credential.id))
    }

    async fn admit_signed(
        &self,
        proof: Proof<'_>,
        signed_at: Option<Timestamp>,
        digest: TokenDigest,
        credential: &Arc<KnownCredential>,
        retired_at: Option<Timestamp>,
        client: Client,
    ) -> Result<Caller> {
        let Some(signed_at) = signed_at else {
            return Err(Box::pin(self.deny_without_key(credential, &client)).await);
        };
        let now = self.core.now();
        if signed_at + WINDOW < now || signed_at > now + WINDOW {
            return Err(stale());
        }
        if retired_at.is_some() || !credential.is_live(now) {
            return Err(Box::pin(self.deny_retired(credential, retired_at, signed_at.min(now), &client)).await);
        }
        let caller = self.core.admit(&self.core.cache(), credential, client, now)?;
        if let Some(request) = proof.signed_request().filter(|request| request.message.needs_nonce()) {
            Box::pin(self.spend_nonce(&caller, request, signed_at)).await?;
        }
        let caller = if credential.digest == digest { caller } else { Box::pin(self.promote(&caller, digest)).await? };
        let ends_grace = self.credentials.note_use(&self.core.cache(), &caller, now);
        if ends_grace {
            Box::pin(self.credentials.end_grace_period(&caller)).await?;
        }
        self.watch_for_decommissioned_host(&caller).await;
        Ok(caller)
    }

    /// Whoever sent this has the token of a bound host, or one that it had, and not its key.
    pub(super) async fn deny_without_key(&self, credential: &Arc<KnownCredential>, client: &Client) -> Error {
        if !credential.is_live(self.core.now()) {
            return dead_token(credential);
        }
        self.raise_host_alarm(credential.host_id, Alarm::new(AlarmKind::TokenWithoutKey, Evidence::Leak), client).await;
        Error::unauthenticated("invalid token")
            .with_code("SIGNATURE_INVALID")
            .with_detail("it is bound to a key, and that key did not sign this request")
    }

    /// For a request with no signature.
    pub async fn authenticate(&self, presented: Presented<'_>, client: Client) -> Result<Caller> {
        let sender = Client { address: client.address, user_agent: None };
        match (self.credentials.check(presented, client).await, presented) {
            (Ok(caller), _) => {
                self.watch_for_decommissioned_host(&caller).await;
                Ok(caller)
            }
            (Err(denial), Presented::Header(secret)) if denial.kind == ErrorKind::Unauthenticated => {
                Err(Box::pin(self.examine_denied(secret, &sender, denial)).await)
            }
            (Err(error), _) => Err(error),
        }
    }
}
