//! Opstage's error body.

use axum::response::IntoResponse;
use schemars::SchemaGenerator;
use serde_json::Value;

use crate::http::prelude::*;
use crate::http::server::error::ErrorFormat;

#[derive(Serialize, JsonSchema)]
struct OpstageFailure {
    success: bool,
    error: OpstageError,
}

#[derive(Serialize, JsonSchema)]
struct OpstageError {
    code: &'static str,
    message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    details: Option<Value>,
}

pub const ERRORS: ErrorFormat = ErrorFormat {
    content_type: "application/json",
    schema: SchemaGenerator::subschema_for::<OpstageFailure>,
    body: |failure, _| {
        let message = failure.full_message();
        let error = OpstageError { code: failure.error.code, message, details: failure.details.clone() };
        Json(OpstageFailure { success: false, error }).into_response()
    },
};
