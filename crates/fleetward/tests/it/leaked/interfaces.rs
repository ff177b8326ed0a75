//! Options, fields and wording that other products' users expect.

use fleetward_wire::Timestamp;

use super::*;

#[tokio::test]
async fn a_registration_token_expires_at_the_time_given_with_any_offset() {
    const TOKENS: &str = "/api/admin/registration-tokens";
    let mut hub = TestHub::start().await;
    hub.clock.set("2031-05-01T10:00:00Z".parse::<Timestamp>().unwrap());
    hub.log_in_again().await;
    let created = hub.owner.post(TOKENS, json!({ "expiresAt": "2031-05-01T15:31:00+05:30" })).await.data();
    assert_eq!(text(&created["expiresAt"]).parse::<Timestamp>(), "2031-05-01T10:01:00Z".parse());
    hub.owner
        .post(TOKENS, json!({ "expiresAt": "2031-05-02T00:00:00Z", "expiresInSeconds": 60 }))
        .await
        .expect_error(400, "either");
    hub.owner.post(TOKENS, json!({ "expiresAt": "2031-05-01T09:00:00Z" })).await.expect_error(400, "future");
    hub.clock.advance(MINUTE);
    hub.owner.register(&text(&created["token"]), "web").await.expect_error(401, "expired");
}

#[tokio::test]
async fn a_longer_idle_limit_keeps_a_session_until_its_maximum_age() {
    let mut setup = Setup::default();
    setup.security.session_idle = 2 * DAY;
    setup.security.session_max = 9 * DAY;
    let hub = TestHub::with(setup).await;
    for status in [200, 200, 200, 200, 200, 401] {
        hub.clock.advance(Duration::from_hours(40));
        hub.hub.maintain().await.unwrap();
        hub.owner.get("/api/me").await.expect(status);
    }
}

#[tokio::test]
async fn session_and_quota_options_and_opstages_secret_reach_the_hub() {
    let folder = tempfile::tempdir().unwrap();
    let secret = "a long session secret from Opstage";
    let options = [
        ("FLEETWARD_SESSION_IDLE", "30m"),
        ("FLEETWARD_SESSION_MAX", "2d"),
        ("FLEETWARD_REAUTH_AFTER", "5m"),
        ("FLEETWARD_QUOTA_NEW_HOSTS", "1"),
    ];
    let mut hub =
        RealHub::start(folder.path(), |command| command.envs(options).env("OPSTAGE_SESSION_SECRET", secret)).await;
    let expires_at: Timestamp = text(&hub.owner.get("/api/admin/auth/me").await.data()["expiresAt"]).parse().unwrap();
    assert!((29..=30).contains(&(expires_at.since(Timestamp::now()).as_secs() / 60)));
    assert!(hub.owner.anonymous().try_log_in(OWNER, PASSWORD).await.header("set-cookie").contains("Max-Age=172800;"));
    assert_eq!(hub.owner.get("/v1/reauth-policy").await.expect(200)["after_seconds"], 300);
    hub.owner.enroll("first", json!({})).await;
    hub.owner.post("/api/hosts", json!({ "name": "second" })).await.expect(429);
    hub.process.stop().await;

    let same_secret = RealHub::start(folder.path(), |command| command.env("FLEETWARD_SESSION_SECRET", secret)).await;
    hub.owner.at(same_secret.url()).get("/api/me").await.expect(200);
    for (variable, value) in
        [("FLEETWARD_SESSION_IDLE", "0s"), ("FLEETWARD_QUOTA_SERIES", "0"), ("FLEETWARD_QUOTA_ALERTS", "many")]
    {
        assert!(fails(hub_command(folder.path()).args(["host", "list"]).env(variable, value)).contains(variable));
    }
}

#[test]
fn every_quota_is_an_option_and_the_manual_states_its_default() {
    let manual = std::fs::read_to_string(in_repository("docs/configuration.md")).unwrap().replace(',', "");
    for quota in Quota::ALL {
        assert!(fleetward::CONFIG_KEYS.iter().any(|key| key.name() == quota.as_str()), "{quota}");
        assert!(manual.contains(&format!("| `{quota}` | {} |", quota.default_value())), "{quota}");
    }
}

#[tokio::test]
async fn a_popout_edit_may_repeat_its_id() {
    let hub = TestHub::start().await;
    let (id, _) = hub.owner.popout_token(json!({ "permissions": ["monitoring:read"] })).await;
    let path = format!("/v1/tokens/{id}");
    assert_eq!(hub.owner.patch(&path, json!({ "id": id, "label": "wall" })).await.expect(200)["label"], "wall");
    hub.owner
        .patch(&path, json!({ "id": SHARED_TOKEN_ID, "label": "other" }))
        .await
        .expect_error(400, "id: it differs");
}

#[tokio::test]
async fn ones_own_password_is_changed_on_the_users_route_with_the_current_one() {
    let hub = TestHub::start().await;
    let path = format!("/api/admin/users/{}/reset-password", text(&hub.owner.get("/api/me").await.expect(200)["id"]));
    let new = "plum-ferry-91-oak";
    hub.owner.post(&path, json!({ "password": new })).await.expect_error(403, "OWN_PASSWORD");
    hub.owner
        .post(&path, json!({ "password": new, "currentPassword": "a wrong guess" }))
        .await
        .expect_error(401, "WRONG_PASSWORD");
    hub.owner.post(&path, json!({ "password": new, "currentPassword": PASSWORD })).await.data();
    hub.anonymous.log_in(OWNER, new).await;
}

#[test]
fn the_agents_help_and_the_readme_say_which_token_is_needed() {
    let help = succeeds(agent_command().arg("--help"));
    let readme = std::fs::read_to_string(in_repository("README.md")).unwrap();
    for words in ["registration token", "host-agent:report", "docker:report"] {
        assert!(help.contains(words) && readme.to_lowercase().contains(words), "{words}");
    }
}

#[tokio::test]
async fn after_a_rotation_the_agent_logs_the_line_that_people_search_for() {
    let hub = TestHub::start().await;
    let host = hub.enroll("web").await;
    let state = tempfile::tempdir().unwrap();
    let settings =
        [("FLEETWARD_HUB_URL", hub.url()), ("FLEETWARD_TOKEN", &host.token), ("FLEETWARD_INTERVAL", "250ms")];
    let agent = Process::spawn(agent_command().arg("run").envs(settings).env("FLEETWARD_STATE_DIR", state.path()));
    agent.line_after("the hub accepted the first report").await;
    hub.owner.post(&format!("/api/hosts/{}/rotate", host.id), json!({})).await.expect(200);
    assert!(agent.line_after("hub returned 401: invalid token").await.contains("rotated"));
}
