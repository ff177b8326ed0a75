//! One entry of the route table, and the steps that its requests go through.

use std::time::Instant;

use axum::extract::Request;
use axum::handler::Handler;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use fleetward_access::{Need, Scope};
use futures_util::future::BoxFuture;

use super::error::{ApiError, ErrorFormat, PROBLEM};
use super::large_bodies::LargeBodyPermit;
use super::openapi::{DescribedHandler, Operation};
use super::request_log::Finished;
use super::{App, guard, signed};

/// A year, and not for subdomains.
const HSTS: &str = "max-age=31536000";

/// All that the server is told about the API.
#[derive(Clone, Copy)]
pub struct RouteTable {
    pub routes: fn() -> Vec<Route>,
    /// Handles a path that has no route.
    pub fallback: fn() -> Route,
    pub graphql_fields: &'static [(&'static str, Need)],
}

pub struct Route {
    pub method: Method,
    pub path: &'static str,
    /// Generated clients name their functions after it, so it never changes.
    pub operation_id: &'static str,
    pub need: Need,
    /// Whether a session must have logged in or re-authenticated recently.
    pub needs_recent_login: bool,
    /// Whether a script's session must send the CSRF token. A browser's always must.
    pub always_needs_csrf_token: bool,
    /// The operation id of the `/v1` route that does the same, and that new clients should use.
    pub v1_equivalent: Option<&'static str>,
    pub summary: &'static str,
    pub section: &'static str,
    method_name: &'static str,
    takes_link_message: bool,
    is_marked_for_agents: bool,
    pub(super) error_format: ErrorFormat,
    pub(super) describe: fn(&mut Operation),
    handler: Box<dyn Fn(Request, App) -> BoxFuture<'static, Response> + Send + Sync>,
}

macro_rules! methods {
    ($($name:ident $method:ident),+) => {$(
        pub fn $name<H, Marker, Arguments>(
            path: &'static str,
            operation_id: &'static str,
            need: Need,
            handler: H,
            summary: &'static str,
        ) -> Route
        where
            H: Handler<Marker, App> + DescribedHandler<Arguments>,
        {
            Route {
                method: Method::$method,
                path,
                operation_id,
                need,
                needs_recent_login: false,
                always_needs_csrf_token: false,
                v1_equivalent: None,
                summary,
                section: "",
                method_name: stringify!($method),
                takes_link_message: false,
                is_marked_for_agents: false,
                error_format: PROBLEM,
                describe: H::describe,
                handler: Box::new(move |request, app| Box::pin(handler.clone().call(request, app))),
            }
        }
    )+};
}

methods!(get GET, post POST, put PUT, patch PATCH, delete DELETE);

pub fn section(section: &'static str, error_format: ErrorFormat, routes: Vec<Route>) -> Vec<Route> {
    routes.into_iter().map(|route| Route { section, error_format, ..route }).collect()
}

impl Route {
    pub(crate) fn after_recent_login(self) -> Self {
        Self { needs_recent_login: true, ..self }
    }

    pub(crate) fn with_csrf_token(self) -> Self {
        Self { always_needs_csrf_token: true, ..self }
    }

    pub(crate) fn with_link_message(self) -> Self {
        Self { takes_link_message: true, ..self }
    }

    /// For a route that agents or their installers need, and whose permission does not show that.
    pub(crate) fn for_agents(self) -> Self {
        Self { is_marked_for_agents: true, ..self }
    }

    /// Whether the port for agents has it.
    pub fn serves_agents(&self) -> bool {
        let takes_agents_token = matches!(self.need, Need::HostToken | Need::HostOrSharedToken | Need::Reporter);
        let takes_reports = matches!(self.need, Need::Scope(Scope::HostAgentReport | Scope::DockerReport));
        self.is_marked_for_agents || takes_agents_token || takes_reports
    }

    pub(crate) fn like(self, v1_operation_id: &'static str) -> Self {
        Self { v1_equivalent: Some(v1_operation_id), ..self }
    }

    pub(super) async fn handle(&self, app: &App, request: Request) -> Response {
        let began = Instant::now();
        let (mut parts, mut body) = request.into_parts();
        let mut identity = guard::RequestIdentity::default();
        let sends_hsts = app.site.sends_hsts(&parts.headers);
        let authorized = async {
            if self.takes_link_message {
                Box::pin(signed::read_link_message(&mut parts, std::mem::take(&mut body))).await?;
            }
            guard::authorize(app, self, &mut parts, &mut identity).await
        };
        let mut response = match authorized.await {
            Ok(()) => {
                let is_due = signed::is_due_to_rotate(&parts);
                let mut request = Request::from_parts(parts, body);
                let _permit = LargeBodyPermit::attach(&mut request, &app.hub, identity.credential_id);
                signed::ask_to_rotate(is_due, (self.handler)(request, app.clone()).await)
            }
            Err(denial) => denial.into_response(),
        };
        let failure = response.extensions_mut().remove::<ApiError>();
        let error = failure.as_ref().map(|failure| failure.error.clone());
        if let Some(failure) = failure {
            if !identity.is_anonymous && matches!(failure.status, StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN) {
                app.hub.record_denial(
                    format!("{} {}", self.method, self.path),
                    identity.credential_id,
                    identity.address,
                    &failure.error,
                );
            }
            response = self.error_format.render(&failure, app.hub.now());
        }
        app.hub.save_deferred_if_due().await;
        if sends_hsts && response.status() != StatusCode::NO_CONTENT {
            response.headers_mut().insert(header::STRICT_TRANSPORT_SECURITY, HeaderValue::from_static(HSTS));
        }
        let took = began.elapsed();
        app.hub.note_request(self.method_name, self.path, took);
        let finished = Finished { route: self, took, credential_id: identity.credential_id, error: error.as_deref() };
        finished.log(&mut response);
        with_security_headers(response)
    }
}

fn with_security_headers(mut response: Response) -> Response {
    if response.status() != StatusCode::NO_CONTENT {
        let headers = response.headers_mut();
        headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
        headers.insert(header::REFERRER_POLICY, HeaderValue::from_static("no-referrer"));
        headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    }
    response
}
