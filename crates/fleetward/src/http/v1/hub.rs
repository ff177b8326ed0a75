//! The hub itself.

use fleetward_hub::HubCheck;
use fleetward_store::AlertLevel;

use super::accounts::AccountBody;
use crate::http::prelude::*;
use crate::http::server::site::Site;

#[derive(Serialize, JsonSchema)]
pub struct Health {
    status: &'static str,
}

#[derive(Serialize, JsonSchema)]
pub struct About {
    version: &'static str,
    /// With no slash at the end. Null unless it is configured.
    public_url: Option<String>,
    account: AccountBody,
    /// Whether the caller may add accounts.
    manages_accounts: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct HubProblems {
    items: Vec<HubProblem>,
}

#[derive(Serialize, JsonSchema)]
struct HubProblem {
    check: HubCheck,
    level: AlertLevel,
    message: String,
    since: Timestamp,
}

pub async fn problems(hub: Arc<Hub>, caller: Caller) -> Json<HubProblems> {
    let may_see = hub.account(&caller).is_first && caller.selector().matches_all();
    let problems = hub.problems().into_iter().filter(|_| may_see);
    let items =
        problems.map(|it| HubProblem { check: it.check, level: it.level, message: it.message, since: it.since });
    Json(HubProblems { items: items.collect() })
}

pub async fn health() -> Json<Health> {
    Json(Health { status: "ok" })
}

pub async fn readiness(hub: Arc<Hub>) -> ApiResult<Json<Health>> {
    hub.ensure_ready().await?;
    Ok(health().await)
}

pub async fn about(hub: Arc<Hub>, site: Arc<Site>, caller: Caller) -> Json<About> {
    Json(About {
        version: crate::VERSION,
        public_url: site.public_url.as_ref().map(|url| url.as_str().trim_end_matches('/').to_owned()),
        account: hub.account(&caller).into(),
        manages_accounts: hub.manages_accounts(&caller),
    })
}
