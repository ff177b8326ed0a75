//! Passkeys, and turning password login off. The browser tests use Chromium's authenticator.

use std::time::Duration;

use crate::support::*;

on_both_databases!(a_passkey_logs_in_once_for_each_challenge);

async fn password_login(hub: &TestHub, username: &str, more: Value) -> TestResponse {
    let login = merged(json!({ "username": username, "password": PASSWORD }), &more);
    hub.anonymous.by_name().post("/v1/session", login).await
}

async fn a_passkey_logs_in_once_for_each_challenge(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let (id, mut device) = Authenticator::added_to(&hub.owner).await;
    let assertion = device.assertion(&hub.anonymous).await;
    let session = hub.anonymous.with_session_of(hub.anonymous.post("/v1/passkey-login", assertion.clone()).await);
    assert_eq!(session.get("/v1/session").await.expect(200)["user"]["has_passkey"], true);
    assert!(session.get("/v1/passkeys").await.expect(200)["items"][0]["last_used_at"].is_string());

    // Its counter stays at 0, so only the spent challenge stands in the way.
    let hub = hub.restart().await;
    hub.anonymous.post("/v1/passkey-login", assertion.clone()).await.expect_error(401, "challenge has been used");
    hub.owner.post("/v1/reauth", json!({ "passkey": assertion })).await.expect_error(401, "challenge has been used");
    let late = device.assertion(&hub.anonymous).await;
    hub.clock.advance(Duration::from_mins(6));
    hub.anonymous.post("/v1/passkey-login", late).await.expect_error(401, "has expired");
    assert_eq!(hub.owner.get(&format!("/v1/credentials/{id}")).await.expect(200)["kind"], "passkey");
}

#[tokio::test]
async fn an_assertion_needs_the_right_origin_key_and_pin() {
    let hub = TestHub::start().await;
    let (_, mut device) = Authenticator::added_to(&hub.owner).await;
    let own_origin = std::mem::replace(&mut device.origin, "http://localhost:1".to_owned());
    // Not even if the request claims to come from there.
    let elsewhere = hub.anonymous.with("host", "localhost:1").with("origin", &device.origin);
    elsewhere.post("/v1/passkey-login", device.assertion(&elsewhere).await).await.expect_error(401, "another address");
    device.origin = own_origin;
    device.asks_for_pin = false;
    device.try_log_in(&hub.anonymous).await.expect_error(401, "no PIN");
    device.asks_for_pin = true;
    let mut stranger = Authenticator::at(&hub.owner);
    stranger.try_log_in(&hub.anonymous).await.expect_error(401, "does not know it");
    let mut forged = stranger.assertion(&hub.anonymous).await;
    forged["credential"]["rawId"] = device.assertion(&hub.anonymous).await["credential"]["rawId"].take();
    hub.anonymous.post("/v1/passkey-login", forged).await.expect_error(401, "signature");

    let (_, viewer) = hub.owner.user("viewer", "viewer", json!({})).await;
    let anothers = json!({ "passkey": device.assertion(&viewer).await });
    viewer.post("/v1/reauth", anothers).await.expect_error(401, "not one of this user's");
    device.log_in(&hub.anonymous).await;
    assert!(hub.owner.audited("request.refused").await.iter().any(|it| it["metadata"]["code"] == "PASSKEY_INVALID"));
}

#[tokio::test]
async fn a_counter_that_goes_back_is_refused_and_alerts() {
    let hub = TestHub::start().await;
    let (_, mut device) = Authenticator::added_to(&hub.owner).await;
    device.counts = true;
    device.counter = 10;
    device.log_in(&hub.anonymous).await;
    device.counter = 3;
    device.try_log_in(&hub.anonymous).await.expect_error(401, "may be a copy");
    hub.after(0).await;
    assert_eq!(hub.active_types().await, json!(["passkey-copied"]));
}

#[tokio::test]
async fn a_session_alone_adds_no_passkey_and_a_first_one_is_2fa() {
    let hub = TestHub::start().await;
    let other_session = hub.anonymous.log_in(OWNER, PASSWORD).await;
    let mut device = Authenticator::at(&hub.owner);
    device.add(&hub.owner, json!({})).await.expect_error(401, "WRONG_PASSWORD");
    let options = hub.owner.by_name().post("/v1/passkeys/options", json!({ "password": PASSWORD })).await.expect(200);
    assert_eq!(options["options"]["authenticatorSelection"]["residentKey"], "required");
    other_session.post("/v1/passkeys", device.create(&options)).await.expect_error(401, "challenge is unknown");
    let id = text(&hub.owner.post("/v1/passkeys", device.create(&options)).await.expect(201)["id"]);
    hub.owner.post("/v1/passkeys", Authenticator::at(&hub.owner).create(&options)).await.expect_error(401, "been used");
    other_session.get("/v1/session").await.expect(401);

    password_login(&hub, OWNER, json!({})).await.expect_error(401, "PASSKEY_REQUIRED");
    password_login(&hub, OWNER, json!({ "totp": "123456" })).await.expect_error(401, "PASSKEY_REQUIRED");
    let with_both = password_login(&hub, OWNER, json!({ "passkey": device.assertion(&hub.owner).await })).await;
    let opened = hub.anonymous.with_session_of(with_both);
    hub.owner.patch("/v1/login-policy", json!({ "require_second_factor": true })).await.expect(200);
    assert_eq!(opened.get("/v1/session").await.expect(200)["must_add_second_factor"], false);

    hub.owner.delete(&format!("/v1/passkeys/{id}")).await.expect(204);
    opened.get("/v1/session").await.expect(401);
    device.try_log_in(&hub.anonymous).await.expect(401);
    hub.owner.get("/v1/hosts").await.expect(403);
    let alerts = "SELECT COUNT(*) FROM alerts WHERE kind = '2fa-removed'";
    assert_eq!(hub.store.count_for_test(alerts).await.unwrap(), 1);
}

