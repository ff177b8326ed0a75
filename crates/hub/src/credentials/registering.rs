//! Spending a registration token on a host: a new one, or a revoked one that is taken over.

use std::sync::Arc;

use fleetward_access::{CredentialKind, HostId, Selector};
use fleetward_store::{Credential, EndReason, Host, Reporter};
use fleetward_wire::Token;
use serde_json::json;

use super::RegistrationStatus;
use crate::caller::host_actor;
use crate::change::Change;
use crate::hosts::{labels_within, mend_host_name};
use crate::{Access, Caller, Client, Error, Hub, KnownCredential, Minted, Quota, Result};

fn unusable(why: &str) -> Error {
    Error::unauthenticated(format!("the registration token {why}")).with_code("REGISTRATION_TOKEN_INVALID")
}

impl Hub {
    /// Spends one use of a registration token on a host and its token. A refusal spends nothing.
    pub async fn register(&self, token: &Token, proposed_name: &str, client: Client) -> Result<Minted<HostId>> {
        let (mut change, registrar, host) = self.begin_registering(token, proposed_name, client).await?;
        let token = change.issue_host_token(&host, &registrar);
        change.finish_registering(&registrar).await?;
        Ok(Minted { token, record: host.id })
    }

    /// All of a registration but the host's token. Gives the registration token as a caller, and the host.
    pub(crate) async fn begin_registering(
        &self,
        token: &Token,
        proposed_name: &str,
        client: Client,
    ) -> Result<(Change<'_>, Caller, Host)> {
        self.ensure_current().await?;
        // Looked at twice, so that a bad token never takes the lock that all changes share.
        let author = self.registrar(token, client.clone())?.0.author();
        let mut change = self.begin_as(author).await?;
        let (registrar, credential) = self.registrar(token, client)?;
        let name = mend_host_name(proposed_name)?;
        let host =
            change.host_to_register(&registrar, &credential, name).map_err(|denial| denial.about(credential.id))?;
        let host = Host { registered_with: Some(credential.id), ..host };

        change.save(Credential { uses: credential.uses + 1, updated_at: change.now, ..credential.record.clone() });
        change.end_host_tokens(host.id, EndReason::Rotated);
        change.author.actor = host_actor(&host);
        change.audit("registration_token.consumed", &credential.record, json!({ "hostId": host.id }));
        change.audit("agent.registered", &host, json!({ "registrationTokenId": credential.id }));
        Ok((change, registrar, host))
    }

    fn registrar(&self, token: &Token, client: Client) -> Result<(Caller, Arc<KnownCredential>)> {
        let (directory, now) = (self.directory(), self.now());
        let credential = directory.credential_with(&token.digest()).ok_or_else(|| unusable("is unknown"))?;
        let is_listed =
            credential.kind == CredentialKind::Registration && credential.end_reason != Some(EndReason::Deleted);
        let admitted = match directory.registration_status(credential, now) {
            _ if !is_listed => Err(unusable("is unknown")),
            RegistrationStatus::Active => self.admit(&directory, credential, client, now),
            RegistrationStatus::Used => Err(unusable("has been used up")),
            RegistrationStatus::Expired => Err(unusable("has expired")),
            RegistrationStatus::Revoked => Err(unusable("was revoked").with_code("REGISTRATION_TOKEN_REVOKED")),
        };
        admitted.map(|registrar| (registrar, credential.clone())).map_err(|denial| denial.about(credential.id))
    }
}

impl Change<'_> {
    /// Commits what [`Hub::begin_registering`] began.
    pub async fn finish_registering(self, registrar: &Caller) -> Result<()> {
        let hub = self.hub;
        self.commit().await?;
        hub.note_use(&hub.directory(), registrar, hub.now());
        Ok(())
    }

    fn host_to_register(&mut self, registrar: &Caller, token: &Credential, name: String) -> Result<Host> {
        let labels = labels_within(registrar, &token.selector.0)?;
        // Whoever sees the new host sees the old one's past, so the old one must have had these labels too.
        let heir_of = Selector(labels.clone());
        let existing = match token.host_id {
            Some(id) => Some(self.hub.directory().host(id).cloned().ok_or_else(|| unusable("is for a deleted host"))?),
            None => self.hub.directory().host_named(token.account_id, &name).cloned(),
        };
        let Some(host) = existing else {
            self.refuse_revival_by_agent(registrar, &name)?;
            self.charge_new_host(Quota::NewHosts)?;
            return Ok(self.new_host(name, labels, Reporter::HostToken, &heir_of));
        };
        let is_free = self.hub.directory().access_of(&host, self.now) == Access::None;
        // A token for many machines is spread widely, so it must not inherit a known host's name and history.
        if !(is_free && token.max_uses == Some(1) && registrar.manages(&host) && heir_of.matches(&host.labels)) {
            let advice = "choose another name, or revoke that host and use a single-use registration token \
                          with no label that the host lacks";
            return Err(Error::conflict("HOST_NAME_TAKEN", format!("the host {name:?} exists already: {advice}")));
        }
        Ok(Host { labels: labels.or(&host.labels)?, ..host.record.clone() })
    }
}
