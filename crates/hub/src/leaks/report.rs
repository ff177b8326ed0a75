//! Anyone who finds a token may report it. Holding it is all the proof that is needed.

use std::sync::Arc;

use fleetward_access::CredentialKind;
use fleetward_store::{Alert, Binding, EndReason};
use fleetward_wire::TokenDigest;
use fleetward_wire::binding::HexDigest;
use serde_json::json;

use super::Leaks;
use crate::Result;
use crate::cache::KnownCredential;
use crate::caller::{Author, Client};
use crate::core::SecurityAlert;
use crate::identity::{Alarm, AlarmKind, Evidence};

impl Leaks {
    /// Revokes the token and alerts. A bound host is asked to rotate instead, and the shared token only alerts.
    pub async fn report_leak(&self, secret: &str, client: Client) -> Result<()> {
        self.core.ensure_current().await?;
        self.credentials.watch_for_decoy(secret, &client);
        let digest = HexDigest(TokenDigest::of(secret));
        // Looked at twice, so that a guess never takes the lock that all changes share.
        let Some(found) = self.newly_leaked(secret) else { return Ok(()) };
        let mut change = self.core.begin_as(Author { client, ..Author::hub(found.account_id) }).await?;
        let Some(credential) = self.newly_leaked(secret) else { return Ok(()) };
        let swapped_for = self.core.cache().swapped_for(&credential);
        let has_ended = credential.ended_at.is_some();
        let outcome = match credential.binding.as_deref() {
            // Every honest install leaves such a token in a shell's history, so the key that it became stays.
            _ if has_ended => "it had been swapped for a key, which still works",
            Some(binding) => {
                change.save(credential.with_binding(Binding { leaked: Some(digest), ..*binding }));
                "its host is asked to rotate it"
            }
            None if credential.kind == CredentialKind::Shared => "change it in the hub's configuration",
            None if credential.kind == CredentialKind::Session => {
                change.revoke(&credential, EndReason::Revoked);
                "the session has ended"
            }
            None => {
                change.revoke(&credential, EndReason::Revoked);
                "it is now revoked"
            }
        };
        change.audit("token.leak_reported", &credential.record, json!({ "outcome": outcome }));
        let own_host = credential.details().own_host();
        match own_host.and_then(|id| self.core.cache().host(id).cloned()) {
            Some(host) => {
                let kind = if has_ended { AlarmKind::SwappedTokenLeaked } else { AlarmKind::TokenLeaked };
                let alarm = Alarm::new(kind, Evidence::Leak).about(&credential, swapped_for.as_deref());
                change.raise_alarm(&host, alarm).await?;
            }
            None => {
                let message = format!("{} was reported as leaked; {outcome}.", credential.title());
                let alert = SecurityAlert::about(AlarmKind::TokenLeaked.as_str(), &credential, message);
                let former_channels = Box::pin(self.pause_channels_of(&mut change, &credential)).await?;
                if change.raise_security_alert(alert).await? {
                    self.notifications.repeat_alert_to(&mut change, &former_channels).await?;
                }
            }
        }
        change.commit().await
    }

    /// The credential of a secret that still works or was swapped for a key that does, unless this leak has been dealt with.
    fn newly_leaked(&self, secret: &str) -> Option<Arc<KnownCredential>> {
        let now = self.core.now();
        let digest = TokenDigest::of(secret);
        let cache = self.core.cache();
        if let Some(shared) = cache.shared_token().filter(|shared| shared.digest == digest) {
            let is_known = cache.has_security_alert(AlarmKind::TokenLeaked.as_str(), None, Some(shared.id));
            return (!is_known).then(|| shared.clone());
        }
        let session = || cache.credential_with(&self.session_key.digest(secret));
        let credential =
            cache.credential_with(&digest).or_else(session).or_else(|| cache.credential_with_sha3_of(secret))?;
        if credential.ended_at.is_some() {
            let is_it = |alert: &Arc<Alert>| alert.kind == AlarmKind::SwappedTokenLeaked.as_str();
            let is_known = cache.alerts.active_on(credential.host_id).iter().any(is_it);
            return cache.swapped_for(credential).filter(|_| !is_known).map(|_| credential.clone());
        }
        // A leaked next token outranks the present one, which is on its way out.
        let is_known =
            |binding: &Binding| binding.leaked.is_some_and(|leaked| leaked.0 == digest || Some(leaked) == binding.next);
        (credential.is_live(now) && !credential.binding.as_deref().is_some_and(is_known)).then(|| credential.clone())
    }
}
