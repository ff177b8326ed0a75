//! Imported users keep their password hashes.

use fleetward_access::{Selector, UserId};
use fleetward_store::User;
use fleetward_wire::Token;

use super::{Importing, OldUser};
use crate::people::is_password_hash;
use crate::text::mend_title;
use crate::{Error, NewUser, Result};

impl Importing<'_> {
    pub(super) fn add_user(&mut self, old: &OldUser) {
        let key = format!("{} {:?}", old.username, old.created_at.map(|at| at.seconds()));
        if self.ledger.find::<UserId>("user", &key).is_some() {
            self.summary.users.already_here += 1;
            return;
        }
        match self.save_user(old) {
            Ok(id) => {
                self.ledger.add("user", &key, id);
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
        if !self.usernames.insert(old.username.trim().to_ascii_lowercase()) {
            return Err(Error::invalid("another user has the same name in other letter case"));
        }
        let new = NewUser {
            display_name: old.display_name.as_deref().and_then(mend_title),
            role: old.role,
            selector: Selector::default(),
            ..NewUser::owner(old.username.clone(), Token::random())
        };
        let user = self.change.add_user(new, old.password_hash.clone())?;
        let id = user.id;
        self.change.save(User {
            disabled: old.disabled,
            created_at: old.created_at.unwrap_or(user.created_at),
            ..user
        });
        Ok(id)
    }
}
