//! Key-bound tokens, which a host makes itself and offers when it registers or swaps a pasted or shared token.

use std::sync::Arc;

use fleetward_access::{CredentialId, CredentialKind, HostId};
use fleetward_store::{Binding, Credential, EndReason, HardeningRequest, Host, Reporter};
use fleetward_wire::binding::{Hardened, Offer};
use fleetward_wire::{Token, TokenPrefix};
use serde_json::json;

use super::{Enrollments, IDENTITY_TOKEN_USED};
use crate::cache::{KnownCredential, KnownHost};
use crate::caller::{Caller, Client};
use crate::core::Change;
use crate::credentials::reserved_for_host_tokens;
use crate::identity::{COST_OF_A_WRITE, credential_id_of, taken};
use crate::live::Part;
use crate::{Error, Result};

impl Change<'_> {
    async fn check_offer(&mut self, offer: &Offer) -> Result<()> {
        if !offer.public_key.is_sound() {
            return Err(Error::invalid("public_key is not a usable Ed25519 key"));
        }
        if self.core.cache().credential(credential_id_of(&offer.public_key)).is_some() {
            return Err(taken());
        }
        self.reject_known_digest(offer.token_digest).await
    }

    /// Saves the host, and returns the record for an offer, which the caller saves.
    async fn bound_credential(&mut self, host: &Host, issuer: &Caller, offer: &Offer) -> Result<Credential> {
        self.check_offer(offer).await?;
        self.save(reserved_for_host_tokens(host, self.now));
        let binding = Binding { key: offer.public_key, rotations: 0, rotated_at: self.now, next: None, leaked: None };
        Ok(Credential {
            id: credential_id_of(&offer.public_key),
            digest: offer.token_digest.0,
            prefix: TokenPrefix::Host.as_str().to_owned(),
            suffix: String::new(),
            binding: Some(Box::new(binding)),
            ..self.mint_host_token(host, issuer).1
        })
    }
}

impl Enrollments {
    /// The live credential that this very offer became, and its host.
    fn granted(&self, offer: &Offer) -> Option<(Arc<KnownCredential>, Arc<KnownHost>)> {
        let cache = self.core.cache();
        let credential = cache.credential(credential_id_of(&offer.public_key))?;
        let is_same = credential.digest == offer.token_digest.0 && credential.is_live(self.core.now());
        Some((credential.clone(), cache.host(credential.host_id?)?.clone())).filter(|_| is_same)
    }

    /// Like `Hub::register`, for a token that the host made. The same call again gives the same host.
    pub async fn register_bound(&self, token: &Token, name: &str, offer: &Offer, client: Client) -> Result<HostId> {
        let registering = async {
            let (mut change, registrar, host) = self.begin_registering(token, name, client).await?;
            let credential = change.bound_credential(&host, &registrar, offer).await?;
            change.save(credential);
            self.finish_registering(change, &registrar).await.map(|()| host.id)
        };
        let denial = match registering.await {
            Ok(id) => return Ok(id),
            Err(denial) => denial,
        };
        let spent = self.core.cache().credential_with(&token.digest()).map(|spent| spent.id);
        let spent = spent.or(denial.credential_id.filter(|_| denial.code == IDENTITY_TOKEN_USED));
        let earlier = self.granted(offer).filter(|(_, host)| spent.is_some() && host.registered_with == spent);
        earlier.map(|(_, host)| host.id).ok_or(denial)
    }

    /// Swaps the caller's token for a bound one. The same call again gives the same result.
    pub async fn harden(&self, caller: &Caller, name: Option<&str>, offer: &Offer) -> Result<Hardened> {
        let is_callers = |host: &Host| caller.kind() == CredentialKind::Shared || caller.sees(host);
        if let Some((_, host)) = self.granted(offer).filter(|(_, host)| is_callers(host)) {
            return Ok(Hardened { host_id: host.id.0, bound: true });
        }
        match (&caller.host, caller.credential_id()) {
            (Some(host), Some(pasted)) => self.swap_pasted_token(caller, host.id, pasted, offer).await,
            _ => self.ask_for_approval(caller, name, offer).await,
        }
    }

    /// The pasted token lasts until the bound one is first used.
    async fn swap_pasted_token(
        &self,
        caller: &Caller,
        id: HostId,
        old: CredentialId,
        offer: &Offer,
    ) -> Result<Hardened> {
        self.quotas.charge_caller(caller, COST_OF_A_WRITE)?;
        let mut change = self.core.begin(caller).await?;
        let host = self.hosts.visible_host(caller, id)?;
        let (pasted, unused): (Vec<_>, Vec<_>) =
            self.core.cache().host_tokens(id).iter().cloned().partition(|token| token.id == old);
        // A token in its grace period is on its way out, and must not leave a lasting one behind.
        let pasted = pasted.first().filter(|token| token.binding.is_none() && token.expires_at.is_none());
        let pasted = pasted.ok_or_else(|| Error::conflict("TOKEN_NOT_PLAIN", "this token is bound, or is ending"))?;
        self.quotas.charge_key_offer(pasted)?;
        unused.iter().for_each(|token| change.revoke(token, EndReason::Rotated));
        let bound = change.bound_credential(&host, caller, offer).await?;
        let maker = pasted.maker;
        let created_by = pasted.created_by.clone();
        change.save(Credential { replaces: Some(old), maker, created_by, ..bound });
        change.audit("agent.hardened", &host.record, json!({ "key": offer.public_key.fingerprint() }));
        change.commit().await?;
        Ok(Hardened { host_id: id.0, bound: true })
    }

    /// Anyone in the fleet knows the shared token, so it must not mint a lasting one on its own word.
    async fn ask_for_approval(&self, caller: &Caller, name: Option<&str>, offer: &Offer) -> Result<Hardened> {
        let host = self.ingest.authorize_report(caller, name, Part::Metrics).await?.host;
        if host.hardening.as_ref().is_none_or(|asked| asked.offer != *offer) {
            host.charge_reports(COST_OF_A_WRITE, self.core.now())?;
            let mut change = self.core.begin(caller).await?;
            change.check_offer(offer).await?;
            let host = self.hosts.visible_host(caller, host.id)?;
            if host.reporter == Reporter::SharedToken {
                let asked = HardeningRequest { offer: *offer, asked_at: change.now, address: caller.client.address };
                let key = offer.public_key.fingerprint();
                change.audit_aggregated("agent.hardening_requested", &host.record, json!({ "key": key })).await?;
                change.save(Host { hardening: Some(Box::new(asked)), ..host.record.clone() });
            }
            change.commit().await?;
        }
        Ok(Hardened { host_id: host.id.0, bound: false })
    }

    /// The fingerprint makes sure that what is approved is the key that the operator saw.
    pub async fn approve_hardening(&self, caller: &Caller, id: HostId, fingerprint: &str) -> Result<()> {
        let mut change = self.core.begin(caller).await?;
        let host = self.hosts.managed_host(caller, id)?;
        let asked = host.hardening.as_ref().map(|asked| asked.offer);
        let offer = asked.filter(|offer| offer.public_key.fingerprint().eq_ignore_ascii_case(fingerprint.trim()));
        let offer = offer.ok_or_else(|| {
            Error::conflict("HARDENING_NOT_REQUESTED", "this host is not asking for a key with that fingerprint")
        })?;
        let credential = change.bound_credential(&host, caller, &offer).await?;
        change.save(credential);
        change.audit("agent.hardened", &host.record, json!({ "key": offer.public_key.fingerprint() }));
        change.commit().await
    }
}
