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

pub(super) struct Router {
    pub app: App,
    routes: axum::Router,
}

impl Router {
    pub fn new(app: App) -> Self {
        let mut routes = axum::Router::new();
        for route in (app.table.routes)() {
            let method = MethodFilter::try_from(route.method.clone()).expect("the table has only standard methods");
            let path = route.path;
            let endpoint = Endpoint::new(&app, route);
            // A service, because axum boxes a handler's future once more.
            let service = service_fn(move |request| endpoint.clone().handle(request).map(Ok::<_, Infallible>));
            routes = routes.route(path, on_service(method, service));
        }
        let wrong_method = Endpoint::new(&app, get("(wrong method)", "", Need::Public, wrong_method, ""));
        let no_route = Endpoint::new(&app, (app.table.fallback)());
        let routes = routes
            .method_not_allowed_fallback(move |request| wrong_method.handle(request))
            .fallback(move |request| no_route.handle(request))
            // Turns those two into services once, and not for each request.
            .with_state(());
        Self { app, routes }
    }

    pub fn handle(&self, peer: Peer, mut request: Request) -> impl Future<Output = Response> + use<> {
        if let Some(inner) = below_base_path(request.uri(), &self.app.site) {
            *request.uri_mut() = inner;
        }
        request.extensions_mut().insert(RequestContext::new(peer));
        // A router is always ready, and cloning it copies one pointer.
        self.routes.clone().call(request).map(|Ok(response)| response)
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
