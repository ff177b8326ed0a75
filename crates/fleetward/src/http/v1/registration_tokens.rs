//! Registration tokens, which agents exchange for host tokens.

use std::net::IpAddr;
use std::time::Duration;

use fleetward_access::{CredentialId, Labels};
use fleetward_hub::{Minted, NewRegistrationToken, RegistrationStatus, RegistrationToken};
use fleetward_store::EnrollmentOptions;

use super::api_tokens::TokenRevocation;
use super::field_names::in_snake_case;
use super::filters::passes;
use super::paging::{Page, Paging};
use super::review::NamedHost;
use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
pub struct RegistrationTokenRecord {
    id: CredentialId,
    name: String,
    /// The token's first characters.
    prefix: String,
    status: RegistrationStatus,
    max_uses: Option<u32>,
    uses: u32,
    /// Given to the hosts that register with it.
    labels: Labels,
    ephemeral: bool,
    needs_approval: bool,
    /// The hosts that registered with it.
    hosts: Vec<NamedHost>,
    created_at: Timestamp,
    created_by: Option<String>,
    expires_at: Option<Timestamp>,
    revoked_at: Option<Timestamp>,
    last_used_at: Option<Timestamp>,
    last_used_from: Option<IpAddr>,
}

impl From<RegistrationToken> for RegistrationTokenRecord {
    fn from(RegistrationToken { credential: token, status, hosts }: RegistrationToken) -> Self {
        let last_use = token.last_use();
        let options = token.enrollment().unwrap_or_default();
        Self {
            id: token.id,
            name: token.name.clone().unwrap_or_default(),
            prefix: token.prefix.clone(),
            status,
            max_uses: token.max_uses,
            uses: token.uses,
            labels: token.selector.0.clone(),
            ephemeral: options.is_ephemeral,
            needs_approval: options.needs_approval,
            hosts: hosts.iter().map(Into::into).collect(),
            created_at: token.created_at,
            created_by: token.created_by.name.clone(),
            expires_at: token.expires_at,
            revoked_at: token.ended_at,
            last_used_at: last_use.map(|last| last.at),
            last_used_from: last_use.and_then(|last| last.address),
        }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct CreatedRegistrationTokenRecord {
    #[serde(flatten)]
    record: RegistrationTokenRecord,
    /// Shown only here.
    token: String,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AddRegistrationToken {
    pub name: Option<String>,
    /// Defaults to an hour. Null means that it never expires.
    #[serde(default, deserialize_with = "nullable")]
    pub expires_in_seconds: Option<Option<u32>>,
    /// Instead of `expires_in_seconds`.
    pub expires_at: Option<Timestamp>,
    /// Defaults to 1.
    pub max_uses: Option<u32>,
    /// Given to the hosts that register with it.
    pub labels: Option<Labels>,
    /// Its hosts raise no offline alert, and leave the list once they are silent.
    #[serde(default)]
    pub ephemeral: bool,
    /// Its hosts are disabled until an operator enables them.
    #[serde(default)]
    pub needs_approval: bool,
}

impl AddRegistrationToken {
    pub async fn create(self, hub: &Hub, caller: &Caller) -> fleetward_hub::Result<Minted<RegistrationToken>> {
        let new = NewRegistrationToken {
            name: self.name,
            lifetime: self.expires_in_seconds.map(|seconds| seconds.map(|seconds| Duration::from_secs(seconds.into()))),
            max_uses: self.max_uses,
            labels: self.labels.unwrap_or_default(),
        };
        let options = EnrollmentOptions::new(self.ephemeral, self.needs_approval);
        hub.create_registration_token_with(caller, new, self.expires_at, options).await
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct RegistrationTokenQuery {
    status: Option<RegistrationStatus>,
}

impl RegistrationTokenQuery {
    pub fn find(&self, hub: &Hub, caller: &Caller) -> Vec<RegistrationToken> {
        hub.registration_tokens(caller).into_iter().filter(|token| passes(self.status, token.status)).collect()
    }
}

pub async fn list(
    hub: Arc<Hub>,
    caller: Caller,
    Query(query): Query<RegistrationTokenQuery>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<RegistrationTokenRecord>>> {
    paging.of(query.find(&hub, &caller))
}

pub async fn create(
    hub: Arc<Hub>,
    caller: Caller,
    Body(body): Body<AddRegistrationToken>,
) -> ApiResult<Created<CreatedRegistrationTokenRecord>> {
    let minted = body.create(&hub, &caller).await.map_err(in_snake_case)?;
    let token = minted.token.expose_secret().to_owned();
    Ok(Created(CreatedRegistrationTokenRecord { record: minted.record.into(), token }))
}

pub async fn revoke(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<CredentialId>,
    Body(body): Body<TokenRevocation>,
) -> ApiResult<Json<RegistrationTokenRecord>> {
    Ok(Json(hub.revoke_registration_token(&caller, id, body.revoke_hosts).await?.into()))
}

pub async fn delete(hub: Arc<Hub>, caller: Caller, Path(id): Path<CredentialId>) -> ApiResult<NoContent> {
    hub.delete_registration_token(&caller, id).await?;
    Ok(NoContent)
}
