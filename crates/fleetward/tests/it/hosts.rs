//! Hosts and their tokens.

use std::time::Duration;

use crate::support::*;

on_both_databases!(a_host_is_added_rotated_deleted_and_finds_its_history_again, hosts_and_live_state_survive_a_restart);

async fn rotate(hub: &TestHub, id: i64, body: Value) -> Api {
    hub.bearer(&text(&hub.owner.post(&format!("/api/hosts/{id}/rotate"), body).await.expect(200)["token"]))
}

async fn status_of(api: &Api) -> u16 {
    api.post("/api/ingest", json!({})).await.status
}

async fn a_host_is_added_rotated_deleted_and_finds_its_history_again(backend: Backend) {
    let hub = TestHub::on(backend).await;
    // As plain curl does it: a cookie and nothing else.
    let curl = hub.owner.without("x-csrf-token");
    let created = curl.post("/api/hosts", json!({ "name": " web-01 " })).await;
    assert_eq!(created.header("cache-control"), "no-store");
    let created = created.expect(201);
    let id = created["host"]["id"].as_i64().unwrap();
    let token = text(&created["token"]);
    assert!(token.starts_with("fw_host_") && token.len() == 57);
    assert_eq!((&created["host"]["name"], &created["host"]["last_seen_at"]), (&json!("web-01"), &Value::Null));
    hub.bearer(&token).post("/api/ingest", json!({ "cpu_pct": 42 })).await.expect(204);
    assert!(!curl.get("/api/hosts").await.text.contains(&token));

    let new = rotate(&hub, id, json!({})).await;
    hub.bearer(&token).post("/api/ingest", json!({})).await.expect_error(401, "rotated");
    assert_eq!(curl.host(id).await["status"], "pending");
    assert_eq!(status_of(&new).await, 204);
    assert_eq!(curl.host(id).await["status"], "online");

    curl.delete(&format!("/api/hosts/{id}")).await.expect(204);
    new.post("/api/ingest", json!({})).await.expect_error(401, "deleted");
    curl.delete(&format!("/api/hosts/{id}")).await.expect_error(404, "host not found");
    curl.delete("/api/hosts/abc").await.expect_error(400, "invalid id");

    let again = hub.enroll("WEB-01").await;
    assert!(again.id > id);
    assert_eq!(hub.owner.points(again.id).await[0]["cpu_pct"], 42.0);
}

async fn hosts_and_live_state_survive_a_restart(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let agent = hub.owner.enroll("web", json!({ "env": "prod" })).await;
    agent.report(json!({ "cpu_pct": 7, "system": { "os": "Debian" } })).await.expect(204);
    let before = hub.owner.host(agent.id).await;
    assert_eq!(before["token"]["last_used_from"], "127.0.0.1");

    let hub = hub.restart().await;
    assert_eq!(hub.owner.host(agent.id).await, before);
    assert_eq!(status_of(&agent.api.at(hub.url())).await, 204);
}

#[tokio::test]
async fn a_bad_name_is_refused_with_the_reason() {
    let hub = TestHub::start().await;
    let id = hub.enroll("web").await.id;
    hub.enroll("db").await;
    for (name, naming) in
        [("", "name required"), ("has space", "' '"), ("é", "'é'"), (&"a".repeat(65), "64"), ("DB", "already taken")]
    {
        hub.owner.post("/api/hosts", json!({ "name": name })).await.expect_error(400, naming);
        hub.owner.patch(&format!("/v1/hosts/{id}"), json!({ "name": name })).await.expect_error(400, naming);
    }
    hub.owner
        .post("/api/hosts", json!({ "name": "a", "labels": { "bad key": "" } }))
        .await
        .expect_error(400, "bad key");
    assert_eq!(column(&hub.owner.get("/api/hosts").await.expect(200), "name"), json!(["db", "web"]));
}

