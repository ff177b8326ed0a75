//! The shared token: one secret from the hub's configuration, for fleets that have not moved to host tokens yet.

use fleetward_access::{CredentialId, CredentialKind};
use fleetward_store::{Credential, CredentialUse, SharedTokenMode};
use fleetward_wire::Token;

use super::Credentials;
use crate::caller::{Author, Caller};

pub struct SharedTokenStatus {
    pub configured: bool,
    pub mode: SharedTokenMode,
    pub host_count: usize,
    pub last_use: Option<CredentialUse>,
}

impl Credentials {
    pub(crate) fn adopt_shared_token(&self, token: &Token) {
        let blank =
            Author::hub(self.core.first_account_id()).credential_for(CredentialKind::Shared, token, self.core.now());
        let name = Some("shared token".to_owned());
        let record = Credential { id: CredentialId(uuid::Uuid::nil()), name, prefix: String::new(), ..blank };
        self.core.cache_mut().set_shared_token(record);
    }

    pub fn shared_token_status(&self, caller: &Caller) -> SharedTokenStatus {
        let cache = self.core.cache();
        let now = self.core.now();
        let token = cache.shared_token().filter(|token| token.account_id == caller.account_id);
        let on_it = cache.hosts().filter(|host| host.is_on_shared_token(now) && caller.sees(host));
        SharedTokenStatus {
            configured: token.is_some(),
            mode: cache.account(caller.account_id).settings.shared_token_mode,
            host_count: on_it.count(),
            // It may have been for a host beyond the caller's selector.
            last_use: token.filter(|_| caller.selector().matches_all()).and_then(|token| token.last_use()),
        }
    }
}
