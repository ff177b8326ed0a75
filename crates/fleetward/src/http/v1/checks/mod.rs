//! Uptime checks, the pings of heartbeats, and the agents' side of checks.

pub mod bodies;
mod fields;

use bodies::{CheckBody, CheckDetail};
pub use fields::CheckFields;
use fleetward_access::CheckId;
use fleetward_hub::{CheckStatus, Client, PingSignal, SavedCheck};
use fleetward_wire::Token;
use fleetward_wire::check::{Assignments, CheckExchange};

use super::history::{History, HistoryQuery};
use super::paging::{Page, Paging};
use crate::http::prelude::*;
use crate::http::server::own_url::OwnUrl;

#[derive(Deserialize, JsonSchema)]
pub struct CheckFilter {
    status: Option<CheckStatus>,
}

#[derive(Serialize, JsonSchema)]
pub struct CreatedCheck {
    #[serde(flatten)]
    check: CheckDetail,
    /// A heartbeat's URL, with its token. It is shown only here.
    ping_url: Option<String>,
}

pub fn ping_url(hub_url: &str, token: &Token) -> String {
    format!("{hub_url}v1/ping/{}", token.expose_secret())
}

impl CreatedCheck {
    async fn of(hub: &Hub, caller: &Caller, OwnUrl(hub_url): OwnUrl, saved: SavedCheck) -> ApiResult<Self> {
        let ping_url = saved.ping_token.map(|token| ping_url(&hub_url, &token));
        Ok(Self { check: CheckDetail::of(hub, caller, saved.id).await?, ping_url })
    }
}

pub async fn list(
    hub: Arc<Hub>,
    caller: Caller,
    Query(filter): Query<CheckFilter>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<Page<CheckBody>>> {
    let (start, limit) = paging.range()?;
    let wanted =
        hub.checks(&caller).into_iter().filter(|view| filter.status.is_none_or(|it| it == view.verdict.status));
    let views: Vec<_> = wanted.skip(start).take(limit + 1).collect();
    let uptimes = hub.uptime_of_checks(&views).await?;
    paging.of_rest(views.iter().zip(&uptimes))
}

pub async fn show(hub: Arc<Hub>, caller: Caller, Path(id): Path<CheckId>) -> ApiResult<Json<CheckDetail>> {
    Ok(Json(CheckDetail::of(&hub, &caller, id).await?))
}

pub async fn history(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<CheckId>,
    Query(query): Query<HistoryQuery>,
) -> ApiResult<Json<History>> {
    let (step_seconds, table) = hub.check_history(&caller, id, query.into()).await?;
    Ok(Json(History::of_parts(step_seconds, &table)))
}

pub async fn create(
    hub: Arc<Hub>,
    caller: Caller,
    own_url: OwnUrl,
    Body(body): Body<CheckFields>,
) -> ApiResult<Created<CreatedCheck>> {
    let saved = hub.create_check(&caller, body.into()).await?;
    Ok(Created(CreatedCheck::of(&hub, &caller, own_url, saved).await?))
}

pub async fn edit(
    hub: Arc<Hub>,
    caller: Caller,
    Path(id): Path<CheckId>,
    Body(body): Body<CheckFields>,
) -> ApiResult<Json<CheckDetail>> {
    hub.edit_check(&caller, id, body.into()).await?;
    Ok(Json(CheckDetail::of(&hub, &caller, id).await?))
}

pub async fn delete(hub: Arc<Hub>, caller: Caller, Path(id): Path<CheckId>) -> ApiResult<NoContent> {
    hub.delete_check(&caller, id).await?;
    Ok(NoContent)
}

pub async fn rotate_token(
    hub: Arc<Hub>,
    caller: Caller,
    own_url: OwnUrl,
    Path(id): Path<CheckId>,
) -> ApiResult<Json<CreatedCheck>> {
    let saved = hub.rotate_ping_token(&caller, id).await?;
    Ok(Json(CreatedCheck::of(&hub, &caller, own_url, saved).await?))
}

#[derive(Serialize, JsonSchema)]
pub struct Pinged {
    ok: bool,
}

/// A body is never read, so a job's output cannot be stored.
pub async fn ping(hub: Arc<Hub>, client: Client, Path(token): Path<String>) -> ApiResult<Json<Pinged>> {
    hub.ping(&token, PingSignal::Success, client).await?;
    Ok(Json(Pinged { ok: true }))
}

pub async fn signal(
    hub: Arc<Hub>,
    client: Client,
    Path(token): Path<String>,
    Path(signal): Path<String, 1>,
) -> ApiResult<Json<Pinged>> {
    let signal = signal.parse().map_err(|why| ApiError::invalid(format!("signal: {why}")))?;
    hub.ping(&token, signal, client).await?;
    Ok(Json(Pinged { ok: true }))
}

pub async fn exchange(hub: Arc<Hub>, caller: Caller, Body(body): Body<CheckExchange>) -> ApiResult<Json<Assignments>> {
    Ok(Json(hub.exchange_checks(&caller, body)?))
}
