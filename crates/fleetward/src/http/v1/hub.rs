//! The hub itself.

use super::accounts::AccountBody;
use crate::http::prelude::*;
use crate::http::site::Site;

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

pub async fn health() -> Json<Health> {
    Json(Health { status: "ok" })
}

pub async fn readiness(hub: Arc<Hub>) -> ApiResult<Json<Health>> {
    hub.ensure_current().await?;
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
