//! Imported users keep their password hashes.

use std::sync::Arc;

use fleetward_access::{Selector, UserId};
use fleetward_store::User;
use fleetward_wire::Token;
use serde_json::json;

use super::{ImportData, Importing, OldUser};
use crate::text::normalize_title;
use crate::users::{NewUser, can_run_account, is_password_hash, is_valid_username, normalize_username};
use crate::{Error, Result};

impl Importing<'_> {
    pub(super) async fn add_users(&mut self, arrival: &ImportData) -> Result<()> {
        // A name that has to change must not take one that need not.
        let mut users: Vec<_> = arrival.users.iter().collect();
        users.sort_by_key(|old| !is_valid_username(old.username.trim()));
        for old in users {
            let key = format!("{} {:?}", old.username, old.created_at.map(|at| at.seconds()));
            let is_newly_disabled = self.is_newly_disabled("user", &key, old.disabled).await?;
            let Some(id) = self.ledger.find("user", &key) else {
                self.add_user(old, &key);
                continue;
            };
            self.summary.users.already_here += 1;
            if is_newly_disabled {
                self.disable_user(id);
            }
        }
        let account_id = self.change.author.account_id;
        let is_owner = |user: &&Arc<User>| user.account_id == account_id && can_run_account(user);
        let had_owner = self.change.core.cache().users().find(is_owner).is_some();
        if !had_owner && !self.has_added_owner {
            let advice = "No owner can log in yet. Add one with: fleetward user create NAME --role owner";
            self.summary.notes.push(advice.to_owned());
        }
        Ok(())
    }

    /// Its own, if that is a valid one.
    fn username_for(&mut self, old: &OldUser) -> String {
        if is_valid_username(old.username.trim()) {
            return old.username.trim().to_owned();
        }
        let cache = self.change.core.cache();
        let is_free =
            |name: &str| cache.user_named(name).is_none() && !self.usernames.contains(&name.to_ascii_lowercase());
        let name = normalize_username(&old.username, is_free);
        self.summary
            .notes
            .push(format!("The user {:?} now logs in as {name:?}: the name does not fit here.", old.username));
        name
    }

    fn disable_user(&mut self, id: UserId) {
        let core = self.change.core;
        let account_id = self.change.author.account_id;
        let user = core.cache().user(id).filter(|user| user.account_id == account_id && !user.disabled).cloned();
        let Some(user) = user else { return };
        let outcome = if core.cache().is_last_owner(&user, &self.disabled_users) {
            "but not here, where they are the last owner"
        } else {
            self.disabled_users.push(id);
            self.change.revoke_sessions_of(&user, None);
            self.change.audit("user.disabled", &*user, json!({ "product": self.ledger.product }));
            self.change.save(User { disabled: true, updated_at: self.change.now, ..User::clone(&user) });
            "and now here"
        };
        self.summary.notes.push(format!("The user {:?} was disabled at the source, {outcome}.", user.username));
    }

    fn add_user(&mut self, old: &OldUser, key: &str) {
        match self.save_user(old) {
            Ok(id) => {
                self.ledger.add("user", key, id);
                self.summary.users.added += 1;
            }
            Err(why) => {
                self.summary.notes.push(format!("The user {:?} was left behind: {why}.", old.username));
                self.summary.users.left_behind += 1;
            }
        }
    }

    fn save_user(&mut self, old: &OldUser) -> Result<UserId> {
        if !is_password_hash(&old.password_hash) {
            return Err(Error::invalid("it has no password that this hub can check"));
        }
        let username = self.username_for(old);
        if !self.usernames.insert(username.to_ascii_lowercase()) {
            return Err(Error::invalid("another user has the same name in other letter case"));
        }
        let former_name = Some(old.username.trim()).filter(|name| *name != username);
        let new = NewUser {
            display_name: old.display_name.as_deref().or(former_name).and_then(normalize_title),
            role: old.role,
            selector: Selector::default(),
            ..NewUser::owner(username, Token::random())
        };
        let user = self.change.add_user(new, old.password_hash.clone())?;
        let id = user.id;
        self.has_added_owner |= can_run_account(&user) && !old.disabled;
        self.change.save(User {
            disabled: old.disabled,
            created_at: old.created_at.unwrap_or(user.created_at),
            ..user
        });
        Ok(id)
    }
}
