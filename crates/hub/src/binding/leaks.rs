//! Anyone who finds a token may report it. Holding it is all the proof that is needed.

use std::sync::Arc;

use fleetward_access::CredentialKind;
use fleetward_store::{Binding, EndReason};
use fleetward_wire::TokenDigest;
use fleetward_wire::binding::HexDigest;
use serde_json::json;

use super::AlarmKind;
use super::alarms::Sign;
use crate::change::Author;
use crate::directory::Update;
use crate::{Client, Hub, KnownCredential, Result, SecurityAlert};

impl Hub {
    /// Revokes the token and alerts. A bound host is asked to rotate instead, and the shared token only alerts.
    pub async fn report_leak(&self, secret: &str, client: Client) -> Result<()> {
        self.ensure_current().await?;
        let digest = HexDigest(TokenDigest::of(secret));
        // Looked at twice, so that a guess never takes the lock that all changes share.
        let Some(found) = self.newly_leaked(secret) else { return Ok(()) };
        let mut change = self.begin_as(Author { client, ..Author::hub(found.account_id) }).await?;
        let Some(credential) = self.newly_leaked(secret) else { return Ok(()) };
        let outcome = match credential.binding.as_deref() {
            Some(binding) => {
                change.save(credential.with_binding(Binding { leaked: Some(digest), ..*binding }));
                "its host is asked to rotate it"
            }
            None if credential.kind == CredentialKind::Shared => "change it in the hub's configuration",
            None if credential.kind == CredentialKind::Session => {
                change.save(Update::CredentialDeleted(credential.id));
                "the session has ended"
            }
            None => {
                change.end(&credential, EndReason::Revoked);
                "it is now revoked"
            }
        };
        change.audit("token.leak_reported", &credential.record, json!({ "outcome": outcome }));
        let own_host = credential.host_id.filter(|_| credential.kind == CredentialKind::Host);
        match own_host.and_then(|id| self.directory().host(id).cloned()) {
            Some(host) => change.raise_alarm(&host, AlarmKind::TokenLeaked, Sign::OfALeak).await?,
            None => {
                let name = credential.name.as_ref().unwrap_or(&credential.prefix);
                let message = match credential.kind {
                    CredentialKind::Shared => format!("The shared token was reported as leaked; {outcome}."),
                    CredentialKind::Session => format!("A session's cookie was reported as leaked; {outcome}."),
                    kind => format!("The {kind} token \"{name}\" was reported as leaked; {outcome}."),
                };
                let (kind, credential_id) = (AlarmKind::TokenLeaked.as_str(), Some(credential.id));
                change.raise_security_alert(SecurityAlert { kind, host_id: None, credential_id, message }).await?;
            }
        }
        change.commit().await
    }

    /// The credential of a secret that still works, unless this leak has been dealt with.
    fn newly_leaked(&self, secret: &str) -> Option<Arc<KnownCredential>> {
        let (now, digest) = (self.now(), TokenDigest::of(secret));
        if let Some(shared) = self.shared_token.get().filter(|shared| shared.digest == digest) {
            let is_known = self.has_security_alert(AlarmKind::TokenLeaked.as_str(), None, Some(shared.id));
            return (!is_known).then(|| shared.clone());
        }
        let directory = self.directory();
        let session = || directory.credential_with(&self.session_key.digest(secret));
        let credential = directory
            .credential_with(&digest)
            .or_else(session)
            .or_else(|| directory.credential_with_sha3_of(secret))?;
        // A leaked next token outranks the present one, which is on its way out.
        let is_known =
            |binding: &Binding| binding.leaked.is_some_and(|leaked| leaked.0 == digest || Some(leaked) == binding.next);
        (credential.is_live(now) && !credential.binding.as_deref().is_some_and(is_known)).then(|| credential.clone())
    }
}
