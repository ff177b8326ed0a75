//! Decoys look like API tokens and open nothing. Whoever tries one has found it where it was planted.
//!
//! The cache keeps them apart from the tokens that it looks up, so every check treats one as unknown.

use std::sync::Arc;

use fleetward_access::{CredentialId, CredentialKind};
use fleetward_store::{AuditEntry, AuditResult, Credential, EndReason};
use fleetward_wire::{TokenDigest, TokenPrefix};
use serde_json::json;

use super::Credentials;
use super::grants::Minted;
use crate::cache::KnownCredential;
use crate::caller::{Author, Caller, Client};
use crate::core::SecurityAlert;
use crate::text::{slug_of, title, within};
use crate::{Error, Result};

const MAX_DECOYS: usize = 1000;

impl Credentials {
    /// Newest first.
    pub fn decoys(&self, caller: &Caller) -> Vec<Arc<KnownCredential>> {
        self.unrevoked_tokens(caller, CredentialKind::Decoy)
    }

    /// `name` says where it will be planted.
    pub async fn create_decoy(&self, caller: &Caller, name: &str) -> Result<Minted<Arc<KnownCredential>>> {
        caller.require_whole_account()?;
        let name =
            title("name", Some(name))?.ok_or_else(|| Error::invalid("name is required: say where it will be"))?;
        let mut change = self.core.begin(caller).await?;
        within("the number of decoys", self.decoys(caller).len() + 1, 0..=MAX_DECOYS)?;
        let (token, blank) = change.mint(TokenPrefix::Api);
        let record = Credential { kind: CredentialKind::Decoy, name: Some(name), ..blank };
        change.audit("decoy.created", &record, json!({}));
        Ok(Minted { token, record: change.commit_credential(record).await? })
    }

    pub async fn delete_decoy(&self, caller: &Caller, id: CredentialId) -> Result<()> {
        let mut change = self.core.begin(caller).await?;
        let decoy = self.unrevoked_token(caller, CredentialKind::Decoy, id)?;
        change.revoke(&decoy, EndReason::Revoked);
        change.audit("decoy.deleted", &decoy, json!({}));
        // Whoever removes a tripwire may be about to cross it.
        let deed = format!("The decoy \"{}\" was deleted", decoy.name.as_deref().unwrap_or_default());
        change.alert_on_step("decoy-deleted", id.to_string(), &deed).await?;
        change.commit().await
    }

    /// For a secret that was not accepted. It changes nothing about the response.
    pub(crate) fn watch_for_decoy(&self, secret: &str, client: &Client) {
        let Some(decoy) = self.core.cache().decoy_with(&TokenDigest::of(secret)).cloned() else { return };
        let now = self.core.now();
        let is_new_address = {
            let mut usage = decoy.usage.lock();
            usage.last = Some((now, client.address));
            client.address.is_none_or(|address| usage.addresses.note_denial(address, now))
        };
        let address = client.address.map_or_else(|| "an unknown address".to_owned(), |address| address.to_string());
        let place = decoy.name.as_deref().unwrap_or_default();
        let message = format!("The decoy token that was planted in \"{place}\" was tried from {address}.");
        let alert = SecurityAlert { subject: slug_of(&address), ..SecurityAlert::about("decoy-used", &decoy, message) };
        // A sender with many addresses must not fill the audit log.
        let has_room = self.core.cache().has_room_for_security_alert(decoy.account_id, alert.kind);
        if is_new_address && has_room {
            let author = Author::holder(&self.core.cache(), &decoy, client.clone());
            let entry = author.entry(now, "decoy.used", (&decoy.record).into(), json!({}));
            self.core.defer_address_entry(decoy.id, AuditEntry { result: AuditResult::Failure, ..entry });
        }
        if has_room || is_new_address {
            self.core.defer_alert(decoy.account_id, alert);
        }
    }
}
