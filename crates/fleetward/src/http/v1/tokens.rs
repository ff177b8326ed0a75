//! Popout tokens, and what the caller's own credential allows.

use std::net::IpAddr;

use fleetward_access::{AccountId, CredentialId, CredentialKind, Scope, Scopes, Selector, UserId};
use fleetward_hub::{KnownCredential, NewPopoutToken, PopoutTokenEdit};

use super::paging::{Page, Paging};
use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
pub struct PopoutToken {
    id: CredentialId,
    account_id: AccountId,
    user_id: Option<UserId>,
    token_prefix: String,
    label: Option<String>,
    permissions: Scopes,
    selector: Selector,
    created_at: Timestamp,
    created_by: Option<String>,
    last_used_at: Option<Timestamp>,
    last_used_from: Option<IpAddr>,
}

impl From<Arc<KnownCredential>> for PopoutToken {
    fn from(token: Arc<KnownCredential>) -> Self {
        let last_use = token.last_use();
        Self {
            id: token.id,
            account_id: token.account_id,
            user_id: token.user_id,
            token_prefix: token.prefix.clone(),
            label: token.name.clone(),
            permissions: token.scopes,
            selector: token.selector.clone(),
            created_at: token.created_at,
            created_by: token.created_by.name.clone(),
            last_used_at: last_use.map(|last| last.at),
            last_used_from: last_use.and_then(|last| last.address),
        }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct CreatedPopoutToken {
    #[serde(flatten)]
    record: PopoutToken,
    /// Shown only here.
    token: String,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CreatePopoutToken {
    permissions: Scopes,
    label: Option<String>,
    /// Defaults to the caller's own.
    selector: Option<Selector>,
    /// Defaults to the caller's user. Null means no user.
    #[serde(default, deserialize_with = "nullable")]
    user_id: Option<Option<UserId>>,
}

/// An absent field is unchanged. Null clears `label`, `selector` or `user_id`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdatePopoutToken {
    /// If given, as in the GraphQL input, it must be the one in the path.
    id: Option<CredentialId>,
    permissions: Option<Scopes>,
    #[serde(default, deserialize_with = "nullable")]
    label: Option<Option<String>>,
    #[serde(default, deserialize_with = "nullable")]
    selector: Option<Option<Selector>>,
    #[serde(default, deserialize_with = "nullable")]
    user_id: Option<Option<UserId>>,
}

#[derive(Deserialize, JsonSchema)]
pub struct PopoutRevocation {
    /// Also revoke the host tokens that were issued with this token. Needs `hosts:manage`.
    #[serde(default)]
    revoke_hosts: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct Me {
    kind: CredentialKind,
    /// The effective permissions, limited by those of the credential's user and issuers.
    permissions: Vec<Scope>,
    selector: Selector,
    account_id: AccountId,
    user_id: Option<UserId>,
}

pub async fn list(hub: Arc<Hub>, caller: Caller, Query(paging): Query<Paging>) -> ApiResult<Json<Page<PopoutToken>>> {
    paging.of(hub.popout_tokens(&caller))
}

pub async fn create(
    hub: Arc<Hub>,
    caller: Caller,
    Body(body): Body<CreatePopoutToken>,
) -> ApiResult<Created<CreatedPopoutToken>> {
    let CreatePopoutToken { permissions, label, selector, user_id } = body;
    let minted = hub.create_popout_token(&caller, NewPopoutToken { permissions, label, selector, user_id }).await?;
    Ok(Created(CreatedPopoutToken { record: minted.record.into(), token: minted.token.expose_secret().to_owned() }))
}

pub async fn edit(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<CredentialId>,
    Body(body): Body<UpdatePopoutToken>,
) -> ApiResult<Json<PopoutToken>> {
    if body.id.is_some_and(|given| given != id) {
        return Err(ApiError::invalid("id: it differs from the one in the path"));
    }
    let UpdatePopoutToken { permissions, label, selector, user_id, .. } = body;
    let edit = PopoutTokenEdit { permissions, label, selector: selector.map(Option::unwrap_or_default), user_id };
    Ok(Json(hub.edit_popout_token(&caller, id, edit).await?.into()))
}

pub async fn revoke(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<CredentialId>,
    Query(query): Query<PopoutRevocation>,
) -> ApiResult<NoContent> {
    hub.revoke_popout_token(&caller, id, query.revoke_hosts).await?;
    Ok(NoContent)
}

pub async fn me(caller: Caller) -> Json<Me> {
    Json(Me {
        kind: caller.kind(),
        permissions: caller.principal.rights.scopes.iter().collect(),
        selector: caller.selector().clone(),
        account_id: caller.account_id,
        user_id: caller.user_id(),
    })
}
