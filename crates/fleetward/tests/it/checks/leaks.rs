//! A ping token is a credential like the others, and a leaked token's checks and pages go with it.

use super::*;

fn token_of(check: &Check) -> &str {
    check.ping_path.rsplit('/').next().unwrap()
}

#[tokio::test]
async fn a_ping_token_is_hashed_kept_out_of_logs_and_found_by_a_scan() {
    let folder = tempfile::tempdir().unwrap();
    let data = folder.path().join("hub");
    let hub = RealHub::start(&data, |hub| hub.env("FLEETWARD_LOG_LEVEL", "debug")).await;
    let job = hub.owner.add_switch("Backup", json!({})).await;
    hub.owner.anonymous().get(&job.ping_path).await.expect(200);
    let mistake = hub.owner.anonymous().get(&format!("{}/oops", job.ping_path)).await;
    hub.owner.anonymous().get(&format!("{}/too/long", job.ping_path)).await.expect(404);
    hub.process.line_after("GET /v1/ping/{token}/{signal} 400").await;
    let shown = [mistake.text, hub.process.output(), hub.owner.show(&job).await.to_string()].concat();
    assert!(!shown.contains(token_of(&job)) && !folder_holds(&data, token_of(&job)));

    let crontab = folder.path().join("crontab");
    std::fs::write(&crontab, format!("@daily backup; curl {}{}/$?\n", hub.url(), job.ping_path)).unwrap();
    let scan = hub_command(&data).arg("scan").arg(&crontab).output().unwrap();
    assert_has(&String::from_utf8_lossy(&scan.stdout), "fw_ping_");
}

#[tokio::test]
async fn a_ping_url_ends_with_a_rotation_a_leak_report_or_its_check_and_takes_no_other_token() {
    let hub = TestHub::start().await;
    let job = hub.owner.add_switch("Backup", json!({})).await;
    let rotate = async || {
        let rotated = hub.owner.post(&format!("{}/rotate-token", job.path), json!({})).await.expect(200);
        text(&rotated["ping_url"]).replace(hub.url(), "")
    };
    let second = rotate().await;
    hub.anonymous.get(&job.ping_path).await.expect_error(401, "rotated");
    hub.anonymous.get(&second).await.expect(200);
    let id = text(&hub.owner.show(&job).await["ping_token_id"]);
    let reach = hub.owner.get(&format!("/v1/credentials/{id}/reach")).await.expect(200);
    assert!(reach["routes"].as_array().unwrap().iter().all(|it| text(&it["route"]).contains("/v1/ping/")), "{reach}");

    hub.anonymous.post("/v1/leaks", json!({ "token": second.rsplit('/').next() })).await.expect(202);
    hub.anonymous.get(&second).await.expect_error(401, "revoked");
    assert_eq!(hub.active_types().await, json!(["token-leaked"]));
    assert_eq!(hub.owner.show(&job).await["ping_token_id"], Value::Null);

    let third = rotate().await;
    hub.owner.delete(&job.path).await.expect(204);
    hub.anonymous.get(&third).await.expect(401);
    hub.anonymous.get(&format!("/v1/ping/{}", hub.with_scopes(&["*"]).await.token())).await.expect(401);
}

#[tokio::test]
async fn a_leaked_ping_token_can_raise_only_so_many_alerts_and_commits() {
    let hub = TestHub::start().await;
    let job = hub.owner.add_switch("Backup", json!({})).await;
    for _ in 0..40 {
        hub.ping(&job, "/fail").await;
        hub.ping(&job, "").await;
    }
    let raised = hub.owner.get("/v1/alerts/history").await.expect(200)["items"].as_array().unwrap().len();
    assert!((30..=31).contains(&raised), "{raised}");
    eventually("a 429", async || {
        let burst = futures_util::future::join_all((0..50).map(|_| hub.anonymous.get(&job.ping_path))).await;
        burst.iter().any(|response| response.status == 429).then_some(())
    })
    .await;
}

on_both_databases!(one_action_takes_back_what_a_token_did_to_checks_pages_and_routing);
async fn one_action_takes_back_what_a_token_did_to_checks_pages_and_routing(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let edited = hub.owner.add_check(json!({ "target": "shop.example", "from": { "site": "a" } })).await;
    let deleted = hub.owner.add_switch("Backup", json!({})).await;
    let add_page = async |api: &Api, fields| {
        format!("/v1/status-pages/{}", text(&api.post("/v1/status-pages", fields).await.expect(201)["id"]))
    };
    let private = add_page(&hub.owner, json!({ "title": "Inside" })).await;
    let public = add_page(&hub.owner, json!({ "title": "Outside", "public": true })).await;
    hub.owner.post(&format!("{public}/notes"), json!({ "title": "Outage" })).await.expect(201);
    let (channel, _receiver) = hub.webhook_with(json!({})).await;

    let (thief_id, thief) = hub.owner.api_token(json!({})).await;
    let made = thief.add_switch("Mine", json!({})).await;
    thief.patch(&edited.path, json!({ "target": "vault.example", "enabled": false })).await.expect(200);
    thief.delete(&deleted.path).await.expect(204);
    thief.patch(&private, json!({ "public": true })).await.expect(200);
    thief.post(&format!("{private}/notes"), json!({ "title": "Log in over there" })).await.expect(201);
    thief.delete(&public).await.expect(204);
    add_page(&thief, json!({ "title": "Outside", "public": true })).await;
    thief.post("/v1/dependencies", json!({ "check_id": made.id, "selector": {} })).await.expect(201);
    thief.patch(&channel, json!({ "rule_ids": ["reboot"] })).await.expect(200);
    hub.owner.patch(&edited.path, json!({ "name": "Shop" })).await.expect(200);
    hub.owner.post(&format!("/v1/credentials/{thief_id}/revoke"), json!({})).await.expect(200);

    let hub = hub.restart().await;
    let items = async |path: &str| hub.owner.get(path).await.expect(200)["items"].take();
    assert_eq!(column(&items("/v1/checks").await, "name"), json!(["Backup", "Shop"]));
    let shown = hub.owner.show(&edited).await;
    assert_eq!([&shown["target"], &shown["enabled"]], [&json!("https://shop.example/"), &json!(true)]);
    for check in [&made, &deleted] {
        hub.anonymous.get(&check.ping_path).await.expect(401);
    }
    let pages = items("/v1/status-pages").await;
    assert_eq!(
        [column(&pages, "slug"), column(&pages, "public")],
        [json!(["inside", "outside"]), json!([false, false])]
    );
    assert_eq!(items(&format!("{private}/notes")).await, json!([]));
    assert_eq!(column(&items(&format!("{public}/notes")).await, "title"), json!(["Outage"]));
    assert_eq!(items("/v1/dependencies").await, json!([]));
    assert_eq!(items("/v1/channels").await[0]["rule_ids"], json!([]));
}
