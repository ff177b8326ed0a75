//! API tokens.

use std::net::IpAddr;

use fleetward_access::{CredentialId, Scopes, Selector};
use fleetward_hub::{ApiTokenEdit, KnownCredential, NewApiToken};
use ipnet::IpNet;

use super::field_names::in_snake_case;
use super::paging::{Page, Paging};
use crate::http::prelude::*;
use crate::http::server::site::parse_range;

#[derive(Serialize, JsonSchema)]
pub struct ApiTokenRecord {
    id: CredentialId,
    name: String,
    /// The token's first characters.
    prefix: String,
    /// Its last characters.
    suffix: String,
    /// Full access is `["*"]`.
    scopes: Scopes,
    selector: Selector,
    /// Empty allows every address.
    allowed_cidrs: Vec<String>,
    created_at: Timestamp,
    created_by: Option<String>,
    expires_at: Option<Timestamp>,
    last_used_at: Option<Timestamp>,
    last_used_from: Option<IpAddr>,
}

impl From<Arc<KnownCredential>> for ApiTokenRecord {
    fn from(token: Arc<KnownCredential>) -> Self {
        let last_use = token.last_use();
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
            last_used_at: last_use.map(|last| last.at),
            last_used_from: last_use.and_then(|last| last.address),
        }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct CreatedApiTokenRecord {
    #[serde(flatten)]
    record: ApiTokenRecord,
    /// Shown only here.
    token: String,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AddApiToken {
    name: Option<String>,
    /// Full access is `["*"]`.
    scopes: Scopes,
    /// Defaults to the caller's own.
    selector: Option<Selector>,
    /// Addresses or ranges, such as `192.0.2.0/24`. Defaults to every address.
    allowed_cidrs: Option<Vec<String>>,
    /// Defaults to never.
    expires_at: Option<Timestamp>,
}

/// An absent field is unchanged. Null clears `selector`, `allowed_cidrs` or `expires_at`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct EditApiToken {
    pub name: Option<String>,
    pub scopes: Option<Scopes>,
    #[serde(default, deserialize_with = "nullable")]
    pub selector: Option<Option<Selector>>,
    #[serde(default, deserialize_with = "nullable")]
    pub allowed_cidrs: Option<Option<Vec<String>>>,
    #[serde(default, deserialize_with = "nullable")]
    pub expires_at: Option<Option<Timestamp>>,
}

impl EditApiToken {
    /// `cidrs_field` is the name that an error gives to `allowed_cidrs`.
    pub fn into_edit(self, cidrs_field: &str) -> ApiResult<ApiTokenEdit> {
        Ok(ApiTokenEdit {
            name: self.name,
            scopes: self.scopes,
            selector: self.selector.map(Option::unwrap_or_default),
            allowed_ranges: self.allowed_cidrs.map(|cidrs| parse_ranges(cidrs_field, cidrs)).transpose()?,
            expires_at: self.expires_at,
        })
    }
}

fn parse_ranges(field: &str, cidrs: Option<Vec<String>>) -> ApiResult<Vec<IpNet>> {
    let ranges: anyhow::Result<_> = cidrs.iter().flatten().map(|text| parse_range(text)).collect();
    ranges.map_err(|why| ApiError::invalid(format!("{field}: {why}")))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TokenRevocation {
    /// Also revoke the host tokens that were issued with this token.
    #[serde(default)]
    pub revoke_hosts: bool,
}

pub async fn list(
    hub: Arc<Hub>,
    caller: Caller,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<ApiTokenRecord>>> {
    paging.of(hub.api_tokens(&caller))
}

pub async fn create(
    hub: Arc<Hub>,
    caller: Caller,
    Body(body): Body<AddApiToken>,
) -> ApiResult<Created<CreatedApiTokenRecord>> {
    let new = NewApiToken {
        name: body.name,
        scopes: Some(body.scopes),
        selector: body.selector,
        allowed_ranges: parse_ranges("allowed_cidrs", body.allowed_cidrs)?,
        expires_at: body.expires_at,
    };
    let minted = hub.create_api_token(&caller, new).await.map_err(in_snake_case)?;
    Ok(Created(CreatedApiTokenRecord { record: minted.record.into(), token: minted.token.expose_secret().to_owned() }))
}

pub async fn edit(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<CredentialId>,
    Body(body): Body<EditApiToken>,
) -> ApiResult<Json<ApiTokenRecord>> {
    let edit = body.into_edit("allowed_cidrs")?;
    Ok(Json(hub.edit_api_token(&caller, id, edit).await.map_err(in_snake_case)?.into()))
}

pub async fn revoke(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<CredentialId>,
    Query(query): Query<TokenRevocation>,
) -> ApiResult<NoContent> {
    hub.revoke_api_token(&caller, id, query.revoke_hosts).await?;
    Ok(NoContent)
}
