//! Creating and editing checks.

use fleetward_hub::Quota;

use super::*;

/// Paused, so that nothing is sent to the name.
fn paused(mut fields: Value) -> Value {
    fields["enabled"] = json!(false);
    fields
}

#[tokio::test]
async fn a_url_is_all_that_a_check_needs() {
    let hub = TestHub::start().await;
    let check = hub.owner.add_check(paused(json!({ "target": " Bücher.example/health#top " }))).await;
    let shown = hub.owner.show(&check).await;
    let fields = ["name", "type", "target", "interval_seconds", "timeout_seconds", "failures", "from"];
    let wanted =
        json!(["xn--bcher-kva.example/health", "http", "https://xn--bcher-kva.example/health", 60, 10, 3, "hub"]);
    assert_eq!(json!(fields.map(|field| &shown[field])), wanted);

    let again = hub.owner.add_check(paused(json!({ "target": shown["target"] }))).await;
    assert_eq!(hub.owner.show(&again).await["name"], "xn--bcher-kva.example/health (2)");
    hub.owner.patch(&again.path, json!({ "name": shown["name"] })).await.expect_error(409, "name");
    let pasted = hub.owner.add_check(paused(json!({ "type": "tls", "target": "https://shop.example/cart" }))).await;
    assert_eq!(hub.owner.show(&pasted).await["target"], "shop.example:443");
}

#[tokio::test]
async fn bad_input_gets_a_400_that_names_it_and_creates_nothing() {
    let hub = TestHub::start().await;
    let url = "https://shop.example/";
    for (fields, named) in [
        (json!({}), "target is required"),
        (json!({ "target": "ftp://shop.example" }), "target"),
        (json!({ "target": "https://shop example" }), "target"),
        (json!({ "target": "https://me:hunter2@shop.example" }), "no login"),
        (json!({ "target": "https://shop.example/?api_key=hunter2" }), "no login"),
        (json!({ "target": url, "headers": { "Authorization": "hunter2" } }), "check_headers"),
        (json!({ "target": "http://169.254.0.1/" }), "target: link-local"),
        (json!({ "type": "tcp", "target": "db.example" }), "target"),
        (json!({ "type": "tcp", "target": "db.example:99999" }), "target"),
        (json!({ "type": "icmp", "target": "-f" }), "target"),
        (json!({ "type": "smtp", "target": url }), "type"),
        (json!({ "target": url, "pattern": "(unclosed" }), "pattern"),
        (json!({ "target": url, "expected_status": "2xx-ish" }), "expected_status"),
        (json!({ "target": url, "json_value": "ok" }), "json_path"),
        (json!({ "target": url, "verify_tls": "hunter2" }), "verify_tls"),
        (json!({ "target": url, "keywrod": "ok" }), "keywrod"),
        (json!({ "target": url, "interval": 30 }), "did you mean `interval_seconds`"),
        (json!({ "target": url, "interval_seconds": "30s" }), "interval_seconds: wrong type, expected a whole number"),
        (json!({ "target": url, "interval_seconds": 0 }), "interval_seconds"),
        (json!({ "target": url, "interval_seconds": 5, "timeout_seconds": 6 }), "timeout_seconds"),
        (json!({ "target": url, "from": "office" }), "from"),
        (json!({ "target": url, "cron": "* * * * *" }), "cron"),
        (json!({ "type": "tcp", "target": "db.example:5432", "keyword": "ok" }), "keyword"),
        (json!({ "type": "dns", "target": "shop.example", "record_type": "WKS" }), "record_type"),
        (json!({ "name": "job", "type": "heartbeat" }), "period_seconds or cron"),
        (json!({ "period_seconds": 60 }), "name"),
        (json!({ "name": "job", "period_seconds": 60, "cron": "* * * * *" }), "period_seconds or cron"),
        (json!({ "name": "job", "cron": "61 * * * *" }), "cron"),
        (json!({ "name": "job", "cron": "* * *" }), "cron"),
        (json!({ "name": "job", "cron": "0 0 30 2 *" }), "cron"),
        (json!({ "name": "job", "cron": "@daily", "time_zone": "Europe/Atlantis" }), "time_zone"),
    ] {
        let response = hub.owner.post("/v1/checks", paused(fields.clone())).await;
        assert!(!response.text.contains("hunter2"), "{}", response.text);
        assert!(response.status == 400 && response.text.contains(named), "{fields}: {}", response.text);
    }
    assert_eq!(hub.owner.get("/v1/checks").await.expect(200)["items"], json!([]));
}

