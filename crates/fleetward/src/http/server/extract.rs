//! A handler's arguments, other than the body.

use std::convert::Infallible;
use std::fmt::Display;
use std::str::FromStr;
use std::sync::Arc;

use axum::extract::{FromRequestParts, RawPathParams};
use axum::http::request::Parts;
use fleetward_access::HostId;
use fleetward_hub::{Caller, Client, Error, Hub};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;

use super::App;
use super::error::{ApiError, ApiResult};
use super::guard::{RequestContext, client_of};
use super::openapi::{Described, Operation};
use super::route::RouteTable;
use super::site::Site;

/// Declares an argument that comes from the app or the request's head, and adds nothing to the OpenAPI file.
macro_rules! argument {
    ($type:ty, $rejection:ty, |$parts:pat_param, $app:pat_param| $value:expr) => {
        impl FromRequestParts<App> for $type {
            type Rejection = $rejection;

            async fn from_request_parts($parts: &mut Parts, $app: &App) -> Result<Self, $rejection> {
                $value
            }
        }

        impl Described for $type {}
    };
}

pub(crate) use argument;

argument!(Arc<Hub>, Infallible, |_, app| Ok(app.hub.clone()));
argument!(Arc<Site>, Infallible, |_, app| Ok(app.site.clone()));
argument!(RouteTable, Infallible, |_, app| Ok(app.table));
argument!(Client, Infallible, |parts, app| Ok(client_of(parts, &app.site)));
// A public route has no caller, so a handler that wants one there denies everybody.
argument!(Caller, ApiError, |parts, _| {
    let caller = parts.extensions.get_mut::<RequestContext>().and_then(|context| context.caller.take());
    caller.ok_or_else(|| Error::unauthenticated("a credential is required").into())
});

/// The path parameter at `INDEX`, counting from the left.
pub struct Path<T, const INDEX: usize = 0>(pub T);

impl<T: FromStr<Err: Display>, const INDEX: usize> FromRequestParts<App> for Path<T, INDEX> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> ApiResult<Self> {
        let parameters = RawPathParams::from_request_parts(parts, app).await.map_err(|rejection| {
            // It is "Invalid UTF-8 in `NAME`", and has the name nowhere else.
            let message = rejection.body_text();
            ApiError::invalid(format!("{}: it is not UTF-8", message.split('`').nth(1).unwrap_or("path")))
        })?;
        let (name, value) = parameters.iter().nth(INDEX).unwrap_or_default();
        value.parse().map(Self).map_err(|cause| ApiError::invalid(format!("{name}: {cause}")))
    }
}

impl<T: JsonSchema, const INDEX: usize> Described for Path<T, INDEX> {
    fn describe(operation: &mut Operation) {
        operation.takes_path::<T>(INDEX);
    }
}

/// The host that the first path parameter names, by id or by alias.
pub struct HostPath(pub HostId);

impl FromRequestParts<App> for HostPath {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> ApiResult<Self> {
        let Path::<String>(text) = Path::from_request_parts(parts, app).await?;
        app.hub.parse_host_id(&text).map(Self).ok_or_else(|| ApiError::invalid("invalid id"))
    }
}

impl Described for HostPath {
    fn describe(operation: &mut Operation) {
        operation.takes_path::<HostId>(0);
    }
}

pub struct Query<T>(pub T);

/// An error comes with the name of its parameter. An empty value counts as absent, as forms send them so.
pub fn parse_query<T: DeserializeOwned>(parts: &Parts) -> Result<T, (String, String)> {
    let given = form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes());
    let query = form_urlencoded::Serializer::new(String::new())
        .extend_pairs(given.filter(|(_, value)| !value.is_empty()))
        .finish();
    let reader = serde_urlencoded::Deserializer::new(form_urlencoded::parse(query.as_bytes()));
    serde_path_to_error::deserialize(reader).map_err(|error| (error.path().to_string(), error.into_inner().to_string()))
}

impl<T: DeserializeOwned> FromRequestParts<App> for Query<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &App) -> ApiResult<Self> {
        // A missing parameter has no path, and its message names it.
        let describe = |(name, why)| if name == "." { why } else { format!("{name}: {why}") };
        parse_query(parts).map(Self).map_err(|error| ApiError::invalid(describe(error)))
    }
}

impl<T: JsonSchema> Described for Query<T> {
    fn describe(operation: &mut Operation) {
        operation.takes_query::<T>();
    }
}
