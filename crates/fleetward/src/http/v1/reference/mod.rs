//! The API reference: the OpenAPI document, and a page that is rendered from it.
//!
//! Each is built on its first request and then kept gzipped. Links are relative, so that both work under any base path.

mod render;

use std::sync::OnceLock;

use axum::http::header;
use axum::response::IntoResponse;
use serde_json::json;

use crate::http::server::gzip::{AcceptsGzip, compress};
use crate::http::server::openapi;
use crate::http::server::reply::raw_reply;
use crate::http::server::route::RouteTable;

/// The page has no script, and loads nothing.
const CONTENT_SECURITY_POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

raw_reply!(ReferencePage: "text/html");
raw_reply!(OpenApiDocument: "application/json");

pub async fn page(table: RouteTable, client: AcceptsGzip) -> ReferencePage {
    static PAGE: OnceLock<Box<[u8]>> = OnceLock::new();
    let gzipped = PAGE.get_or_init(|| compress(render::page(&openapi::document(&(table.routes)())).as_bytes()));
    let policy = [(header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY)];
    ReferencePage((policy, client.respond("text/html; charset=utf-8", gzipped)).into_response())
}

pub async fn document(table: RouteTable, client: AcceptsGzip) -> OpenApiDocument {
    static DOCUMENT: OnceLock<Box<[u8]>> = OnceLock::new();
    let gzipped = DOCUMENT.get_or_init(|| {
        let mut document = openapi::document(&(table.routes)());
        // Relative to /v1/openapi.json.
        document["servers"] = json!([{ "url": ".." }]);
        compress(document.to_string().as_bytes())
    });
    OpenApiDocument(client.respond("application/json", gzipped))
}
