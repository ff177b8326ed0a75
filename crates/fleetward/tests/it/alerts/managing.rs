//! Acknowledging, silencing, Pulse's configuration, settings, and what is refused.

use super::*;

on_both_databases!(alerts_are_acknowledged_cleared_and_found_in_history);

async fn alerts_are_acknowledged_cleared_and_found_in_history(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let agent = hub.owner.enroll("db", json!({ "env": "prod" })).await;
    hub.hears(&agent, 0, drive_report(false)).await;
    let id = text(&hub.active().await[0]["id"]);
    let act = async |id: &str, action| hub.owner.post(&format!("/api/alerts/{id}/{action}"), json!({})).await;
    assert_eq!(act(&id, "acknowledge").await.expect(200), json!({ "success": true }));
    assert_eq!(hub.active().await[0]["ackUser"], OWNER);
    act(&id.replace(':', "%3A").replace('/', "%2F"), "unacknowledge").await.expect(200);
    assert_eq!(hub.active().await[0]["acknowledged"], false);
    act("a%3Cb", "clear").await.expect_error(400, "id");
    let results = hub.owner.post("/api/alerts/bulk/clear", json!({ "alertIds": [id, "none"] })).await.expect(200);
    assert_eq!(column(&results["results"], "success"), json!([true, false]));
    act(&id, "clear").await.expect(404);

    let count = async |api: &Api, query: &str| {
        api.get(&format!("/api/alerts/history?{query}")).await.expect(200).as_array().unwrap().len()
    };
    let later = hub.clock.now() + Duration::from_secs(5);
    for (query, wanted) in [
        (format!("severity=critical&limit=0&endTime={later}&hostId={}", agent.id), 1),
        ("severity=warning".to_owned(), 0),
        ("offset=1".to_owned(), 0),
        (format!("startTime={later}"), 0),
        (format!("activeAfter={later}"), 0),
    ] {
        assert_eq!(count(&hub.owner, &query).await, wanted, "{query}");
    }
    for (env, wanted) in [("prod", 1), ("dev", 0)] {
        assert_eq!(count(&hub.owner.api_token(json!({ "selector": { "env": env } })).await.1, "").await, wanted);
    }
    hub.owner.get("/api/alerts/history?limit=-1").await.expect_error(400, "limit");
    hub.owner.delete("/api/alerts/history").await.expect(200);
    assert_eq!(count(&hub.owner, "").await, 0);
}

#[tokio::test]
async fn a_silence_holds_back_notifications_until_it_ends() {
    let hub = TestHub::start().await;
    hub.tolerate_silence().await;
    let receiver = hub.webhook().await;
    let brief = hub.enroll("brief").await;
    let lasting = hub.owner.enroll("lasting", json!({ "rack": "2" })).await;
    let later = hub.clock.now() + Duration::from_hours(2);
    for silence in [
        json!({ "host_id": brief.id, "duration_seconds": 600 }),
        json!({ "selector": { "rack": "2" }, "duration_seconds": 600 }),
        json!({ "starts_at": later, "duration_seconds": 600 }),
    ] {
        hub.owner.post("/api/alerts/silences", silence).await.expect(201);
    }
    for agent in [&brief, &lasting, &hub.enroll("loud").await] {
        hub.hears(agent, 1, drive_report(false)).await;
    }
    assert_eq!(column(&hub.active().await, "silenced"), json!([false, true, true]));
    hub.hears(&brief, 60, drive_report(true)).await;
    hub.after(600).await;
    hub.after(GATHERED).await;
    let sent: Vec<_> = receiver.accepted().iter().map(|message| column(&message.body["alerts"], "host")).collect();
    assert_eq!(sent, [json!(["loud"]), json!(["lasting"])]);
    assert_eq!(column(&hub.owner.get("/api/alerts/silences").await.expect(200), "starts_at"), json!([later]));
}

