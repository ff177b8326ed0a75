//! The audit log and its export.

use std::net::IpAddr;

use axum::http::header;
use axum::response::IntoResponse;
use fleetward_access::named_enum;
use fleetward_hub::Error;
use fleetward_store::{ActorType, AuditEntry, AuditFilter, AuditResult};
use serde_json::Value;

use super::envelope::{Filter, PageQuery, Paged, data};
use crate::http::prelude::*;
use crate::http::reply::raw_reply;

const MAX_EXPORTED: usize = 10_000;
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

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct AuditEvent {
    id: String,
    actor_type: ActorType,
    actor_id: Option<String>,
    actor_name: Option<String>,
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
        Self { actor_type, result, action, target_type, target_id, from, to, hosts: None }
    }
}

named_enum! {
    pub enum ExportFormat {
        Json = "json",
        Csv = "csv",
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct ExportQuery {
    format: Option<ExportFormat>,
}

raw_reply!(Export: "application/json", "text/csv");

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
    let (entries, _) = hub.audit_entries(&caller, filter.into(), 0, MAX_EXPORTED).await?;
    let events: Vec<AuditEvent> = entries.into_iter().map(Into::into).collect();
    let format = query.format.unwrap_or(ExportFormat::Json);
    let body = match format {
        ExportFormat::Json => data(events).into_response(),
        ExportFormat::Csv => {
            let csv = to_csv(&events).map_err(|cause| Error::unavailable("the export failed").caused_by(cause))?;
            ([(header::CONTENT_TYPE, "text/csv; charset=utf-8")], csv).into_response()
        }
    };
    let download = format!("attachment; filename=\"fleetward-audit.{format}\"");
    Ok(Export(([(header::CONTENT_DISPOSITION, download)], body).into_response()))
}

fn to_csv(events: &[AuditEvent]) -> anyhow::Result<Vec<u8>> {
    let heading = format!("{}\n", CSV_COLUMNS.join(",")).into_bytes();
    let mut writer = csv::WriterBuilder::new().quote_style(csv::QuoteStyle::Always).from_writer(heading);
    for event in events {
        let fields = serde_json::to_value(event)?;
        writer.write_record(CSV_COLUMNS.map(|column| cell(&fields[column])))?;
    }
    Ok(writer.into_inner()?)
}

/// A leading apostrophe keeps a spreadsheet from running the text as a formula.
fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => format!("'{text}"),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}
