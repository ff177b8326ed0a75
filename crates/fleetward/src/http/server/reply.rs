//! Responses that also describe themselves in the OpenAPI file.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use schemars::JsonSchema;
use serde::Serialize;

use super::openapi::{Described, Operation};

pub struct Json<T>(pub T);

pub struct Created<T>(pub T);

pub struct NoContent;

impl<T: Serialize> IntoResponse for Json<T> {
    fn into_response(self) -> Response {
        json_response(serde_json::to_vec(&self.0))
    }
}

fn json_response(encoded: serde_json::Result<Vec<u8>>) -> Response {
    match encoded {
        Ok(bytes) => ([(header::CONTENT_TYPE, HeaderValue::from_static("application/json"))], bytes).into_response(),
        Err(error) => {
            tracing::error!("cannot serialize a response: {error}");
            StatusCode::INTERNAL_SERVER_ERROR.into_response()
        }
    }
}

impl<T: Serialize> IntoResponse for Created<T> {
    fn into_response(self) -> Response {
        (StatusCode::CREATED, Json(self.0)).into_response()
    }
}

impl IntoResponse for NoContent {
    fn into_response(self) -> Response {
        StatusCode::NO_CONTENT.into_response()
    }
}

impl<T: JsonSchema> Described for Json<T> {
    fn describe(operation: &mut Operation) {
        operation.returns_json::<T>(StatusCode::OK);
    }
}

impl<T: JsonSchema> Described for Created<T> {
    fn describe(operation: &mut Operation) {
        operation.returns_json::<T>(StatusCode::CREATED);
    }
}

impl Described for NoContent {
    fn describe(operation: &mut Operation) {
        operation.returns_nothing(StatusCode::NO_CONTENT);
    }
}

/// Declares a wrapper of [`Response`] whose description is "200, in one of these content types".
macro_rules! raw_reply {
    ($(#[$meta:meta])* $name:ident: $($content_type:literal),+) => {
        $(#[$meta])*
        pub struct $name(pub axum::response::Response);

        impl axum::response::IntoResponse for $name {
            fn into_response(self) -> axum::response::Response {
                self.0
            }
        }

        impl $crate::http::server::openapi::Described for $name {
            fn describe(operation: &mut $crate::http::server::openapi::Operation) {
                $(operation.returns_raw(axum::http::StatusCode::OK, $content_type);)+
            }
        }
    };
}

pub(crate) use raw_reply;
