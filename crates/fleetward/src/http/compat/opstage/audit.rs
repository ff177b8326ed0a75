//! The audit log, paged or as a download.

use std::net::IpAddr;

use fleetward_access::CredentialId;
use fleetward_store::{ActorType, AuditEntry, AuditFilter, AuditResult};
use serde_json::Value;

use super::envelope::{Filter, PageQuery, Paged};
use crate::http::prelude::*;
use crate::http::v1::audit_export::{Export, ExportLayout, ExportQuery, download};

/// Opstage's columns come first.
const CSV_COLUMNS: [&str; 15] = [
    "id",
    "createdAt",
    "actorType",
    "actorId",
    "action",
    "targetType",
    "targetId",
    "result",
    "message",
    "metadata",
    "actorName",
    "targetName",
    "ipAddress",
    "userAgent",
    "count",
];

const EXPORT: ExportLayout = ExportLayout { json_start: r#"{"success":true,"data":["#, csv_columns: &CSV_COLUMNS };

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct AuditEvent {
    id: String,
    actor_type: ActorType,
    actor_id: Option<String>,
    actor_name: Option<String>,
    /// The token or session that the actor used.
    credential_id: Option<CredentialId>,
    action: String,
    target_type: Option<String>,
    target_id: Option<String>,
    target_name: Option<String>,
    result: AuditResult,
    message: Option<String>,
    ip_address: Option<IpAddr>,
    user_agent: Option<String>,
    metadata: Value,
    /// How many times it happened.
    count: i64,
    created_at: Timestamp,
}

impl From<AuditEntry> for AuditEvent {
    fn from(entry: AuditEntry) -> Self {
        Self {
            id: entry.id.to_string(),
            actor_type: entry.actor_type,
            actor_id: entry.actor_id,
            actor_name: entry.actor_name,
            credential_id: entry.credential_id,
            action: entry.action,
            target_type: entry.target_type,
            target_id: entry.target_id,
            target_name: entry.target_name,
            result: entry.result,
            message: entry.message,
            ip_address: entry.address,
            user_agent: entry.user_agent,
            metadata: entry.metadata,
            count: entry.count,
            created_at: entry.at,
        }
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct AuditQuery {
    actor_type: Option<ActorType>,
    result: Option<AuditResult>,
    action: Option<String>,
    target_type: Option<String>,
    target_id: Option<String>,
    from: Option<Timestamp>,
    to: Option<Timestamp>,
}

impl From<AuditQuery> for AuditFilter {
    fn from(AuditQuery { actor_type, result, action, target_type, target_id, from, to }: AuditQuery) -> Self {
        Self { actor_type, result, action, target_type, target_id, from, to, before_id: None, hosts: None }
    }
}

pub async fn list(
    hub: Arc<Hub>,
    caller: Caller,
    Filter(filter): Filter<AuditQuery>,
    Filter(page): Filter<PageQuery>,
) -> ApiResult<Paged<AuditEvent>> {
    let (entries, total) = hub.audit_entries(&caller, filter.into(), page.offset(), page.size()).await?;
    Ok(page.wrap(entries, total))
}

pub async fn export(
    hub: Arc<Hub>,
    caller: Caller,
    Filter(filter): Filter<AuditQuery>,
    Filter(query): Filter<ExportQuery>,
) -> ApiResult<Export> {
    download::<AuditEvent>(hub, caller, filter.into(), query, &EXPORT).await
}
