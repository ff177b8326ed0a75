//! Reading request bodies, within limits of size, depth and time.

use std::borrow::Cow;
use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Bytes;
use axum::extract::{FromRequest, Request};
use axum::http::{StatusCode, header};
use fleetward_hub::{Error, ErrorKind};
use fleetward_wire::{Report, Token};
use http_body_util::{BodyExt, LengthLimitError, Limited};
use hyper::body::Body as _;
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};

use super::App;
use super::CLIENT_TIMEOUT;
use super::error::{ApiError, ApiResult};
use super::guard::RequestContext;
use super::large_bodies::{LargeBodyPermit, SMALL_BODY_BYTES, SMALL_BODY_OBJECTS};
use super::openapi::{Described, Operation};
use super::site::header_text;
use super::surrogates::replace_lone_surrogates;

const KIB: usize = 1024;
const MAX_NESTING: usize = 64;
/// `{},` takes three bytes to send and hundreds to hold, so size alone does not bound memory.
const MAX_OBJECTS: usize = 200_000;
const MAX_VALUES: usize = 1_000_000;

#[derive(Clone, Copy)]
pub struct BodyLimit {
    pub sent_bytes: usize,
    pub unpacked_bytes: usize,
    pub time: Duration,
}

impl BodyLimit {
    pub const ANONYMOUS: Self = Self { sent_bytes: 64 * KIB, unpacked_bytes: 64 * KIB, time: CLIENT_TIMEOUT };
    pub const CALLER: Self = Self { sent_bytes: 2 * KIB * KIB, unpacked_bytes: 10 * KIB * KIB, time: CLIENT_TIMEOUT };

    pub fn of(request: &Request) -> Self {
        let sender = request.extensions().get::<RequestContext>().and_then(|context| context.credential_id);
        if sender.is_some() { Self::CALLER } else { Self::ANONYMOUS }
    }

    /// The body, unpacked if it was gzipped.
    pub async fn read(self, request: Request) -> ApiResult<Bytes> {
        let too_slow = |_| Error::new(ErrorKind::TimedOut, "TIMED_OUT", "timed out reading the request body");
        tokio::time::timeout(self.time, self.read_without_timeout(request)).await.map_err(too_slow)?
    }

    async fn read_without_timeout(self, request: Request) -> ApiResult<Bytes> {
        let too_large = |limit: usize, what| Error::too_large(format!("the body is over {} KiB {what}", limit / KIB));
        let gzipped = match header_text(request.headers(), header::CONTENT_ENCODING).map(str::trim) {
            None | Some("" | "identity") => false,
            Some(coding) if coding.eq_ignore_ascii_case("gzip") => true,
            Some(_) => {
                let rule = "the only Content-Encoding is gzip";
                return Err(ApiError::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, "UNSUPPORTED_ENCODING", rule));
            }
        };
        if request.body().size_hint().lower() > self.sent_bytes as u64 {
            return Err(too_large(self.sent_bytes, "as sent").into());
        }
        let digest = super::signed::signed_digest(&request);
        let permit = request.extensions().get::<Arc<LargeBodyPermit>>().cloned();
        let wait_if = async |is_large: bool, bytes: usize| match permit.as_ref().filter(|_| is_large) {
            Some(permit) => Box::pin(permit.acquire(bytes)).await,
            None => Ok(()),
        };
        wait_if(request.body().size_hint().upper().is_none_or(|bytes| bytes > SMALL_BODY_BYTES as u64), 0).await?;
        let mut body = match Limited::new(request.into_body(), self.sent_bytes).collect().await {
            Ok(body) => body.to_bytes(),
            Err(cause) if cause.is::<LengthLimitError>() => return Err(too_large(self.sent_bytes, "as sent").into()),
            Err(_) => return Err(ApiError::invalid("the body was cut off")),
        };
        super::signed::check_body(digest, &body)?;
        if gzipped {
            let small = unpack(&body, SMALL_BODY_BYTES)?;
            wait_if(small.is_none(), 0).await?;
            let unpacked = if small.is_some() { small } else { unpack(&body, self.unpacked_bytes)? };
            wait_if(unpacked.is_none(), self.unpacked_bytes).await?;
            body = unpacked.ok_or_else(|| too_large(self.unpacked_bytes, "unpacked"))?;
        }
        wait_if(
            permit.is_some() && (body.len() > SMALL_BODY_BYTES || brackets(&body) > SMALL_BODY_OBJECTS),
            body.len(),
        )
        .await?;
        Ok(body)
    }
}

/// `None` if it is longer than `limit`.
fn unpack(packed: &[u8], limit: usize) -> ApiResult<Option<Bytes>> {
    let mut unpacked = Vec::new();
    let mut reader = flate2::bufread::MultiGzDecoder::new(packed).take(limit as u64 + 1);
    reader.read_to_end(&mut unpacked).map_err(|cause| ApiError::invalid(format!("the body is not gzip: {cause}")))?;
    Ok((unpacked.len() <= limit).then(|| unpacked.into()))
}

/// A JSON body, whatever its content type says, since plain `curl -d` gets that wrong. No body reads as `{}`.
pub struct Body<T>(pub T);

impl<T: DeserializeOwned> FromRequest<App> for Body<T> {
    type Rejection = ApiError;

    async fn from_request(request: Request, _: &App) -> ApiResult<Self> {
        let bytes = Box::pin(BodyLimit::of(&request).read(request)).await?;
        parse_tracking_path(&json_text_or_empty_object(&bytes)?).map(Self)
    }
}

impl<T: JsonSchema> Described for Body<T> {
    fn describe(operation: &mut Operation) {
        operation.takes_json::<T>();
    }
}

