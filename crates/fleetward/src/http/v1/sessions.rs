//! Listing and revoking sessions.

use std::net::IpAddr;

use fleetward_access::CredentialId;

use super::paging::{Page, Paging};
use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Session")]
pub struct SessionBody {
    id: CredentialId,
    username: String,
    /// Whether it is the session that made this request.
    current: bool,
    created_at: Timestamp,
    last_used_at: Option<Timestamp>,
    last_used_from: Option<IpAddr>,
    user_agent: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct SessionQuery {
    /// Every user's, for an owner.
    #[serde(default)]
    all: bool,
}

pub async fn list(
    hub: Arc<Hub>,
    caller: Caller,
    Query(query): Query<SessionQuery>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<SessionBody>>> {
    paging.of(hub.sessions(&caller, query.all)?.into_iter().map(|session| {
        let last_use = session.credential.last_use();
        SessionBody {
            id: session.credential.id,
            username: session.user.username.clone(),
            current: caller.credential_id() == Some(session.credential.id),
            created_at: session.credential.created_at,
            last_used_at: last_use.map(|last| last.at),
            last_used_from: last_use.and_then(|last| last.address),
            user_agent: session.credential.name.clone(),
        }
    }))
}

pub async fn revoke(hub: Arc<Hub>, caller: Caller, Path(id): Path<CredentialId>) -> ApiResult<NoContent> {
    hub.end_session(&caller, id).await?;
    Ok(NoContent)
}
