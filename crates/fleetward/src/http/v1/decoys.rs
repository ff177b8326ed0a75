//! Decoy tokens.

use std::net::IpAddr;

use fleetward_access::CredentialId;
use fleetward_hub::KnownCredential;

use super::paging::{Page, Paging};
use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
pub struct Decoy {
    id: CredentialId,
    /// Where it was planted.
    name: String,
    /// The token's first characters.
    prefix: String,
    created_at: Timestamp,
    created_by: Option<String>,
    last_tried_at: Option<Timestamp>,
    last_tried_from: Option<IpAddr>,
}

impl From<Arc<KnownCredential>> for Decoy {
    fn from(decoy: Arc<KnownCredential>) -> Self {
        let last_use = decoy.last_use();
        Self {
            id: decoy.id,
            name: decoy.name.clone().unwrap_or_default(),
            prefix: decoy.prefix.clone(),
            created_at: decoy.created_at,
            created_by: decoy.created_by.name.clone(),
            last_tried_at: last_use.map(|last| last.at),
            last_tried_from: last_use.and_then(|last| last.address),
        }
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AddDecoy {
    /// Where it will be planted, such as `.env on build-01`. The alert quotes it.
    name: String,
}

#[derive(Serialize, JsonSchema)]
pub struct CreatedDecoy {
    #[serde(flatten)]
    record: Decoy,
    /// Shown only here.
    token: String,
}

pub async fn list(hub: Arc<Hub>, caller: Caller, Query(paging): Query<Paging>) -> ApiResult<Json<Page<Decoy>>> {
    paging.of(hub.decoys(&caller))
}

pub async fn create(hub: Arc<Hub>, caller: Caller, Body(body): Body<AddDecoy>) -> ApiResult<Created<CreatedDecoy>> {
    let minted = hub.create_decoy(&caller, &body.name).await?;
    Ok(Created(CreatedDecoy { record: minted.record.into(), token: minted.token.expose_secret().to_owned() }))
}

pub async fn delete(hub: Arc<Hub>, caller: Caller, Path(id): Path<CredentialId>) -> ApiResult<NoContent> {
    hub.delete_decoy(&caller, id).await?;
    Ok(NoContent)
}