#[tokio::test]
async fn the_hub_says_why_its_address_cannot_have_passkeys() {
    let hub = TestHub::start().await;
    let from = |origin| hub.anonymous.with("origin", origin).post("/v1/passkey-challenges", json!({}));
    from("http://192.0.2.7:8090").await.expect_error(409, "need a host name");
    from("https://[2001:db8::1]").await.expect_error(409, "need a host name");
    from("http://hub.example.com").await.expect_error(409, "need HTTPS");
    assert_eq!(from("https://hub.example.com").await.expect(200)["options"]["rpId"], "hub.example.com");

    let mut setup = Setup::default();
    setup.site.public_url = Some("https://hub.example.com/fleet/".parse().unwrap());
    let hub = TestHub::with(setup).await;
    let from = |origin| hub.anonymous.with("origin", origin).post("/v1/passkey-challenges", json!({}));
    from("https://other.example.com").await.expect_error(409, "Open https://hub.example.com/fleet/");
    from("https://hub.example.com").await.expect(200);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn with_password_login_off_only_a_given_password_works_and_only_to_add_a_passkey() {
    let hub = TestHub::start().await;
    let turn_off = || hub.owner.patch("/v1/password-policy", json!({ "allow_password_login": false }));
    turn_off().await.expect_error(409, "add a passkey first");
    let (id, mut device) = Authenticator::added_to(&hub.owner).await;
    assert_eq!(turn_off().await.expect(200), json!({ "allow_password_login": false }));
    assert_eq!(hub.anonymous.get("/v1/setup").await.expect(200)["password_login"], false);
    let with_passkey = json!({ "passkey": device.assertion(&hub.owner).await });
    password_login(&hub, OWNER, with_passkey).await.expect_error(401, "password login is off");
    hub.owner.post("/v1/reauth", json!({ "password": PASSWORD })).await.expect_error(403, "PASSWORD_LOGIN_OFF");
    hub.owner.delete(&format!("/v1/passkeys/{id}")).await.expect_error(409, "add another passkey first");

    let (_, newcomer) = hub.owner.user("newcomer", "operator", json!({})).await;
    hub.owner.user("late", "operator", json!({})).await;
    assert_eq!(newcomer.get("/v1/session").await.expect(200)["must_add_passkey"], true);
    newcomer.get("/v1/hosts").await.expect_error(403, "add a passkey first");
    Authenticator::added_to(&newcomer).await;
    newcomer.get("/v1/hosts").await.expect(200);
    password_login(&hub, "newcomer", json!({})).await.expect_error(401, "password login is off");
    hub.clock.advance(Duration::from_hours(25));
    password_login(&hub, "late", json!({})).await.expect_error(401, "password login is off");

    let password_file = hub.database.folder.path().join("password");
    std::fs::write(&password_file, PASSWORD).unwrap();
    let mut recover = command_on(&hub.database);
    recover
        .env("FLEETWARD_SECRET_KEY", SECRET_KEY)
        .args(["user", "recover", OWNER, "--password-file"])
        .arg(password_file);
    assert_has(&succeeds(&mut recover), "Password login is on again");
    let owner = hub.anonymous.with_session_of(password_login(&hub, OWNER, json!({})).await);
    assert_eq!(owner.get("/v1/passkeys").await.expect(200)["items"], json!([]));
    owner.get("/v1/users").await.expect(200);
}

#[tokio::test]
async fn a_passkey_that_a_thief_added_goes_with_the_session_and_so_does_what_it_opened() {
    let hub = TestHub::start().await;
    let (_, mut own_device) = Authenticator::added_to(&hub.owner).await;
    let stolen = own_device.log_in(&hub.anonymous).await;
    let (_, mut thiefs_device) = Authenticator::added_to(&stolen).await;
    let thief = thiefs_device.log_in(&hub.anonymous).await;
    let (_, token) = thief.api_token(json!({})).await;

    let path = format!("/v1/credentials/{}/revoke", stolen.session_id().await);
    assert_eq!(hub.owner.post(&path, json!({})).await.expect(200)["credentials_revoked"], 4);
    thiefs_device.try_log_in(&hub.anonymous).await.expect(401);
    thief.get("/v1/session").await.expect(401);
    token.get("/v1/hosts").await.expect(401);
    own_device.log_in(&hub.anonymous).await;
}
