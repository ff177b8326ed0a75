//! What visitors of a status page get: the page, its JSON, a feed and badges. None has a script or loads anything.

mod badge;
mod feed;
mod page;
mod words;

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use fleetward_hub::{CheckStatus, Error, OverallStatus, STATUS_CACHED_FOR, StatusSnapshot, Uptime};

use super::prelude::*;
use super::server::error::ErrorFormat;
use super::server::guard::MaybeCaller;
use super::server::gzip::{AcceptsGzip, compress};
use super::server::openapi::{Described, Operation};
use super::server::own_url::OwnUrl;
use super::server::reply::raw_reply;
use super::server::site::Site;
use super::v1::checks::bodies::UptimeDay;
use super::v1::status_pages::StatusNoteBody;

const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'";

pub const STATUS_ERRORS: ErrorFormat = ErrorFormat {
    content_type: "text/html; charset=utf-8",
    schema: schemars::SchemaGenerator::subschema_for::<String>,
    body: |failure, _| page::unavailable(failure).into_response(),
};

raw_reply!(StatusHtml: "text/html");
raw_reply!(StatusFeed: "application/atom+xml");
raw_reply!(StatusBadge: "image/svg+xml");

#[derive(Serialize, JsonSchema)]
struct PublicStatus<'a> {
    title: &'a str,
    description: Option<&'a str>,
    status: OverallStatus,
    items: Vec<PublicItem<'a>>,
    /// The latest first.
    notes: Vec<StatusNoteBody>,
    updated_at: Timestamp,
}

#[derive(Serialize, JsonSchema)]
struct PublicItem<'a> {
    name: &'a str,
    /// Its badge is at `/status/{page's slug}/badges/{slug}.svg`.
    slug: &'a str,
    status: CheckStatus,
    /// Over 90 days.
    uptime: Uptime,
    days: Vec<UptimeDay>,
}

pub struct StatusJson(Response);

impl IntoResponse for StatusJson {
    fn into_response(self) -> Response {
        self.0
    }
}

impl Described for StatusJson {
    fn describe(operation: &mut Operation) {
        operation.returns_json::<PublicStatus>(StatusCode::OK);
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct PageQuery {
    /// True reloads the page every minute, for a wall screen. It is off by default, because it interrupts screen readers.
    reload: Option<bool>,
}

#[derive(Deserialize, JsonSchema)]
pub struct BadgeQuery {
    /// True shows the uptime of the last 90 days in place of the state.
    uptime: Option<bool>,
}

/// A proxy may keep what is public, and any site may read or frame it.
fn finished(snapshot: &StatusSnapshot, site: &Site, response: impl IntoResponse) -> Response {
    let mut response = response.into_response();
    let is_public = snapshot.page.is_public;
    let ancestors = if is_public { "*".to_owned() } else { format!("'self' {}", site.frame_origins.join(" ")) };
    let mut headers = vec![(header::CONTENT_SECURITY_POLICY, format!("{POLICY}; frame-ancestors {ancestors}"))];
    if is_public {
        headers.push((header::CACHE_CONTROL, format!("public, max-age={}", STATUS_CACHED_FOR.as_secs())));
        headers.push((header::ACCESS_CONTROL_ALLOW_ORIGIN, "*".to_owned()));
    }
    let valid = headers.into_iter().filter_map(|(name, value)| Some((name, HeaderValue::try_from(value).ok()?)));
    response.headers_mut().extend(valid);
    response
}

pub async fn html(
    hub: Arc<Hub>,
    site: Arc<Site>,
    MaybeCaller(visitor): MaybeCaller,
    client: AcceptsGzip,
    Path(slug): Path<String>,
    Query(query): Query<PageQuery>,
) -> ApiResult<StatusHtml> {
    let snapshot = hub.status_for_visitor(visitor.as_ref(), &slug).await?;
    let gzipped = snapshot.html.get_or_init(|| compress(page::render(&snapshot).as_bytes()).into());
    let reload = (query.reload == Some(true)).then_some([(header::REFRESH, HeaderValue::from(page::RELOAD_SECONDS))]);
    Ok(StatusHtml(finished(&snapshot, &site, (reload, client.respond("text/html; charset=utf-8", gzipped.clone())))))
}

fn json_of(snapshot: &StatusSnapshot) -> Vec<u8> {
    let items = snapshot.items.iter().map(|item| PublicItem {
        name: &item.name,
        slug: &item.slug,
        status: item.status,
        uptime: item.uptime,
        days: item.days.iter().map(UptimeDay::from).collect(),
    });
    let status = PublicStatus {
        title: &snapshot.page.title,
        description: snapshot.page.description.as_deref(),
        status: snapshot.status,
        items: items.collect(),
        notes: snapshot.notes.iter().map(|note| (&**note).into()).collect(),
        updated_at: snapshot.taken_at,
    };
    serde_json::to_vec(&status).expect("it has only text keys")
}

pub async fn json(
    hub: Arc<Hub>,
    site: Arc<Site>,
    MaybeCaller(visitor): MaybeCaller,
    client: AcceptsGzip,
    Path(slug): Path<String>,
) -> ApiResult<StatusJson> {
    let snapshot = hub.status_for_visitor(visitor.as_ref(), &slug).await?;
    let gzipped = snapshot.json.get_or_init(|| compress(&json_of(&snapshot)).into());
    Ok(StatusJson(finished(&snapshot, &site, client.respond("application/json", gzipped.clone()))))
}

pub async fn feed(
    hub: Arc<Hub>,
    site: Arc<Site>,
    MaybeCaller(visitor): MaybeCaller,
    OwnUrl(hub_url): OwnUrl,
    Path(slug): Path<String>,
) -> ApiResult<StatusFeed> {
    let snapshot = hub.status_for_visitor(visitor.as_ref(), &slug).await?;
    // Without a public URL, the links follow the request's origin.
    let headers = [(header::CONTENT_TYPE, "application/atom+xml; charset=utf-8"), (header::VARY, "Origin")];
    Ok(StatusFeed(finished(&snapshot, &site, (headers, feed::render(&snapshot, &hub_url)))))
}

fn svg(snapshot: &StatusSnapshot, site: &Site, image: String) -> StatusBadge {
    StatusBadge(finished(snapshot, site, ([(header::CONTENT_TYPE, "image/svg+xml; charset=utf-8")], image)))
}

pub async fn badge(
    hub: Arc<Hub>,
    site: Arc<Site>,
    MaybeCaller(visitor): MaybeCaller,
    Path(slug): Path<String>,
) -> ApiResult<StatusBadge> {
    let snapshot = hub.status_for_visitor(visitor.as_ref(), &slug).await?;
    Ok(svg(&snapshot, &site, badge::of_page(&snapshot)))
}

pub async fn item_badge(
    hub: Arc<Hub>,
    site: Arc<Site>,
    MaybeCaller(visitor): MaybeCaller,
    Path(slug): Path<String>,
    Path(file): Path<String, 1>,
    Query(query): Query<BadgeQuery>,
) -> ApiResult<StatusBadge> {
    let snapshot = hub.status_for_visitor(visitor.as_ref(), &slug).await?;
    let item = snapshot.items.iter().find(|item| item.slug == file.trim_end_matches(".svg"));
    let item = item.ok_or_else(|| Error::not_found("NOT_FOUND", "no such item"))?;
    Ok(svg(&snapshot, &site, if query.uptime == Some(true) { badge::of_uptime(item) } else { badge::of_item(item) }))
}
