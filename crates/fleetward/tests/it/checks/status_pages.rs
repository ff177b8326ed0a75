//! Status pages: who sees them, and what they show.

use super::*;

const HOSTILE: &str = r#"<script>"&'</title>"#;
const VIEWS: [&str; 5] = [
    "/status/shop",
    "/v1/status/shop",
    "/status/shop/feed.atom",
    "/status/shop/badge.svg",
    "/status/shop/badges/web.svg",
];

/// Gives the page's path too.
async fn with_page(is_public: bool) -> (TestHub, Check, Agent, String) {
    let mut hub = TestHub::start().await;
    hub.use_token_as_owner().await;
    hub.at("2037-01-01T00:00:00Z").await;
    let check = hub.owner.add_switch("classified-check", json!({ "env": "classified" })).await;
    let host = hub.owner.enroll("classified-host", json!({ "env": "classified" })).await;
    let items = json!([{ "check_id": check.id, "name": "Web" }, { "host_id": host.id, "name": "Database" }]);
    let page =
        hub.owner.post("/v1/status-pages", json!({ "title": "Shop", "public": is_public, "items": items })).await;
    let path = format!("/v1/status-pages/{}", text(&page.expect(201)["id"]));
    (hub, check, host, path)
}

#[tokio::test]
async fn a_public_page_shows_display_names_states_and_bars_and_nothing_else() {
    let (hub, check, host, _) = with_page(true).await;
    host.report(json!({ "cpu_pct": 1, "interval_seconds": 3600 })).await.expect(204);
    hub.ping(&check, "").await;
    hub.after(2 * HOUR).await;
    hub.ping(&check, "/3").await;
    hub.after(HOUR / 2).await;

    let status = hub.anonymous.get("/v1/status/shop").await.expect(200);
    assert_eq!((&status["status"], column(&status["items"], "status")), (&json!("degraded"), json!(["down", "up"])));
    let today = &status["items"][0]["days"][89];
    assert_eq!((&today["date"], today["percent"].as_f64().unwrap().round()), (&json!("2037-01-01"), 80.0));
    let html = hub.anonymous.get("/status/shop").await;
    assert_eq!(html.text.matches("<i class=").count(), 180);
    assert_has(&html.text, "down for 30 min");
    assert_has(&hub.anonymous.get("/status/shop/badges/database.svg?uptime=true").await.text, "Database: 100%");
    for path in VIEWS {
        let response = hub.anonymous.get(path).await;
        assert_eq!((response.status, response.header("cache-control")), (200, "public, max-age=10"), "{path}");
        for private in ["classified", "exit code", "check_id", "host_id"] {
            assert!(!response.text.contains(private), "{path} has {private}");
        }
    }

    hub.after(HOUR).await;
    assert_eq!(hub.anonymous.get("/v1/status/shop").await.expect(200)["status"], "down");
    hub.owner.delete(&check.path).await.expect(204);
    assert_eq!(column(&hub.anonymous.get("/v1/status/shop").await.expect(200)["items"], "name"), json!(["Database"]));
}

#[tokio::test]
async fn a_page_is_cached_and_goes_private_at_once() {
    let (mut hub, check, _, path) = with_page(true).await;
    hub.log_in_again().await;
    let shown = async || hub.anonymous.get("/v1/status/shop").await.expect(200)["items"][0]["status"].take();
    hub.ping(&check, "").await;
    assert_eq!(shown().await, "up");
    hub.ping(&check, "/fail").await;
    assert_eq!(shown().await, "up");
    hub.after(10).await;
    assert_eq!(shown().await, "down");
    hub.with_scopes(&["checks:manage"]).await.patch(&path, json!({ "public": false })).await.expect(200);
    hub.anonymous.get("/v1/status/shop").await.expect(404);
}

#[tokio::test]
async fn a_page_reloads_itself_only_when_asked() {
    let hub = with_page(true).await.0;
    assert!(!hub.anonymous.get("/status/shop").await.headers.contains_key("refresh"));
    assert_eq!(hub.anonymous.get("/status/shop?reload=true").await.header("refresh"), "60");
    let mistyped = hub.anonymous.get("/status/shop?reload=1").await;
    assert!(mistyped.status == 400 && mistyped.text.contains("reload"), "{mistyped:?}");
}

#[tokio::test]
async fn an_address_drops_accents_and_a_trailing_slash() {
    let hub = TestHub::start().await;
    assert_eq!(
        hub.owner.post("/v1/status-pages", json!({ "title": "Büro Café" })).await.expect(201)["slug"],
        "buro-cafe"
    );
    let response = hub.anonymous.get("/status/buro-cafe/?reload=true").await;
    assert_eq!((response.status, response.header("location")), (308, "../buro-cafe?reload=true"));
}

