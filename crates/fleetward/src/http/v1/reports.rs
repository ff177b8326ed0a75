//! Reports in plain JSON, and the policy that agents follow. Lumen's agent calls the same handlers.

use axum::extract::{FromRequest, Request};
use fleetward_wire::{AgentPolicy, HubPin, Report};

use crate::http::prelude::*;
use crate::http::server::App;
use crate::http::server::body::{BodyLimit, json_text, parse_json, parse_report};
use crate::http::server::openapi::{Described, Operation};
use crate::http::server::site::Site;

/// Bounds what parsing allocates: an empty report takes three bytes to send and a kilobyte to hold.
const MAX_REPORTS_PER_REQUEST: usize = 600;

pub struct Reports(Vec<Report>);

impl FromRequest<App> for Reports {
    type Rejection = ApiError;

    async fn from_request(request: Request, _: &App) -> ApiResult<Self> {
        let bytes = BodyLimit::of(&request).read(request).await?;
        let text = &*json_text(&bytes)?;
        if !text.starts_with('[') {
            return Ok(Self(vec![parse_report(text)?]));
        }
        if parse_json::<Vec<serde::de::IgnoredAny>>(text)?.len() > MAX_REPORTS_PER_REQUEST {
            let rule = format!("a request may hold at most {MAX_REPORTS_PER_REQUEST} reports");
            return Err(fleetward_hub::Error::too_large(rule).into());
        }
        parse_json(text).map(Self)
    }
}

impl Described for Reports {
    fn describe(operation: &mut Operation) {
        operation.takes_one_or_many::<Report>();
    }
}

pub async fn ingest(hub: Arc<Hub>, caller: Caller, Reports(reports): Reports) -> ApiResult<NoContent> {
    hub.ingest(&caller, reports).await?;
    Ok(NoContent)
}

/// The agent that is asking. Without its target and version, no update is offered.
#[derive(Deserialize, JsonSchema)]
pub struct RunningBuild {
    target: Option<String>,
    version: Option<String>,
    /// The newest pin that it has saved.
    pin: Option<HubPin>,
}

pub async fn policy(
    hub: Arc<Hub>,
    site: Arc<Site>,
    caller: Caller,
    Query(build): Query<RunningBuild>,
) -> ApiResult<Json<AgentPolicy>> {
    // First, so that a change meanwhile makes the agent ask again.
    let revision = hub.policy_revision(&caller);
    let mut policy = AgentPolicy::default();
    policy.basics = hub.agent_policy(&caller);
    if let Some((target, version)) = build.target.zip(build.version) {
        policy.basics.update = hub.update_for(&caller, &target, &version).await?;
        policy.trust = hub.trust_for(&caller, build.pin, site.has_certificate());
        // A build may be uploaded at any time, and a failed update is tried again.
        policy.revision = (caller.is_key_bound() && !hub.awaits_update(&caller, &version)).then_some(revision);
    }
    Ok(Json(policy))
}
