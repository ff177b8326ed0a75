//! Setting a password. A session alone never changes how its own user logs in: it may be a stolen one.

use std::time::Duration;

use fleetward_access::{Role, UserId};
use fleetward_store::User;
use fleetward_wire::Token;
use serde_json::json;

use super::Users;
use super::password_strength::password_weakness;
use super::passwords::Passwords;
use super::rate_limit::Proof;
use crate::caller::Caller;
use crate::core::Change;
use crate::{Error, Result};

/// For so long, a single sign-on stands in for the password that its user does not have.
const FRESH_SIGN_ON: Duration = Duration::from_secs(600);

const GIVEN_PASSWORD_LASTS: Duration = Duration::from_hours(24);

pub(super) fn password_login_is_off() -> Error {
    Error::forbidden("an owner has turned password login off: use a passkey").with_code("PASSWORD_LOGIN_OFF")
}

impl Users {
    pub(super) fn own_user(&self, caller: &Caller) -> Result<User> {
        let id = caller.user.as_ref().ok_or_else(|| Error::unauthenticated("session required"))?.id;
        Ok(User::clone(&*self.core.user(caller, id)?))
    }

    /// Rate limited for each session, until a change clears the count.
    async fn check_own_password(&self, caller: &Caller, user: &User, password: &Token) -> Result<()> {
        self.count_session_attempt(caller, Proof::Password).await?;
        self.verify_own_password(user, password).await
    }

    /// While password login is off, only a password that was just given works, so that its user can add a passkey.
    pub(super) fn may_log_in_with_password(&self, user: &User) -> bool {
        let cache = self.core.cache();
        let is_fresh = user.logins.password_given_at.is_some_and(|at| self.core.now() < at + GIVEN_PASSWORD_LASTS);
        !cache.account(user.account_id).settings.forbid_password_login || (is_fresh && cache.must_add_passkey(user))
    }

    /// Count the attempt first.
    pub(super) async fn verify_own_password(&self, user: &User, password: &Token) -> Result<()> {
        if !self.may_log_in_with_password(user) && self.core.cache().has_passkey(user.id) {
            return Err(password_login_is_off());
        }
        if !self.passwords.verify(password, Some(user.password_hash.clone())).await? {
            return Err(Error::unauthenticated("the current password is wrong").with_code("WRONG_PASSWORD"));
        }
        Ok(())
    }

    /// Asks for the password, or of a user who has none, that the session has only just begun.
    pub(super) async fn confirm_identity(&self, caller: &Caller, password: &Token) -> Result<()> {
        let user = self.own_user(caller)?;
        if !user.password_hash.is_empty() {
            return self.check_own_password(caller, &user, password).await;
        }
        // Or a cookie could add its own 2FA, and re-authenticate with that.
        self.credentials.require_recent_login(caller)?;
        if caller.credential.as_ref().is_none_or(|session| self.core.now() > session.created_at + FRESH_SIGN_ON) {
            let advice = format!("sign out and in again, then do this within {} minutes", FRESH_SIGN_ON.as_secs() / 60);
            return Err(Error::forbidden(advice).with_code("FRESH_LOGIN_REQUIRED"));
        }
        Ok(())
    }

    pub async fn reset_password(&self, caller: &Caller, id: UserId, password: &Token) -> Result<User> {
        caller.require_whole_account()?;
        if caller.user_id() == Some(id) {
            return Err(Error::forbidden("changing your own password needs the current one").with_code("OWN_PASSWORD"));
        }
        self.core.user(caller, id)?;
        let password_hash = self.passwords.hash_new(password).await?;
        let change = self.core.begin(caller).await?;
        self.commit_password(change, caller, id, password, password_hash).await
    }

    pub async fn change_own_password(&self, caller: &Caller, current: &Token, new: &Token) -> Result<()> {
        let user = self.own_user(caller)?;
        if current.digest() == new.digest() {
            return Err(Error::invalid("the new password must differ from the current one"));
        }
        Passwords::check_new(new)?;
        self.check_own_password(caller, &user, current).await?;
        let password_hash = self.passwords.hash_new(new).await?;
        let change = self.core.begin(caller).await?;
        self.commit_password(change, caller, user.id, new, password_hash).await.map(drop)
    }

    /// People change a password to lock someone out, so the user's other sessions end.
    async fn commit_password(
        &self,
        mut change: Change<'_>,
        caller: &Caller,
        id: UserId,
        password: &Token,
        hash: String,
    ) -> Result<User> {
        let mut user =
            User { password_hash: hash, updated_at: change.now, ..User::clone(&*self.core.user(caller, id)?) };
        user.logins.has_weak_password = password_weakness(&user.username, password.expose_secret()).is_some();
        user.logins.unfinished.clear();
        let is_reset = caller.user_id() != Some(id);
        user.logins.password_given_at = is_reset.then_some(change.now);
        if is_reset {
            user.password_set_by = caller.credential_id();
        }
        if is_reset && user.role == Role::Owner {
            let deed = format!("The password of the owner {} was reset", user.username);
            change.alert_on_step("owner-password-reset", id.to_string(), &deed).await?;
        }
        let action = if is_reset { "user.password.reset" } else { "user.password.changed" };
        change.revoke_sessions_of(&user, caller.credential_id());
        self.clear_user_attempts(&mut change, &user.username, None).await?;
        change.audit(action, &user, json!({}));
        change.save(user.clone());
        change.commit().await.map(|()| user)
    }
}
