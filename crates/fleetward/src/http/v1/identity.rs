//! Key-bound hosts: key binding, token rotation, responding to security alerts, and leak reports.

use std::net::IpAddr;

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use fleetward_hub::{AlarmKind, Client, HostView};
use fleetward_wire::binding::{Hardened, Hardening, NextToken};

use crate::http::prelude::*;
use crate::http::server::openapi::{Described, Operation};

#[derive(Serialize, JsonSchema)]
pub struct HostIdentity {
    /// Null unless its token is bound.
    key: Option<BoundKey>,
    /// A key that it offers, to leave the shared token.
    hardening_request: Option<KeyRequest>,
    alarms: Vec<AlarmKind>,
}

#[derive(Serialize, JsonSchema)]
struct BoundKey {
    fingerprint: String,
    rotations: u32,
    /// When its current token came into use.
    rotated_at: Timestamp,
    rotation_due: bool,
}

#[derive(Serialize, JsonSchema)]
struct KeyRequest {
    fingerprint: String,
    asked_at: Timestamp,
    asked_from: Option<IpAddr>,
}

impl HostIdentity {
    pub fn of(hub: &Hub, view: &HostView) -> Self {
        let key = view.token.as_ref().and_then(|token| {
            let binding = token.binding.as_ref()?;
            Some(BoundKey {
                fingerprint: binding.key.fingerprint(),
                rotations: binding.rotations,
                rotated_at: binding.rotated_at,
                rotation_due: hub.is_due_to_rotate(token),
            })
        });
        let hardening_request = view.host.hardening.as_ref().map(|asked| KeyRequest {
            fingerprint: asked.offer.public_key.fingerprint(),
            asked_at: asked.asked_at,
            asked_from: asked.address,
        });
        Self { key, hardening_request, alarms: hub.alarms_of(&view.host) }
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct Approval {
    /// As the agent logs it.
    fingerprint: String,
}

#[derive(Serialize, JsonSchema)]
pub struct Reenrolment {
    /// Single use, for the genuine machine. Shown only here.
    registration_token: String,
    expires_at: Option<Timestamp>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CopyPolicy {
    /// Whether a host is disabled when a clone of it is detected.
    lock_copied_hosts: bool,
}

#[derive(Deserialize, JsonSchema)]
pub struct Leak {
    token: Secret,
}

pub struct Accepted;

impl IntoResponse for Accepted {
    fn into_response(self) -> Response {
        StatusCode::ACCEPTED.into_response()
    }
}

impl Described for Accepted {
    fn describe(operation: &mut Operation) {
        operation.returns_nothing(StatusCode::ACCEPTED);
    }
}

pub async fn harden(hub: Arc<Hub>, caller: Caller, Body(body): Body<Hardening>) -> ApiResult<Json<Hardened>> {
    Ok(Json(hub.harden(&caller, body.host.as_deref(), &body.binding).await?))
}

pub async fn rotate(hub: Arc<Hub>, caller: Caller, Body(body): Body<NextToken>) -> ApiResult<NoContent> {
    hub.announce_next_token(&caller, body.token_digest).await?;
    Ok(NoContent)
}

pub async fn approve(
    hub: Arc<Hub>,
    caller: Caller,
    HostPath(id): HostPath,
    Body(body): Body<Approval>,
) -> ApiResult<NoContent> {
    hub.approve_hardening(&caller, id, &body.fingerprint).await?;
    Ok(NoContent)
}

pub async fn dismiss(hub: Arc<Hub>, caller: Caller, HostPath(id): HostPath) -> ApiResult<NoContent> {
    hub.dismiss_alarms(&caller, id).await?;
    Ok(NoContent)
}

pub async fn reenroll(hub: Arc<Hub>, caller: Caller, HostPath(id): HostPath) -> ApiResult<Json<Reenrolment>> {
    let minted = hub.reenroll_host(&caller, id).await?;
    Ok(Json(Reenrolment { registration_token: minted.token.expose_secret().to_owned(), expires_at: minted.record }))
}

pub async fn copy_policy(hub: Arc<Hub>, caller: Caller) -> Json<CopyPolicy> {
    Json(CopyPolicy { lock_copied_hosts: hub.account(&caller).settings.lock_copied_hosts })
}

pub async fn edit_copy_policy(
    hub: Arc<Hub>,
    caller: Caller,
    Body(body): Body<CopyPolicy>,
) -> ApiResult<Json<CopyPolicy>> {
    hub.set_lock_copied_hosts(&caller, body.lock_copied_hosts).await?;
    Ok(Json(body))
}

/// The response is the same for every token, so it tells an anonymous caller nothing.
pub async fn report_leak(hub: Arc<Hub>, client: Client, Body(body): Body<Leak>) -> ApiResult<Accepted> {
    hub.report_leak(body.token.0.expose_secret().trim(), client).await?;
    Ok(Accepted)
}
