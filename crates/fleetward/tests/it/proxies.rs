//! Behind a reverse proxy, and in a browser. The test's own address, loopback, plays the proxy.

use fleetward::http::{Site, parse_public_url, parse_range};

use crate::support::*;

const PUBLIC_ORIGIN: &str = "https://monitor.example";

async fn behind_proxy() -> TestHub {
    let site = Site {
        public_url: Some(parse_public_url("https://monitor.example/mon").unwrap()),
        trusted_proxies: ["127.0.0.1", "192.0.2.0/24"].map(|range| parse_range(range).unwrap()).into(),
        frame_origins: vec!["https://wall.example".into()],
        ..Site::default()
    };
    TestHub::with(Setup { site, ..Setup::default() }).await
}

async fn log_in(api: &Api, password: &str) -> TestResponse {
    api.post("/api/login", json!({ "username": OWNER, "password": password })).await
}

async fn login_addresses(hub: &TestHub, result: &str) -> Value {
    let path = format!("/api/admin/audit-events?action=session.login.{result}&pageSize=1");
    column(&hub.owner.get(&path).await.data(), "ipAddress")
}

#[tokio::test]
#[ignore = "needs the web UI, which is built with Node.js"]
async fn everything_stays_under_the_public_path_whether_or_not_the_proxy_strips_it() {
    let hub = behind_proxy().await;
    for prefix in ["", "/mon"] {
        assert!(hub.anonymous.get(&format!("{prefix}/hosts/1")).await.text.contains(r#"<base href="/mon/""#));
        hub.owner.get(&format!("{prefix}/api/hosts")).await.expect(200);
        hub.owner.socket(&format!("{prefix}/v1/stream")).await.unwrap();
        hub.anonymous.get(&format!("{prefix}/api/nothing")).await.expect(404);
    }
    assert!(log_in(&hub.anonymous, PASSWORD).await.header("set-cookie").contains("; Path=/mon/;"));
    assert_eq!(hub.owner.get("/v1/hub").await.expect(200)["public_url"], "https://monitor.example/mon");
}

#[tokio::test]
async fn the_client_is_the_rightmost_hop_that_is_not_a_trusted_proxy() {
    let hub = behind_proxy().await;
    for guess in 0..6 {
        let a = hub.anonymous.with("x-forwarded-for", &format!("203.0.113.{guess}, 198.51.100.1, 192.0.2.7"));
        log_in(&a, "a wrong password").await.expect(if guess < 5 { 401 } else { 429 });
    }
    log_in(&hub.anonymous.with("x-forwarded-for", "198.51.100.2"), PASSWORD).await.expect(200);
    assert_eq!(login_addresses(&hub, "failed").await, json!(["198.51.100.1"]));
    assert_eq!(login_addresses(&hub, "succeeded").await, json!(["198.51.100.2"]));

    let direct = TestHub::start().await;
    log_in(&direct.anonymous.with("x-forwarded-for", "198.51.100.3"), PASSWORD).await.expect(200);
    assert_eq!(login_addresses(&direct, "succeeded").await, json!(["127.0.0.1"]));
}

#[tokio::test]
async fn the_cookie_is_secure_only_over_https() {
    let proxied = behind_proxy().await;
    let direct = TestHub::start().await;
    let over_tls = |hub: &TestHub| hub.anonymous.with("x-forwarded-proto", "https");
    for (api, secure) in [(over_tls(&proxied), true), (proxied.anonymous.clone(), false), (over_tls(&direct), false)] {
        let response = log_in(&api, PASSWORD).await;
        let cookie = response.header("set-cookie");
        assert!(cookie.starts_with("fleetward_session=") && cookie.contains("; HttpOnly; SameSite=Lax"), "{cookie}");
        assert_eq!(cookie.contains("Secure"), secure, "{cookie}");
    }
}

#[tokio::test]
async fn a_browsers_write_needs_our_origin_and_its_own_sessions_csrf_token() {
    let hub = behind_proxy().await;
    let tab = hub.owner.with("origin", PUBLIC_ORIGIN);
    let second_tab = tab.with("x-csrf-token", &text(&tab.get("/api/admin/auth/me").await.data()["csrfToken"]));
    second_tab.enroll("two", json!({})).await;
    tab.enroll("one", json!({})).await;

    let foreign = hub.anonymous.log_in(OWNER, PASSWORD).await.get("/api/admin/auth/csrf").await.data();
    for forged in [
        tab.without("x-csrf-token"),
        tab.with("x-csrf-token", &text(&foreign["csrfToken"])),
        tab.with("origin", "https://evil.example"),
        hub.owner.without("x-csrf-token").with("sec-fetch-site", "same-site"),
    ] {
        forged.post("/api/hosts", json!({ "name": "three" })).await.expect_error(403, "CSRF_INVALID");
        forged.post("/api/logout", json!({})).await.expect_error(403, "CSRF_INVALID");
    }
    hub.owner
        .without("x-csrf-token")
        .post("/api/admin/registration-tokens", json!({}))
        .await
        .expect_error(403, "CSRF_INVALID");
    log_in(&hub.anonymous.with("origin", "https://evil.example"), PASSWORD).await.expect_error(403, "Origin");

    assert_eq!(tab.with("origin", "https://evil.example").socket("/v1/stream").await.unwrap_err(), 403);
    tab.socket("/v1/stream").await.unwrap();
}

#[tokio::test]
async fn only_overlays_can_be_framed_and_no_response_sends_a_referrer() {
    let hub = behind_proxy().await;
    let (_, popout) = hub.owner.popout_token(json!({ "permissions": ["monitoring:read"] })).await;
    let overlay = hub.anonymous.get(&format!("/overlay/fleet?theme=dark&token={}", popout.token())).await;
    assert!(overlay.header("content-security-policy").ends_with("frame-ancestors 'self' https://wall.example"));
    let admin = hub.anonymous.get("/settings").await;
    assert!(admin.header("content-security-policy").ends_with("frame-ancestors 'none'"));

    let ended = hub.anonymous.get("/overlay/fleet?token=wrong").await;
    assert!(ended.status == 401 && !ended.text.contains("script"), "{ended:?}");
    for response in [overlay, admin, ended] {
        assert_eq!((response.header("referrer-policy"), response.header("set-cookie")), ("no-referrer", ""));
    }
}
