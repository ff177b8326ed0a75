//! Which hosts the shared token and report-scoped API tokens may report for.

use std::time::Duration;

use crate::support::*;

async fn report(api: &Api, name: &str) -> TestResponse {
    api.post("/api/ingest", json!({ "host": name, "cpu_pct": 9 })).await
}

async fn id_of(hub: &TestHub, name: &str) -> i64 {
    hub.owner.host_named(name).await.unwrap()["id"].as_i64().unwrap()
}

#[tokio::test]
async fn hosts_move_off_the_shared_token_one_by_one_and_for_good() {
    let hub = TestHub::start().await;
    let shared = hub.bearer(SHARED_TOKEN);
    let count = async || hub.owner.get("/api/security/shared-token").await.expect(200)["hostCount"].take();
    report(&shared, "nix one").await.expect(204);
    shared.post("/api/ingest", json!({ "system": { "hostname": "two" } })).await.expect(204);
    shared.post("/api/ingest", json!({})).await.expect_error(400, "host required");
    assert_eq!(count().await, 2);

    let id = id_of(&hub, "nix-one").await;
    hub.owner.post(&format!("/api/hosts/{id}/rotate"), json!({})).await.expect(200);
    report(&shared, "nix-one").await.expect_error(403, "a token of its own");
    hub.owner.post(&format!("/api/admin/agents/{id}/revoke"), json!({})).await.data();
    report(&shared, "NIX-ONE").await.expect(403);
    assert_eq!(count().await, 1);
    assert_eq!(hub.owner.points(id).await[0]["cpu_pct"], 9.0);

    for (mode, known, new) in [("known_hosts", 204, 403), ("off", 401, 401), ("open", 204, 204)] {
        hub.owner.patch("/api/security/shared-token", json!({ "mode": mode })).await.expect(200);
        assert_eq!(
            [report(&shared, "two").await.status, report(&shared, "three").await.status],
            [known, new],
            "{mode}"
        );
    }
}

#[tokio::test]
async fn the_shared_token_gets_a_grace_period_as_a_host_token_does() {
    let mut hub = TestHub::start().await;
    let rotate = async |hub: &TestHub, name, grace| {
        let path = format!("/api/hosts/{}/rotate", id_of(hub, name).await);
        hub.owner.post(&path, json!({ "grace_seconds": grace })).await
    };
    let mut tokens = Vec::new();
    for name in ["used", "twice", "cut-short", "revoked"] {
        report(&hub.bearer(SHARED_TOKEN), name).await.expect(204);
        tokens.push(text(&rotate(&hub, name, 600).await.expect(200)["token"]));
    }
    hub = hub.restart().await;
    let shared = hub.bearer(SHARED_TOKEN);
    report(&shared, "used").await.expect(204);
    assert_eq!(hub.owner.host_named("used").await.unwrap()["status"], "online");
    assert_eq!(hub.owner.get("/api/security/shared-token").await.expect(200)["hostCount"], 4);
    report(&hub.with_scopes(&["host-agent:report"]).await, "used").await.expect(403);

    report(&hub.bearer(&tokens[0]), "used").await.expect(204);
    rotate(&hub, "twice", 900).await.expect(200);
    report(&hub.bearer(&tokens[1]), "twice").await.expect(401);
    rotate(&hub, "cut-short", 0).await.expect(200);
    hub.owner.post(&format!("/api/admin/agents/{}/revoke", id_of(&hub, "revoked").await), json!({})).await.data();
    for name in ["used", "cut-short", "revoked"] {
        report(&shared, name).await.expect_error(403, "a token of its own");
    }
    for (pause, status) in [(890, 204), (10, 403)] {
        hub.clock.advance(Duration::from_secs(pause));
        report(&shared, "twice").await.expect(status);
    }
    // No later grace period lets the shared token back in.
    for name in ["used", "twice"] {
        rotate(&hub, name, 600).await.expect(200);
        report(&shared, name).await.expect(403);
    }

    let holder = hub.with_scopes(&["host-agent:report"]).await;
    report(&holder, "held").await.expect(204);
    rotate(&hub, "held", 600).await.expect_error(400, "grace_seconds");
    report(&holder, "held").await.expect(204);
}

