//! Users. A username is unique across accounts, because logging in names no account.

use std::sync::Arc;

use fleetward_access::{Role, Selector, UserId};
use fleetward_store::{Grantor, LoginRecord, User};
use fleetward_wire::Token;
use serde_json::json;

use super::Users;
use super::password_strength::password_weakness;
use super::usernames::is_valid_username;
use crate::cache::StateCache;
use crate::caller::Caller;
use crate::core::{Change, no_such_user};
use crate::text::title;
use crate::{Error, Result};

pub struct NewUser {
    pub username: String,
    pub password: Token,
    pub display_name: Option<String>,
    pub role: Role,
    pub selector: Selector,
}

impl NewUser {
    pub fn owner(username: String, password: Token) -> Self {
        Self { username, password, display_name: None, role: Role::Owner, selector: Selector::default() }
    }
}

/// `None` leaves a field as it is.
#[derive(Default)]
pub struct UserEdit {
    pub display_name: Option<Option<String>>,
    pub role: Option<Role>,
    pub selector: Option<Selector>,
    pub disabled: Option<bool>,
    /// Also revoke the hosts whose token this user issued.
    pub revoke_hosts: bool,
}

pub(crate) fn can_run_account(user: &User) -> bool {
    user.role == Role::Owner && !user.disabled && user.selector.matches_all()
}

fn rights_summary(user: &User) -> serde_json::Value {
    json!({ "role": user.role, "selector": user.selector, "disabled": user.disabled })
}

impl Change<'_> {
    /// Saves a user in the author's account.
    pub fn add_user(&mut self, new: NewUser, password_hash: String) -> Result<User> {
        let username = new.username.trim();
        if !is_valid_username(username) {
            return Err(Error::invalid("username must be 3 to 64 of A-Z a-z 0-9 _ - . @ +"));
        }
        if self.core.cache().user_named(username).is_some() {
            return Err(Error::conflict("USER_ALREADY_EXISTS", format!("the username {username:?} is taken")));
        }
        // A user from single sign-on or from an import comes without a password.
        let password = new.password.expose_secret();
        let has_weak_password = !password.is_empty() && password_weakness(username, password).is_some();
        let user = User {
            id: UserId::random(),
            account_id: self.author.account_id,
            username: username.to_owned(),
            display_name: title("displayName", new.display_name.as_deref())?,
            password_hash,
            password_set_by: self.author.credential_id,
            logins: LoginRecord { has_weak_password, password_given_at: Some(self.now), ..LoginRecord::default() },
            second_factor: None,
            sso_subject: None,
            role: new.role,
            selector: new.selector,
            disabled: false,
            last_login_at: None,
            created_at: self.now,
            updated_at: self.now,
        };
        self.audit("user.created", &user, rights_summary(&user));
        self.save(user.clone());
        Ok(user)
    }
}

impl Users {
    /// Those who stay within the caller's selector, newest first.
    pub fn users(&self, caller: &Caller) -> Vec<Arc<User>> {
        let is_listed =
            |user: &&Arc<User>| user.account_id == caller.account_id && caller.selector().covers(&user.selector);
        let mut users: Vec<_> = self.core.cache().users().filter(is_listed).cloned().collect();
        users.sort_by_key(|user| std::cmp::Reverse((user.created_at, user.id)));
        users
    }

    /// In any account. For the command line only.
    pub fn user_named(&self, username: &str) -> Result<Arc<User>> {
        self.core.cache().user_named(username).cloned().ok_or_else(no_such_user)
    }

    pub async fn create_user(&self, caller: &Caller, new: NewUser) -> Result<User> {
        caller.require_whole_account()?;
        let password_hash = self.passwords.hash_new(&new.password).await?;
        let mut change = self.core.begin(caller).await?;
        let user = change.add_user(new, password_hash)?;
        change.commit().await.map(|()| user)
    }

    pub async fn edit_user(&self, caller: &Caller, id: UserId, edit: UserEdit) -> Result<User> {
        caller.require_whole_account()?;
        let mut change = self.core.begin(caller).await?;
        let old = self.core.user(caller, id)?;
        let user = User {
            display_name: match edit.display_name {
                Some(name) => title("displayName", name.as_deref())?,
                None => old.display_name.clone(),
            },
            role: edit.role.unwrap_or(old.role),
            selector: edit.selector.unwrap_or_else(|| old.selector.clone()),
            disabled: edit.disabled.unwrap_or(old.disabled),
            updated_at: change.now,
            ..User::clone(&old)
        };
        if self.core.cache().is_last_owner(&old, &[]) && !can_run_account(&user) {
            let rule = "the last owner cannot be disabled, demoted or given a selector";
            return Err(Error::conflict("LAST_OWNER_REQUIRED", rule));
        }
        if user.disabled {
            change.revoke_sessions_of(&user, None);
        }
        if edit.revoke_hosts {
            change.revoke_hosts_made_by(caller, Grantor::User(id));
        }
        change.audit("user.updated", &user, json!({ "before": rights_summary(&old), "after": rights_summary(&user) }));
        change.save(user.clone());
        change.commit().await.map(|()| user)
    }
}

impl StateCache {
    /// `leaving` are users whom the open change has disabled already.
    pub(crate) fn is_last_owner(&self, user: &User, leaving: &[UserId]) -> bool {
        let stays =
            |other: &User| other.account_id == user.account_id && other.id != user.id && !leaving.contains(&other.id);
        can_run_account(user) && !self.users().any(|other| stays(other) && can_run_account(other))
    }
}
