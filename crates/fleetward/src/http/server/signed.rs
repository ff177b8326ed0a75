//! The HTTP side of key binding: signature headers, body digests, link messages and the request to rotate.

use axum::extract::Request;
use axum::http::request::Parts;
use axum::http::{HeaderValue, uri};
use axum::response::Response;
use fleetward_hub::{Caller, Error, SignedRequest};
use fleetward_wire::binding::ROTATE_HEADER;
use fleetward_wire::link::{LinkMessage, MAX_MESSAGE_BYTES};
use fleetward_wire::signature::{DIGEST_HEADER, INPUT_HEADER, Message, SIGNATURE_HEADER, Signature, content_digest};

use super::App;
use super::body::BodyLimit;
use super::error::ApiResult;
use super::guard::RequestContext;
use super::site::header_text;

#[derive(Clone, Copy)]
pub struct Signed {
    is_due_to_rotate: bool,
}

/// `None` if the request does not claim to be signed.
pub fn request_of<'a>(parts: &'a Parts, token: &'a str) -> Option<SignedRequest<'a>> {
    let inputs = header_text(&parts.headers, INPUT_HEADER)?;
    let text = |name| header_text(&parts.headers, name).unwrap_or_default();
    let target = parts.uri.path_and_query().map_or("/", uri::PathAndQuery::as_str);
    let message = Message { method: parts.method.as_str(), target, token, content_digest: text(DIGEST_HEADER) };
    Some(SignedRequest { message, signature: Signature::parse(inputs, text(SIGNATURE_HEADER)) })
}

pub fn note_binding(app: &App, caller: &Caller, parts: &mut Parts) {
    if let Some(credential) = caller.credential.as_ref().filter(|credential| credential.binding.is_some())
        && let Some(context) = parts.extensions.get_mut::<RequestContext>()
    {
        context.signed = Some(Signed { is_due_to_rotate: app.hub.is_due_to_rotate(credential) });
    }
}

/// The digest that the request's signature covers.
pub fn signed_digest(request: &Request) -> Option<String> {
    request.extensions().get::<RequestContext>()?.signed?;
    Some(header_text(request.headers(), DIGEST_HEADER).unwrap_or_default().to_owned())
}

pub fn check_body(signed: Option<String>, body: &[u8]) -> Result<(), Error> {
    if signed.is_some_and(|signed| signed != content_digest(body)) {
        return Err(Error::unauthenticated("the body is not the one that was signed").with_code("SIGNATURE_INVALID"));
    }
    Ok(())
}

pub fn is_due_to_rotate(parts: &Parts) -> bool {
    parts.extensions.get::<RequestContext>().and_then(|context| context.signed).is_some_and(|it| it.is_due_to_rotate)
}

pub fn ask_to_rotate(is_due: bool, mut response: Response) -> Response {
    if is_due {
        response.headers_mut().insert(ROTATE_HEADER, HeaderValue::from_static("now"));
    }
    response
}

/// Leaves the message for the guard. Without one, the request is authenticated by its headers alone.
pub async fn read_link_message(parts: &mut Parts, body: axum::body::Body) -> ApiResult<()> {
    let limit = BodyLimit { sent_bytes: MAX_MESSAGE_BYTES, ..BodyLimit::ANONYMOUS };
    let bytes = limit.read(Request::new(body)).await?;
    if let Some(context) = parts.extensions.get_mut::<RequestContext>() {
        context.link_message = LinkMessage::parse(&bytes).map(Box::new);
    }
    Ok(())
}
