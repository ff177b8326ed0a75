//! Lumen's error body.

use axum::response::IntoResponse;
use schemars::SchemaGenerator;

use crate::http::prelude::*;
use crate::http::server::error::ErrorFormat;

#[derive(Serialize, JsonSchema)]
struct LumenError {
    error: String,
    code: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    detail: Option<&'static str>,
}

pub const ERRORS: ErrorFormat = ErrorFormat {
    content_type: "application/json",
    schema: SchemaGenerator::subschema_for::<LumenError>,
    body: |ApiError { error, .. }, _| {
        Json(LumenError { error: error.to_string(), code: error.code, detail: error.detail }).into_response()
    },
};
