//! API tokens.

use std::time::Duration;

use crate::support::*;

const TOKENS: &str = "/api/security/tokens";

#[tokio::test]
async fn absent_scopes_are_full_access_on_create_and_no_change_on_edit() {
    let hub = TestHub::start().await;
    let created = hub.owner.send("POST", TOKENS, "").await.expect(200);
    assert_eq!((&created["record"]["scopes"], &created["record"]["name"]), (&json!(["*"]), &json!("API token")));
    let path = format!("{TOKENS}/{}", text(&created["record"]["id"]));
    let token = text(&created["token"]);
    let by_header = hub.anonymous.with("x-api-token", &token);
    by_header.enroll("web", json!({})).await;

    hub.owner
        .patch(&path, json!({ "scopes": ["monitoring:read", " audit:read", "monitoring:read"] }))
        .await
        .expect(200);
    let renamed = hub.owner.patch(&path, json!({ "name": "Dashboard" })).await.expect(200);
    assert_eq!(renamed["record"]["scopes"], json!(["audit:read", "monitoring:read"]));
    by_header.post("/api/hosts", json!({ "name": "db" })).await.expect_error(403, "hosts:manage");

    let listed = hub.owner.get(TOKENS).await;
    assert!(!listed.text.contains(&token[12..50]));
    assert_eq!(
        (&listed.body["tokens"][0]["lastUsedFrom"], &listed.body["tokens"][0]["createdBy"]),
        (&json!("127.0.0.1"), &json!(OWNER))
    );
    hub.owner.delete(&path).await.expect(204);
    by_header.get("/api/hosts").await.expect_error(401, "revoked");
    hub.owner.patch(&path, json!({})).await.expect(404);
}

#[tokio::test]
async fn a_bad_field_is_named_and_changes_nothing() {
    let hub = TestHub::start().await;
    let (id, _) = hub.owner.api_token(json!({ "name": "kept", "scopes": ["monitoring:read"] })).await;
    let before = hub.owner.get(TOKENS).await.expect(200);
    for (mut fields, naming) in [
        (json!({ "scopes": ["monitoring:reed"] }), "monitoring:reed"),
        (json!({ "scopes": [""] }), "unknown scope"),
        (json!({ "scopes": [] }), "choose a scope or delete the token"),
        (json!({ "scopes": ["*", "audit:read"] }), "choose scopes or full access"),
        (json!({ "scope": ["audit:read"] }), "unknown field `scope`"),
        (json!({ "selector": { "bad key": "x" } }), "selector: the label name"),
        (json!({ "selector": { "env": 1 } }), "selector.env"),
        (json!({ "allowedCidrs": ["10.0.0.0/33"] }), "10.0.0.0/33"),
        (json!({ "expiresAt": "next week" }), "expiresAt"),
        (json!({ "expiresAt": "2020-01-01T00:00:00Z" }), "expiresAt must be in the future"),
    ] {
        fields["name"] = json!("changed");
        hub.owner.post(TOKENS, fields.clone()).await.expect_error(400, naming);
        hub.owner.patch(&format!("{TOKENS}/{id}"), fields).await.expect_error(400, naming);
    }
    hub.owner.delete(&format!("{TOKENS}/17")).await.expect_error(400, "not a UUID");
    assert_eq!(hub.owner.get(TOKENS).await.expect(200), before);
}

#[tokio::test]
async fn expiry_and_address_ranges_bind_a_token_and_what_it_made() {
    let hub = TestHub::start().await;
    let expiry = hub.clock.now() + Duration::from_secs(600);
    let (id, issuer) =
        hub.owner.api_token(json!({ "expiresAt": expiry, "allowedCidrs": ["127.0.0.0/8", "::1"] })).await;
    let (_, made) = issuer.popout_token(json!({ "permissions": ["monitoring:read"] })).await;
    let statuses = async || [issuer.get("/api/hosts").await.status, made.get("/api/hosts").await.status];
    let edit = async |fields| hub.owner.patch(&format!("{TOKENS}/{id}"), fields).await.expect(200);
    assert_eq!(statuses().await, [200, 200]);

    edit(json!({ "allowedCidrs": ["192.0.2.0/24"] })).await;
    assert_eq!(statuses().await, [401, 401]);
    issuer.with("x-forwarded-for", "192.0.2.1").get("/api/hosts").await.expect_error(401, "address");
    edit(json!({ "allowedCidrs": null })).await;
    let mut stream = made.socket("/v1/stream").await.unwrap();

    hub.clock.set(expiry);
    assert_eq!(statuses().await, [401, 401]);
    assert_eq!(stream.closed().await, 4401);
}

#[tokio::test]
async fn host_tokens_outlive_their_issuer_unless_they_are_revoked_with_it() {
    let hub = TestHub::start().await;
    let bystander = hub.enroll("bystander").await;
    for (query, status) in [("", 204), ("?revokeAgents=true", 401)] {
        let (id, issuer) = hub.owner.api_token(json!({ "scopes": ["hosts:manage"] })).await;
        let direct = issuer.enroll(&format!("direct-{status}"), json!({})).await;
        let (_, secret) = issuer.registration_token(json!({ "maxUses": 2 })).await;
        let registered = text(&issuer.register(&secret, &format!("registered-{status}")).await.data()["agentToken"]);

        hub.owner.delete(&format!("{TOKENS}/{id}{query}")).await.expect(204);
        direct.report(json!({})).await.expect(status);
        hub.bearer(&registered).post("/api/ingest", json!({})).await.expect(status);
        issuer.register(&secret, "late").await.expect_error(401, "REGISTRATION_TOKEN_REVOKED");
    }
    bystander.report(json!({})).await.expect(204);
}
