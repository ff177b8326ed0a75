//! A credential does not reach past its rights.

use super::*;

#[tokio::test]
async fn a_token_removes_only_the_part_of_a_host_that_it_holds() {
    let hub = TestHub::start().await;
    let real = hub.with_scopes(&["host-agent:report"]).await;
    let leaked = hub.with_scopes(&["docker:report", "docker:manage", "host-agent:manage", "hosts:manage"]).await;
    let report =
        json!({ "host": { "hostname": "web" }, "containers": [{ "id": "c1", "name": "app", "state": "running" }] });
    let report_metrics = async || real.post("/api/agents/host/report", report.clone()).await.expect(200);
    let report_containers = async || leaked.post("/api/agents/docker/report", report.clone()).await.expect(200);
    report_metrics().await;
    let id = hub.owner.host_named("web").await.unwrap()["id"].as_i64().unwrap();
    let assert_only_containers_are_gone = async || {
        assert_eq!(hub.owner.get("/v1/containers").await.expect(200)["items"], json!([]));
        report_metrics().await;
    };

    for removal in [format!("/api/agents/docker/hosts/{id}?force=true"), format!("/api/hosts/{id}")] {
        report_containers().await;
        assert!(leaked.delete(&removal).await.status < 300);
        assert_only_containers_are_gone().await;
    }

    report_containers().await;
    leaked.delete(&format!("/api/agents/host/{id}")).await.expect(404);
    for whole in [
        format!("/api/hosts/{id}/rotate"),
        format!("/api/admin/agents/{id}/revoke"),
        format!("/api/admin/agents/{id}/disable"),
    ] {
        leaked.post(&whole, json!({})).await.expect_error(403, "its own part");
    }
    let stop = leaked.delete(&format!("/api/agents/docker/hosts/{id}")).await.expect(200);
    report_containers().await;
    let ack = format!("/api/agents/docker/commands/{}/ack", text(&stop["command"]["id"]));
    leaked.post(&ack, json!({ "status": "completed" })).await.expect(200);
    assert_only_containers_are_gone().await;
}

#[tokio::test]
async fn a_registration_token_inherits_only_from_a_host_that_had_its_labels() {
    let hub = TestHub::start().await;
    let (_, lab_user) = hub.owner.user("lab", "operator", json!({ "env": "lab" })).await;
    let token_for = async |labels: Value| hub.owner.registration_token(json!({ "labels": labels })).await.1;
    let mut old_hosts = Vec::new();
    for name in ["deleted", "revoked", "rebuilt"] {
        let agent = hub.owner.enroll(name, json!({ "env": "prod" })).await;
        agent.report(json!({ "cpu_pct": 42 })).await.expect(204);
        match name {
            "revoked" => hub.owner.post(&format!("/api/admin/agents/{}/revoke", agent.id), json!({})).await.expect(200),
            _ => hub.owner.delete(&format!("/api/hosts/{}", agent.id)).await.expect(204),
        };
        old_hosts.push(agent.id);
    }
    let register = async |labels, name| -> i64 {
        text(&hub.owner.register(&token_for(labels).await, name).await.data()["agentId"]).parse().unwrap()
    };

    assert_eq!(lab_user.points(register(json!({ "env": "lab" }), "deleted").await).await, json!([]));
    assert_eq!(lab_user.audited("host.deleted").await.len(), 0);
    for labels in [json!({ "env": "lab" }), json!({ "team": "lab" })] {
        hub.owner.register(&token_for(labels).await, "revoked").await.expect_error(409, "HOST_NAME_TAKEN");
    }
    assert_eq!(register(json!({ "env": "prod" }), "revoked").await, old_hosts[1]);
    assert_eq!(
        column(&hub.owner.points(register(json!({ "env": "prod" }), "rebuilt").await).await, "cpu_pct"),
        json!([42.0])
    );
}

#[tokio::test]
async fn an_owner_with_a_selector_lists_only_what_is_within_it() {
    let hub = TestHub::start().await;
    let (_, limited) = hub.owner.user("limited", "owner", json!({ "team": "a" })).await;
    for (name, selector) in [
        ("within", json!({ "team": "a", "env": "lab" })),
        ("other", json!({ "team": "b" })),
        ("crossing", json!({ "env": "prod" })),
    ] {
        hub.owner.user(name, "viewer", selector.clone()).await;
        hub.owner
            .post("/api/alerts/silences", json!({ "comment": name, "selector": selector, "duration_seconds": 60 }))
            .await
            .expect(201);
        hub.owner
            .post("/api/alerts/rules", json!({ "name": name, "selector": selector, "type": "reboot" }))
            .await
            .expect(201);
    }
    hub.bearer(SHARED_TOKEN).post("/api/ingest", json!({ "host": "nix" })).await.expect(204);

    assert_eq!(column(&limited.get("/api/admin/users").await.data(), "username"), json!(["within", "limited"]));
    assert_eq!(column(&limited.get("/api/alerts/silences").await.expect(200), "comment"), json!(["within"]));
    let rules = limited.get("/api/alerts/rules").await.text;
    assert!(rules.contains("within") && rules.contains("host_offline") && !rules.contains("crossing"), "{rules}");
    assert_eq!(limited.get("/api/security/shared-token").await.expect(200)["lastUsedFrom"], Value::Null);
    assert_eq!(hub.owner.get("/api/security/shared-token").await.expect(200)["lastUsedFrom"], "127.0.0.1");
    assert_eq!(
        column(&limited.get("/v1/credentials").await.expect(200)["items"], "id"),
        json!([limited.session_id().await])
    );
}

#[tokio::test]
async fn a_token_cannot_clear_the_alert_about_itself() {
    let hub = with_quota(Quota::NewHosts, 1).await;
    let leaked = hub.with_scopes(&["hosts:manage", "monitoring:write", "tokens:create"]).await;
    let (_, made) = leaked.popout_token(json!({ "permissions": ["hosts:manage", "monitoring:write"] })).await;
    leaked.enroll("first", json!({})).await;
    leaked.post("/api/hosts", json!({ "name": "second" })).await.expect(429);
    let clear = format!("/api/alerts/{}/clear", text(&hub.owner.alerts_of("quota-reached").await[0]["id"]));
    for token in [&leaked, &made] {
        token.post(&clear, json!({})).await.expect_error(403, "about itself");
    }
    hub.owner.post(&clear, json!({})).await.expect(200);
}
