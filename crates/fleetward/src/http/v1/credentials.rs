//! One credential of any kind, live or revoked: its issuer, its activity, and undoing its changes.

use std::net::IpAddr;

use fleetward_access::{CredentialId, CredentialKind, HostId, Scopes, Selector, UserId};
use fleetward_hub::{
    CredentialEffect, CredentialFilter, CredentialPage, CredentialStatus, CredentialView, Effect, Revocation,
};
use fleetward_store::{ActorType, AddressUse, AuditEntry, AuditResult, SubjectKind, UndoOutcome};
use serde_json::Value;

use super::paging::{Page, Paging};
use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Credential")]
pub struct CredentialBody {
    id: CredentialId,
    kind: CredentialKind,
    status: CredentialStatus,
    /// For a session, its browser's user agent.
    name: Option<String>,
    /// The first characters of a token.
    prefix: Option<String>,
    /// Only for an API or popout token, and for a trust rule that gives API tokens.
    scopes: Option<Scopes>,
    /// For a registration token, the labels that it gives.
    selector: Selector,
    key_bound: bool,
    host_id: Option<HostId>,
    host_name: Option<String>,
    user_id: Option<UserId>,
    issued_by: Issuer,
    created_at: Timestamp,
    expires_at: Option<Timestamp>,
    ended_at: Option<Timestamp>,
    last_used_at: Option<Timestamp>,
    last_used_from: Option<IpAddr>,
}

#[derive(Serialize, JsonSchema)]
struct Issuer {
    r#type: ActorType,
    id: Option<String>,
    name: Option<String>,
    /// The token or session that issued it. For a session, the one that set its user's password.
    credential_id: Option<CredentialId>,
    address: Option<IpAddr>,
}

impl From<CredentialView> for CredentialBody {
    fn from(view: CredentialView) -> Self {
        let credential = &view.credential;
        let last_use = credential.last_use();
        let has_prefix = !matches!(credential.kind, CredentialKind::Session | CredentialKind::Shared)
            && !credential.prefix.is_empty();
        let has_scopes = credential.scopes != Scopes::NONE && !credential.details().enrolls();
        Self {
            id: credential.id,
            kind: credential.kind,
            status: view.status,
            name: credential.name.clone(),
            prefix: has_prefix.then(|| credential.prefix.clone()),
            scopes: has_scopes.then_some(credential.scopes),
            selector: credential.selector.clone(),
            key_bound: credential.binding.is_some(),
            host_id: credential.host_id,
            host_name: view.host.map(|host| host.name.clone()),
            user_id: credential.user_id,
            issued_by: Issuer {
                r#type: credential.created_by.kind,
                id: credential.created_by.id.clone(),
                name: credential.created_by.name.clone(),
                credential_id: credential.issuer_id(),
                address: credential.issued_from,
            },
            created_at: credential.created_at,
            expires_at: credential.expires_at,
            ended_at: credential.ended_at,
            last_used_at: last_use.map(|last| last.at),
            last_used_from: last_use.and_then(|last| last.address),
        }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct CredentialDetails {
    #[serde(flatten)]
    credential: CredentialBody,
    /// The credential that `issued_by` names.
    issuer: Option<CredentialBody>,
    /// The latest first.
    addresses: Vec<CredentialAddress>,
    /// What `POST /v1/credentials/{id}/revoke` would act on now.
    to_revoke: RevocationPreview,
}

#[derive(Serialize, JsonSchema)]
struct CredentialAddress {
    address: IpAddr,
    first_used_at: Timestamp,
    last_used_at: Timestamp,
    /// It was presented from this address and denied.
    denied: bool,
}

#[derive(Serialize, JsonSchema)]
struct RevocationPreview {
    /// Including this one, if it is still valid.
    credentials: usize,
    hosts: usize,
    changes: usize,
}

impl From<&CredentialPage> for RevocationPreview {
    fn from(page: &CredentialPage) -> Self {
        Self { credentials: page.credentials_to_revoke, hosts: page.hosts_to_delete, changes: page.changes_to_undo }
    }
}

impl From<CredentialPage> for CredentialDetails {
    fn from(page: CredentialPage) -> Self {
        let address = |AddressUse { address, first_at, last_at, denied }| CredentialAddress {
            address,
            first_used_at: first_at,
            last_used_at: last_at,
            denied,
        };
        Self {
            to_revoke: (&page).into(),
            addresses: page.view.credential.addresses().into_iter().map(address).collect(),
            issuer: page.issuer.map(Into::into),
            credential: page.view.into(),
        }
    }
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "CredentialChange")]
pub struct ChangeBody {
    at: Timestamp,
    /// This credential, or one that it issued.
    credential_id: CredentialId,
    effect: Effect,
    subject_type: SubjectKind,
    subject_id: String,
    subject_name: String,
    /// For a change, only the fields that differ.
    before: Option<Value>,
    after: Option<Value>,
    /// The result of undoing it. Null until `POST /v1/credentials/{id}/revoke` has run.
    outcome: Option<UndoOutcome>,
}

impl From<CredentialEffect> for ChangeBody {
    fn from(effect: CredentialEffect) -> Self {
        Self {
            at: effect.at,
            credential_id: effect.by,
            effect: effect.effect,
            subject_type: effect.kind,
            subject_id: effect.subject_id,
            subject_name: effect.subject_name,
            before: effect.before,
            after: effect.after,
            outcome: effect.outcome,
        }
    }
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "CredentialActivity")]
pub struct ActivityBody {
    id: i64,
    at: Timestamp,
    action: String,
    actor_name: Option<String>,
    target_type: Option<String>,
    target_id: Option<String>,
    target_name: Option<String>,
    result: AuditResult,
    message: Option<String>,
    address: Option<IpAddr>,
    metadata: Value,
    /// How many times it happened.
    count: i64,
}

