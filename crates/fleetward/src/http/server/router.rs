//! Finds a request's entry in the route table.
//!
//! The table is searched with the matcher that axum uses. Its own router copies and boxes each route for each request.

use std::collections::BTreeMap;

use axum::extract::Request;
use axum::http::{HeaderValue, Method, StatusCode, Uri, header};
use axum::response::Response;
use fleetward_access::Need;

use super::App;
use super::error::{ApiError, ApiResult};
use super::guard::RequestContext;
use super::reply::NoContent;
use super::route::{Route, get};
use super::site::{Peer, Site};

pub(super) struct Router {
    pub app: App,
    paths: matchit::Router<Vec<Route>>,
    wrong_method: Route,
    no_route: Route,
}

impl Router {
    pub fn new(app: App) -> Self {
        let mut by_path: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for route in (app.table.routes)() {
            by_path.entry(route.path).or_default().push(route);
        }
        let mut paths = matchit::Router::new();
        for (path, routes) in by_path {
            paths.insert(path, routes).expect("no two paths of the table are in conflict");
        }
        let wrong_method = get("(wrong method)", "", Need::Public, wrong_method, "");
        let no_route = (app.table.fallback)();
        Self { app, paths, wrong_method, no_route }
    }

    pub async fn handle(&self, peer: Peer, mut request: Request) -> Response {
        let (route, others) = self.find(peer, &mut request);
        let mut response = route.handle(&self.app, request).await;
        if let Some(allowed) = others.and_then(allowed_methods) {
            response.headers_mut().insert(header::ALLOW, allowed);
        }
        response
    }

    /// If only the method is wrong, also gives the path's routes.
    fn find(&self, peer: Peer, request: &mut Request) -> (&Route, Option<&[Route]>) {
        if let Some(inner) = below_base_path(request.uri(), &self.app.site) {
            *request.uri_mut() = inner;
        }
        let mut context = RequestContext::new(peer);
        let found = self.paths.at(request.uri().path()).map(|found| {
            context.path_parameters.extend(found.params.iter().map(|(name, value)| (name.into(), value.into())));
            found.value
        });
        request.extensions_mut().insert(context);
        let Ok(routes) = found else { return (&self.no_route, None) };
        // The server leaves out the body of a response to HEAD.
        let method = if request.method() == Method::HEAD { &Method::GET } else { request.method() };
        let route = routes.iter().find(|route| route.method == method);
        route.map_or((&self.wrong_method, Some(routes)), |route| (route, None))
    }
}

fn allowed_methods(routes: &[Route]) -> Option<HeaderValue> {
    let names = routes.iter().map(|route| if route.method == Method::GET { "GET,HEAD" } else { route.method.as_str() });
    names.collect::<Vec<_>>().join(",").parse().ok()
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