on_both_databases!(an_edit_changes_only_what_it_names_and_an_id_is_never_reused);
async fn an_edit_changes_only_what_it_names_and_an_id_is_never_reused(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let fields =
        json!({ "target": "shop.example", "keyword": "Cart", "expected_status": [200, 401], "from": { "site": "a" } });
    let check = hub.owner.add_check(fields).await;
    hub.owner
        .patch(&check.path, json!({ "interval_seconds": 5, "keyword": null, "pattern": "C.rt" }))
        .await
        .expect(200);
    hub.owner.patch(&check.path, json!({ "type": "tcp" })).await.expect_error(400, "type cannot be changed");

    let hub = hub.restart().await;
    let shown = hub.owner.show(&check).await;
    let fields = ["timeout_seconds", "keyword", "pattern", "expected_status", "from"];
    assert_eq!(json!(fields.map(|field| &shown[field])), json!([5, null, "C.rt", "200,401", { "site": "a" }]));
    hub.owner.delete(&check.path).await.expect(204);
    hub.owner.get(&check.path).await.expect(404);
    assert_eq!(hub.owner.add_switch("next", json!({})).await.id, check.id + 1);
}

#[tokio::test]
async fn a_caller_with_a_selector_aims_only_its_own_agents() {
    let hub = TestHub::start().await;
    let (_, narrow) = hub.owner.user("dev", "operator", json!({ "env": "dev" })).await;
    let own = narrow.add_check(json!({ "target": "shop.example", "from": {} })).await;
    let shown = narrow.show(&own).await;
    assert_eq!([&shown["labels"], &shown["from"]], [&json!({ "env": "dev" }); 2]);
    narrow.patch(&own.path, json!({ "from": { "env": "prod" } })).await.expect(403);

    let fields = json!({ "target": "db.example", "labels": { "env": "dev" }, "from": { "site": "a" } });
    let wider = hub.owner.add_check(fields).await;
    narrow.patch(&wider.path, json!({ "target": "vault.example" })).await.expect(403);
}

#[tokio::test]
async fn only_the_first_account_probes_the_hubs_own_network() {
    let hub = TestHub::start().await;
    let other = hub.owner.other_account("tenant").await;
    let target = Target::start().await;
    for target in [target.url.clone(), target.url.replace("127.0.0.1", "localhost")] {
        other.post("/v1/checks", json!({ "target": target })).await.expect_error(400, "first account");
    }
    assert_eq!(target.requests(), 0);
}

#[tokio::test]
async fn a_fast_check_counts_as_several_against_the_quota() {
    let mut setup = Setup::default();
    setup.security.quotas.set(Quota::Checks, 4.try_into().unwrap());
    let hub = TestHub::with(setup).await;
    let fast = hub.owner.add_check(paused(json!({ "target": "a.example", "interval_seconds": 10 }))).await;
    hub.owner.add_switch("job", json!({})).await;
    hub.owner.post("/v1/checks", paused(json!({ "target": "b.example" }))).await.expect_error(409, "quota_checks");
    hub.owner.patch(&fast.path, json!({ "interval_seconds": 5 })).await.expect(409);
    hub.owner.patch(&fast.path, json!({ "interval_seconds": 30 })).await.expect(200);
    hub.owner.add_check(paused(json!({ "target": "b.example" }))).await;
}

#[tokio::test]
async fn rules_from_before_checks_gain_theirs_once() {
    let hub = TestHub::start().await;
    let has_rule = async |hub: &TestHub| hub.owner.get("/v1/alert-rules").await.text.contains("check_down");
    hub.owner.delete("/v1/alert-rules/check_down").await.expect(204);
    hub.owner.delete("/v1/alert-rules/check_certificate_days").await.expect(204);
    let hub = hub.restart().await;
    assert!(!has_rule(&hub).await);

    let account_id = hub.hub.first_account_id();
    let policy: fleetward_store::AlertPolicy = hub.store.read().await.unwrap().load(account_id).await.unwrap().unwrap();
    let older = fleetward_store::AlertPolicy { defaults_version: 0, ..policy };
    hub.store.write().await.unwrap().save(&older).await.unwrap();
    assert!(has_rule(&hub.restart().await).await);
}
