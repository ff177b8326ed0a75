//! Registration tokens.

use std::time::Duration;

use crate::support::*;

on_both_databases!(of_fifty_racing_registrations_exactly_one_wins);

const TOKENS: &str = "/api/admin/registration-tokens";

/// Through two hubs on the one database, so that the database has to decide the race.
async fn of_fifty_racing_registrations_exactly_one_wins(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let (_, token) = hub.owner.registration_token(json!({})).await;
    let second = TestHub::open(hub.setup.clone(), hub.database.clone(), hub.clock.clone()).await;
    let racers = (0..50).map(|index| {
        let api = [&hub, &second][index % 2].anonymous.clone();
        let token = token.clone();
        tokio::spawn(async move { api.register(&token, &format!("racer-{index}")).await })
    });
    let responses = futures_util::future::try_join_all(racers).await.unwrap();
    let (won, lost): (Vec<_>, Vec<_>) = responses.into_iter().partition(|response| response.status == 200);
    assert_eq!(won.len(), 1);
    lost.into_iter().for_each(|response| response.expect_error(401, "REGISTRATION_TOKEN_INVALID"));
    assert_eq!(hub.store.count_for_test("SELECT COUNT(*) FROM hosts").await.unwrap(), 1);
}

#[tokio::test]
async fn a_token_gives_labelled_hosts_until_it_is_used_up_expired_or_revoked() {
    let hub = TestHub::start().await;
    let (_, twice) = hub.owner.registration_token(json!({ "maxUses": 2, "labels": { "env": "prod" } })).await;
    let (_, hourly) = hub.owner.registration_token(json!({})).await;
    let (endless_id, endless) = hub.owner.registration_token(json!({ "expiresInSeconds": null, "maxUses": 9 })).await;
    let first = hub.owner.register(&twice, "my host/1").await.data();
    hub.owner.register(&twice, "MY-HOST-1").await.expect_error(409, "exists already");
    hub.owner.register(&twice, "second").await.data();
    hub.owner.register(&twice, "third").await.expect_error(401, "REGISTRATION_TOKEN_INVALID");

    hub.bearer(&text(&first["agentToken"])).post("/api/ingest", json!({})).await.expect(204);
    let host = hub.owner.host(text(&first["agentId"]).parse().unwrap()).await;
    assert_eq!((&host["name"], &host["labels"]), (&json!("my-host-1"), &json!({ "env": "prod" })));

    hub.clock.advance(Duration::from_secs(3600));
    hub.owner.register(&hourly, "late").await.expect_error(401, "REGISTRATION_TOKEN_INVALID");
    let kept = hub.bearer(&text(&hub.owner.register(&endless, "kept").await.data()["agentToken"]));
    hub.owner.delete(&format!("{TOKENS}/{endless_id}")).await.expect_error(409, "REGISTRATION_TOKEN_NOT_DELETABLE");
    for (body, status) in [(json!({}), 204), (json!({ "revokeAgents": true }), 401)] {
        hub.owner.post(&format!("{TOKENS}/{endless_id}/revoke"), body).await.data();
        kept.post("/api/ingest", json!({})).await.expect(status);
    }
    hub.owner.register(&endless, "late").await.expect_error(401, "REGISTRATION_TOKEN_REVOKED");

    let listed = hub.owner.get(TOKENS).await.data();
    let of_status = |status: &str| listed.as_array().unwrap().iter().find(|token| token["status"] == status).unwrap();
    assert_eq!(column(&of_status("USED")["hosts"], "name"), json!(["my-host-1", "second"]));
    assert_eq!((&of_status("REVOKED")["id"], &of_status("EXPIRED")["uses"]), (&json!(endless_id), &json!(0)));
    hub.owner.get(&format!("{TOKENS}?status=NOPE")).await.expect_error(422, "status");
}

#[tokio::test]
async fn only_a_single_use_token_within_reach_takes_over_a_revoked_host() {
    let hub = TestHub::start().await;
    let old = hub.owner.enroll("web", json!({ "env": "prod", "zone": "eu" })).await;
    let (_, narrow) = hub.owner.user("narrow", "operator", json!({ "env": "dev" })).await;
    let (_, single) = hub.owner.registration_token(json!({ "labels": { "zone": "eu" } })).await;
    hub.owner.register(&single, "web").await.expect(409);
    hub.owner.post(&format!("/api/admin/agents/{}/revoke", old.id), json!({})).await.data();

    hub.owner.register(&hub.owner.registration_token(json!({ "maxUses": 2 })).await.1, "web").await.expect(409);
    hub.owner.register(&narrow.registration_token(json!({})).await.1, "web").await.expect(409);
    assert_eq!(hub.owner.register(&single, "web").await.data()["agentId"], old.id.to_string());
    assert_eq!(hub.owner.host(old.id).await["labels"], json!({ "env": "prod", "zone": "eu" }));
    old.report(json!({})).await.expect(401);
}

#[tokio::test]
async fn a_token_stops_when_its_issuer_may_no_longer_add_hosts() {
    let hub = TestHub::start().await;
    let (id, operator) = hub.owner.user("operator", "operator", json!({})).await;
    let (_, token) = operator.registration_token(json!({})).await;
    hub.owner.patch(&format!("/api/admin/users/{id}"), json!({ "role": "viewer" })).await.data();
    hub.owner.register(&token, "web").await.expect(401);
    hub.owner
        .register(hub.with_scopes(&["*"]).await.token(), "web")
        .await
        .expect_error(401, "REGISTRATION_TOKEN_INVALID");
    for bad in [json!({ "maxUses": 0 }), json!({ "expiresInSeconds": -1 }), json!({ "labels": { "a b": "c" } })] {
        let field = bad.as_object().unwrap().keys().next().unwrap().clone();
        hub.owner.post(TOKENS, bad).await.expect_error(400, &field);
    }
}

#[tokio::test]
async fn hosts_still_lead_back_to_an_owner_whose_registration_token_was_deleted() {
    let hub = TestHub::start().await;
    let (user, owner) = hub.owner.user("leaver", "owner", json!({})).await;
    let (id, token) = owner.registration_token(json!({})).await;
    let host = hub.bearer(&text(&owner.register(&token, "web").await.data()["agentToken"]));
    owner.post(&format!("{TOKENS}/{id}/revoke"), json!({})).await.data();
    owner.delete(&format!("{TOKENS}/{id}")).await.data();
    host.post("/api/ingest", json!({})).await.expect(204);

    hub.owner
        .patch(&format!("/api/admin/users/{user}"), json!({ "status": "DISABLED", "revokeAgents": true }))
        .await
        .data();
    host.post("/api/ingest", json!({})).await.expect(401);
}
