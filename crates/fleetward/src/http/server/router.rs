//! Builds axum's router from the route table.

use std::convert::Infallible;
use std::sync::Arc;

use axum::extract::Request;
use axum::http::{StatusCode, Uri};
use axum::response::Response;
use axum::routing::{MethodFilter, on_service};
use fleetward_access::Need;
use futures_util::FutureExt;
use tower::{Service, service_fn};

use super::App;
use super::error::{ApiError, ApiResult};
use super::guard::RequestContext;
use super::reply::NoContent;
use super::route::{Route, get};
use super::site::{Peer, Site};

/// Whom a port is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Audience {
    Everyone,
    /// It has no web UI, no login and no API for people, so it can face a network that those should not.
    Agents,
}

pub(super) struct Router {
    pub app: App,
    routes: axum::Router,
    /// Absent without a port for agents.
    agent_routes: Option<axum::Router>,
}

fn build(app: &App, table: impl IntoIterator<Item = Route>, fallback: Route) -> axum::Router {
    let mut routes = axum::Router::new();
    for route in table {
        let method = MethodFilter::try_from(route.method.clone()).expect("the table has only standard methods");
        let path = route.path;
        let endpoint = Endpoint::new(app, route);
        // A service, because axum boxes a handler's future once more.
        let service = service_fn(move |request| endpoint.clone().handle(request).map(Ok::<_, Infallible>));
        routes = routes.route(path, on_service(method, service));
    }
    let wrong_method = Endpoint::new(app, get("(wrong method)", "", Need::Public, wrong_method, ""));
    let no_route = Endpoint::new(app, fallback);
    routes
        .method_not_allowed_fallback(move |request| wrong_method.handle(request))
        .fallback(move |request| no_route.handle(request))
        // Turns those two into services once, and not for each request.
        .with_state(())
}

impl Router {
    pub fn new(app: App) -> Self {
        let all = || (app.table.routes)().into_iter();
        let routes = build(&app, all(), (app.table.fallback)());
        let agent_routes = app.agent_address.map(|_| {
            build(&app, all().filter(Route::serves_agents), get("(no route)", "", Need::Public, not_for_agents, ""))
        });
        Self { app, routes, agent_routes }
    }

    pub fn handle(
        &self,
        peer: Peer,
        audience: Audience,
        mut request: Request,
    ) -> impl Future<Output = Response> + use<> {
        if let Some(inner) = below_base_path(request.uri(), &self.app.site) {
            *request.uri_mut() = inner;
        }
        request.extensions_mut().insert(RequestContext::new(peer));
        let routes = match audience {
            Audience::Everyone => &self.routes,
            Audience::Agents => self.agent_routes.as_ref().expect("the listener gave the address of this port"),
        };
        // A router is always ready, and cloning it copies one pointer.
        routes.clone().call(request).map(|Ok(response)| response)
    }
}

struct Endpoint {
    app: App,
    route: Route,
}

impl Endpoint {
    fn new(app: &App, route: Route) -> Arc<Self> {
        Arc::new(Self { app: app.clone(), route })
    }

    async fn handle(self: Arc<Self>, request: Request) -> Response {
        self.route.handle(&self.app, request).await
    }
}

async fn wrong_method() -> ApiResult<NoContent> {
    Err(ApiError::new(StatusCode::METHOD_NOT_ALLOWED, "METHOD_NOT_ALLOWED", "this path does not allow that method"))
}

async fn not_for_agents() -> ApiResult<NoContent> {
    Err(ApiError::new(StatusCode::NOT_FOUND, "NOT_FOUND", "this port serves only agents"))
}

/// Some proxies strip the public path and some pass it on. Both work.
fn below_base_path(uri: &Uri, site: &Site) -> Option<Uri> {
    let base = Some(site.base_path().trim_end_matches('/')).filter(|base| !base.is_empty())?;
    let rest = uri.path_and_query()?.as_str().strip_prefix(base)?;
    match rest.chars().next() {
        Some('/') => rest.parse().ok(),
        None | Some('?') => format!("/{rest}").parse().ok(),
        Some(_) => None,
    }
}
