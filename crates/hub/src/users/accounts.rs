//! Accounts, and the first owner of a new hub. There is no default password and no open mode.

use std::sync::Arc;

use fleetward_access::AccountId;
use fleetward_store::{Account, User};
use fleetward_wire::{Token, TokenDigest};
use serde_json::json;

use super::Users;
use super::manage::NewUser;
use crate::caller::{Author, Caller, Client};
use crate::core::Change;
use crate::credentials::Minted;
use crate::text::title;
use crate::{Error, Result};

const FIRST_ACCOUNT_NAME: &str = "Default";

impl Change<'_> {
    fn add_account(&mut self, id: AccountId, name: String, is_first: bool) -> Account {
        let account = Account { id, name, is_first, settings: Default::default(), created_at: self.now };
        self.save(account.clone());
        account
    }
}

fn already_set_up() -> Error {
    Error::forbidden("setup already complete")
}

impl Users {
    pub(crate) async fn create_first_account(&self) -> Result<()> {
        let has_one = || self.core.cache().accounts().next().is_some();
        if has_one() {
            return Ok(());
        }
        let mut change = self.core.begin_as(Author::hub(AccountId::random())).await?;
        if !has_one() {
            change.add_account(change.author.account_id, FIRST_ACCOUNT_NAME.to_owned(), true);
        }
        change.commit().await
    }

    pub fn has_users(&self) -> bool {
        self.core.cache().users().next().is_some()
    }

    /// Proves that whoever sets the hub up can read its output. It is good until a user exists.
    pub fn setup_code(&self) -> Option<Token> {
        let salt = self.core.first_account_id().to_string();
        (!self.has_users()).then(|| Token::from(self.session_key.derive_text("setup", &salt, 16)))
    }

    /// Makes the first owner and logs them in.
    pub async fn set_up(&self, setup_code: &str, owner: NewUser, client: Client) -> Result<Minted<Caller>> {
        self.core.ensure_current().await?;
        if self.setup_code().ok_or_else(already_set_up)?.digest() != TokenDigest::of(setup_code.trim()) {
            return Err(Error::forbidden("setup_code is missing or wrong: open the link that the hub printed"));
        }
        let (change, user) = self.begin_with_first_owner(owner, client).await?.ok_or_else(already_set_up)?;
        self.commit_login(change, user, None).await
    }

    /// Does nothing if a user exists.
    pub async fn ensure_first_owner(&self, owner: NewUser) -> Result<()> {
        if !self.has_users()
            && let Some((change, _)) = self.begin_with_first_owner(owner, Client::default()).await?
        {
            change.commit().await?;
        }
        Ok(())
    }

    async fn begin_with_first_owner(&self, owner: NewUser, client: Client) -> Result<Option<(Change<'_>, User)>> {
        let password_hash = self.passwords.hash_new(&owner.password).await?;
        let mut change = self.core.begin_as(Author { client, ..Author::hub(self.core.first_account_id()) }).await?;
        if self.has_users() {
            return Ok(None);
        }
        let user = change.add_user(owner, password_hash)?;
        Ok(Some((change, user)))
    }

    /// Whether the caller owns the hub, and not only an account on it.
    pub fn manages_accounts(&self, caller: &Caller) -> bool {
        caller.owns_account() && self.core.account(caller).is_first
    }

    /// Oldest first. Only the first account's owners see others than their own.
    pub fn accounts(&self, caller: &Caller) -> Vec<Arc<Account>> {
        let all = self.manages_accounts(caller);
        let mut accounts: Vec<_> =
            self.core.cache().accounts().filter(|account| all || account.id == caller.account_id).cloned().collect();
        accounts.sort_by_key(|account| (account.created_at, account.id));
        accounts
    }

    pub async fn create_account(&self, caller: &Caller, name: &str, owner: NewUser) -> Result<(Account, User)> {
        if !self.manages_accounts(caller) {
            return Err(Error::forbidden(
                "only an owner of the hub's first account, with no selector, may add accounts",
            ));
        }
        let name = title("name", Some(name))?.ok_or_else(|| Error::invalid("name required"))?;
        let password_hash = self.passwords.hash_new(&owner.password).await?;
        let mut change = self.core.begin(caller).await?;
        if self.core.cache().accounts().any(|account| account.name.eq_ignore_ascii_case(&name)) {
            return Err(Error::conflict("ACCOUNT_ALREADY_EXISTS", format!("the account name {name:?} is taken")));
        }
        let account = change.add_account(AccountId::random(), name, false);
        change.audit("account.created", &account, json!({}));
        change.author.account_id = account.id;
        let user = change.add_user(owner, password_hash)?;
        change.commit().await.map(|()| (account, user))
    }
}
