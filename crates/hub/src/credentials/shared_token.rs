//! The shared token: one secret from the hub's configuration, for fleets that have not moved to host tokens yet.

use std::sync::Arc;

use fleetward_access::{CredentialId, CredentialKind};
use fleetward_store::{Credential, CredentialUse, SharedTokenMode};
use fleetward_wire::Token;
use serde_json::json;

use crate::change::Author;
use crate::{Caller, Error, Hub, KnownCredential, Result};

pub struct SharedTokenStatus {
    pub configured: bool,
    pub mode: SharedTokenMode,
    pub host_count: usize,
    pub last_use: Option<CredentialUse>,
}

impl Hub {
    /// It lives only in memory. A person chose it, so even its digest could be guessed at.
    pub(crate) fn adopt_shared_token(&self, token: &Token) {
        let blank = Author::hub(self.first_account_id()).credential_for(CredentialKind::Shared, token, self.now());
        let name = Some("shared token".to_owned());
        let record = Credential { id: CredentialId(uuid::Uuid::nil()), name, prefix: String::new(), ..blank };
        self.shared_token.get_or_init(|| Arc::new(KnownCredential { record, usage: Arc::default() }));
    }

    pub fn shared_token_status(&self, caller: &Caller) -> SharedTokenStatus {
        let (directory, now) = (self.directory(), self.now());
        let token = self.shared_token.get().filter(|token| token.account_id == caller.account_id);
        let on_it = directory.hosts().filter(|host| host.is_on_shared_token(now) && caller.sees(host));
        SharedTokenStatus {
            configured: token.is_some(),
            mode: directory.account(caller.account_id).settings.shared_token_mode,
            host_count: on_it.count(),
            // It may have been for a host beyond the caller's selector.
            last_use: token.filter(|_| caller.selector().matches_all()).and_then(|token| token.last_use()),
        }
    }

    pub async fn set_shared_token_mode(&self, caller: &Caller, mode: SharedTokenMode) -> Result<()> {
        if !self.account(caller).is_first {
            return Err(Error::not_found("NOT_FOUND", "only the hub's first account has a shared token"));
        }
        let entry = ("shared_token.updated", json!({ "mode": mode }));
        self.edit_policy(caller, entry, |settings| settings.shared_token_mode = mode).await
    }
}
