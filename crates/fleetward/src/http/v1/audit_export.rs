//! The whole audit log as a download, written a page at a time.

use axum::http::header;
use axum::response::IntoResponse;
use fleetward_access::named_enum;
use fleetward_store::{AuditEntry, AuditFilter};
use futures_util::{TryStreamExt, stream};
use serde_json::Value;

use crate::http::prelude::*;
use crate::http::server::reply::raw_reply;

/// How an interface lays out its export.
pub struct ExportLayout {
    /// The JSON up to and including the `[` that opens the entries.
    pub json_start: &'static str,
    /// Names of an entry's JSON fields.
    pub csv_columns: &'static [&'static str],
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

/// An error after the first page closes the connection, so that no client takes a partial export for a whole one.
pub async fn download<Entry: From<AuditEntry> + Serialize>(
    hub: Arc<Hub>,
    caller: Caller,
    filter: AuditFilter,
    query: ExportQuery,
    layout: &'static ExportLayout,
) -> ApiResult<Export> {
    let format = query.format.unwrap_or(ExportFormat::Json);
    let mut log = hub.export_audit_log(caller, filter).await?;
    let first_page = Some(log.next_page().await?);
    let chunks = stream::try_unfold(Some((log, first_page)), move |rest| async move {
        let Some((mut log, first_page)) = rest else { return anyhow::Ok(None) };
        let is_first = first_page.is_some();
        let page = match first_page {
            Some(page) => page,
            None => log.next_page().await?,
        };
        let rest = (!page.is_empty()).then_some((log, None));
        Ok(Some((format.write::<Entry>(layout, page, is_first)?, rest)))
    });
    let chunks = chunks.inspect_err(|error| tracing::warn!("audit log export failed partway: {error:#}"));
    let download = format!("attachment; filename=\"fleetward-audit.{format}\"");
    let headers = [(header::CONTENT_TYPE, format.content_type().to_owned()), (header::CONTENT_DISPOSITION, download)];
    Ok(Export((headers, axum::body::Body::from_stream(chunks)).into_response()))
}

impl ExportFormat {
    fn content_type(self) -> &'static str {
        match self {
            Self::Json => "application/json",
            Self::Csv => "text/csv; charset=utf-8",
        }
    }

    /// An empty page is the last.
    fn write<Entry: From<AuditEntry> + Serialize>(
        self,
        layout: &ExportLayout,
        page: Vec<AuditEntry>,
        is_first: bool,
    ) -> anyhow::Result<Vec<u8>> {
        let events: Vec<Entry> = page.into_iter().map(Into::into).collect();
        match self {
            Self::Json => json_part(layout, &events, is_first),
            Self::Csv => csv_part(layout, &events, is_first),
        }
    }
}

fn json_part(layout: &ExportLayout, events: &[impl Serialize], is_first: bool) -> anyhow::Result<Vec<u8>> {
    let mut bytes = if is_first { layout.json_start.as_bytes().to_vec() } else { Vec::new() };
    for (index, event) in events.iter().enumerate() {
        if index > 0 || !is_first {
            bytes.push(b',');
        }
        serde_json::to_writer(&mut bytes, event)?;
    }
    if events.is_empty() {
        bytes.extend(b"]}");
    }
    Ok(bytes)
}

fn csv_part(layout: &ExportLayout, events: &[impl Serialize], is_first: bool) -> anyhow::Result<Vec<u8>> {
    let heading = if is_first { format!("{}\n", layout.csv_columns.join(",")).into_bytes() } else { Vec::new() };
    let mut writer = csv::WriterBuilder::new().quote_style(csv::QuoteStyle::Always).from_writer(heading);
    for event in events {
        let fields = serde_json::to_value(event)?;
        writer.write_record(layout.csv_columns.iter().map(|column| cell(&fields[column])))?;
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
