//! Popout tokens, by REST and by GraphQL.

use crate::support::*;

async fn graphql(api: &Api, query: &str, input: Value) -> TestResponse {
    api.post("/graphql", json!({ "query": query, "variables": { "input": input } })).await
}

const UPDATE: &str =
    "mutation($input: UpdatePopoutTokenInput!) { updatePopoutToken(input: $input) { label userId permissions } }";

#[tokio::test]
async fn absent_null_and_value_are_kept_apart_in_both_interfaces() {
    let hub = TestHub::start().await;
    let me = hub.owner.get("/api/me").await.expect(200)["id"].take();
    let (other, _) = hub.owner.user("other", "viewer", json!({})).await;
    for by_graphql in [false, true] {
        let (id, _) = hub.owner.popout_token(json!({ "permissions": ["monitoring:read"], "label": "Wall" })).await;
        let user = if by_graphql { "userId" } else { "user_id" };
        for (mut change, wanted) in [
            (json!({}), json!(["Wall", me, ["monitoring:read"]])),
            (json!({ "label": "OBS", user: other }), json!(["OBS", other, ["monitoring:read"]])),
            (json!({ "label": null }), json!([null, other, ["monitoring:read"]])),
            (json!({ user: null, "permissions": ["audit:read"] }), json!([null, null, ["audit:read"]])),
        ] {
            let record = if by_graphql {
                change["id"] = json!(id);
                graphql(&hub.owner, UPDATE, change).await.expect(200)["data"]["updatePopoutToken"].take()
            } else {
                hub.owner.patch(&format!("/v1/tokens/{id}"), change).await.expect(200)
            };
            assert_eq!(json!([record["label"], record[user], record["permissions"]]), wanted);
        }
    }
}

#[tokio::test]
async fn graphql_makes_lists_and_deletes_the_same_tokens() {
    let hub = TestHub::start().await;
    let create = "mutation($input: CreatePopoutTokenInput) { createPopoutToken(input: $input) { token popoutToken { id tokenPrefix } } }";
    let input = json!({ "permissions": ["monitoring:read"], "selector": { "env": "prod" } });
    let created = graphql(&hub.owner, create, input).await.expect(200)["data"]["createPopoutToken"].take();
    let token = text(&created["token"]);
    let id = text(&created["popoutToken"]["id"]);
    assert!(token.starts_with("fw_pop_") && token.starts_with(&text(&created["popoutToken"]["tokenPrefix"])));
    assert_eq!(column(&hub.owner.get("/v1/tokens").await.expect(200), "id"), json!([id]));

    let me = hub
        .anonymous
        .post(&format!("/graphql?token={token}"), json!({ "query": "{ me { kind permissions selector } }" }))
        .await;
    assert_eq!(
        me.expect(200)["data"]["me"],
        json!({ "kind": "popout", "permissions": ["monitoring:read"], "selector": { "env": "prod" } })
    );
    let deleted = graphql(&hub.owner, "mutation($input: UUID) { deletePopoutToken(id: $input) }", json!(id)).await;
    assert_eq!(deleted.expect(200)["data"]["deletePopoutToken"], true);
    hub.bearer(&token).get("/v1/tokens/me").await.expect(401);
    hub.owner.get("/graphql?query=%7Bme%7Bkind%7D%7D").await.expect(405);
}

#[tokio::test]
async fn a_bad_field_is_named_and_changes_nothing() {
    let hub = TestHub::start().await;
    let (id, _) = hub.owner.popout_token(json!({ "permissions": ["monitoring:read"] })).await;
    let before = hub.owner.get("/v1/tokens").await.expect(200);
    for (mut fields, naming) in [
        (json!({ "permissions": [] }), "choose a scope"),
        (json!({ "permissions": ["*"] }), "cannot have"),
        (json!({ "permissions": ["nope"] }), "nope"),
        (json!({ "permissions": ["docker:report"] }), "only an API token"),
        (json!({ "permissions": ["audit:read"], "selector": { "": "x" } }), "label name"),
    ] {
        hub.owner.post("/v1/tokens", fields.clone()).await.expect_error(400, naming);
        hub.owner.patch(&format!("/v1/tokens/{id}"), fields.clone()).await.expect_error(400, naming);
        fields["id"] = json!(id);
        graphql(&hub.owner, UPDATE, fields).await.expect_error(400, naming);
    }
    hub.owner.patch(&format!("/v1/tokens/{id}"), json!({ "user_id": "seven" })).await.expect_error(400, "user_id");
    hub.owner.delete("/v1/tokens/seven").await.expect_error(400, "not a UUID");
    graphql(&hub.owner, UPDATE, json!({ "id": "seven" })).await.expect_error(400, "not a UUID");
    let outsider = hub.owner.other_account("outsider").await.get("/api/me").await.expect(200);
    hub.owner.patch(&format!("/v1/tokens/{id}"), json!({ "user_id": outsider["id"] })).await.expect(404);
    assert_eq!(hub.owner.get("/v1/tokens").await.expect(200), before);
}

#[tokio::test]
async fn a_token_cannot_edit_itself_or_its_issuers() {
    let hub = TestHub::start().await;
    let scopes = json!({ "permissions": ["tokens:create", "tokens:edit"] });
    let (issuer_id, issuer) = hub.owner.popout_token(scopes.clone()).await;
    let (made_id, made) = issuer.popout_token(scopes).await;
    let relabel = |api: &Api, id: &str| api.patch(&format!("/v1/tokens/{id}"), json!({ "label": "mine" }));
    relabel(&made, &made_id).await.expect_error(403, "itself or its issuers");
    relabel(&made, &issuer_id).await.expect_error(403, "itself or its issuers");
    relabel(&issuer, &made_id).await.expect(200);
    made.post("/v1/tokens", json!({ "permissions": ["audit:read"] })).await.expect_error(403, "audit:read");
}

#[tokio::test]
async fn a_kiosk_link_reads_its_hosts_through_a_restart_and_nothing_else() {
    let hub = TestHub::start().await;
    hub.owner.enroll("shown", json!({ "wall": "yes" })).await;
    hub.enroll("hidden").await;
    let (_, popout) =
        hub.owner.popout_token(json!({ "permissions": ["monitoring:read"], "selector": { "wall": "yes" } })).await;
    let api_token = hub.with_scopes(&["monitoring:read"]).await;
    let hub = hub.restart().await;

    let query = format!("?size=large&token={}", popout.token());
    hub.anonymous.get(&format!("/overlay/fleet{query}")).await.expect(200);
    let mut stream = hub.anonymous.socket(&format!("/v1/stream{query}")).await.unwrap();
    assert_eq!(column(&stream.next().await.unwrap()["hosts"], "name"), json!(["shown"]));
    hub.anonymous.post(&format!("/api/hosts{query}"), json!({ "name": "new" })).await.expect(403);
    hub.anonymous.get(&format!("/api/security/tokens{query}")).await.expect(403);
    hub.anonymous.get(&format!("/overlay/fleet?token={}", api_token.token())).await.expect(401);
}
