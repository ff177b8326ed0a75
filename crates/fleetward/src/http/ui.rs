//! Serves the web UI that `build.rs` embedded.

use std::io::Read;

use axum::extract::Request;
use axum::http::{HeaderValue, header};
use axum::response::{Html, IntoResponse, Response};
use fleetward_hub::Error;

use super::openapi::Described;
use super::prelude::*;
use super::reply::raw_reply;
use super::site::{Site, header_text};

/// Each file's path, and its content gzipped.
const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/ui_files.rs"));
const INDEX: &str = "index.html";
/// Programs ask for these, and must get a 404 and never a page.
const NOT_PAGES: [&str; 6] = ["api", "v1", "assets", "download", "overlay", ".well-known"];

const POLICY: &str = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; object-src 'none'; \
                      base-uri 'self'; form-action 'self'";

/// It looks again now and then, so that a screen comes back by itself after a fault.
pub const BLANK_OVERLAY: &str =
    r#"<!doctype html><html lang="en"><meta http-equiv="refresh" content="15"><title>Fleetward</title>"#;

raw_reply!(Page: "text/html");

impl Described for Request {}

fn packed(path: &str) -> Option<&'static [u8]> {
    FILES.iter().find(|(name, _)| *name == path).map(|(_, content)| *content)
}

fn unpack(packed: &[u8]) -> Vec<u8> {
    let mut content = Vec::new();
    flate2::bufread::GzDecoder::new(packed).read_to_end(&mut content).expect("build.rs packed it");
    content
}

fn index(site: &Site, frame_ancestors: &str) -> Response {
    let html = unpack(packed(INDEX).expect("the UI has an index page"));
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

/// Answers what no route does: a file of the UI, or its index page, which has a router of its own.
pub async fn file(site: Arc<Site>, request: Request) -> ApiResult<Page> {
    let path = request.uri().path().trim_start_matches('/');
    let is_page = !NOT_PAGES.contains(&path.split('/').next().unwrap_or_default());
    match packed(path).filter(|_| path != INDEX) {
        Some(content) if request.method().is_safe() => {
            let accepted = header_text(request.headers(), header::ACCEPT_ENCODING).unwrap_or_default();
            Ok(Page(asset(path, content, accepted.contains("gzip"))))
        }
        None if is_page && request.method().is_safe() => Ok(home(site).await),
        _ => Err(Error::not_found("NOT_FOUND", "no such route").into()),
    }
}

fn asset(path: &str, packed: &'static [u8], gzip: bool) -> Response {
    let content_type = match path.rsplit('.').next() {
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        Some("png") => "image/png",
        Some("woff2") => "font/woff2",
        _ => "application/octet-stream",
    };
    // Only files in assets/ have their content's hash in their name.
    let caching = if path.starts_with("assets/") { "public, max-age=31536000, immutable" } else { "no-cache" };
    let headers =
        [(header::CONTENT_TYPE, content_type), (header::CACHE_CONTROL, caching), (header::VARY, "Accept-Encoding")];
    if gzip {
        (headers, [(header::CONTENT_ENCODING, HeaderValue::from_static("gzip"))], packed).into_response()
    } else {
        (headers, unpack(packed)).into_response()
    }
}
