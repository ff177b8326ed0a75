//! Pulse's error body.

use axum::http::StatusCode;
use axum::response::IntoResponse;
use fleetward_access::Scope;
use schemars::SchemaGenerator;
use serde_json::{Value, json};

use crate::http::prelude::*;
use crate::http::server::error::ErrorFormat;

#[derive(Serialize, JsonSchema)]
struct PulseError {
    error: String,
    code: String,
    status_code: u16,
    /// Unix seconds.
    timestamp: i64,
    #[serde(rename = "requiredScope", skip_serializing_if = "Option::is_none")]
    required_scope: Option<Scope>,
    #[serde(skip_serializing_if = "Option::is_none")]
    details: Option<Value>,
}

pub const ERRORS: ErrorFormat = ErrorFormat {
    content_type: "application/json",
    schema: SchemaGenerator::subschema_for::<PulseError>,
    body: |failure, now| Json(PulseError::new(failure, now)).into_response(),
};

/// With the codes and messages that Pulse's agents look for.
pub const AGENT_ERRORS: ErrorFormat =
    ErrorFormat { body: |failure, now| Json(PulseError::for_agent(failure, now)).into_response(), ..ERRORS };

impl PulseError {
    fn new(failure: &ApiError, now: Timestamp) -> Self {
        let required_scope = failure.missing_scope();
        Self {
            error: if required_scope.is_some() { "missing_scope".to_owned() } else { failure.full_message() },
            code: failure.error.code.to_owned(),
            status_code: failure.status.as_u16(),
            timestamp: now.seconds(),
            required_scope,
            details: None,
        }
    }

    fn for_agent(failure: &ApiError, now: Timestamp) -> Self {
        let mut body = Self::new(failure, now);
        body.code = match failure.error.code {
            "VALIDATION_FAILED" => "invalid_report".to_owned(),
            code => code.to_lowercase(),
        };
        if failure.status == StatusCode::UNAUTHORIZED {
            body.details = Some(json!({ "error": body.error }));
            body.error = "Authentication required".to_owned();
        }
        body
    }
}
