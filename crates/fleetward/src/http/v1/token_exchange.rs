//! Token exchange, with the request, response and errors of RFC 8693.

use axum::extract::{FromRequest, Request};
use axum::http::StatusCode;
use axum::response::IntoResponse;
use fleetward_access::Scopes;
use fleetward_hub::{Client, ErrorKind};
use schemars::SchemaGenerator;

use crate::http::prelude::*;
use crate::http::server::App;
use crate::http::server::body::{BodyLimit, json_text, parse_json};
use crate::http::server::error::ErrorFormat;
use crate::http::server::openapi::{Described, Operation};

const GRANT_TYPE: &str = "urn:ietf:params:oauth:grant-type:token-exchange";
const ACCESS_TOKEN: &str = "urn:ietf:params:oauth:token-type:access_token";
const SUBJECT_TOKEN_TYPES: [&str; 3] =
    ["urn:ietf:params:oauth:token-type:jwt", "urn:ietf:params:oauth:token-type:id_token", ACCESS_TOKEN];
const UNSUPPORTED_GRANT_TYPE: &str = "UNSUPPORTED_GRANT_TYPE";
const INVALID_SCOPE: &str = "INVALID_SCOPE";

/// RFC 6749, section 5.2.
pub const OAUTH_ERRORS: ErrorFormat = ErrorFormat {
    content_type: "application/json",
    schema: SchemaGenerator::subschema_for::<OauthError>,
    body: |failure, _| {
        let code = failure.error.code;
        let error = match code {
            UNSUPPORTED_GRANT_TYPE => "unsupported_grant_type",
            INVALID_SCOPE | "IDENTITY_TOKEN_GRANT" => "invalid_scope",
            _ if failure.status.is_server_error() || failure.status.as_u16() == 429 => "temporarily_unavailable",
            _ => "invalid_request",
        };
        Json(OauthError { error, error_description: failure.full_message(), code }).into_response()
    },
};

#[derive(Serialize, JsonSchema)]
struct OauthError {
    error: &'static str,
    error_description: String,
    code: &'static str,
}

/// A form, or the same fields as JSON.
#[derive(Deserialize, JsonSchema)]
pub struct TokenExchange {
    /// `urn:ietf:params:oauth:grant-type:token-exchange`.
    grant_type: String,
    /// The identity token.
    subject_token: Secret,
    /// `urn:ietf:params:oauth:token-type:jwt`, or the type of an ID token.
    subject_token_type: String,
    /// Some of the rule's scopes, with spaces between them. All of them if absent.
    scope: Option<String>,
    requested_token_type: Option<String>,
    /// Delegation is not supported, so this must be absent.
    actor_token: Option<Secret>,
}

impl FromRequest<App> for TokenExchange {
    type Rejection = ApiError;

    async fn from_request(request: Request, _: &App) -> ApiResult<Self> {
        let bytes = Box::pin(BodyLimit::of(&request).read(request)).await?;
        let text = json_text(&bytes)?;
        if text.starts_with('{') {
            return parse_json(&text);
        }
        serde_urlencoded::from_str(&text).map_err(|why| ApiError::invalid(format!("invalid form: {why}")))
    }
}

impl Described for TokenExchange {
    fn describe(operation: &mut Operation) {
        operation.takes_form::<Self>();
    }
}

#[derive(Serialize, JsonSchema)]
pub struct ExchangedToken {
    /// An API token.
    access_token: String,
    issued_token_type: &'static str,
    token_type: &'static str,
    /// In seconds.
    expires_in: u64,
    scope: String,
}

impl TokenExchange {
    fn scopes(&self) -> ApiResult<Option<Scopes>> {
        let refuse = |code, why: String| Err(ApiError::new(StatusCode::BAD_REQUEST, code, why));
        if self.grant_type != GRANT_TYPE {
            return refuse(UNSUPPORTED_GRANT_TYPE, format!("grant_type must be {GRANT_TYPE}"));
        }
        if !SUBJECT_TOKEN_TYPES.contains(&self.subject_token_type.as_str()) {
            return Err(ApiError::invalid(format!("subject_token_type must be {}", SUBJECT_TOKEN_TYPES[0])));
        }
        if self.actor_token.is_some() || self.requested_token_type.as_ref().is_some_and(|it| it != ACCESS_TOKEN) {
            return Err(ApiError::invalid("only an access token for the subject itself can be issued"));
        }
        let names: Vec<_> = self.scope.iter().flat_map(|scope| scope.split_whitespace()).collect();
        match (!names.is_empty()).then(|| Scopes::parse(&names)).transpose() {
            Ok(scopes) => Ok(scopes),
            Err(why) => refuse(INVALID_SCOPE, format!("scope: {why}")),
        }
    }
}

pub async fn exchange(hub: Arc<Hub>, client: Client, body: TokenExchange) -> ApiResult<Json<ExchangedToken>> {
    // A token from a file ends in a line break.
    let identity = body.subject_token.0.expose_secret().trim().to_owned().into();
    let exchanged = hub.exchange_token(&identity, body.scopes()?, client).await.map_err(|error| match error.kind {
        ErrorKind::Unauthenticated => ApiError { status: StatusCode::BAD_REQUEST, ..error.into() },
        _ => error.into(),
    })?;
    Ok(Json(ExchangedToken {
        access_token: exchanged.token.expose_secret().to_owned(),
        issued_token_type: ACCESS_TOKEN,
        token_type: "Bearer",
        expires_in: exchanged.lifetime.as_secs(),
        scope: exchanged.scopes.names().join(" "),
    }))
}
