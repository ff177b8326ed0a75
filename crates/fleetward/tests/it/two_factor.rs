//! TOTP and recovery codes. The browser tests cover single sign-on, against a real provider.

use std::time::Duration;

use totp_rs::{Builder, Secret};

use crate::support::*;

const LOGIN_ROUTES: [&str; 2] = ["/api/login", "/api/admin/auth/login"];

pub struct Device {
    secret: String,
    recovery_codes: Vec<String>,
}

impl Device {
    pub async fn enroll(hub: &TestHub, session: &Api) -> Self {
        session.post("/v1/second-factor", json!({ "password": "not it" })).await.expect_error(401, "WRONG_PASSWORD");
        let begun = session.post("/v1/second-factor", json!({ "password": PASSWORD })).await.expect(200);
        let mut device = Self { secret: text(&begun["secret"]), recovery_codes: Vec::new() };
        session.post("/v1/second-factor/confirm", json!({ "code": "abcdef" })).await.expect_error(400, "code is wrong");
        let confirmed =
            session.post("/v1/second-factor/confirm", json!({ "code": device.next_code(hub) })).await.expect(200);
        device.recovery_codes = serde_json::from_value(confirmed["recovery_codes"].clone()).unwrap();
        device
    }

    pub fn next_code(&self, hub: &TestHub) -> String {
        hub.clock.advance(Duration::from_secs(30));
        let totp = Builder::new().with_secret(Secret::try_from_base32(&self.secret).unwrap()).build().unwrap();
        totp.generate(hub.clock.now().seconds() as u64).to_string()
    }
}

async fn log_in(hub: &TestHub, route: &str, code: Option<&str>) -> TestResponse {
    hub.anonymous.post(route, json!({ "username": OWNER, "password": PASSWORD, "totp": code })).await
}

#[tokio::test]
async fn no_login_route_skips_the_code_and_each_code_works_once() {
    let hub = TestHub::start().await;
    let earlier = hub.anonymous.log_in(OWNER, PASSWORD).await;
    let device = Device::enroll(&hub, &hub.owner).await;
    earlier.get("/api/me").await.expect(401);
    for (route, recovery) in LOGIN_ROUTES.into_iter().zip(&device.recovery_codes) {
        let without = log_in(&hub, route, None).await;
        assert_eq!(without.header("set-cookie"), "");
        without.expect_error(401, "TOTP_REQUIRED");
        for code in [device.next_code(&hub), recovery.to_uppercase()] {
            log_in(&hub, route, Some(&code)).await.expect(200);
            log_in(&hub, route, Some(&code)).await.expect_error(401, "TOTP_INVALID");
        }
    }
    let wrong_password = json!({ "username": OWNER, "password": "not it", "totp": device.next_code(&hub) });
    hub.anonymous.post("/api/login", wrong_password).await.expect_error(401, "invalid credentials");
    assert!(
        ![&device.secret, &device.recovery_codes[5]]
            .iter()
            .any(|secret| folder_holds(hub.database.folder.path(), secret))
    );

    hub.owner.post("/v1/second-factor/remove", json!({ "code": "" })).await.expect(401);
    hub.owner.post("/v1/second-factor/remove", json!({ "code": device.next_code(&hub) })).await.expect(204);
    log_in(&hub, "/api/login", None).await.expect(200);
}

#[tokio::test]
async fn guessing_codes_is_rate_limited_across_addresses() {
    let site = fleetward::http::Site { trusted_proxies: vec!["127.0.0.1/32".parse().unwrap()], ..Default::default() };
    let hub = TestHub::with(Setup { site, ..Setup::default() }).await;
    Device::enroll(&hub, &hub.owner).await;
    for guess in 0..6 {
        let elsewhere = hub.anonymous.with("x-forwarded-for", &format!("198.51.100.{guess}"));
        let response =
            elsewhere.post("/api/login", json!({ "username": OWNER, "password": PASSWORD, "totp": "12345x" })).await;
        response.expect(if guess < 5 { 401 } else { 429 });
    }
    let failures = hub.owner.get("/api/admin/audit-events?action=session.login.failed").await.data();
    assert_eq!(column(&failures, "actorName"), json!(vec!["unknown"; 5]));
}

#[tokio::test]
async fn a_session_cannot_guess_its_way_into_a_set_up_that_was_left_half_done() {
    let hub = TestHub::start().await;
    hub.owner.post("/v1/second-factor", json!({ "password": PASSWORD })).await.expect(200);
    for guess in 0..6 {
        let response = hub.owner.post("/v1/second-factor/confirm", json!({ "code": "12345x" })).await;
        response.expect(if guess < 5 { 400 } else { 429 });
    }
}

#[tokio::test]
async fn a_user_with_no_password_sets_one_up_only_just_after_signing_on() {
    let hub = TestHub::start().await;
    hub.store.run_for_test("UPDATE users SET password_hash = ''").await.unwrap();
    let hub = hub.restart().await;
    hub.owner.post("/v1/second-factor", json!({})).await.expect(200);
    hub.clock.advance(Duration::from_secs(601));
    hub.owner.post("/v1/second-factor", json!({})).await.expect_error(403, "FRESH_LOGIN_REQUIRED");
}

#[tokio::test]
async fn a_cookie_of_a_user_with_no_password_cannot_add_2fa_to_reauthenticate_with() {
    let mut setup = Setup::default();
    setup.security.reauth_after = Duration::from_secs(60);
    let hub = TestHub::with(setup).await;
    hub.owner.patch("/v1/reauth-policy", json!({ "all_sessions": true })).await.expect(200);
    hub.store.run_for_test("UPDATE users SET password_hash = ''").await.unwrap();
    let hub = hub.restart().await;
    hub.clock.advance(Duration::from_secs(61));
    hub.owner.post("/v1/second-factor", json!({})).await.expect_error(403, "REAUTH_REQUIRED");
}

#[tokio::test]
async fn where_it_is_required_a_user_can_only_set_one_up() {
    let hub = TestHub::start().await;
    Device::enroll(&hub, &hub.owner).await;
    let (id, second) = hub.owner.user("second", "owner", json!({})).await;
    let mut stream = second.socket("/v1/stream").await.unwrap();
    hub.owner.patch("/api/security/login-policy", json!({ "require_second_factor": true })).await.expect(200);
    assert_eq!(stream.closed().await, 4401);
    second.get("/api/hosts").await.expect(403);
    second.patch("/api/security/login-policy", json!({ "require_second_factor": false })).await.expect(403);
    assert_eq!(second.get("/api/admin/auth/me").await.data()["mustAddSecondFactor"], true);

    Device::enroll(&hub, &second).await;
    second.get("/api/hosts").await.expect(200);
    let reset = format!("/api/security/users/{id}/second-factor");
    second.delete(&reset).await.expect_error(403, "one of its codes");
    hub.owner.delete(&reset).await.expect(204);
    second.get("/api/me").await.expect(401);
    hub.anonymous.log_in("second", PASSWORD).await.get("/api/hosts").await.expect(403);
}
