//! Registration tokens, and the route that uses them.

use std::net::IpAddr;

use fleetward_access::{CredentialId, HostId, Labels};
use fleetward_hub::{Client, DeclaredService, RegistrationStatus, RegistrationToken};

use super::agent_routes::{COMMAND_POLL_SECONDS, HEARTBEAT_SECONDS};
use super::envelope::{Data, Filter, PageQuery, Paged, data};
use crate::http::compat::pulse::tokens::Revocation;
use crate::http::prelude::*;
use crate::http::v1::agent::AgentRegistration;
use crate::http::v1::registration_tokens::{AddRegistrationToken, RegistrationTokenQuery};

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "RegistrationToken")]
pub struct RegistrationTokenBody {
    id: CredentialId,
    name: String,
    prefix: String,
    status: RegistrationStatus,
    max_uses: Option<u32>,
    uses: u32,
    labels: Labels,
    /// The hosts that registered with it.
    hosts: Vec<RegisteredHost>,
    /// The last of them.
    agent_id: Option<String>,
    expires_at: Option<Timestamp>,
    used_at: Option<Timestamp>,
    last_used_from: Option<IpAddr>,
    revoked_at: Option<Timestamp>,
    created_at: Timestamp,
    created_by: Option<String>,
    updated_at: Timestamp,
}

#[derive(Serialize, JsonSchema)]
struct RegisteredHost {
    id: HostId,
    name: String,
}

impl From<RegistrationToken> for RegistrationTokenBody {
    fn from(RegistrationToken { credential: token, status, hosts }: RegistrationToken) -> Self {
        Self {
            id: token.id,
            name: token.name.clone().unwrap_or_default(),
            prefix: token.prefix.clone(),
            status,
            max_uses: token.max_uses,
            uses: token.uses,
            labels: token.selector.0.clone(),
            agent_id: hosts.last().map(|host| host.id.to_string()),
            hosts: hosts.iter().map(|host| RegisteredHost { id: host.id, name: host.name.clone() }).collect(),
            expires_at: token.expires_at,
            used_at: token.last_use().map(|last| last.at),
            last_used_from: token.last_use().and_then(|last| last.address),
            revoked_at: token.ended_at,
            created_at: token.created_at,
            created_by: token.created_by.name.clone(),
            updated_at: token.updated_at,
        }
    }
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct CreatedRegistrationToken {
    #[serde(flatten)]
    record: RegistrationTokenBody,
    /// Shown only here.
    token: String,
    /// The same again.
    raw_token: String,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct CreateRegistrationToken {
    name: Option<String>,
    /// An hour if absent. Null is never.
    #[serde(default, deserialize_with = "nullable")]
    expires_in_seconds: Option<Option<u32>>,
    /// In place of `expiresInSeconds`.
    expires_at: Option<Timestamp>,
    /// Once if absent.
    max_uses: Option<u32>,
    /// For the hosts that register with it.
    labels: Option<Labels>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Registration {
    registration_token: Secret,
    agent: RegisteringAgent,
    service: Option<DeclaredService>,
    /// A token and a key that the host made. The response then holds no token.
    binding: Option<fleetward_wire::binding::Offer>,
}

#[derive(Deserialize, JsonSchema)]
struct RegisteringAgent {
    /// Becomes the host's name, normalized to a valid one.
    code: String,
    /// For display.
    name: Option<String>,
    mode: Option<String>,
    runtime: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Registered {
    agent_id: String,
    /// Shown only here.
    #[serde(skip_serializing_if = "Option::is_none")]
    agent_token: Option<String>,
    heartbeat_interval_seconds: u32,
    command_poll_interval_seconds: u32,
}

pub async fn list(
    hub: Arc<Hub>,
    caller: Caller,
    Filter(filter): Filter<RegistrationTokenQuery>,
    Filter(page): Filter<PageQuery>,
) -> Paged<RegistrationTokenBody> {
    page.of(filter.find(&hub, &caller))
}

pub async fn create(
    hub: Arc<Hub>,
    caller: Caller,
    Body(body): Body<CreateRegistrationToken>,
) -> ApiResult<Data<CreatedRegistrationToken>> {
    let CreateRegistrationToken { name, expires_in_seconds, expires_at, max_uses, labels } = body;
    let new = AddRegistrationToken { name, expires_in_seconds, expires_at, max_uses, labels, ..Default::default() };
    let minted = new.create(&hub, &caller).await?;
    let token = minted.token.expose_secret().to_owned();
    Ok(data(CreatedRegistrationToken { record: minted.record.into(), raw_token: token.clone(), token }))
}

pub async fn revoke(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<CredentialId>,
    Body(body): Body<Revocation>,
) -> ApiResult<Data<RegistrationTokenBody>> {
    Ok(data(hub.revoke_registration_token(&caller, id, body.revoke_agents).await?.into()))
}

pub async fn delete(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<CredentialId>,
) -> ApiResult<Data<RegistrationTokenBody>> {
    Ok(data(hub.delete_registration_token(&caller, id).await?.into()))
}

pub async fn register(hub: Arc<Hub>, client: Client, Body(body): Body<Registration>) -> ApiResult<Data<Registered>> {
    let registration =
        AgentRegistration { registration_token: body.registration_token, name: body.agent.code, binding: body.binding };
    let (id, token) = registration.register(&hub, client.clone()).await?;
    if let Some(display_name) = &body.agent.name {
        hub.name_agent(id, client.clone(), display_name).await;
    }
    hub.introduce_agent(id, client, [body.agent.mode, body.agent.runtime], body.service).await;
    Ok(data(Registered {
        agent_id: id.to_string(),
        agent_token: token.map(|token| token.expose_secret().to_owned()),
        heartbeat_interval_seconds: HEARTBEAT_SECONDS,
        command_poll_interval_seconds: COMMAND_POLL_SECONDS,
    }))
}
