//! A cookie alone does not take an account over.

use super::*;
use crate::two_factor::Device;

const REAUTH: &str = "/v1/reauth";

/// Its cookie, as a thief's script would use it.
async fn browser_session(hub: &TestHub) -> Api {
    hub.anonymous.with("origin", hub.url()).log_in(OWNER, PASSWORD).await.without("origin")
}

#[tokio::test]
async fn sensitive_changes_need_a_recent_login_from_a_browsers_session() {
    let hub = TestHub::start().await;
    let (user, _) = hub.owner.user("colleague", "viewer", json!({})).await;
    let (token, _) = hub.owner.api_token(json!({})).await;
    let (popout, _) = hub.owner.popout_token(json!({ "permissions": ["monitoring:read"] })).await;
    let webhook = json!({ "type": "webhook", "url": "https://hooks.invalid/", "enabled": false });
    let channel = hub.owner.add_channel(webhook.clone()).await;
    let account = json!({ "name": "second", "owner": { "username": "second", "password": PASSWORD } });
    let changes = [
        ("POST", "/api/admin/users".to_owned(), json!({ "username": "thief", "password": PASSWORD })),
        ("PATCH", format!("/api/admin/users/{user}"), json!({ "role": "operator" })),
        ("POST", format!("/api/admin/users/{user}/reset-password"), json!({ "password": PASSWORD })),
        ("DELETE", format!("/api/security/users/{user}/second-factor"), json!({})),
        ("POST", "/v1/accounts".to_owned(), account),
        ("POST", "/api/security/tokens".to_owned(), json!({})),
        ("PATCH", format!("/api/security/tokens/{token}"), json!({ "name": "mine" })),
        ("POST", format!("/api/security/credentials/{token}/renew"), json!({})),
        ("POST", format!("/v1/credentials/{token}/revoke"), json!({})),
        ("POST", "/v1/tokens".to_owned(), json!({ "permissions": ["settings:write"] })),
        ("PATCH", format!("/v1/tokens/{popout}"), json!({ "permissions": ["tokens:create"] })),
        ("POST", "/api/settings/channels".to_owned(), webhook),
        ("PATCH", channel.clone(), json!({ "name": "mine" })),
        ("DELETE", channel, json!({})),
        ("PATCH", "/api/security/login-policy".to_owned(), json!({ "require_second_factor": false })),
        ("PATCH", "/api/security/shared-token".to_owned(), json!({ "mode": "open" })),
        ("PATCH", "/v1/copy-policy".to_owned(), json!({ "lock_copied_hosts": false })),
        ("PATCH", "/v1/reauth-policy".to_owned(), json!({ "all_sessions": false })),
    ];
    let browser = browser_session(&hub).await;
    browser.api_token(json!({})).await;
    hub.clock.advance(15 * MINUTE);
    let hub = hub.restart().await;
    let browser = browser.at(hub.url());
    for (method, path, body) in &changes {
        browser.send(method, path, body.to_string()).await.expect_error(403, "REAUTH_REQUIRED");
    }
    let mutation = r#"mutation { createPopoutToken(input: { permissions: ["settings:write"] }) { token } }"#;
    assert!(browser.post("/graphql", json!({ "query": mutation })).await.text.contains("REAUTH_REQUIRED"));
    browser.enroll("web", json!({})).await;
    browser.popout_token(json!({ "permissions": ["monitoring:read"] })).await;

    browser.post(REAUTH, json!({})).await.expect_error(400, "either password or code");
    browser.post(REAUTH, json!({ "code": "123456" })).await.expect_error(400, "no 2FA");
    browser.post(REAUTH, json!({ "password": "a wrong guess" })).await.expect_error(401, "WRONG_PASSWORD");
    browser.post(REAUTH, json!({ "password": PASSWORD })).await.expect(204);
    for (method, path, body) in &changes {
        let response = browser.send(method, path, body.to_string()).await;
        assert!(response.status < 300, "{path}: {response:?}");
    }
    hub.clock.advance(15 * MINUTE);
    browser.post("/api/security/tokens", json!({})).await.expect(403);
}

#[tokio::test]
async fn a_scripts_session_works_as_before_until_an_owner_binds_all() {
    let hub = TestHub::start().await;
    let device = Device::enroll(&hub, &hub.owner).await;
    hub.clock.advance(60 * MINUTE);
    hub.owner.api_token(json!({})).await;
    let policy = hub.owner.patch("/v1/reauth-policy", json!({ "all_sessions": true })).await.expect(200);
    assert_eq!(policy, json!({ "all_sessions": true, "after_seconds": 900 }));
    hub.owner.post("/api/security/tokens", json!({})).await.expect_error(403, "REAUTH_REQUIRED");

    let code = json!({ "code": device.next_code(&hub) });
    hub.owner.post(REAUTH, code.clone()).await.expect(204);
    hub.owner.post(REAUTH, code).await.expect_error(401, "TOTP_INVALID");
    hub.owner.api_token(json!({})).await;
}

