//! Serves the web UI that `build.rs` embedded.

use axum::extract::Request;
use axum::http::{Uri, header};
use axum::response::{Html, IntoResponse, Redirect, Response};
use fleetward_hub::Error;

use super::prelude::*;
use super::server::error::ErrorFormat;
use super::server::gzip::{AcceptsGzip, decompress};
use super::server::reply::raw_reply;
use super::server::site::Site;

/// Each file's path, and its content gzipped.
const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/ui_files.rs"));
pub const NO_SUCH_ROUTE: &str = "no such route";
const INDEX: &str = "index.html";
/// Programs ask for these, and must get a 404 and never a page.
const NOT_PAGES: [&str; 6] = ["api", "v1", "assets", "download", "overlay", ".well-known"];

const POLICY: &str = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; object-src 'none'; \
                      base-uri 'self'; form-action 'self'";

/// It reloads itself, so that an unattended screen recovers after an error.
const BLANK_OVERLAY: &str =
    r#"<!doctype html><html lang="en"><meta http-equiv="refresh" content="15"><title>Fleetward</title>"#;

pub const OVERLAY_ERRORS: ErrorFormat = ErrorFormat {
    content_type: "text/html; charset=utf-8",
    schema: schemars::SchemaGenerator::subschema_for::<String>,
    body: |_, _| BLANK_OVERLAY.into_response(),
};

raw_reply!(Page: "text/html");

fn embedded(path: &str) -> Option<&'static [u8]> {
    FILES.iter().find(|(name, _)| *name == path).map(|(_, content)| *content)
}

fn index(site: &Site, frame_ancestors: &str) -> Response {
    let html = decompress(embedded(INDEX).expect("the UI has an index page"));
    let html =
        String::from_utf8_lossy(&html).replace(r#"<base href="/""#, &format!(r#"<base href="{}""#, site.base_path()));
    ([(header::CONTENT_SECURITY_POLICY, format!("{POLICY}; frame-ancestors {frame_ancestors}"))], Html(html))
        .into_response()
}

pub async fn home(site: Arc<Site>) -> Page {
    Page(([(header::X_FRAME_OPTIONS, "DENY")], index(&site, "'none'")).into_response())
}

pub async fn overlay(site: Arc<Site>, Path(key): Path<String>) -> ApiResult<Page> {
    if !["fleet", "alerts"].contains(&key.as_str()) && !key.starts_with("host-") {
        return Err(Error::not_found("NOT_FOUND", "no such overlay").into());
    }
    let allowed = if site.frame_origins.is_empty() { "*".to_owned() } else { site.frame_origins.join(" ") };
    Ok(Page(index(&site, &format!("'self' {allowed}"))))
}

/// Visitors of `/status/SLUG/` must not land on the login page. It is relative, so that it works under a base path.
fn without_trailing_slash(uri: &Uri) -> Option<Redirect> {
    let slug = uri.path().strip_prefix("/status/")?.strip_suffix('/').filter(|slug| !slug.contains('/'))?;
    let query = uri.query().map(|query| format!("?{query}")).unwrap_or_default();
    Some(Redirect::permanent(&format!("../{slug}{query}")))
}

/// Serves a path that has no route: a file of the UI, or its index page, which has a router of its own.
pub async fn file(site: Arc<Site>, client: AcceptsGzip, request: Request) -> ApiResult<Page> {
    if let Some(redirect) = without_trailing_slash(request.uri()) {
        return Ok(Page(redirect.into_response()));
    }
    let path = request.uri().path().trim_start_matches('/');
    let is_page = !NOT_PAGES.contains(&path.split('/').next().unwrap_or_default());
    match embedded(path).filter(|_| path != INDEX) {
        Some(content) if request.method().is_safe() => Ok(Page(asset(path, content, client))),
        None if is_page && request.method().is_safe() => Ok(home(site).await),
        _ => Err(Error::not_found("NOT_FOUND", NO_SUCH_ROUTE).into()),
    }
}

fn asset(path: &str, gzipped: &'static [u8], client: AcceptsGzip) -> Response {
    let content_type = match path.rsplit('.').next() {
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        Some("webmanifest") => "application/manifest+json",
        Some("png") => "image/png",
        Some("woff2") => "font/woff2",
        _ => "application/octet-stream",
    };
    // Only files in assets/ have their content's hash in their name.
    let caching = if path.starts_with("assets/") { "public, max-age=31536000, immutable" } else { "no-cache" };
    ([(header::CACHE_CONTROL, caching)], client.respond(content_type, gzipped)).into_response()
}
