//! Users.

use fleetward_access::{Role, Selector, UserId};
use fleetward_hub::{NewUser, UserEdit};
use fleetward_store::User;

use super::field_names::in_snake_case;
use super::filters::{found_in, passes};
use super::paging::{Page, Paging};
use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
pub struct UserRecord {
    pub id: UserId,
    pub username: String,
    pub display_name: Option<String>,
    pub role: Role,
    /// The labels of the hosts that the user can see. Empty means every host.
    pub selector: Selector,
    pub disabled: bool,
    /// False for a user who only has single sign-on.
    pub has_password: bool,
    /// Whether they have an authenticator app.
    pub has_second_factor: bool,
    pub has_passkey: bool,
    pub last_login_at: Option<Timestamp>,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
}

impl UserRecord {
    pub fn of(hub: &Hub, user: &User) -> Self {
        Self {
            id: user.id,
            username: user.username.clone(),
            display_name: user.display_name.clone(),
            role: user.role,
            selector: user.selector.clone(),
            disabled: user.disabled,
            has_password: !user.password_hash.is_empty(),
            has_second_factor: fleetward_hub::has_second_factor(user),
            has_passkey: hub.has_passkey(user.id),
            last_login_at: user.last_login_at,
            created_at: user.created_at,
            updated_at: user.updated_at,
        }
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct UserQuery {
    pub role: Option<Role>,
    pub disabled: Option<bool>,
    /// Part of the username or display name.
    pub q: Option<String>,
}

impl UserQuery {
    pub fn matches(&self, user: &User) -> bool {
        let names = [user.username.as_str(), user.display_name.as_deref().unwrap_or_default()];
        passes(self.role, user.role) && passes(self.disabled, user.disabled) && found_in(self.q.as_deref(), names)
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AddUser {
    pub username: String,
    pub password: Secret,
    pub display_name: Option<String>,
    /// Defaults to `viewer`.
    pub role: Option<Role>,
    /// Defaults to every host.
    pub selector: Option<Selector>,
}

impl From<AddUser> for NewUser {
    fn from(body: AddUser) -> Self {
        Self {
            username: body.username,
            password: body.password.0,
            display_name: body.display_name,
            role: body.role.unwrap_or(Role::Viewer),
            selector: body.selector.unwrap_or_default(),
        }
    }
}

/// An absent field is unchanged. Null clears `display_name` or `selector`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct EditUser {
    #[serde(default, deserialize_with = "nullable")]
    pub display_name: Option<Option<String>>,
    pub role: Option<Role>,
    #[serde(default, deserialize_with = "nullable")]
    pub selector: Option<Option<Selector>>,
    pub disabled: Option<bool>,
    /// Also revoke the host tokens that this user issued.
    pub revoke_hosts: Option<bool>,
    /// Also revoke the API, popout and registration tokens that this user issued.
    pub revoke_tokens: Option<bool>,
}

impl EditUser {
    pub async fn apply(self, hub: &Hub, caller: &Caller, id: UserId) -> fleetward_hub::Result<User> {
        let edit = UserEdit {
            display_name: self.display_name,
            role: self.role,
            selector: self.selector.map(Option::unwrap_or_default),
            disabled: self.disabled,
            revoke_hosts: self.revoke_hosts == Some(true),
        };
        let revokes_tokens = self.revoke_tokens == Some(true);
        // Disabling oneself ends the session that would revoke them, so one's own tokens go first.
        let is_own = caller.user_id() == Some(id);
        if revokes_tokens && is_own {
            hub.revoke_tokens_issued_by_user(caller, id).await?;
        }
        let user = hub.edit_user(caller, id, edit).await?;
        if revokes_tokens && !is_own {
            hub.revoke_tokens_issued_by_user(caller, id).await?;
        }
        Ok(user)
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ResetPassword {
    password: Secret,
}

pub async fn list(
    hub: Arc<Hub>,
    caller: Caller,
    Query(query): Query<UserQuery>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<UserRecord>>> {
    paging.of(hub.users(&caller).iter().filter(|user| query.matches(user)).map(|user| UserRecord::of(&hub, user)))
}

pub async fn create(hub: Arc<Hub>, caller: Caller, Body(body): Body<AddUser>) -> ApiResult<Created<UserRecord>> {
    let user = hub.create_user(&caller, body.into()).await.map_err(in_snake_case)?;
    Ok(Created(UserRecord::of(&hub, &user)))
}

pub async fn edit(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<UserId>,
    Body(body): Body<EditUser>,
) -> ApiResult<Json<UserRecord>> {
    let user = body.apply(&hub, &caller, id).await.map_err(in_snake_case)?;
    Ok(Json(UserRecord::of(&hub, &user)))
}

pub async fn reset_password(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<UserId>,
    Body(body): Body<ResetPassword>,
) -> ApiResult<NoContent> {
    hub.reset_password(&caller, id, &body.password.0).await?;
    Ok(NoContent)
}
