//! The audit log, paged or as a download.

use std::net::IpAddr;

use fleetward_access::CredentialId;
use fleetward_store::{ActorType, AuditEntry, AuditFilter, AuditResult};
use serde_json::Value;

use super::audit_export::{Export, ExportLayout, ExportQuery, download};
use super::paging::{Page, Paging};
use crate::http::prelude::*;

const EXPORT: ExportLayout = ExportLayout {
    json_start: r#"{"items":["#,
    csv_columns: &[
        "id",
        "at",
        "action",
        "result",
        "message",
        "actor_type",
        "actor_id",
        "actor_name",
        "credential_id",
        "target_type",
        "target_id",
        "target_name",
        "address",
        "user_agent",
        "metadata",
        "count",
    ],
};

#[derive(Serialize, JsonSchema)]
pub struct AuditRecord {
    id: i64,
    at: Timestamp,
    action: String,
    result: AuditResult,
    message: Option<String>,
    actor_type: ActorType,
    actor_id: Option<String>,
    actor_name: Option<String>,
    /// The token or session that the actor used.
    credential_id: Option<CredentialId>,
    target_type: Option<String>,
    target_id: Option<String>,
    target_name: Option<String>,
    address: Option<IpAddr>,
    user_agent: Option<String>,
    /// Details that depend on the action, as they were stored.
    metadata: Value,
    /// How many times it happened.
    count: i64,
}

impl From<AuditEntry> for AuditRecord {
    fn from(entry: AuditEntry) -> Self {
        Self {
            id: entry.id,
            at: entry.at,
            action: entry.action,
            result: entry.result,
            message: entry.message,
            actor_type: entry.actor_type,
            actor_id: entry.actor_id,
            actor_name: entry.actor_name,
            credential_id: entry.credential_id,
            target_type: entry.target_type,
            target_id: entry.target_id,
            target_name: entry.target_name,
            address: entry.address,
            user_agent: entry.user_agent,
            metadata: entry.metadata,
            count: entry.count,
        }
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct AuditLogQuery {
    actor_type: Option<ActorType>,
    result: Option<AuditResult>,
    action: Option<String>,
    target_type: Option<String>,
    target_id: Option<String>,
    from: Option<Timestamp>,
    to: Option<Timestamp>,
}

impl From<AuditLogQuery> for AuditFilter {
    fn from(AuditLogQuery { actor_type, result, action, target_type, target_id, from, to }: AuditLogQuery) -> Self {
        Self { actor_type, result, action, target_type, target_id, from, to, before_id: None, hosts: None }
    }
}

pub async fn list(
    hub: Arc<Hub>,
    caller: Caller,
    Query(query): Query<AuditLogQuery>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<AuditRecord>>> {
    let (start, limit) = paging.range()?;
    let (entries, _) = hub.audit_entries(&caller, query.into(), start, limit + 1).await?;
    paging.of_rest(entries)
}

pub async fn security_events(
    hub: Arc<Hub>,
    caller: Caller,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<AuditRecord>>> {
    let (start, limit) = paging.range()?;
    paging.of_rest(hub.security_events(&caller, start, limit + 1).await?)
}

pub async fn export(
    hub: Arc<Hub>,
    caller: Caller,
    Query(filter): Query<AuditLogQuery>,
    Query(query): Query<ExportQuery>,
) -> ApiResult<Export> {
    download::<AuditRecord>(hub, caller, filter.into(), query, &EXPORT).await
}