#[tokio::test]
async fn a_grace_period_ends_at_the_first_use_of_the_new_token_or_on_time() {
    let hub = TestHub::start().await;
    let agent = hub.enroll("web").await;
    let lost = rotate(&hub, agent.id, json!({ "grace_seconds": 600 })).await;
    let second = rotate(&hub, agent.id, json!({ "grace_seconds": 600 })).await;
    assert_eq!([status_of(&agent.api).await, status_of(&lost).await], [204, 401]);
    assert_eq!([status_of(&second).await, status_of(&agent.api).await], [204, 401]);

    let third = rotate(&hub, agent.id, json!({ "grace_seconds": 600 })).await;
    hub.clock.advance(Duration::from_secs(601));
    assert_eq!([status_of(&second).await, status_of(&third).await], [401, 204]);

    let fourth = rotate(&hub, agent.id, json!({ "grace_seconds": 600 })).await;
    rotate(&hub, agent.id, json!({})).await;
    assert_eq!([status_of(&third).await, status_of(&fourth).await], [401, 401]);
}

#[tokio::test]
async fn disabling_keeps_the_token_and_revoking_does_not() {
    let hub = TestHub::start().await;
    let agent = hub.enroll("web").await;
    let act = |verb: &str| hub.owner.post(&format!("/api/admin/agents/{}/{verb}", agent.id), json!({}));
    assert_eq!(act("disable").await.data()["status"], "DISABLED");
    agent.report(json!({})).await.expect_error(403, "AGENT_DISABLED");
    act("enable").await.data();
    agent.report(json!({})).await.expect(204);

    assert_eq!(act("revoke").await.data()["status"], "REVOKED");
    agent.report(json!({})).await.expect_error(401, "UNAUTHORIZED");
    act("enable").await.expect_error(409, "AGENT_REVOKED");
    assert_eq!(status_of(&rotate(&hub, agent.id, json!({})).await).await, 204);
}

#[tokio::test]
async fn a_host_goes_offline_by_the_hubs_clock_and_never_under_three_intervals() {
    let hub = TestHub::start().await;
    let quick = hub.enroll("quick").await;
    let slow = hub.enroll("slow").await;
    quick.report(json!({})).await.expect(204);
    slow.report(json!({ "interval_seconds": 60 })).await.expect(204);
    hub.clock.advance(Duration::from_secs(100));
    assert_eq!(column(&hub.owner.get("/v1/hosts").await.expect(200)["items"], "status"), json!(["offline", "online"]));
}

#[tokio::test]
async fn history_follows_a_rename_and_rejoins_only_for_those_who_could_see_it() {
    let hub = TestHub::start().await;
    let old = hub.owner.enroll("web", json!({ "env": "prod" })).await;
    old.report(json!({ "cpu_pct": 42 })).await.expect(204);
    hub.owner.patch(&format!("/v1/hosts/{}", old.id), json!({ "name": "db" })).await.expect(200);
    assert_eq!(hub.owner.points(old.id).await[0]["cpu_pct"], 42.0);
    assert_eq!(hub.owner.points(hub.enroll("web").await.id).await, json!([]));
    hub.owner.delete(&format!("/api/hosts/{}", old.id)).await.expect(204);

    let outsider = hub.owner.other_account("outsider").await;
    assert_eq!(outsider.points(outsider.enroll("db", json!({})).await.id).await, json!([]));
    let (_, narrow) = hub.owner.user("narrow", "operator", json!({ "env": "dev" })).await;
    let made = narrow.enroll("other", json!({})).await;
    assert_eq!(narrow.host(made.id).await["labels"], json!({ "env": "dev" }));
    narrow.patch(&format!("/v1/hosts/{}", made.id), json!({ "name": "db" })).await.expect(200);
    assert_eq!(narrow.points(made.id).await, json!([]));
    narrow.patch(&format!("/v1/hosts/{}", made.id), json!({ "labels": {} })).await.expect_error(403, "env=dev");
    narrow.delete(&format!("/api/hosts/{}", made.id)).await.expect(204);

    assert_eq!(hub.owner.points(hub.enroll("db").await.id).await[0]["cpu_pct"], 42.0);
}

#[tokio::test]
async fn a_list_comes_in_pages() {
    let hub = TestHub::start().await;
    for name in ["c", "a", "B"] {
        hub.enroll(name).await;
    }
    let first = hub.owner.get("/v1/hosts?limit=2").await.expect(200);
    let last = hub.owner.get(&format!("/v1/hosts?limit=2&cursor={}", text(&first["next_cursor"]))).await.expect(200);
    assert_eq!([column(&first["items"], "name"), column(&last["items"], "name")], [json!(["a", "B"]), json!(["c"])]);
    assert_eq!(last["next_cursor"], Value::Null);
}