#[tokio::test]
async fn each_step_of_a_takeover_alerts_and_one_action_takes_it_back() {
    let hub = TestHub::start().await;
    let receiver = hub.webhook().await;
    let owner_id = text(&hub.owner.get("/api/me").await.expect(200)["id"]);
    Device::enroll(&hub, &hub.owner).await;
    let stolen = &hub.owner;
    let stolen_id = stolen.session_id().await;
    for required in [true, false] {
        stolen.patch("/api/security/login-policy", json!({ "require_second_factor": required })).await.expect(200);
    }
    let (_, thief) = stolen.user("thief", "owner", json!({})).await;
    thief.delete(&format!("/api/security/users/{owner_id}/second-factor")).await.expect(204);
    thief
        .post(&format!("/api/admin/users/{owner_id}/reset-password"), json!({ "password": "the thief's own choice" }))
        .await
        .data();
    hub.after(0).await;

    let heard: String = receiver.accepted().iter().map(|message| message.text.clone()).collect();
    for kind in ["policy-weakened", "owner-added", "2fa-removed", "owner-password-reset"] {
        assert!(heard.contains(kind), "no {kind} in {heard}");
    }
    assert_eq!(thief.alerts_of("owner-added").await[0]["tokenId"], stolen_id);

    let mut revoke = command_on(&hub.database);
    let said = succeeds(revoke.env("FLEETWARD_SECRET_KEY", SECRET_KEY).args(["credential", "revoke", &stolen_id]));
    assert!(said.contains("No owner can log in now"), "{said}");
    eventually("the thief's session to end", async || (thief.get("/api/me").await.status == 401).then_some(())).await;
    hub.anonymous.try_log_in("thief", PASSWORD).await.expect(401);
    hub.anonymous.try_log_in(OWNER, "the thief's own choice").await.expect(401);
    assert!(
        hub.hub
            .account(&fleetward_hub::Caller::command_line(hub.hub.first_account_id()))
            .settings
            .require_second_factor
    );
}

#[tokio::test]
async fn every_way_to_an_owners_rights_or_a_weaker_policy_alerts() {
    let hub = TestHub::start().await;
    let (id, _) = hub.owner.user("colleague", "viewer", json!({ "env": "lab" })).await;
    let user = format!("/api/admin/users/{id}");
    let steps = [
        (user.as_str(), json!({ "role": "owner" }), 1),
        (&user, json!({ "displayName": "A colleague" }), 0),
        (&user, json!({ "selector": null }), 1),
        (&user, json!({ "status": "DISABLED" }), 0),
        (&user, json!({ "status": "ACTIVE" }), 1),
        ("/v1/copy-policy", json!({ "lock_copied_hosts": true }), 0),
        ("/v1/copy-policy", json!({ "lock_copied_hosts": false }), 1),
        ("/api/security/shared-token", json!({ "mode": "off" }), 0),
        ("/api/security/shared-token", json!({ "mode": "known_hosts" }), 1),
        ("/v1/reauth-policy", json!({ "all_sessions": true }), 0),
        ("/v1/reauth-policy", json!({ "all_sessions": false }), 1),
    ];
    let raised = async || hub.store.count_for_test("SELECT COUNT(*) FROM alerts").await.unwrap();
    for (path, body, alerts) in steps {
        let before = raised().await;
        hub.owner.patch(path, body.clone()).await.expect(200);
        assert_eq!(raised().await - before, alerts, "{path} {body}");
    }
}

#[tokio::test]
async fn wrong_guesses_end_the_session_that_made_them_and_lock_nobody_out() {
    let hub = TestHub::start().await;
    let device = Device::enroll(&hub, &hub.owner).await;
    let log_in = async || {
        let login = json!({ "username": OWNER, "password": PASSWORD, "totp": device.next_code(&hub) });
        let response = hub.anonymous.post("/api/login", login).await;
        assert_eq!(response.status, 200, "{response:?}");
        hub.anonymous.with("cookie", response.header("set-cookie").split(';').next().unwrap())
    };
    for (path, field) in [("/v1/second-factor/remove", "code"), (REAUTH, "code"), (REAUTH, "password")] {
        let stolen = log_in().await;
        for _ in 0..5 {
            stolen.get("/api/me").await.expect(200);
            stolen.post(path, json!({ field: "a wrong guess" })).await.expect(401);
        }
        stolen.get("/api/me").await.expect(401);
    }
    assert_eq!(log_in().await.alerts_of("session-guessing").await.len(), 3);
}

#[tokio::test]
async fn a_new_login_in_a_browser_ends_that_browsers_old_session() {
    let hub = TestHub::start().await;
    let old = browser_session(&hub).await;
    let new = old.with("sec-fetch-site", "same-origin").log_in(OWNER, PASSWORD).await;
    old.get("/api/me").await.expect(401);
    new.get("/api/me").await.expect(200);

    // A script may share its cookie file with another that is still running.
    hub.owner.log_in(OWNER, PASSWORD).await;
    hub.owner.get("/api/me").await.expect(200);
}
