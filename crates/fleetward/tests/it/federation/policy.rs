//! The token policy.

use super::*;

async fn set(hub: &TestHub, policy: Value) {
    hub.owner.patch("/v1/token-policy", policy).await.expect(200);
}

async fn reader(hub: &TestHub, name: &str) -> Api {
    hub.owner.api_token(json!({ "name": name, "scopes": ["monitoring:read"] })).await.1
}

async fn warnings(hub: &TestHub) -> Vec<String> {
    let alerts = hub.owner.listed("/v1/alerts").await;
    alerts.iter().filter(|it| it["type"] == "token-expiring").map(|it| text(&it["message"])).collect()
}

#[tokio::test]
async fn it_is_off_until_set_and_shows_first_what_it_would_end() {
    let mut hub = TestHub::start().await;
    let off = json!({ "max_lifetime_days": null, "idle_days": null, "forbid_full_access": false });
    assert_eq!(hub.owner.get("/v1/token-policy").await.expect(200), off);
    let (_, full) = hub.owner.api_token(json!({ "name": "full" })).await;
    let old = reader(&hub, "old").await;
    let agent = hub.enroll("web").await;
    hub.maintain_after(100 * DAY).await;
    let young = reader(&hub, "young").await;
    let impact = json!(hub.owner.listed("/v1/token-policy/impact?max_lifetime_days=30&forbid_full_access=true").await);
    let mut found: Vec<_> =
        impact.as_array().unwrap().iter().map(|it| format!("{} {}", text(&it["name"]), text(&it["reason"]))).collect();
    found.sort();
    assert_eq!(found, ["full full_access", "old lifetime", "young lifetime"]);
    assert_eq!(hub.owner.get("/v1/token-policy").await.expect(200), off);

    set(&hub, json!({ "max_lifetime_days": 30, "forbid_full_access": true })).await;
    hub.maintain_after(HOUR).await;
    hub.maintain_after(HOUR).await;
    assert_eq!(warnings(&hub).await.len(), 2);
    hub.maintain_after(6 * DAY).await;
    old.get("/v1/hosts").await.expect(200);
    hub.clock.advance(DAY);
    for (token, status) in [(&full, 401), (&old, 401), (&young, 200)] {
        token.get("/v1/hosts").await.expect(status);
    }
    hub.maintain_after(17 * DAY).await;
    assert_eq!(warnings(&hub).await, ["The API token \"young\" expires within 6 days."]);
    agent.report(json!({})).await.expect(204);

    set(&hub, off).await;
    old.get("/v1/hosts").await.expect(401);
    assert_has(&hub.active().await.to_string(), "The token policy was loosened");
}

#[tokio::test]
async fn no_interface_makes_or_edits_a_token_past_the_policy() {
    let hub = TestHub::start().await;
    set(&hub, json!({ "max_lifetime_days": 30, "forbid_full_access": true })).await;
    let far = "2100-01-01T00:00:00Z";
    let read = json!(["monitoring:read"]);
    for (path, fields) in [
        ("/api/security/tokens", json!({})),
        ("/v1/api-tokens", json!({ "name": "a", "scopes": ["*"] })),
        ("/v1/api-tokens", json!({ "name": "a", "scopes": read, "expires_at": far })),
        ("/v1/registration-tokens", json!({ "expires_in_seconds": 40 * 86_400 })),
    ] {
        hub.owner.post(path, fields).await.expect_error(400, "token policy");
    }
    let made = hub.owner.post("/v1/api-tokens", json!({ "name": "a", "scopes": read })).await.expect(201);
    let path = format!("/v1/api-tokens/{}", text(&made["id"]));
    assert!(made["expires_at"].is_string());
    assert_eq!(
        hub.owner.patch(&path, json!({ "expires_at": null })).await.expect(200)["expires_at"],
        made["expires_at"]
    );
    hub.owner.patch(&path, json!({ "scopes": ["*"] })).await.expect_error(400, "token policy");
    hub.owner.patch("/v1/token-policy", json!({ "idle_days": 0 })).await.expect_error(400, "idle_days");
}

#[tokio::test]
async fn renewing_gives_a_token_another_lifetime() {
    let mut hub = TestHub::start().await;
    set(&hub, json!({ "max_lifetime_days": 30 })).await;
    hub.clock.advance(HOUR);
    let read = json!(["monitoring:read"]);
    let (api_id, _) = hub.owner.api_token(json!({ "scopes": read })).await;
    let (popout_id, _) = hub.owner.popout_token(json!({ "permissions": read })).await;
    hub.maintain_after(25 * DAY).await;
    let mut renewed = Vec::new();
    for id in [api_id, popout_id] {
        let response = hub.owner.post(&format!("/v1/credentials/{id}/renew"), json!({})).await;
        renewed.push(hub.bearer(&text(&response.expect(200)["token"])));
    }
    for (days, status) in [(29, 200), (2, 401)] {
        hub.clock.advance(days * DAY);
        for token in &renewed {
            token.get("/v1/hosts").await.expect(status);
        }
    }
}

#[tokio::test]
async fn an_idle_token_is_warned_of_and_then_expires_unless_it_is_used() {
    let mut hub = TestHub::start().await;
    set(&hub, json!({ "idle_days": 30 })).await;
    hub.clock.advance(HOUR);
    let idle = reader(&hub, "idle").await;
    let busy = reader(&hub, "busy").await;
    hub.maintain_after(25 * DAY).await;
    assert_eq!(warnings(&hub).await.len(), 2);
    busy.get("/v1/hosts").await.expect(200);
    hub.maintain_after(HOUR).await;
    assert_eq!(warnings(&hub).await, ["The API token \"idle\" expires within 5 days, unless it is used before then."]);
    hub.maintain_after(6 * DAY).await;
    idle.get("/v1/hosts").await.expect(401);
    busy.get("/v1/hosts").await.expect(200);
}
