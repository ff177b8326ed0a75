//! Accounts.

use fleetward_access::{AccountId, UserId};
use fleetward_hub::NewUser;
use fleetward_store::Account;

use super::paging::{Page, Paging};
use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Account")]
pub struct AccountBody {
    id: AccountId,
    name: String,
    created_at: Timestamp,
}

impl From<Arc<Account>> for AccountBody {
    fn from(account: Arc<Account>) -> Self {
        Self { id: account.id, name: account.name.clone(), created_at: account.created_at }
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewAccount {
    name: String,
    owner: NewOwner,
}

#[derive(Deserialize, JsonSchema)]
struct NewOwner {
    username: String,
    password: Secret,
}

#[derive(Serialize, JsonSchema)]
pub struct CreatedAccount {
    #[serde(flatten)]
    account: AccountBody,
    owner_id: UserId,
}

pub async fn list(hub: Arc<Hub>, caller: Caller, Query(paging): Query<Paging>) -> ApiResult<Json<Page<AccountBody>>> {
    paging.of(hub.accounts(&caller))
}

pub async fn create(hub: Arc<Hub>, caller: Caller, Body(body): Body<NewAccount>) -> ApiResult<Created<CreatedAccount>> {
    let owner = NewUser::owner(body.owner.username, body.owner.password.0);
    let (account, owner) = hub.create_account(&caller, &body.name, owner).await?;
    Ok(Created(CreatedAccount { account: Arc::new(account).into(), owner_id: owner.id }))
}