impl From<AuditEntry> for ActivityBody {
    fn from(entry: AuditEntry) -> Self {
        Self {
            id: entry.id,
            at: entry.at,
            action: entry.action,
            actor_name: entry.actor_name,
            target_type: entry.target_type,
            target_id: entry.target_id,
            target_name: entry.target_name,
            result: entry.result,
            message: entry.message,
            address: entry.address,
            metadata: entry.metadata,
            count: entry.count,
        }
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct CredentialQuery {
    kind: Option<CredentialKind>,
    status: Option<CredentialStatus>,
    /// Part of its name, prefix, host's name or issuer's name.
    q: Option<String>,
    /// Only this user's sessions, and the tokens that they issued.
    issued_by_user: Option<UserId>,
}

pub async fn list(
    hub: Arc<Hub>,
    caller: Caller,
    Query(query): Query<CredentialQuery>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<CredentialBody>>> {
    let mut filter = CredentialFilter::default();
    filter.kind = query.kind;
    filter.status = query.status;
    filter.search = query.q;
    filter.issued_by_user = query.issued_by_user;
    paging.of(hub.credentials(&caller, &filter))
}

pub async fn show(hub: Arc<Hub>, caller: Caller, Path(id): Path<CredentialId>) -> ApiResult<Json<CredentialDetails>> {
    Ok(Json(hub.credential_page(&caller, id).await?.into()))
}

pub async fn changes(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<CredentialId>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<ChangeBody>>> {
    paging.of(hub.credential_page(&caller, id).await?.effects)
}

pub async fn activity(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<CredentialId>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<ActivityBody>>> {
    let (start, limit) = paging.range()?;
    paging.of_rest(hub.credential_activity(&caller, id, start, limit + 1).await?)
}

pub async fn revoke(hub: Arc<Hub>, caller: Caller, Path(id): Path<CredentialId>) -> ApiResult<Json<Revocation>> {
    Ok(Json(hub.revoke_with_all_it_made(&caller, id).await?))
}
