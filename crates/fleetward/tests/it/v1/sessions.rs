//! Setup, logging in and out, passwords and CSRF.

use std::time::Duration;

use super::*;
use crate::two_factor::Device;

fn credentials(password: &str) -> Value {
    json!({ "username": OWNER, "password": password })
}

/// A client with the response's cookie and CSRF token.
fn session_from(api: &Api, response: TestResponse) -> Api {
    let with_cookie = api.with("cookie", response.header("set-cookie").split(';').next().unwrap());
    with_cookie.with("x-csrf-token", &text(&response.expect(201)["csrf_token"]))
}

#[tokio::test]
async fn the_setup_code_creates_the_first_owner_once() {
    let folder = tempfile::tempdir().unwrap();
    let hub = Process::spawn(hub_command(folder.path()).args(["serve", "--listen", "127.0.0.1:0", "--no-local-agent"]));
    let api = Api::new(&hub.line_after("listening on ").await);
    let code = hub.line_after("#code=").await;
    let set_up =
        |code: &str| api.post("/v1/setup", json!({ "username": OWNER, "password": PASSWORD, "setup_code": code }));
    assert_eq!(
        api.get("/v1/setup").await.expect(200),
        json!({ "has_owner": false, "password_login": true, "sso_enabled": false })
    );
    set_up("wrong").await.expect(403);

    let owner = session_from(&api, set_up(&code).await);
    assert_eq!(owner.get("/v1/session").await.expect(200)["user"]["role"], "owner");
    assert_eq!(api.get("/v1/setup").await.expect(200)["has_owner"], true);
    set_up(&code).await.expect(403);
}

#[tokio::test]
async fn logging_out_revokes_the_session() {
    let hub = TestHub::start().await;
    let session = session_from(&hub.anonymous, hub.anonymous.post("/v1/session", credentials(PASSWORD)).await);
    assert_eq!(session.get("/v1/session").await.expect(200)["user"]["username"], OWNER);
    let logged_out = session.delete("/v1/session").await;
    assert!(logged_out.header("set-cookie").contains("Max-Age=0"));
    logged_out.expect(204);
    session.get("/v1/session").await.expect(401);
}

#[tokio::test]
async fn failed_logins_on_any_route_count_towards_one_rate_limit() {
    let hub = TestHub::start().await;
    let mut attempts = 0;
    while hub.anonymous.post("/api/login", credentials("wrong password")).await.status == 401 {
        attempts += 1;
        assert!(attempts < 100, "logins are not rate limited");
    }
    let limited = hub.anonymous.post("/v1/session", credentials(PASSWORD)).await;
    assert_eq!((limited.status, limited.header("content-type")), (429, "application/problem+json"));
}

#[tokio::test]
async fn changing_the_password_revokes_the_other_sessions() {
    let hub = TestHub::start().await;
    let other = hub.anonymous.log_in(OWNER, PASSWORD).await;
    let new = "quite another passphrase";
    let change = |current| hub.owner.post("/v1/password", json!({ "current_password": current, "new_password": new }));
    change("wrong password").await.expect_error(401, "WRONG_PASSWORD");
    change(PASSWORD).await.expect(204);
    other.get("/v1/session").await.expect(401);
    hub.owner.get("/v1/session").await.expect(200);
    hub.anonymous.post("/v1/session", credentials(new)).await.expect(201);
}

#[tokio::test]
async fn forged_requests_are_denied() {
    let hub = TestHub::start().await;
    let from_other_site = hub.anonymous.with("origin", "https://other.example");
    from_other_site.post("/v1/session", credentials(PASSWORD)).await.expect_error(403, "CSRF_INVALID");

    let script = hub.owner.without("x-csrf-token");
    let user = json!({ "username": "eve", "password": PASSWORD });
    for path in ["/v1/users", "/api/admin/users"] {
        script.post(path, user.clone()).await.expect_error(403, "CSRF_INVALID");
    }
    let host = json!({ "name": "web" });
    script.with("origin", hub.url()).post("/v1/hosts", host.clone()).await.expect_error(403, "CSRF_INVALID");
    hub.owner.with("origin", hub.url()).post("/v1/hosts", host).await.expect(201);
}

#[tokio::test]
async fn a_browser_must_reauthenticate_before_a_sensitive_change() {
    let hub = TestHub::start().await;
    let browser = hub.anonymous.with("origin", hub.url());
    let session = session_from(&browser, browser.post("/v1/session", credentials(PASSWORD)).await);
    hub.clock.advance(hub.setup.security.reauth_after + Duration::from_secs(1));
    let create = || session.post("/v1/api-tokens", json!({ "scopes": ["monitoring:read"] }));
    create().await.expect_error(403, "REAUTH_REQUIRED");
    session.post("/v1/reauth", json!({ "password": PASSWORD })).await.expect(204);
    create().await.expect(201);
}

#[tokio::test]
async fn logging_in_needs_the_2fa_code_and_a_user_without_2fa_can_only_set_it_up() {
    let hub = TestHub::start().await;
    let (_, operator) = hub.owner.user("dana", "operator", json!({})).await;
    let device = Device::enroll(&hub, &hub.owner).await;
    let without_code = hub.anonymous.post("/v1/session", credentials(PASSWORD)).await;
    assert_eq!(without_code.header("set-cookie"), "");
    without_code.expect_error(401, "TOTP_REQUIRED");
    let with_code = json!({ "username": OWNER, "password": PASSWORD, "totp": device.next_code(&hub) });
    hub.anonymous.post("/v1/session", with_code).await.expect(201);

    hub.owner.patch("/v1/login-policy", json!({ "require_second_factor": true })).await.expect(200);
    assert_eq!(operator.get("/v1/session").await.expect(200)["must_add_second_factor"], true);
    operator.post("/v1/hosts", json!({ "name": "web" })).await.expect(403);
    operator.get("/v1/alerts").await.expect(403);
}
