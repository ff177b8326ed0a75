//! API tokens.

use std::net::IpAddr;

use fleetward_access::{CredentialId, Scopes, Selector};
use fleetward_hub::{ApiTokenEdit, KnownCredential, NewApiToken};

use crate::http::prelude::*;
use crate::http::v1::api_tokens::EditApiToken;

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ApiToken {
    id: CredentialId,
    name: String,
    prefix: String,
    suffix: String,
    /// Full access is `["*"]`.
    scopes: Scopes,
    selector: Selector,
    allowed_cidrs: Vec<String>,
    created_at: Timestamp,
    created_by: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    expires_at: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    last_used_at: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    last_used_from: Option<IpAddr>,
}

impl From<Arc<KnownCredential>> for ApiToken {
    fn from(token: Arc<KnownCredential>) -> Self {
        Self {
            id: token.id,
            name: token.name.clone().unwrap_or_default(),
            prefix: token.prefix.clone(),
            suffix: token.suffix.clone(),
            scopes: token.scopes,
            selector: token.selector.clone(),
            allowed_cidrs: token.allowed_ranges.iter().map(ToString::to_string).collect(),
            created_at: token.created_at,
            created_by: token.created_by.name.clone(),
            expires_at: token.expires_at,
            last_used_at: token.last_use().map(|last| last.at),
            last_used_from: token.last_use().and_then(|last| last.address),
        }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct ApiTokens {
    tokens: Vec<ApiToken>,
}

#[derive(Serialize, JsonSchema)]
pub struct CreatedApiToken {
    /// Shown only here.
    token: String,
    record: ApiToken,
}

#[derive(Serialize, JsonSchema)]
pub struct EditedApiToken {
    record: ApiToken,
}

/// An unknown field is an error, because a misspelled `scopes` would otherwise mean full access.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct ApiTokenFields {
    name: Option<String>,
    /// Absent is full access on create, and no change on edit.
    scopes: Option<Scopes>,
    #[serde(default, deserialize_with = "nullable")]
    selector: Option<Option<Selector>>,
    #[serde(default, deserialize_with = "nullable")]
    allowed_cidrs: Option<Option<Vec<String>>>,
    #[serde(default, deserialize_with = "nullable")]
    expires_at: Option<Option<Timestamp>>,
}

impl ApiTokenFields {
    fn into_edit(self) -> ApiResult<ApiTokenEdit> {
        let Self { name, scopes, selector, allowed_cidrs, expires_at } = self;
        EditApiToken { name, scopes, selector, allowed_cidrs, expires_at }.into_edit("allowedCidrs")
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Revocation {
    /// Also revoke the host tokens that came from this one.
    #[serde(default)]
    pub revoke_agents: bool,
}

pub async fn list(hub: Arc<Hub>, caller: Caller) -> Json<ApiTokens> {
    Json(ApiTokens { tokens: hub.api_tokens(&caller).into_iter().map(Into::into).collect() })
}

pub async fn create(
    hub: Arc<Hub>,
    caller: Caller,
    Body(body): Body<ApiTokenFields>,
) -> ApiResult<Json<CreatedApiToken>> {
    let ApiTokenEdit { name, scopes, selector, allowed_ranges, expires_at } = body.into_edit()?;
    let allowed_ranges = allowed_ranges.unwrap_or_default();
    let expires_at = expires_at.flatten();
    let minted =
        hub.create_api_token(&caller, NewApiToken { name, scopes, selector, allowed_ranges, expires_at }).await?;
    Ok(Json(CreatedApiToken { token: minted.token.expose_secret().to_owned(), record: minted.record.into() }))
}

pub async fn edit(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<CredentialId>,
    Body(body): Body<ApiTokenFields>,
) -> ApiResult<Json<EditedApiToken>> {
    Ok(Json(EditedApiToken { record: hub.edit_api_token(&caller, id, body.into_edit()?).await?.into() }))
}

pub async fn revoke(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<CredentialId>,
    Query(query): Query<Revocation>,
) -> ApiResult<NoContent> {
    hub.revoke_api_token(&caller, id, query.revoke_agents).await?;
    Ok(NoContent)
}
