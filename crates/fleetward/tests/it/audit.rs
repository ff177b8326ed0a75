//! The audit log.

use std::time::Duration;

use crate::support::*;

on_both_databases!(
    changes_are_logged_filtered_and_paged,
    a_change_fails_with_its_audit_entry,
    an_export_holds_every_entry
);

const EVENTS: &str = "/api/admin/audit-events";

async fn changes_are_logged_filtered_and_paged(backend: Backend) {
    let hub = TestHub::on(backend).await;
    hub.enroll("db").await;
    hub.clock.advance(Duration::from_secs(60));
    let since = hub.clock.now();
    let web = hub.owner.enroll("web", json!({ "env": "dev" })).await;
    let (_, script) = hub.owner.api_token(json!({ "name": "deploy", "scopes": ["hosts:manage"] })).await;
    script.delete(&format!("/api/hosts/{}", web.id)).await.expect(204);
    let actions = async |api: &Api, query: &str| column(&api.get(&format!("{EVENTS}?{query}")).await.data(), "action");

    let trail = hub.owner.get(&format!("{EVENTS}?targetType=host&targetId={}", web.id)).await.data();
    assert_eq!(column(&trail, "actorName"), json!(["deploy", OWNER]));
    assert_eq!(actions(&hub.owner, "actorType=TOKEN&result=SUCCESS").await, json!(["host.deleted"]));
    assert_eq!(actions(&hub.owner, &format!("from={since}&pageSize=2&page=2")).await, json!(["host.created"]));
    hub.owner.get(&format!("{EVENTS}?from=today")).await.expect_error(400, "from");

    for (name, env, seen) in [("dev", "dev", json!(["host.deleted", "host.created"])), ("none", "none", json!([]))] {
        assert_eq!(actions(&hub.owner.user(name, "operator", json!({ "env": env })).await.1, "").await, seen);
    }
}

async fn a_change_fails_with_its_audit_entry(backend: Backend) {
    let hub = TestHub::on(backend).await;
    hub.store.run_for_test("ALTER TABLE audit_entries RENAME TO away").await.unwrap();
    hub.owner.post("/api/hosts", json!({ "name": "web" })).await.expect(503);
    assert_eq!(hub.owner.get("/api/hosts").await.expect(200), json!([]));
    assert_eq!(hub.store.count_for_test("SELECT COUNT(*) FROM hosts").await.unwrap(), 0);
}

/// Copies of the first entry, with the ids from 1001 on.
async fn add_entries(hub: &TestHub, count: u32, message: &str) {
    let statement = format!(
        "WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < {count}) \
         INSERT INTO audit_entries (id, account_id, at, actor_type, action, result, message, metadata, count, link, count_seal) \
         SELECT 1000 + n, account_id, at, actor_type, 'copied', result, '{message}', metadata, 1, '', '' \
         FROM numbers, audit_entries WHERE id = 1"
    );
    hub.store.run_for_test(&statement).await.unwrap();
}

async fn an_export_holds_every_entry(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let export = async |query: &str| hub.owner.get(&format!("{EVENTS}/export?action=copied&{query}")).await;
    assert_eq!(export("").await.expect(200), json!({ "success": true, "data": [] }));
    assert_eq!(export("format=csv").await.text.lines().count(), 1);

    add_entries(&hub, 10_001, "").await;
    let ids: Vec<_> = (1001..=11_001).rev().map(|id: u32| id.to_string()).collect();
    assert!(column(&export("").await.data(), "id") == json!(ids));
    let csv = export("format=csv").await.text;
    let rows = csv::Reader::from_reader(csv.as_bytes()).into_records();
    assert!(rows.map(|row| row.unwrap()[0].to_owned()).eq(ids));
}

#[tokio::test]
async fn an_export_that_cannot_go_on_breaks_off_and_never_looks_whole() {
    let hub = TestHub::start().await;
    // Far more than the sockets between hub and reader hold.
    add_entries(&hub, 8000, &"x".repeat(8000)).await;
    let (id, script) = hub.owner.api_token(json!({ "scopes": ["audit:read"] })).await;
    let client = reqwest::Client::builder().no_proxy().build().unwrap();
    let request = client.get(format!("{}{EVENTS}/export?format=csv", hub.url())).bearer_auth(script.token());
    let download = request.send().await.unwrap();
    assert_eq!(download.status(), 200);
    hub.owner.delete(&format!("/api/security/tokens/{id}")).await.expect(204);
    assert!(download.bytes().await.is_err());
}

#[tokio::test]
async fn a_failed_login_is_about_the_user_and_by_nobody() {
    let hub = TestHub::start().await;
    let outsider = hub.owner.other_account("outsider").await;
    hub.anonymous.post("/api/login", json!({ "username": "outsider", "password": "a guess" })).await.expect(401);
    let events = outsider.get(&format!("{EVENTS}?targetType=user&pageSize=2")).await.data();
    assert_eq!(column(&events, "action"), json!(["session.login.failed", "session.login.succeeded"]));
    assert_eq!(column(&events, "actorName"), json!(["unknown", "outsider"]));
    assert_eq!((&events[0]["actorId"], &events[0]["targetName"]), (&Value::Null, &json!("outsider")));

    // Only a denial that never got as far as the password is among the refused requests.
    hub.anonymous.with("origin", "https://other.example").post("/api/login", json!({})).await.expect(403);
    let denials = hub.owner.get(&format!("{EVENTS}?action=request.refused")).await.data();
    assert_eq!(column(&denials, "metadata"), json!([{ "route": "POST /api/login", "code": "CSRF_INVALID" }]));
}

#[tokio::test]
async fn no_way_of_starting_a_formula_reaches_a_spreadsheet() {
    let hub = TestHub::start().await;
    for name in ["=1+1", "+1+1", "-1+1", "@SUM(1)"] {
        hub.owner.api_token(json!({ "name": name })).await;
        let export = hub.owner.get(&format!("{EVENTS}/export?format=csv")).await;
        let mut reader = csv::Reader::from_reader(export.text.as_bytes());
        let newest: std::collections::HashMap<String, String> = reader.deserialize().next().unwrap().unwrap();
        assert_eq!(newest["targetName"], format!("'{name}"));
    }
}

#[tokio::test]
async fn the_export_keeps_text_as_text_and_holds_no_secret() {
    let hub = TestHub::start().await;
    let (_, token) = hub.owner.api_token(json!({ "name": "=HYPERLINK(\"x\"),1" })).await;
    hub.anonymous.post("/api/login", json!({ "username": PASSWORD, "password": OWNER })).await.expect(401);

    let export = hub.owner.get(&format!("{EVENTS}/export?format=csv")).await;
    assert!(export.header("content-disposition").starts_with("attachment"));
    assert!(!export.text.contains(token.token()) && !export.text.contains(PASSWORD));
    let mut reader = csv::Reader::from_reader(export.text.as_bytes());
    let rows: Vec<std::collections::HashMap<String, String>> = reader.deserialize().map(Result::unwrap).collect();
    assert_eq!([&rows[0]["action"], &rows[1]["targetName"]], ["session.login.failed", "'=HYPERLINK(\"x\"),1"]);
}
