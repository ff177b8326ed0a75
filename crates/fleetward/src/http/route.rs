//! One entry of the route table, and how it answers.

use std::time::Instant;

use axum::extract::Request;
use axum::handler::Handler;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::Response;
use fleetward_access::Need;
use futures_util::future::BoxFuture;

use super::error::{ApiError, Dialect};
use super::lanes::Place;
use super::openapi::{DescribedHandler, Operation};
use super::request_log::Finished;
use super::{App, guard, link, signed};

/// A year, and not for subdomains.
const HSTS: &str = "max-age=31536000";

pub struct Route {
    pub method: Method,
    pub path: &'static str,
    pub need: Need,
    /// Whether a session must have logged in or re-authenticated lately.
    pub needs_recent_login: bool,
    pub summary: &'static str,
    pub section: &'static str,
    method_name: &'static str,
    takes_link_message: bool,
    pub(super) dialect: Dialect,
    pub(super) describe: fn(&mut Operation),
    handler: Box<dyn Fn(Request, App) -> BoxFuture<'static, Response> + Send + Sync>,
}

macro_rules! methods {
    ($($name:ident $method:ident),+) => {$(
        pub(super) fn $name<H, Marker, Arguments>(path: &'static str, need: Need, handler: H, summary: &'static str) -> Route
        where
            H: Handler<Marker, App> + DescribedHandler<Arguments>,
        {
            let handler = Box::new(move |request, app| Box::pin(handler.clone().call(request, app)) as BoxFuture<_>);
            let (method, dialect) = (Method::$method, Dialect::Problem);
            Route {
                method, path, need, summary, dialect, handler, method_name: stringify!($method),
                needs_recent_login: false, takes_link_message: false, section: "", describe: H::describe,
            }
        }
    )+};
}

methods!(get GET, post POST, put PUT, patch PATCH, delete DELETE);

pub(super) fn section(section: &'static str, dialect: Dialect, routes: Vec<Route>) -> Vec<Route> {
    routes.into_iter().map(|route| Route { section, dialect, ..route }).collect()
}

impl Route {
    pub(super) fn after_recent_login(self) -> Self {
        Self { needs_recent_login: true, ..self }
    }

    pub(super) fn with_link_message(self) -> Self {
        Self { takes_link_message: true, ..self }
    }

    pub(super) async fn answer(&self, app: &App, request: Request) -> Response {
        let began = Instant::now();
        let (mut parts, mut body) = request.into_parts();
        let mut asker = guard::Asker::default();
        let sends_hsts = app.site.sends_hsts(&parts.headers);
        let admitted = async {
            if self.takes_link_message {
                Box::pin(link::read_message(&mut parts, std::mem::take(&mut body))).await?;
            }
            guard::admit(app, self, &mut parts, &mut asker).await
        };
        let mut response = match admitted.await {
            Ok(()) => {
                let is_due = signed::is_due_to_rotate(&parts);
                let mut request = Request::from_parts(parts, body);
                let _place = Place::offer(&mut request, &app.hub, asker.credential_id);
                signed::ask_to_rotate(is_due, (self.handler)(request, app.clone()).await)
            }
            Err(refusal) => axum::response::IntoResponse::into_response(refusal),
        };
        let failure = response.extensions_mut().remove::<ApiError>();
        let error = failure.as_ref().map(|failure| failure.error.clone());
        if let Some(failure) = failure {
            if !asker.showed_nothing && matches!(failure.status, StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN) {
                app.hub.note_refusal(
                    format!("{} {}", self.method, self.path),
                    asker.credential_id,
                    asker.address,
                    &failure.error,
                );
            }
            response = self.dialect.render(failure, app.hub.now());
        }
        app.hub.save_deferred_if_due().await;
        if sends_hsts && response.status() != StatusCode::NO_CONTENT {
            response.headers_mut().insert(header::STRICT_TRANSPORT_SECURITY, HeaderValue::from_static(HSTS));
        }
        let took = began.elapsed();
        app.hub.note_request(self.method_name, self.path, took);
        Finished { route: self, took, credential_id: asker.credential_id, error: error.as_deref() }.log(&mut response);
        with_safe_headers(response)
    }
}

fn with_safe_headers(mut response: Response) -> Response {
    if response.status() != StatusCode::NO_CONTENT {
        let headers = response.headers_mut();
        headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
        headers.insert(header::REFERRER_POLICY, HeaderValue::from_static("no-referrer"));
        headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    }
    response
}
