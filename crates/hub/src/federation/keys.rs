//! Issuers' public keys, by OpenID Connect discovery. Anybody can ask for an exchange, so fetches are rationed.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use fleetward_wire::Timestamp;
use parking_lot::Mutex;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use url::Url;

use super::Federation;
use crate::jwt::KeySet;
use crate::outbound::addresses::is_secure_url;
use crate::outbound::{Limits, Outbound, Reach, Request};
use crate::{Error, Result};

const FRESH_FOR: Duration = Duration::from_mins(10);
/// While the issuer cannot be reached. A key that it has withdrawn must not work for long.
const USABLE_FOR: Duration = Duration::from_hours(1);
const BETWEEN_FETCHES: Duration = Duration::from_secs(30);

#[derive(Default)]
struct Fetched {
    keys: Option<(Arc<KeySet>, Timestamp)>,
    tried_at: Option<Timestamp>,
}

/// One request fetches, and the others wait for it.
type Slot = Arc<tokio::sync::Mutex<Fetched>>;

/// By issuer, and by what the rule's account may reach.
#[derive(Default)]
pub(super) struct IssuerKeys(Mutex<HashMap<(String, Reach), Slot>>);

#[derive(Deserialize)]
struct Discovery {
    issuer: String,
    jwks_uri: String,
}

fn get<T: DeserializeOwned>(outbound: &Outbound, url: &str, reach: Reach) -> Result<T, String> {
    if !Url::parse(url).is_ok_and(|url| is_secure_url(&url)) {
        return Err("its keys are not at an https:// URL".to_owned());
    }
    let limits =
        Limits { reach, timeout: Duration::from_secs(5), max_response_bytes: 256 << 10, keeps_connections: false };
    let response = outbound.send(Request::get(url), limits)?;
    if !response.status.is_success() {
        return Err(response.error_text());
    }
    serde_json::from_slice(&response.body).map_err(|_| "its response is not the expected JSON".to_owned())
}

fn fetch(outbound: &Outbound, issuer: &str, reach: Reach) -> Result<KeySet, String> {
    let url = format!("{}/.well-known/openid-configuration", issuer.trim_end_matches('/'));
    let discovery: Discovery = get(outbound, &url, reach)?;
    if discovery.issuer != issuer {
        return Err("it calls itself by another name".to_owned());
    }
    get(outbound, &discovery.jwks_uri, reach)
}

impl Federation {
    /// `wants_newer` is for a signature that the known keys do not verify, since the issuer may have a new one.
    pub(super) async fn keys_of(&self, issuer: &str, reach: Reach, wants_newer: bool) -> Result<Arc<KeySet>> {
        let slot = self.issuer_keys.0.lock().entry((issuer.to_owned(), reach)).or_default().clone();
        let mut fetched = slot.lock().await;
        let now = self.core.now();
        let is_stale = wants_newer || fetched.keys.as_ref().is_none_or(|(_, at)| now >= *at + FRESH_FOR);
        if is_stale && fetched.tried_at.is_none_or(|at| now >= at + BETWEEN_FETCHES) {
            fetched.tried_at = Some(now);
            let outbound = self.core.security_options().outbound.clone();
            let name = issuer.to_owned();
            match tokio::task::spawn_blocking(move || fetch(&outbound, &name, reach)).await {
                Ok(Ok(keys)) => fetched.keys = Some((Arc::new(keys), now)),
                Ok(Err(why)) => tracing::warn!(issuer, "cannot fetch the keys of a trust rule's issuer: {why}"),
                Err(_) => {}
            }
        }
        let usable = fetched.keys.as_ref().filter(|(_, at)| now < *at + USABLE_FOR);
        let unreachable = || Error::unavailable("the hub cannot fetch the issuer's keys; its log says why");
        usable.map(|(keys, _)| keys.clone()).ok_or_else(unreachable)
    }

    pub(super) fn forget_unused_issuers(&self) {
        let rules = self.core.cache().trust_rules();
        let is_used = |issuer: &String| rules.iter().any(|rule| rule.trust().is_some_and(|it| it.issuer == *issuer));
        self.issuer_keys.0.lock().retain(|(issuer, _), _| is_used(issuer));
    }
}
