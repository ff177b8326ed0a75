//! Tells a retired token from one that the hub never knew, and a straggler from a copy.

use std::sync::Arc;

use fleetward_store::{EndReason, RetiredToken};
use fleetward_wire::binding::{TOKEN_RETIRED, TOKEN_UNKNOWN, TOKENS_KEPT};
use fleetward_wire::{Timestamp, Token, TokenDigest, TokenPrefix};

use super::alarms::{Alarm, AlarmKind, Evidence};
use super::authenticate::SignedRequest;
use super::{HostIdentities, WINDOW, credential_id_of};
use crate::cache::KnownCredential;
use crate::caller::{Client, dead_token};
use crate::{Error, Result};

pub(super) struct Found {
    pub credential: Arc<KnownCredential>,
    /// When the token's successor was first used, if the credential has rotated past it.
    pub retired_at: Option<Timestamp>,
}

fn could_be_born_on_a_host(token: &str) -> bool {
    TokenPrefix::of(token) == Some(TokenPrefix::Host) && Token::from(token.to_owned()).has_valid_checksum()
}

impl HostIdentities {
    /// Looks for a token that is not in memory.
    pub(super) async fn search(&self, token: &str, signed: Option<&SignedRequest<'_>>) -> Result<Option<Found>> {
        if !could_be_born_on_a_host(token) {
            return Ok(None);
        }
        let digest = TokenDigest::of(token);
        let _alone = self.replay_guard.searching.lock().await;
        // Another hub may have taken this token a moment ago.
        self.core.ensure_read_within(std::time::Duration::ZERO).await?;
        let known = self.core.cache().credential_with(&digest).cloned();
        if let Some(credential) = known {
            return Ok(Some(Found { credential, retired_at: None }));
        }
        let Some(retired) = self.core.store().read().await?.load::<RetiredToken>(digest).await? else {
            return Ok(signed.and_then(|request| self.search_by_key(request)));
        };
        let credential = self.core.cache().credential(retired.credential_id).cloned();
        Ok(credential.map(|credential| Found { credential, retired_at: Some(retired.retired_at) }))
    }

    /// Finds a copy so old that its digest is no longer kept. A token from ahead of the hub is not found.
    fn search_by_key(&self, request: &SignedRequest<'_>) -> Option<Found> {
        let signature = request.signature.as_ref()?;
        let credential = self.core.cache().credential(credential_id_of(&signature.claimed_key()?))?.clone();
        let binding = credential.binding.as_deref()?;
        let is_far_behind = binding.rotations.saturating_sub(signature.rotation()?) as usize > TOKENS_KEPT;
        let is_over = is_far_behind || !credential.is_live(self.core.now());
        request.signed_at(binding).filter(|_| is_over)?;
        Some(Found { retired_at: Some(credential.created_at), credential })
    }

    /// Looks closer at a token that came with no signature and was refused. Returns the denial to send.
    pub(crate) async fn examine_denied(&self, token: &str, client: &Client, denial: Error) -> Error {
        let known = self.core.cache().credential_with(&TokenDigest::of(token)).cloned();
        let credential = match known {
            Some(credential) => credential,
            None => match self.search(token, None).await {
                Ok(Some(found)) => found.credential,
                Ok(None) if could_be_born_on_a_host(token) => return denial.with_code(TOKEN_UNKNOWN),
                Ok(None) => return denial,
                Err(failure) => return failure,
            },
        };
        if credential.binding.is_some() {
            return self.deny_without_key(&credential, client).await.about(credential.id);
        }
        self.watch_for_copy(&credential, None, self.core.now(), client).await;
        denial
    }

    pub(super) async fn deny_retired(
        &self,
        credential: &KnownCredential,
        retired_at: Option<Timestamp>,
        used_at: Timestamp,
        client: &Client,
    ) -> Error {
        self.watch_for_copy(credential, retired_at, used_at, client).await;
        if !credential.is_live(self.core.now()) {
            return dead_token(credential);
        }
        Error::unauthenticated("invalid token")
            .with_code(TOKEN_RETIRED)
            .with_detail("a newer token of this host is in use, so this state folder is a copy or was rolled back")
    }

    async fn watch_for_copy(
        &self,
        credential: &KnownCredential,
        retired_at: Option<Timestamp>,
        used_at: Timestamp,
        client: &Client,
    ) {
        let succeeded_at = match credential.end_reason {
            None => retired_at,
            Some(EndReason::Rotated) => self.successor_first_used_at(credential),
            Some(_) => None,
        };
        if succeeded_at.is_some_and(|succeeded_at| used_at > succeeded_at + WINDOW) {
            // A bound token gets here only with its key's signature.
            let sign = if credential.binding.is_some() { Evidence::Copy } else { Evidence::Leak };
            let mut alarm = Alarm::new(AlarmKind::RetiredTokenUsed, sign);
            // Then the sender may be the true host, whose token a thief swapped first.
            if let Some(bound) = self.core.cache().swapped_for(credential) {
                alarm = alarm.about(credential, Some(&bound));
            }
            // A re-enrollment may have revoked the token and cleared the alarm while this request was on its way.
            let is_unchanged = || {
                self.core.cache().credential(credential.id).is_some_and(|now| now.end_reason == credential.end_reason)
            };
            self.raise_host_alarm_if(credential.host_id, alarm, client, is_unchanged).await;
        }
    }

    /// As this process saw it, which is never earlier than the truth.
    fn successor_first_used_at(&self, ended: &KnownCredential) -> Option<Timestamp> {
        let cache = self.core.cache();
        let first_use = cache.host_tokens(ended.host_id?).iter().filter_map(|token| token.usage.lock().first).min();
        Some(first_use?.max(ended.ended_at?))
    }
}
