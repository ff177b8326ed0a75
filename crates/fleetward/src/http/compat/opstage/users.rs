//! Users.

use fleetward_access::{Role, Selector, UserId, named_enum};
use fleetward_store::User;

use super::envelope::{Data, Filter, PageQuery, Paged, data};
use crate::http::prelude::*;
use crate::http::v1::users::{AddUser, EditUser, UserQuery};

named_enum! {
    pub enum UserStatus {
        Active = "ACTIVE",
        Disabled = "DISABLED",
    }
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "User")]
pub struct UserBody {
    id: UserId,
    username: String,
    display_name: Option<String>,
    role: Role,
    selector: Selector,
    status: UserStatus,
    has_password: bool,
    has_second_factor: bool,
    last_login_at: Option<Timestamp>,
    created_at: Timestamp,
    updated_at: Timestamp,
}

impl From<&User> for UserBody {
    fn from(user: &User) -> Self {
        Self {
            id: user.id,
            username: user.username.clone(),
            display_name: user.display_name.clone(),
            role: user.role,
            selector: user.selector.clone(),
            status: if user.disabled { UserStatus::Disabled } else { UserStatus::Active },
            has_password: !user.password_hash.is_empty(),
            has_second_factor: fleetward_hub::has_second_factor(user),
            last_login_at: user.last_login_at,
            created_at: user.created_at,
            updated_at: user.updated_at,
        }
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct UserFilter {
    role: Option<Role>,
    status: Option<UserStatus>,
    q: Option<String>,
}

/// An unknown field is an error, because a misspelled `selector` would otherwise mean every host.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct CreateUser {
    username: String,
    password: Secret,
    display_name: Option<String>,
    /// A viewer if absent.
    role: Option<Role>,
    selector: Option<Selector>,
}

/// An absent field is unchanged. Null clears `displayName` or `selector`.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct UpdateUser {
    #[serde(default, deserialize_with = "nullable")]
    display_name: Option<Option<String>>,
    role: Option<Role>,
    #[serde(default, deserialize_with = "nullable")]
    selector: Option<Option<Selector>>,
    status: Option<UserStatus>,
    /// Also revoke the host tokens that this user issued.
    revoke_agents: Option<bool>,
    /// Also revoke the API, popout and registration tokens that this user issued.
    revoke_tokens: Option<bool>,
}

#[derive(Deserialize, JsonSchema)]
pub struct NewPassword {
    password: Secret,
    /// Needed to change one's own.
    #[serde(rename = "currentPassword")]
    current_password: Option<Secret>,
}

pub async fn list(
    hub: Arc<Hub>,
    caller: Caller,
    Filter(filter): Filter<UserFilter>,
    Filter(page): Filter<PageQuery>,
) -> Paged<UserBody> {
    let disabled = filter.status.map(|status| status == UserStatus::Disabled);
    let query = UserQuery { role: filter.role, disabled, q: filter.q };
    page.of(hub.users(&caller).iter().map(Arc::as_ref).filter(|user| query.matches(user)).collect())
}

pub async fn create(hub: Arc<Hub>, caller: Caller, Body(body): Body<CreateUser>) -> ApiResult<Data<UserBody>> {
    let CreateUser { username, password, display_name, role, selector } = body;
    let new = AddUser { username, password, display_name, role, selector };
    Ok(data((&hub.create_user(&caller, new.into()).await?).into()))
}

pub async fn edit(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<UserId>,
    Body(body): Body<UpdateUser>,
) -> ApiResult<Data<UserBody>> {
    let edit = EditUser {
        display_name: body.display_name,
        role: body.role,
        selector: body.selector,
        disabled: body.status.map(|status| status == UserStatus::Disabled),
        revoke_hosts: body.revoke_agents,
        revoke_tokens: body.revoke_tokens,
    };
    Ok(data((&edit.apply(&hub, &caller, id).await?).into()))
}

pub async fn reset_password(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<UserId>,
    Body(body): Body<NewPassword>,
) -> ApiResult<Data<UserBody>> {
    if let Some(current) = body.current_password.filter(|_| caller.user_id() == Some(id)) {
        hub.change_own_password(&caller, &current.0, &body.password.0).await?;
        return Ok(data((&*hub.user(&caller, id)?).into()));
    }
    Ok(data((&hub.reset_password(&caller, id, &body.password.0).await?).into()))
}
