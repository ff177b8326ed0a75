//! One error type, written in the shape of whichever product a route comes from.

use std::borrow::Cow;
use std::sync::Arc;

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use fleetward_access::{Denial, Scope};
use fleetward_hub::{Error, ErrorKind};
use fleetward_wire::Timestamp;
use fleetward_wire::binding::{SIGNATURE_STALE, TIME_HEADER};
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Serialize;
use serde_json::Value;

use super::reply::Json;

const RETRY_AFTER_A_FAULT_SECONDS: u64 = 5;

pub type ApiResult<T> = Result<T, ApiError>;

#[derive(Clone)]
pub struct ApiError {
    pub status: StatusCode,
    pub error: Arc<Error>,
    /// Shown only in Opstage's shape.
    pub details: Option<Value>,
}

impl ApiError {
    pub fn new(status: StatusCode, code: &'static str, message: impl Into<Cow<'static, str>>) -> Self {
        Self { status, ..Error::new(ErrorKind::Invalid, code, message).into() }
    }

    pub fn invalid(message: impl Into<Cow<'static, str>>) -> Self {
        Error::invalid(message).into()
    }

    fn missing_scope(&self) -> Option<Scope> {
        match self.error.kind {
            ErrorKind::MissingScope(scope) => Some(scope),
            _ => None,
        }
    }

    pub fn full_message(&self) -> String {
        self.error.detail.map_or_else(|| self.error.to_string(), |detail| format!("{}: {detail}", self.error))
    }
}

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        let status = match error.kind {
            ErrorKind::Invalid => StatusCode::BAD_REQUEST,
            ErrorKind::Unauthenticated => StatusCode::UNAUTHORIZED,
            ErrorKind::Forbidden | ErrorKind::MissingScope(_) => StatusCode::FORBIDDEN,
            ErrorKind::NotFound => StatusCode::NOT_FOUND,
            ErrorKind::Conflict => StatusCode::CONFLICT,
            ErrorKind::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            ErrorKind::TimedOut => StatusCode::REQUEST_TIMEOUT,
            ErrorKind::Throttled { .. } => StatusCode::TOO_MANY_REQUESTS,
            ErrorKind::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
        };
        Self { status, error: Arc::new(error), details: None }
    }
}

impl From<Denial> for ApiError {
    fn from(denial: Denial) -> Self {
        Error::from(denial).into()
    }
}

/// The body comes later, from the route's [`Dialect`].
impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let mut response = self.status.into_response();
        response.extensions_mut().insert(self);
        response
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// RFC 9457.
    Problem,
    Lumen,
    Pulse,
    /// Pulse's shape, with the codes that its agents look for.
    PulseAgent,
    Opstage,
    /// A blank page, for a screen that nobody stands at.
    Overlay,
}

#[derive(Serialize, JsonSchema)]
struct Problem {
    title: &'static str,
    status: u16,
    detail: String,
    code: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    required_scope: Option<Scope>,
}

#[derive(Serialize, JsonSchema)]
struct LumenError {
    error: String,
    code: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    detail: Option<&'static str>,
}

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

impl Dialect {
    pub fn content_type(self) -> &'static str {
        match self {
            Self::Problem => "application/problem+json",
            Self::Lumen | Self::Pulse | Self::PulseAgent | Self::Opstage => "application/json",
            Self::Overlay => "text/html; charset=utf-8",
        }
    }

    pub fn schema(self, generator: &mut SchemaGenerator) -> Schema {
        match self {
            Self::Problem => generator.subschema_for::<Problem>(),
            Self::Lumen => generator.subschema_for::<LumenError>(),
            Self::Pulse | Self::PulseAgent => generator.subschema_for::<PulseError>(),
            Self::Opstage => generator.subschema_for::<OpstageFailure>(),
            Self::Overlay => generator.subschema_for::<String>(),
        }
    }

    pub fn render(self, failure: ApiError, now: Timestamp) -> Response {
        let (status, code, message) = (failure.status, failure.error.code, failure.full_message());
        let required_scope = failure.missing_scope();
        let mut response = match self {
            Self::Problem => {
                let title = status.canonical_reason().unwrap_or_default();
                Json(Problem { title, status: status.as_u16(), detail: message, code, required_scope }).into_response()
            }
            Self::Lumen => Json(LumenError { error: failure.error.to_string(), code, detail: failure.error.detail })
                .into_response(),
            Self::Pulse | Self::PulseAgent => {
                let code = match code {
                    _ if self == Self::Pulse => code.to_owned(),
                    "VALIDATION_FAILED" => "invalid_report".to_owned(),
                    _ => code.to_lowercase(),
                };
                let (error, details) = match required_scope {
                    Some(_) => ("missing_scope".to_owned(), None),
                    None if self == Self::PulseAgent && status == StatusCode::UNAUTHORIZED => {
                        ("Authentication required".to_owned(), Some(serde_json::json!({ "error": message })))
                    }
                    None => (message, None),
                };
                let (status_code, timestamp) = (status.as_u16(), now.seconds());
                Json(PulseError { error, code, status_code, timestamp, required_scope, details }).into_response()
            }
            Self::Opstage => {
                let error = OpstageError { code, message, details: failure.details };
                Json(OpstageFailure { success: false, error }).into_response()
            }
            Self::Overlay => super::ui::BLANK_OVERLAY.into_response(),
        };
        *response.status_mut() = status;
        let headers = response.headers_mut();
        headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(self.content_type()));
        if code == SIGNATURE_STALE {
            headers.insert(TIME_HEADER, now.seconds().into());
        }
        match failure.error.kind {
            ErrorKind::Unauthenticated => headers.insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer")),
            ErrorKind::Throttled { retry_after } => {
                headers.insert(header::RETRY_AFTER, (retry_after.as_secs() + 1).into())
            }
            ErrorKind::Unavailable => headers.insert(header::RETRY_AFTER, RETRY_AFTER_A_FAULT_SECONDS.into()),
            _ => None,
        };
        response
    }
}