#[tokio::test]
async fn a_security_alert_is_raised_once_and_nothing_mutes_it() {
    let hub = TestHub::start().await;
    let receiver = hub.webhook().await;
    let agent = hub.enroll("db").await;
    let host = format!("/v1/hosts/{}", agent.id);
    hub.owner.patch(&host, json!({ "decommissioned": true })).await.expect(200);
    hub.owner.post("/api/alerts/silences", json!({ "duration_seconds": 600 })).await.expect(201);
    hub.owner.send("PUT", "/api/alerts/config", r#"{"enabled":false,"activationState":"snoozed"}"#).await.expect(200);
    for _ in 0..2 {
        hub.hears(&agent, 0, json!({})).await;
        hub.after(GATHERED).await;
    }
    assert_eq!(receiver.summary(), ["firing 1"]);
    assert_eq!(receiver.accepted()[0].body["title"], "Critical: Decommissioned host reports on db");
    assert_eq!(hub.active_types().await, json!(["decommissioned-host-reports"]));
    hub.owner.post(&format!("{host}/dismiss-alarms"), json!({})).await.expect(204);
    assert_eq!(hub.active().await, json!([]));
    hub.owner.delete("/api/alerts/history").await.expect(200);
    assert_eq!(hub.past_alerts().await.len(), 1);
}

#[tokio::test]
async fn pulses_configuration_is_a_view_of_the_rules() {
    let hub = TestHub::start().await;
    hub.tolerate_silence().await;
    let receiver = hub.webhook().await;
    let plain = hub.enroll("plain").await;
    let excepted = hub.enroll("excepted").await;
    let read = async |what: &str| hub.owner.get(&format!("/api/alerts/{what}")).await.expect(200);
    let put = async |config: &Value| hub.owner.send("PUT", "/api/alerts/config", config.to_string()).await;
    let mut config = read("config").await;
    let rules = read("rules").await;
    put(&config).await.expect(200);
    assert_eq!(read("rules").await, rules);

    config["activationState"] = json!("snoozed");
    config["hostDefaults"]["cpu"] = json!({ "trigger": 50.0, "clear": 40.0 });
    config["overrides"][excepted.id.to_string()] = json!({ "cpu": { "trigger": 70, "clear": 65 } });
    put(&config).await.expect(200);
    assert_eq!(read("rules").await[0]["threshold"], 50.0);
    for agent in [&plain, &excepted, &plain, &excepted] {
        hub.hears(agent, 200, json!({ "cpu_pct": 60 })).await;
    }
    assert_eq!(
        (column(&hub.active().await, "id"), receiver.attempts()),
        (json!([format!("host:{}-cpu", plain.id)]), 0)
    );
    hub.owner.post("/api/alerts/activate", json!({})).await.expect(200);
    hub.after(0).await;
    hub.after(GATHERED).await;
    assert_eq!(receiver.summary(), ["firing 1"]);

    put(&json!({ "hostDefaults": { "cpu": { "trigger": 20 }, "disk": { "trigger": 50, "clear": 60 } } }))
        .await
        .expect_error(400, "hostDefaults.disk.clear");
    assert_eq!(read("config").await["hostDefaults"], config["hostDefaults"]);
}

/// Each body is refused with its field's name, and the list is as before.
async fn assert_refused(api: &Api, method: &str, path: &str, list: &str, cases: &[(&str, Value)]) {
    let before = api.get(list).await.expect(200);
    for (field, body) in cases {
        api.send(method, path, body.to_string()).await.expect_error(400, field);
    }
    assert_eq!(api.get(list).await.expect(200), before);
}

#[tokio::test]
async fn a_bad_rule_or_silence_names_its_field_and_changes_nothing() {
    let hub = TestHub::start().await;
    let rules = "/api/alerts/rules";
    let silences = "/api/alerts/silences";
    let edits = [
        ("threshold", json!({ "name": "New", "threshold": 101 })),
        ("threshold", json!({ "threshold": "high" })),
        ("clear", json!({ "clear": 90 })),
        ("critical", json!({ "critical": 50 })),
        ("for_seconds", json!({ "for_seconds": -1 })),
        ("selector", json!({ "selector": { "a b": "c" } })),
        ("restarts", json!({ "restarts": 3 })),
        ("treshold", json!({ "treshold": 3 })),
    ];
    assert_refused(&hub.owner, "PATCH", "/api/alerts/rules/cpu_pct", rules, &edits).await;
    let new = [
        ("type", json!({})),
        ("metric", json!({ "metric": "cpu", "threshold": 5 })),
        ("threshold", json!({ "metric": "cpu_pct" })),
        ("within_days", json!({ "type": "disk_full", "within_days": 0 })),
    ];
    assert_refused(&hub.owner, "POST", rules, rules, &new).await;
    let new = [
        ("ends_at", json!({})),
        ("ends_at", json!({ "ends_at": "2020-01-01T00:00:00Z" })),
        ("rule_id", json!({ "rule_id": "none", "duration_seconds": 5 })),
    ];
    assert_refused(&hub.owner, "POST", silences, silences, &new).await;
    let narrow = hub.owner.api_token(json!({ "selector": { "env": "dev" } })).await.1;
    narrow.delete("/api/alerts/rules/cpu_pct").await.expect(403);
    assert_eq!(
        narrow.post(silences, json!({ "duration_seconds": 5 })).await.expect(201)["selector"],
        json!({ "env": "dev" })
    );
}

#[tokio::test]
async fn a_bad_channel_names_its_field_and_changes_nothing() {
    let hub = TestHub::start().await;
    let channels = "/api/settings/channels";
    let path =
        hub.owner.add_channel(json!({ "type": "webhook", "url": Receiver::start().await.url, "enabled": false })).await;
    // The channel is off and no alert fires, so these addresses are only read, whatever the hub makes of them.
    let urls = ["example.com", "file:///tmp/x", "http://169.254.0.1/", "http://0xa9fe0001/", "http://[fe80::1]/"];
    assert_refused(&hub.owner, "PATCH", &path, channels, &urls.map(|url| ("url", json!({ "url": url })))).await;
    let mail = |to| json!({ "type": "smtp", "url": "smtp://mail.invalid", "from": "hub@example.com", "to": to });
    let new = [
        ("type", json!({ "type": "pigeon" })),
        ("url", json!({ "type": "slack" })),
        ("url", json!({ "type": "ntfy", "url": "https://ntfy.invalid" })),
        ("secret", json!({ "type": "telegram", "chat_id": 5 })),
        ("chat_id", json!({ "type": "telegram", "secret": "1:a" })),
        ("to is required", mail("")),
        ("to: ", mail("a@example.com\r\nBcc: b@example.com")),
    ];
    assert_refused(&hub.owner, "POST", channels, channels, &new).await;
}

#[tokio::test]
async fn general_settings_take_effect_and_bad_ones_change_nothing() {
    let hub = TestHub::start().await;
    let path = "/api/settings/general";
    let agent = hub.enroll("db").await;
    let saved = hub.owner.patch(path, json!({ "agent_interval_seconds": 30 })).await.expect(200);
    assert_eq!(saved["offline_after_seconds"], 90);
    assert_eq!(agent.api.get("/api/agent/policy").await.expect(200)["collection_interval"], "30s");
    let bad = [
        ("offline_after_seconds", json!({ "offline_after_seconds": 89, "raw_retention_days": 3 })),
        ("agent_interval_seconds", json!({ "agent_interval_seconds": 0 })),
        ("raw_retention_days", json!({ "raw_retention_days": 0 })),
        ("rollup_retention_days", json!({ "rollup_retention_days": 2 })),
        ("shared_token_mode", json!({ "shared_token_mode": "open" })),
    ];
    assert_refused(&hub.owner, "PATCH", path, path, &bad).await;
    hub.owner
        .other_account("tenant")
        .await
        .patch(path, json!({ "raw_retention_days": 1 }))
        .await
        .expect_error(403, "hub-wide");
    hub.owner.patch(path, json!({ "agent_interval_seconds": null })).await.expect(200);
    assert_eq!(agent.api.get("/api/agent/policy").await.expect(200)["collection_interval"], Value::Null);
}

#[tokio::test]
async fn a_leaked_tokens_alert_is_hidden_neither_by_that_token_nor_without_hosts_manage() {
    let hub = TestHub::start().await;
    let both = json!({ "scopes": ["monitoring:write", "hosts:manage"] });
    let (_, suspect) = hub.owner.api_token(both.clone()).await;
    hub.anonymous.post("/v1/leaks", json!({ "token": suspect.token() })).await.expect(202);
    let ids = json!({ "alertIds": column(&hub.active().await, "id") });
    let writer = hub.owner.api_token(json!({ "scopes": ["monitoring:write"] })).await.1;
    for path in ["/api/alerts/bulk/acknowledge", "/api/alerts/bulk/clear"] {
        suspect.post(path, ids.clone()).await.expect(401);
        writer.post(path, ids.clone()).await.expect_error(403, "hosts:manage");
    }
    assert_eq!(column(&hub.active().await, "acknowledged"), json!([false]));
    hub.owner.api_token(both).await.1.post("/api/alerts/bulk/clear", ids).await.expect(200);
    assert_eq!(hub.active().await, json!([]));
}
