//! A request's line in the log, under the id that its error response carries.

use std::time::Duration;

use axum::http::HeaderValue;
use axum::response::Response;
use fleetward_access::CredentialId;
use fleetward_hub::Error;
use tracing::Level;

use super::route::Route;

const REQUEST_ID: &str = "x-request-id";

pub(super) struct Finished<'a> {
    pub route: &'a Route,
    pub took: Duration,
    pub credential_id: Option<CredentialId>,
    pub error: Option<&'a Error>,
}

impl Finished<'_> {
    /// A successful request gets no id unless it is logged, so that a report pays no bytes for it.
    pub fn log(&self, response: &mut Response) {
        if self.error.is_none() && !tracing::enabled!(Level::DEBUG) {
            return;
        }
        let request_id = hex::encode(&CredentialId::random().0.as_bytes()[8..]);
        response.headers_mut().insert(REQUEST_ID, HeaderValue::from_str(&request_id).expect("hex is a header's value"));
        let method = self.route.method.as_str();
        // The pattern, not the address, which may hold a token.
        let route = self.route.path;
        let status = response.status().as_u16();
        let duration_ms = self.took.as_micros() as f64 / 1000.0;
        let credential_id = self.credential_id.map(|id| id.to_string());
        let code = self.error.map(|error| error.code);
        match self.error.filter(|_| response.status().is_server_error()) {
            Some(error) => {
                tracing::error!(
                    request_id,
                    method,
                    route,
                    status,
                    duration_ms,
                    credential_id,
                    code,
                    "{method} {route}: {error:#}"
                );
            }
            None => tracing::debug!(
                request_id,
                method,
                route,
                status,
                duration_ms,
                credential_id,
                code,
                "{method} {route} {status}"
            ),
        }
    }
}
