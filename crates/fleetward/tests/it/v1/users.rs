//! Users and the audit log.

use super::*;

#[tokio::test]
async fn a_user_is_added_given_a_new_password_and_disabled() {
    let hub = TestHub::start().await;
    let fields = json!({ "username": "dana", "password": PASSWORD, "display_name": "On call" });
    let created = hub.owner.post("/v1/users", fields).await.expect(201);
    assert_eq!(created["role"], "viewer");
    let path = format!("/v1/users/{}", text(&created["id"]));
    let first = hub.anonymous.log_in("dana", PASSWORD).await;

    let new = "quite another passphrase";
    hub.owner.post(&format!("{path}/reset-password"), json!({ "password": new })).await.expect(204);
    first.get("/v1/session").await.expect(401);
    hub.owner.patch(&path, json!({ "role": "operator" })).await.expect(200);
    let second = hub.anonymous.log_in("dana", new).await;
    second.post("/v1/popout-tokens", json!({ "permissions": ["monitoring:read"] })).await.expect(201);

    hub.owner.patch(&path, json!({ "revoke_tokens": true })).await.expect(200);
    assert_eq!(items(&hub.owner, "/v1/popout-tokens").await, json!([]));

    let disabled = hub.owner.patch(&path, json!({ "disabled": true })).await.expect(200);
    assert_eq!(disabled["display_name"], "On call");
    second.get("/v1/session").await.expect(401);
    for (query, wanted) in [("disabled=true", "dana"), ("role=owner", OWNER), ("q=CALL", "dana")] {
        assert_eq!(column(&items(&hub.owner, &format!("/v1/users?{query}")).await, "username"), json!([wanted]));
    }
}

#[tokio::test]
async fn the_audit_log_is_filtered_paged_and_exported() {
    let hub = TestHub::start().await;
    for name in ["first", "=second"] {
        hub.owner.api_token(json!({ "name": name })).await;
    }
    let filter = "action=api_token.created";
    let page = hub.owner.get(&format!("/v1/audit-events?{filter}&limit=1")).await.expect(200);
    assert_eq!(column(&page["items"], "target_name"), json!(["=second"]));
    let rest = items(&hub.owner, &format!("/v1/audit-events?{filter}&cursor={}", text(&page["next_cursor"]))).await;
    assert_eq!(column(&rest, "target_name"), json!(["first"]));

    let exported = items(&hub.owner, &format!("/v1/audit-events/export?{filter}")).await;
    assert_eq!(exported, json!([page["items"][0], rest[0]]));
    let csv = hub.owner.get(&format!("/v1/audit-events/export?{filter}&format=csv")).await.text;
    let mut columns: Vec<_> = csv.lines().next().unwrap().split(',').collect();
    columns.sort_unstable();
    assert_eq!(columns, rest[0].as_object().unwrap().keys().collect::<Vec<_>>());
    assert!(csv.contains(r#""'=second""#), "a spreadsheet would run it: {csv}");
}
