//! What a leaked credential can cost, outlive, reach and hide.

mod channels;
mod interfaces;
mod model;
mod quotas;
mod reach;
mod reauth;
mod restore;
mod revocation;
mod visibility;
mod weak_settings;

use std::time::Duration;

use fleetward_hub::Quota;

use crate::support::*;

const MINUTE: Duration = Duration::from_secs(60);
const DAY: Duration = Duration::from_hours(24);
const SHARED_TOKEN_ID: &str = "00000000-0000-0000-0000-000000000000";

/// Takes the test's word for where a request came from.
fn behind_proxy() -> Setup {
    let mut setup = Setup::default();
    setup.site.trusted_proxies = vec!["127.0.0.0/8".parse().unwrap()];
    setup
}

async fn with_quota(quota: Quota, value: u32) -> TestHub {
    let mut setup = Setup::default();
    setup.security.quotas.set(quota, value.try_into().unwrap());
    TestHub::with(setup).await
}

fn items(value: &Value) -> &[Value] {
    value.as_array().unwrap_or_else(|| panic!("not an array: {value}"))
}

impl Api {
    fn from(&self, address: &str) -> Self {
        self.with("x-forwarded-for", address)
    }

    fn cookie(&self) -> &str {
        self.headers.iter().find(|(name, _)| name == "cookie").unwrap().1.split_once('=').unwrap().1
    }

    pub async fn session_id(&self) -> String {
        let sessions = self.get("/v1/sessions").await.expect(200);
        text(&items(&sessions["items"]).iter().find(|session| session["current"] == true).unwrap()["id"])
    }

    /// Newest first.
    pub async fn audited(&self, action: &str) -> Vec<Value> {
        items(&self.get(&format!("/api/admin/audit-events?action={action}&pageSize=100")).await.data()).to_vec()
    }

    async fn alerts_of(&self, kind: &str) -> Vec<Value> {
        let active = self.get("/api/alerts/active").await.expect(200);
        items(&active).iter().filter(|alert| alert["type"] == kind).cloned().collect()
    }

    async fn findings_of(&self, kind: &str) -> Vec<Value> {
        let findings = self.get("/api/security/findings").await.expect(200);
        items(&findings["items"]).iter().filter(|finding| finding["kind"] == kind).cloned().collect()
    }

    async fn credential(&self, id: &str) -> Value {
        self.get(&format!("/v1/credentials/{id}")).await.expect(200)
    }

    async fn revoke_all(&self, id: &str) -> Value {
        self.post(&format!("/v1/credentials/{id}/revoke"), json!({})).await.expect(200)
    }

    async fn report_leak(&self, token: &str) {
        self.anonymous().post("/v1/leaks", json!({ "token": token })).await.expect(202);
    }

    async fn host_names(&self) -> Value {
        column(&self.get("/api/hosts").await.expect(200), "name")
    }

    fn try_log_in(&self, username: &str, password: &str) -> impl Future<Output = TestResponse> + use<> {
        self.post("/api/login", json!({ "username": username, "password": password }))
    }
}