#[tokio::test]
async fn a_private_page_takes_a_popout_token_that_opens_nothing_else() {
    let mut hub = with_page(false).await.0;
    hub.log_in_again().await;
    let popout = async |fields| hub.owner.popout_token(fields).await;
    let (id, viewer) = popout(json!({ "permissions": ["status:read"] })).await;
    let (_, wall) = popout(json!({ "permissions": ["monitoring:read"] })).await;
    let (_, other_scope) = popout(json!({ "permissions": ["audit:read"] })).await;
    let (_, narrow) = popout(json!({ "permissions": ["status:read"], "selector": { "env": "dev" } })).await;
    let outsider = hub.owner.other_account("tenant").await;
    let api_token = hub.with_scopes(&["status:read"]).await;
    let in_url = async |path: &str, holder: &Api| hub.anonymous.get(&format!("{path}?token={}", holder.token())).await;
    for path in VIEWS {
        for response in [in_url(path, &viewer).await, in_url(path, &wall).await, hub.owner.get(path).await] {
            assert_eq!((response.status, response.header("cache-control")), (200, "no-store"), "{path}");
        }
        for holder in [&other_scope, &narrow, &api_token] {
            assert_eq!(in_url(path, holder).await.status, 404, "{path}");
        }
        outsider.get(path).await.expect(404);
        let absent = hub.anonymous.get(&path.replace("shop", "absent")).await;
        assert_eq!(hub.anonymous.get(path).await.text, absent.text);
    }
    viewer.get("/v1/checks").await.expect(403);
    hub.owner.delete(&format!("/v1/popout-tokens/{id}")).await.expect(204);
    assert_eq!(in_url(VIEWS[0], &viewer).await.status, 404);
}

#[tokio::test]
async fn only_an_owner_decides_what_the_public_sees() {
    let (mut hub, _, _, path) = with_page(true).await;
    hub.log_in_again().await;
    let (_, operator) = hub.owner.user("ops", "operator", json!({})).await;
    operator.post("/v1/status-pages", json!({ "title": "Mine", "public": true })).await.expect_error(403, "owner");
    operator.patch(&path, json!({ "items": [] })).await.expect(403);
    operator.post(&format!("{path}/notes"), json!({ "title": "We are on it" })).await.expect(201);
    let browser = hub.anonymous.with("origin", hub.url()).log_in(OWNER, PASSWORD).await;
    hub.after(HOUR).await;
    browser.patch(&path, json!({ "title": "Store" })).await.expect_error(403, "REAUTH_REQUIRED");
}

#[tokio::test]
async fn notes_reach_the_page_and_the_feed_as_text() {
    let (hub, check, _, path) = with_page(true).await;
    let items = json!([{ "check_id": check.id, "name": "Web" }, { "check_id": check.id, "name": HOSTILE }]);
    hub.owner.patch(&path, json!({ "title": HOSTILE, "description": HOSTILE, "items": items })).await.expect(200);
    hub.ping(&check, "").await;
    let notes = format!("{path}/notes");
    let overall = async || text(&hub.anonymous.get("/v1/status/shop").await.expect(200)["status"]);
    let window = json!({ "type": "maintenance", "title": "Upgrade", "starts_at": "2037-01-01T02:00:00Z", "ends_at": "2037-01-01T03:00:00Z" });
    hub.owner.post(&notes, window).await.expect(201);
    let incident = hub.owner.post(&notes, json!({ "title": HOSTILE, "body": HOSTILE })).await.expect(201);
    assert_eq!(overall().await, "degraded");
    let page = hub.anonymous.get(VIEWS[0]).await.text;
    assert!(page.find(">Incident<").unwrap() < page.find(">Upgrade<").unwrap());
    for view in [VIEWS[0], VIEWS[2], VIEWS[3], "/status/shop/badges/script-title.svg"] {
        let shown = hub.anonymous.get(view).await.text;
        assert!(shown.contains("&lt;script&gt;&quot;&amp;") && !shown.contains("<script"), "{shown}");
    }
    assert_has(&hub.anonymous.get(VIEWS[2]).await.text, "<title>Planned maintenance: Upgrade</title>");

    hub.owner.patch(&format!("{notes}/{}", text(&incident["id"])), json!({ "resolve": true })).await.expect(200);
    assert_eq!(overall().await, "up");
    assert_has(&hub.anonymous.get(VIEWS[2]).await.text, "<title>Resolved: ");
    hub.at("2037-01-01T02:30:00Z").await;
    assert_eq!(overall().await, "maintenance");
}

#[tokio::test]
async fn a_bad_page_or_note_gets_an_error_that_names_it() {
    let (hub, check, _, path) = with_page(false).await;
    for (fields, status, named) in [
        (json!({}), 400, "title"),
        (json!({ "title": "Shop" }), 409, "slug"),
        (json!({ "title": "x", "slug": "../Shop" }), 400, "slug"),
        (json!({ "title": "x", "items": [{ "check_id": 99, "name": "a" }] }), 400, "items[0]"),
        (json!({ "title": "x", "items": [{ "check_id": check.id, "name": " " }] }), 400, "items[0].name"),
        (json!({ "title": "x", "items": [{ "name": "a" }] }), 400, "host_id or check_id"),
    ] {
        hub.owner.post("/v1/status-pages", fields).await.expect_error(status, named);
    }
    let notes = format!("{path}/notes");
    hub.owner.post(&notes, json!({ "type": "maintenance", "title": "x" })).await.expect_error(400, "ends_at");
    hub.owner.post(&notes, json!({ "title": "x", "body": "a".repeat(4001) })).await.expect_error(400, "body");
}
