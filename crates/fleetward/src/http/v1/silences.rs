//! Silences.

use fleetward_access::{CheckId, HostId, Selector};
use fleetward_hub::NewSilence;
use fleetward_store::Silence;

use super::paging::{Page, Paging};
use crate::http::prelude::*;

/// With no host, check, selector or rule, it silences every alert but the security alerts.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SilenceFields {
    host_id: Option<HostId>,
    check_id: Option<CheckId>,
    selector: Option<Selector>,
    rule_id: Option<String>,
    /// Now, if absent.
    starts_at: Option<Timestamp>,
    /// Give this or `duration_seconds`.
    ends_at: Option<Timestamp>,
    duration_seconds: Option<u32>,
    comment: Option<String>,
}

pub async fn list(hub: Arc<Hub>, caller: Caller, Query(paging): Query<Paging>) -> ApiResult<Json<Page<Silence>>> {
    paging.of(hub.silences(&caller))
}

pub async fn create(hub: Arc<Hub>, caller: Caller, Body(body): Body<SilenceFields>) -> ApiResult<Created<Silence>> {
    let SilenceFields { host_id, check_id, selector, rule_id, starts_at, ends_at, duration_seconds, comment } = body;
    let selector = selector.unwrap_or_default();
    let new = NewSilence { host_id, selector, rule_id, starts_at, ends_at, duration_seconds, comment };
    Ok(Created(hub.create_silence_with_check(&caller, new, check_id).await?))
}

pub async fn delete(hub: Arc<Hub>, caller: Caller, Path(id): Path<String>) -> ApiResult<NoContent> {
    hub.delete_silence(&caller, &id).await?;
    Ok(NoContent)
}