/// A [`Body`] that arrives often. It is parsed faster, at the price of a second parser in the program.
pub struct ReportBody<T>(pub T);

impl<T: DeserializeOwned> FromRequest<App> for ReportBody<T> {
    type Rejection = ApiError;

    async fn from_request(request: Request, _: &App) -> ApiResult<Self> {
        let bytes = Box::pin(BodyLimit::of(&request).read(request)).await?;
        parse_json(&json_text_or_empty_object(&bytes)?).map(Self)
    }
}

impl<T: JsonSchema> Described for ReportBody<T> {
    fn describe(operation: &mut Operation) {
        Body::<T>::describe(operation);
    }
}

fn json_text_or_empty_object(bytes: &[u8]) -> ApiResult<Cow<'_, str>> {
    json_text(bytes).map(|text| if text.is_empty() { "{}".into() } else { text })
}

fn invalid_json(why: impl std::fmt::Display) -> ApiError {
    Error::invalid(format!("invalid JSON: {why}")).with_code("INVALID_JSON").into()
}

/// The text of a JSON body, without a byte-order mark or outer space.
pub fn json_text(bytes: &[u8]) -> ApiResult<Cow<'_, str>> {
    let text = str::from_utf8(bytes).map_err(|_| invalid_json("the body is not UTF-8"))?;
    check_shape(bytes)?;
    Ok(replace_lone_surrogates(text.trim_start_matches('\u{feff}').trim_ascii()))
}

/// An upper bound on the number of objects and arrays in it.
pub fn brackets(json: &[u8]) -> usize {
    memchr::memchr2_iter(b'[', b'{', json).count()
}

fn check_shape(json: &[u8]) -> ApiResult<()> {
    // Nearly every body is too plain to matter, and counting brackets is much quicker than tracking strings.
    if json.len() <= MAX_VALUES && brackets(json) <= MAX_NESTING {
        return Ok(());
    }
    let mut depth = 0usize;
    let mut objects = 0;
    let mut values = 0;
    let mut in_string = false;
    let mut escaped = false;
    for byte in json {
        match byte {
            _ if escaped => escaped = false,
            b'\\' => escaped = in_string,
            b'"' => in_string = !in_string,
            _ if in_string => {}
            b'[' | b'{' => {
                depth += 1;
                objects += 1;
            }
            b']' | b'}' => depth = depth.saturating_sub(1),
            b',' => values += 1,
            _ => {}
        }
        if depth > MAX_NESTING {
            return Err(invalid_json(format_args!("it nests deeper than {MAX_NESTING} levels")));
        }
    }
    if objects > MAX_OBJECTS || values > MAX_VALUES {
        let rule = format!("a body may hold at most {MAX_OBJECTS} objects and lists, and {MAX_VALUES} values");
        return Err(Error::too_large(rule).into());
    }
    Ok(())
}

/// An error names the field.
pub fn parse_json<T: DeserializeOwned>(text: &str) -> ApiResult<T> {
    serde_json::from_str(text).map_err(|error| locate_json_error::<T>(text, &error))
}

pub fn parse_report(text: &str) -> ApiResult<Report> {
    fleetward_hub::parse_report(text).map_err(|error| locate_json_error::<Report>(text, &error))
}

/// Tracking the path costs time, so only a body that has failed pays for it.
fn locate_json_error<T: DeserializeOwned>(text: &str, error: &serde_json::Error) -> ApiError {
    parse_tracking_path::<T>(text).err().unwrap_or_else(|| describe_json_error(error, None))
}

fn parse_tracking_path<T: DeserializeOwned>(text: &str) -> ApiResult<T> {
    let mut parser = serde_json::Deserializer::from_str(text);
    let value = serde_path_to_error::deserialize(&mut parser)
        .map_err(|tracked| describe_json_error(tracked.inner(), Some(tracked.path().to_string())))?;
    parser.end().map_err(|error| describe_json_error(&error, None))?;
    Ok(value)
}

fn describe_json_error(error: &serde_json::Error, path: Option<String>) -> ApiError {
    let field = path.filter(|path| !matches!(path.as_str(), "." | "?")).map(|path| path + ": ").unwrap_or_default();
    let message = error.to_string();
    if !error.is_data() {
        return invalid_json(format_args!("{field}{message}"));
    }
    let message = message.rsplit_once(" at line ").map_or(message.as_str(), |(message, _)| message);
    // Serde quotes the misplaced value, which may be a secret.
    ApiError::invalid(match message.strip_prefix("invalid type: ").and_then(|rest| rest.rsplit_once(", expected ")) {
        Some((_, "f64")) => format!("{field}wrong type, expected a number"),
        Some((_, "u8" | "u16" | "u32" | "u64" | "usize" | "i32" | "i64")) => {
            format!("{field}wrong type, expected a whole number")
        }
        Some((_, expected)) if expected.starts_with("struct ") => format!("{field}wrong type, expected an object"),
        Some((_, expected)) => format!("{field}wrong type, expected {expected}"),
        None => format!("{field}{message}"),
    })
}

/// A password or token in a request.
#[derive(JsonSchema)]
#[schemars(inline)]
pub struct Secret(#[schemars(with = "String")] pub Token);

impl<'de> Deserialize<'de> for Secret {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer).map(|text| Self(text.into()))
    }
}

/// With `#[serde(default)]`, keeps an absent field (`None`) apart from a null (`Some(None)`).
pub fn nullable<'de, T: Deserialize<'de>, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Option<T>>, D::Error> {
    Option::deserialize(deserializer).map(Some)
}
