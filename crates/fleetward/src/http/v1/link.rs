//! The two routes of the link between our agent and the hub.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use fleetward_hub::Error;
use fleetward_wire::Token;
use fleetward_wire::link::{LinkGrant, LinkRequest, LinkedReport, POLICY_HEADER};

use crate::http::prelude::*;
use crate::http::server::App;
use crate::http::server::body::{brackets, json_text, parse_report};
use crate::http::server::extract::argument;
use crate::http::server::guard::{RequestContext, header_token};
use crate::http::server::large_bodies::SMALL_BODY_OBJECTS;
use crate::http::server::openapi::{Described, Operation};

/// The guard has verified its MAC, if the caller's token is bound.
pub struct Linked(LinkedReport);

impl FromRequestParts<App> for Linked {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &App) -> ApiResult<Self> {
        let message = parts.extensions.get_mut::<RequestContext>().and_then(|context| context.link_message.take());
        message.map(|message| Self(message.report)).ok_or_else(|| ApiError::invalid("the body is not a link's message"))
    }
}

impl Described for Linked {
    fn describe(operation: &mut Operation) {
        operation.takes("application/cose", schemars::json_schema!({ "type": "string", "format": "binary" }));
    }
}

pub struct CallersToken(Token);

argument!(CallersToken, ApiError, |parts, _| {
    let token = header_token(&parts.headers).ok_or_else(|| Error::unauthenticated("a token is required"))?;
    Ok(Self(token.to_owned().into()))
});

pub struct Stored {
    has_policy_changed: bool,
}

impl IntoResponse for Stored {
    fn into_response(self) -> Response {
        let mut response = NoContent.into_response();
        if self.has_policy_changed {
            response.headers_mut().insert(POLICY_HEADER, HeaderValue::from_static("changed"));
        }
        response
    }
}

impl Described for Stored {
    fn describe(operation: &mut Operation) {
        operation.returns_nothing(StatusCode::NO_CONTENT);
    }
}

pub async fn open(
    hub: Arc<Hub>,
    caller: Caller,
    CallersToken(token): CallersToken,
    Body(request): Body<LinkRequest>,
) -> ApiResult<Json<LinkGrant>> {
    Ok(Json(hub.open_link(&caller, token.expose_secret(), &request)?))
}

pub async fn report(hub: Arc<Hub>, caller: Caller, Linked(linked): Linked) -> ApiResult<Stored> {
    let followed_revision = linked.policy_revision;
    let json = hub.unpack_linked_report(&caller, linked)?;
    // Only the plain report routes have the concurrency limit for large bodies.
    if brackets(&json) > SMALL_BODY_OBJECTS {
        return Err(
            Error::too_large(format!("send a report of over {SMALL_BODY_OBJECTS} objects to /v1/reports")).into()
        );
    }
    let reports = vec![parse_report(&json_text(&json)?)?];
    drop(json);
    hub.ingest(&caller, reports).await?;
    let has_policy_changed = followed_revision.is_some_and(|revision| revision != hub.policy_revision(&caller));
    Ok(Stored { has_policy_changed })
}
