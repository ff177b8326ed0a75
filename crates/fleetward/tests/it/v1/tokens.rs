//! API and registration tokens.

use super::*;

#[tokio::test]
async fn an_api_token_has_only_the_scopes_and_addresses_that_it_was_given() {
    let hub = TestHub::start().await;
    hub.owner.post("/v1/api-tokens", json!({ "name": "ci" })).await.expect_error(400, "scopes");
    let created =
        hub.owner.post("/v1/api-tokens", json!({ "name": "ci", "scopes": ["monitoring:read"] })).await.expect(201);
    let token = hub.bearer(&text(&created["token"]));
    token.get("/v1/hosts").await.expect(200);
    assert_eq!(token.post("/v1/hosts", json!({ "name": "web" })).await.expect(403)["required_scope"], "hosts:manage");
    let listed = hub.owner.get("/v1/api-tokens").await;
    assert!(listed.text.contains(&text(&created["id"])) && !listed.text.contains(&text(&created["token"])));

    let path = format!("/v1/api-tokens/{}", text(&created["id"]));
    hub.owner.patch(&path, json!({ "allowed_cidrs": ["192.0.2.0/24"] })).await.expect(200);
    assert_ne!(token.get("/v1/hosts").await.status, 200);
    let cleared = hub.owner.patch(&path, json!({ "allowed_cidrs": null })).await.expect(200);
    assert_eq!(cleared["name"], "ci");
    token.get("/v1/hosts").await.expect(200);
}

#[tokio::test]
async fn revoking_an_api_token_revokes_its_hosts_only_on_request() {
    let hub = TestHub::start().await;
    for (name, query, status) in [("kept", "", 204), ("revoked", "?revoke_hosts=true", 401)] {
        let (id, token) = hub.owner.api_token(json!({})).await;
        let agent = token.enroll(name, json!({})).await;
        hub.owner.delete(&format!("/v1/api-tokens/{id}?revokeAgents=true")).await.expect_error(400, "revokeAgents");
        hub.owner.delete(&format!("/v1/api-tokens/{id}{query}")).await.expect(204);
        token.get("/v1/hosts").await.expect(401);
        agent.report(json!({ "cpu_pct": 1 })).await.expect(status);
    }
}

#[tokio::test]
async fn a_registration_token_lists_its_hosts_and_can_take_them_with_it() {
    let hub = TestHub::start().await;
    let fields = json!({ "max_uses": 5, "expires_in_seconds": null, "labels": { "env": "prod" } });
    let created = hub.owner.post("/v1/registration-tokens", fields).await.expect(201);
    assert_eq!(created.get("expires_at"), Some(&Value::Null));
    let registration = json!({ "registration_token": created["token"], "name": "web" });
    let agent = hub.bearer(&text(&hub.anonymous.post("/v1/agent/register", registration).await.expect(201)["token"]));
    let active = items(&hub.owner, "/v1/registration-tokens?status=ACTIVE").await;
    assert_eq!(column(&active[0]["hosts"], "name"), json!(["web"]));

    let path = format!("/v1/registration-tokens/{}", text(&created["id"]));
    let reach = hub.owner.get(&format!("/v1/credentials/{}/reach", text(&created["id"]))).await.expect(200);
    assert_eq!(column(&reach["routes"], "route"), json!(["POST /v1/agent/register", "POST /api/agents/register"]));
    hub.owner.delete(&path).await.expect(409);
    let revoked = hub.owner.post(&format!("{path}/revoke"), json!({ "revoke_hosts": true })).await.expect(200);
    assert_eq!(revoked["status"], "REVOKED");
    agent.post("/v1/reports", json!({ "cpu_pct": 1 })).await.expect(401);
    hub.owner.delete(&path).await.expect(204);
    assert_eq!(items(&hub.owner, "/v1/registration-tokens").await, json!([]));
}

#[tokio::test]
async fn a_validation_error_names_the_field_as_v1_spells_it() {
    let hub = TestHub::start().await;
    let past = "2020-01-01T00:00:00Z";
    for (path, body, field) in [
        ("/v1/api-tokens", json!({ "scopes": ["*"], "expires_at": past }), "expires_at"),
        ("/v1/api-tokens", json!({ "scopes": ["*"], "allowed_cidrs": ["nowhere"] }), "allowed_cidrs"),
        ("/v1/api-tokens", json!({ "scopes": ["*"], "allowed_cidrs": vec!["192.0.2.1"; 1000] }), "allowed_cidrs"),
        ("/v1/registration-tokens", json!({ "max_uses": 0 }), "max_uses"),
        ("/v1/registration-tokens", json!({ "expires_in_seconds": 0 }), "expires_in_seconds"),
        (
            "/v1/users",
            json!({ "username": "dana", "password": PASSWORD, "display_name": "a".repeat(1000) }),
            "display_name",
        ),
    ] {
        hub.owner.post(path, body).await.expect_error(400, field);
    }
}
