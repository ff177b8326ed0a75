//! The things that `expected.txt` names in braces. Each is made anew, in the first account, outside the selector.

use std::sync::atomic::{AtomicU32, Ordering};

use crate::support::*;

/// In the name of every host and token here. Neither the selector nor the other account may see it.
pub const HOST_MARK: &str = "classified";
/// In the name of every user here. The other account may not see it.
pub const USER_MARK: &str = "insider";

fn unique(stem: &str) -> String {
    static COUNT: AtomicU32 = AtomicU32::new(0);
    format!("{stem}-{}", COUNT.fetch_add(1, Ordering::Relaxed))
}

async fn host(owner: &Api) -> Agent {
    let agent = owner.enroll(&unique(HOST_MARK), json!({ "env": "prod" })).await;
    agent.report(json!({ "cpu_pct": 1 })).await.expect(204);
    agent
}

/// `None` if the name is not a thing's.
pub async fn make(owner: &Api, name: &str) -> Option<String> {
    let registration = || owner.registration_token(json!({ "name": HOST_MARK }));
    let user = async || owner.user(&unique(USER_MARK), "viewer", json!({})).await;
    Some(match name {
        "unique" => unique("plain"),
        "password" => PASSWORD.to_owned(),
        "overlay" => "fleet".to_owned(),
        "host" => host(owner).await.id.to_string(),
        "deleted_host" => {
            let id = host(owner).await.id;
            owner.delete(&format!("/api/hosts/{id}")).await.expect(204);
            id.to_string()
        }
        "api_token" => owner.api_token(json!({ "name": HOST_MARK })).await.0,
        "popout_token" => owner.popout_token(json!({ "label": HOST_MARK, "permissions": ["tokens:edit"] })).await.0,
        "registration_token" => registration().await.0,
        "registration_secret" => registration().await.1,
        "revoked_registration_token" => {
            let (id, _) = registration().await;
            owner.post(&format!("/api/admin/registration-tokens/{id}/revoke"), json!({})).await.expect(200);
            id
        }
        "user" => user().await.0,
        "session" => text(&user().await.1.get("/v1/sessions").await.expect(200)["items"][0]["id"]),
        _ => return None,
    })
}

/// One of each that a list could give away.
pub const LISTED: &[&str] = &["host", "deleted_host", "api_token", "popout_token", "registration_token", "session"];
