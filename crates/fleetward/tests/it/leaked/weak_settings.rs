//! Weak settings still work, and do not pass in silence.

use fleetward::http::parse_public_url;

use super::*;
use crate::identity::bound::Bound;

#[tokio::test]
async fn weak_secrets_and_passwords_warn_at_start_up_and_are_findings() {
    let folder = tempfile::tempdir().unwrap();
    let weak = ["SHARED_TOKEN", "SECRET_KEY", "SESSION_SECRET"].map(|name| (format!("FLEETWARD_{name}"), "a"));
    let mut hub = RealHub::start(folder.path(), |command| command.envs(weak.clone())).await;
    hub.owner.bearer("a").post("/api/ingest", json!({ "host": "nix" })).await.expect(204);
    let options = ["secret_key", "session_secret", "shared_token"];
    assert_eq!(column(&json!(hub.owner.findings_of("weak_secret").await), "subject"), json!(options));
    assert_eq!(hub.owner.other_account("second").await.findings_of("weak_secret").await.len(), 0);
    for option in options {
        hub.process.line_after(&format!("The option {option} is easy to guess")).await;
    }

    hub.owner.post("/api/admin/users", json!({ "username": "careless", "password": "password1234" })).await.data();
    hub.process.stop().await;
    let hub = RealHub::start(folder.path(), |command| command.envs(weak)).await;
    assert!(hub.process.line_after("Users with a weak password: ").await.starts_with('1'));
}

#[tokio::test]
async fn a_hub_with_its_own_keys_and_no_weak_setting_warns_of_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let hub = RealHub::start(folder.path(), |command| command).await;
    assert_eq!(hub.owner.get("/api/security/findings").await.expect(200)["items"], json!([]));
    assert!(!hub.process.output().contains("WARN"), "{}", hub.process.output());
}

#[tokio::test]
async fn a_weak_password_works_and_is_a_finding_until_it_is_changed() {
    let hub = TestHub::start().await;
    let weak = [("margaret.doe", "margaret.doe"), ("repeater", "aaaaaaaaaaaa"), ("typist", "qwertyuiop123")];
    for (username, password) in weak {
        let login = json!({ "username": username, "password": password });
        assert!(hub.anonymous.post("/v1/password-check", login.clone()).await.expect(200)["weakness"].is_string());
        hub.owner.post("/api/admin/users", login).await.data();
    }
    let flagged = async |hub: &TestHub| column(&json!(hub.owner.findings_of("weak_password").await), "subject");
    assert_eq!(flagged(&hub).await, json!(["margaret.doe", "repeater", "typist"]));

    // The users of version 0.1 are judged at their next login.
    hub.store.run_for_test("UPDATE users SET logins = '{}'").await.unwrap();
    let hub = hub.restart().await;
    let typist = hub.anonymous.log_in("typist", "qwertyuiop123").await;
    assert_eq!(flagged(&hub).await, json!(["typist"]));
    typist.post("/api/account/password", json!({ "current": "qwertyuiop123", "new": PASSWORD })).await.expect(204);
    assert_eq!(flagged(&hub).await, json!([]));
}

#[tokio::test]
async fn logins_and_plain_tokens_over_http_from_another_machine_are_a_finding() {
    for is_login in [true, false] {
        let hub = TestHub::with(behind_proxy()).await;
        let agent = hub.enroll("web").await;
        let send = async |scheme: &str| {
            let api = if is_login { &hub.anonymous } else { &agent.api };
            let api = api.from("192.0.2.10").with("x-forwarded-proto", scheme);
            let response =
                if is_login { api.try_log_in(OWNER, PASSWORD).await } else { api.post("/api/ingest", json!({})).await };
            assert!(response.status < 300);
            hub.owner.findings_of("plain_http").await
        };
        assert_eq!(send("https").await.len(), 0);
        assert!(text(&send("http").await[0]["message"]).contains("192.0.2.10"));
    }
}

#[tokio::test]
async fn hsts_is_sent_only_for_a_public_url_with_https_on_its_usual_port() {
    let cases = [
        (Some("https://hub.example.com"), "max-age=31536000"),
        (Some("https://hub.example.com:443/fleetward"), "max-age=31536000"),
        (Some("https://hub.example.com:8443"), ""),
        (Some("http://hub.example.com"), ""),
        (None, ""),
    ];
    for (url, header) in cases {
        let mut setup = behind_proxy();
        setup.site.public_url = url.map(|url| parse_public_url(url).unwrap());
        let page = TestHub::with(setup).await.anonymous.with("x-forwarded-proto", "https").get("/").await;
        assert_eq!(page.header("strict-transport-security"), header, "{url:?}");
    }
}

#[tokio::test]
async fn a_shared_token_that_may_add_hosts_and_has_not_for_a_week_is_a_finding() {
    let mut hub = TestHub::start().await;
    for (days, adds_host, findings) in [(6, true, 0), (6, false, 0), (2, false, 1)] {
        hub.clock.advance(days * DAY);
        hub.log_in_again().await;
        let name = if adds_host { "new" } else { "NEW" };
        hub.bearer(SHARED_TOKEN).post("/api/ingest", json!({ "host": name })).await.expect(204);
        assert_eq!(hub.owner.findings_of("shared_token_open").await.len(), findings);
    }
    assert!(hub.hub.start_up_warnings().concat().contains("may still add hosts"));
    hub.owner.patch("/api/security/shared-token", json!({ "mode": "known_hosts" })).await.expect(200);
    assert_eq!(hub.owner.findings_of("shared_token_open").await.len(), 0);
}

#[tokio::test]
async fn our_agent_on_a_plain_token_and_a_popout_token_that_can_write_are_findings() {
    let hub = TestHub::start().await;
    let ours = json!({ "cpu_pct": 1, "interval_seconds": 10 });
    hub.enroll("plain").await.report(ours.clone()).await.expect(204);
    hub.enroll("lumen").await.report(json!({ "cpu_pct": 1 })).await.expect(204);
    Bound::enroll(&hub, "bound").await.post(&hub, "/api/ingest", ours).await.expect(204);
    for (label, permission) in [("reads", "monitoring:read"), ("writes", "monitoring:write")] {
        hub.owner.popout_token(json!({ "label": label, "permissions": [permission] })).await;
    }
    let names = async |kind, of: &str| -> Vec<_> {
        hub.owner.findings_of(kind).await.iter().map(|finding| text(&finding[of]["name"])).collect()
    };
    assert_eq!(names("plain_token", "host").await, ["plain"]);
    assert_eq!(names("writable_popout", "token").await, ["writes"]);
    assert_eq!(hub.hub.start_up_warnings().len(), 2);
}
