//! One error type for every route. The route's [`ErrorFormat`] decides how it is written.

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

const RETRY_AFTER_UNAVAILABLE_SECONDS: u64 = 5;

pub type ApiResult<T> = Result<T, ApiError>;

#[derive(Clone)]
pub struct ApiError {
    pub status: StatusCode,
    pub error: Arc<Error>,
    /// For an error format that has a field for them.
    pub details: Option<Value>,
}

impl ApiError {
    pub fn new(status: StatusCode, code: &'static str, message: impl Into<Cow<'static, str>>) -> Self {
        Self { status, ..Error::new(ErrorKind::Invalid, code, message).into() }
    }

    pub fn invalid(message: impl Into<Cow<'static, str>>) -> Self {
        Error::invalid(message).into()
    }

    pub fn missing_scope(&self) -> Option<Scope> {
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

/// The body comes later, from the route's [`ErrorFormat`].
impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let mut response = self.status.into_response();
        response.extensions_mut().insert(self);
        response
    }
}

/// How a route writes its errors.
#[derive(Clone, Copy)]
pub struct ErrorFormat {
    pub content_type: &'static str,
    pub schema: fn(&mut SchemaGenerator) -> Schema,
    pub body: fn(&ApiError, Timestamp) -> Response,
}

/// RFC 9457.
pub const PROBLEM: ErrorFormat = ErrorFormat {
    content_type: "application/problem+json",
    schema: SchemaGenerator::subschema_for::<Problem>,
    body: |failure, _| Json(Problem::from(failure)).into_response(),
};

#[derive(Serialize, JsonSchema)]
struct Problem {
    title: &'static str,
    status: u16,
    detail: String,
    code: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    required_scope: Option<Scope>,
}

impl From<&ApiError> for Problem {
    fn from(failure: &ApiError) -> Self {
        Self {
            title: failure.status.canonical_reason().unwrap_or_default(),
            status: failure.status.as_u16(),
            detail: failure.full_message(),
            code: failure.error.code,
            required_scope: failure.missing_scope(),
        }
    }
}

impl ErrorFormat {
    pub fn render(self, failure: &ApiError, now: Timestamp) -> Response {
        let mut response = (self.body)(failure, now);
        *response.status_mut() = failure.status;
        let headers = response.headers_mut();
        headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(self.content_type));
        if failure.error.code == SIGNATURE_STALE {
            headers.insert(TIME_HEADER, now.seconds().into());
        }
        match failure.error.kind {
            ErrorKind::Unauthenticated => headers.insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer")),
            ErrorKind::Throttled { retry_after } => {
                headers.insert(header::RETRY_AFTER, (retry_after.as_secs() + 1).into())
            }
            ErrorKind::Unavailable => headers.insert(header::RETRY_AFTER, RETRY_AFTER_UNAVAILABLE_SECONDS.into()),
            _ => None,
        };
        response
    }
}
