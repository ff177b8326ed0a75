//! Logging in, and how sessions end.

use std::time::Duration;

use crate::support::*;

on_both_databases!(sessions_survive_a_restart_and_end_with_their_secret, password_guessing_is_rate_limited_for_a_while);

const HOUR: Duration = Duration::from_secs(3600);

async fn status_of(api: &Api) -> u16 {
    api.get("/api/me").await.status
}

async fn sessions_survive_a_restart_and_end_with_their_secret(backend: Backend) {
    let mut hub = TestHub::on(backend).await.restart().await;
    hub.enroll("the-csrf-token-lasts-too").await;

    let first_secret = std::mem::replace(&mut hub.setup.session_secret, "another secret");
    let mut hub = hub.restart().await;
    assert_eq!(status_of(&hub.owner).await, 401);
    hub.setup.session_secret = first_secret;
    assert_eq!(status_of(&hub.restart().await.owner).await, 401);
}

async fn password_guessing_is_rate_limited_for_a_while(backend: Backend) {
    let hub = TestHub::on(backend).await;
    hub.owner.user("other", "viewer", json!({})).await;
    let try_login =
        |username, password| hub.anonymous.post("/api/login", json!({ "username": username, "password": password }));
    let guesses = futures_util::future::join_all((0..12).map(|_| try_login("ADMIN", "a wrong password"))).await;
    assert_eq!([401, 429].map(|status| guesses.iter().filter(|guess| guess.status == status).count()), [5, 7]);

    let denial = try_login(OWNER, PASSWORD).await;
    assert!(denial.status == 429 && denial.header("retry-after").parse::<u32>().unwrap() > 800);
    try_login("other", PASSWORD).await.expect(200);
    hub.clock.advance(Duration::from_secs(15 * 60));
    try_login(OWNER, PASSWORD).await.expect(200);
}

#[tokio::test]
async fn both_login_routes_give_the_same_session_and_logout_ends_it() {
    let hub = TestHub::start().await;
    let login = hub.anonymous.post("/api/login", json!({ "username": " Admin ", "password": PASSWORD })).await;
    let session =
        hub.anonymous.with("cookie", &format!("other=1; {}", login.header("set-cookie").split(';').next().unwrap()));
    assert_eq!(session.get("/api/admin/auth/me").await.data()["user"]["id"], login.body["id"]);

    assert!(
        session.post("/api/logout", json!({})).await.header("set-cookie").starts_with("fleetward_session=; Max-Age=0")
    );
    assert_eq!([status_of(&session).await, status_of(&hub.owner).await], [401, 200]);
}

#[tokio::test]
async fn a_session_lasts_eight_idle_hours_and_seven_days_at_most() {
    let hub = TestHub::start().await;
    let idle = hub.anonymous.log_in(OWNER, PASSWORD).await;
    for step in 1..=24 {
        hub.clock.advance(7 * HOUR);
        assert_eq!(status_of(&hub.owner).await, if step < 24 { 200 } else { 401 }, "after {} hours", step * 7);
        if step == 2 {
            assert_eq!(status_of(&idle).await, 401);
        }
    }
}

#[tokio::test]
async fn a_password_change_ends_the_other_sessions_and_their_streams() {
    let hub = TestHub::start().await;
    let other = hub.anonymous.log_in(OWNER, PASSWORD).await;
    let mut stream = other.socket("/v1/stream").await.unwrap();
    let change = |current, new| hub.owner.post("/api/account/password", json!({ "current": current, "new": new }));
    change("not the password", "a brand new password").await.expect_error(401, "WRONG_PASSWORD");
    change(PASSWORD, "too short").await.expect_error(400, "12 characters");
    assert_eq!(status_of(&other).await, 200);

    change(PASSWORD, "a brand new password").await.expect(204);
    assert_eq!([status_of(&other).await, status_of(&hub.owner).await], [401, 200]);
    assert_eq!(stream.closed().await, 4401);
    hub.anonymous.log_in(OWNER, "a brand new password").await;
}

#[tokio::test]
async fn users_list_and_revoke_their_own_sessions() {
    let hub = TestHub::start().await;
    let (_, laptop) = hub.owner.user("viewer", "viewer", json!({})).await;
    let phone = hub.anonymous.with("user-agent", "Phone").log_in("viewer", PASSWORD).await;
    let listed = laptop.get("/v1/sessions").await.expect(200)["items"].take();
    assert_eq!((column(&listed, "current"), &listed[0]["user_agent"]), (json!([false, true]), &json!("Phone")));

    let owners = text(&hub.owner.get("/v1/sessions").await.expect(200)["items"][0]["id"]);
    laptop.delete(&format!("/v1/sessions/{owners}")).await.expect(404);
    laptop.delete(&format!("/v1/sessions/{}", text(&listed[0]["id"]))).await.expect(204);
    assert_eq!([status_of(&phone).await, status_of(&laptop).await, status_of(&hub.owner).await], [401, 200, 200]);
}

#[tokio::test]
async fn a_cookie_is_no_token_and_a_token_is_no_cookie() {
    let hub = TestHub::start().await;
    let cookie = hub.owner.headers.iter().find_map(|(_, value)| value.strip_prefix("fleetward_session=")).unwrap();
    hub.bearer(cookie).get("/api/hosts").await.expect(401);
    let token = hub.with_scopes(&["*"]).await;
    hub.anonymous.with("cookie", &format!("fleetward_session={}", token.token())).get("/api/hosts").await.expect(401);
    hub.owner.with("authorization", "Bearer wrong").get("/api/hosts").await.expect(401);
    hub.owner.with("authorization", "Basic Zm9yOnRoZS1wcm94eQ==").get("/api/hosts").await.expect(200);
}
