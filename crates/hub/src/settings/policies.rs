//! The security policies of an account, which only an owner's session changes.

use std::sync::Arc;

use fleetward_store::{Account, AccountSettings, SharedTokenMode, User};
use serde_json::{Value, json};

use super::Settings;
use crate::caller::Caller;
use crate::trail::{settings_state, with_difference};
use crate::{Error, Result};

impl Settings {
    /// Changes one of the settings that only an owner's session reaches. `summary` goes to the audit log.
    async fn edit_policy(
        &self,
        caller: &Caller,
        (action, summary): (&str, Value),
        edit: impl FnOnce(&mut AccountSettings),
    ) -> Result<()> {
        caller.require_whole_account()?;
        let mut change = self.core.begin(caller).await?;
        let mut account = Account::clone(&self.core.account(caller));
        let before = settings_state(&account.settings);
        edit(&mut account.settings);
        change.audit(action, &account, with_difference(summary, &before, &settings_state(&account.settings)));
        change.save(account);
        change.commit().await
    }

    pub async fn set_shared_token_mode(&self, caller: &Caller, mode: SharedTokenMode) -> Result<()> {
        if !self.core.account(caller).is_first {
            return Err(Error::not_found("NOT_FOUND", "only the hub's first account has a shared token"));
        }
        let entry = ("shared_token.updated", json!({ "mode": mode }));
        self.edit_policy(caller, entry, |settings| settings.shared_token_mode = mode).await
    }

    pub async fn set_lock_copied_hosts(&self, caller: &Caller, locks: bool) -> Result<()> {
        let entry = ("copy_policy.updated", json!({ "lockCopiedHosts": locks }));
        self.edit_policy(caller, entry, |settings| settings.lock_copied_hosts = locks).await
    }

    pub async fn set_reauth_for_all_sessions(&self, caller: &Caller, binds_all: bool) -> Result<()> {
        let entry = ("reauth_policy.updated", json!({ "allSessions": binds_all }));
        self.edit_policy(caller, entry, |settings| settings.reauth_all_sessions = binds_all).await
    }

    /// While it is off, a user with neither a passkey nor single sign-on can do nothing but add a passkey.
    pub async fn allow_password_login(&self, caller: &Caller, is_allowed: bool) -> Result<()> {
        let has_other_way = |user: &Arc<User>| user.sso_subject.is_some() || self.core.cache().has_passkey(user.id);
        if !is_allowed && !caller.user.as_ref().is_some_and(has_other_way) {
            return Err(Error::conflict("PASSKEY_NEEDED", "add a passkey first, or you could not log in again"));
        }
        let entry = ("login_policy.updated", json!({ "allowPasswordLogin": is_allowed }));
        self.edit_policy(caller, entry, |settings| settings.forbid_password_login = !is_allowed).await
    }

    /// While it is required, a user who has none can do nothing but set one up.
    pub async fn require_second_factor(&self, caller: &Caller, required: bool) -> Result<()> {
        let entry = ("login_policy.updated", json!({ "requireSecondFactor": required }));
        self.edit_policy(caller, entry, |settings| settings.require_second_factor = required).await
    }
}