#[tokio::test]
async fn an_api_token_holds_a_host_only_while_it_is_valid() {
    let hub = TestHub::start().await;
    let (first_id, first) =
        hub.owner.api_token(json!({ "scopes": ["host-agent:report"], "selector": { "env": "prod" } })).await;
    let second = hub.with_scopes(&["host-agent:report"]).await;
    let shared = hub.bearer(SHARED_TOKEN);
    hub.enroll("own").await;
    report(&shared, "shared").await.expect(204);
    report(&first, "held").await.expect(204);
    assert_eq!(hub.owner.host_named("held").await.unwrap()["labels"], json!({ "env": "prod" }));

    report(&second, "own").await.expect_error(403, "a token of its own");
    report(&second, "shared").await.expect_error(403, "on the shared token");
    report(&second, "held").await.expect_error(403, "another token holds it");
    report(&shared, "held").await.expect_error(403, "an API token holds it");
    report(&second, "unlabelled").await.expect(204);
    report(&first, "unlabelled").await.expect_error(403, "selector");

    hub.owner.delete(&format!("/api/security/tokens/{first_id}")).await.expect(204);
    report(&second, "held").await.expect(204);
    hub.owner.post(&format!("/api/admin/agents/{}/disable", id_of(&hub, "held").await), json!({})).await.data();
    report(&second, "held").await.expect_error(403, "AGENT_DISABLED");
}

#[tokio::test]
async fn containers_need_their_own_scope_and_never_cost_the_metrics() {
    let hub = TestHub::start().await;
    for (name, scopes, containers) in [
        ("without", &["host-agent:report"][..], Value::Null),
        ("with", &["host-agent:report", "docker:report"], json!("proxy")),
    ] {
        let body = json!({ "host": name, "cpu_pct": 9, "containers": [{ "name": "proxy" }] });
        hub.with_scopes(scopes).await.post("/api/ingest", body).await.expect(204);
        let host = hub.owner.host_named(name).await.unwrap();
        assert_eq!(
            (&host["readings"]["cpu_pct"], &host["report"]["containers"][0]["name"]),
            (&json!(9.0), &containers)
        );
        assert_eq!(host["warnings"].to_string().contains("docker:report"), containers.is_null());
    }
}

#[tokio::test]
async fn a_deleted_name_is_blocked_until_an_operator_allows_it() {
    let hub = TestHub::start().await;
    let agent_token = hub.with_scopes(&["host-agent:report", "hosts:manage"]).await;
    report(&agent_token, "held").await.expect(204);
    let held = format!("/v1/hosts/{}", id_of(&hub, "held").await);
    for (name, api) in [("by-shared", &hub.bearer(SHARED_TOKEN)), ("by-api", &agent_token)] {
        report(api, name).await.expect(204);
        let id = id_of(&hub, name).await;
        hub.owner.delete(&format!("/api/hosts/{id}")).await.expect(204);
        report(api, name).await.expect_error(403, "was removed");
        assert_eq!(column(&hub.owner.get("/v1/blocked-hosts").await.expect(200)["items"], "name"), json!([name]));

        agent_token.post("/api/hosts", json!({ "name": name })).await.expect_error(403, "was removed");
        agent_token.patch(&held, json!({ "name": name })).await.expect_error(403, "was removed");
        let (_, registration) = agent_token.registration_token(json!({})).await;
        agent_token.register(&registration, name).await.expect_error(403, "was removed");
        agent_token.post(&format!("/v1/hosts/{id}/allow-reenroll"), json!({})).await.expect(404);
        hub.owner.post(&format!("/v1/hosts/{id}/allow-reenroll"), json!({})).await.expect(204);
        report(api, name).await.expect(204);
    }
}

#[tokio::test]
async fn an_agents_token_manages_only_what_it_holds_and_so_does_what_it_makes() {
    let hub = TestHub::start().await;
    let other = hub.enroll("other").await.id;
    let token = hub.with_scopes(&["host-agent:report", "hosts:manage", "tokens:create"]).await;
    let (_, made) = token.popout_token(json!({ "permissions": ["hosts:manage"] })).await;
    for (name, api) in [("mine", &token), ("also-mine", &made)] {
        report(&token, name).await.expect(204);
        api.post(&format!("/api/hosts/{other}/rotate"), json!({})).await.expect(404);
        api.delete(&format!("/api/hosts/{}", id_of(&hub, name).await)).await.expect(204);
    }
}
