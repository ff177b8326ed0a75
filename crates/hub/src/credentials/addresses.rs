//! Audits a new address of a credential, and alerts on a use that was denied.

use std::net::IpAddr;

use fleetward_access::{CredentialId, CredentialKind};
use serde_json::json;

use super::Credentials;
use crate::cache::KnownCredential;
use crate::caller::{Caller, Client, is_allowed_from};
use crate::core::SecurityAlert;
use crate::live::{Novelty, is_same_network};

impl KnownCredential {
    fn was_issued_from(&self, address: Option<IpAddr>) -> bool {
        self.issued_from.zip(address).is_some_and(|(issued_from, address)| is_same_network(issued_from, address))
    }
}

impl Credentials {
    pub(crate) fn audit_new_address(&self, caller: &Caller, credential: &KnownCredential, novelty: Novelty) {
        let is_for_people = matches!(credential.kind, CredentialKind::Api | CredentialKind::Popout);
        let action = match novelty {
            // Each registration has an entry with its address already.
            _ if credential.kind == CredentialKind::Registration => return,
            // So has a login, and an agent is expected somewhere else than whoever issued its token.
            Novelty::First if !is_for_people || credential.was_issued_from(caller.client.address) => return,
            Novelty::First | Novelty::New => "credential.new_address",
            Novelty::Unlisted => "credential.many_addresses",
        };
        let entry = caller.author().entry(self.core.now(), action, (&credential.record).into(), json!({}));
        self.core.defer_address_entry(credential.id, entry);
    }

    /// Alerts once for each address, if the denial shows that somebody else has the token.
    pub(crate) fn watch_denied_use(&self, id: CredentialId, client: &Client) {
        let Some(address) = client.address else { return };
        let now = self.core.now();
        let (token, is_revoked, is_outside) = {
            let cache = self.core.cache();
            let is_for_people =
                |it: &&std::sync::Arc<KnownCredential>| matches!(it.kind, CredentialKind::Api | CredentialKind::Popout);
            let Some(shown) = cache.credential(id).filter(is_for_people) else { return };
            // The addresses of a renewed token's old secret stay with the token.
            let token = shown.details().renewed_as().and_then(|id| cache.credential(id)).unwrap_or(shown);
            (token.clone(), cache.is_revoked(shown), !is_allowed_from(&cache, shown, client))
        };
        if !is_revoked && !is_outside {
            return;
        }
        let mut usage = token.usage.lock();
        let is_only_tried_by_issuer = usage.last.is_none() && token.was_issued_from(client.address);
        let is_elsewhere = usage.addresses.was_never_used_from(address) && !is_only_tried_by_issuer;
        let is_first = usage.addresses.note_denial(address, now);
        drop(usage);
        let (kind, what) = match (is_revoked, is_elsewhere) {
            _ if !is_first => return,
            (true, true) => ("revoked-token-used", "has been revoked or renewed, and was tried from a new address,"),
            (true, false) => return,
            (false, _) => ("token-outside-ranges", "was tried from outside its address ranges,"),
        };
        let message = format!("{} {what} {address}. It was denied.", token.title());
        self.core.defer_alert(token.account_id, SecurityAlert::about(kind, &token, message));
    }
}
