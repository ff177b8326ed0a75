//! Alerts, their settings, rules, silences and channels.

use super::*;

async fn failing_drive(hub: &TestHub, host: &str) -> Value {
    let agent = hub.enroll(host).await;
    agent.report(json!({ "smart": [{ "device": "sda", "passed": false }] })).await.expect(204);
    let path = format!("/v1/alerts?host_id={}", agent.id);
    eventually("the alert", async || items(&hub.owner, &path).await.get(0).cloned()).await
}

#[tokio::test]
async fn an_alert_is_acknowledged_cleared_and_then_found_in_the_history() {
    let hub = TestHub::start().await;
    let alert = failing_drive(&hub, "db").await;
    assert_eq!(alert["host_name"], "db");
    assert_eq!(alert["subject"], "sda");
    let run = async |action: &str| act(&hub.owner, &format!("/v1/alerts/{}/{action}", text(&alert["id"]))).await;
    run("acknowledge").await.expect(204);
    assert_eq!(items(&hub.owner, "/v1/alerts").await[0]["acknowledged_by"], OWNER);
    run("unacknowledge").await.expect(204);
    assert_eq!(column(&items(&hub.owner, "/v1/alerts").await, "acknowledged_by"), json!([null]));
    run("clear").await.expect(204);
    run("clear").await.expect(404);

    let in_history = async || {
        let history = items(&hub.owner, "/v1/alerts/history").await;
        history.as_array().unwrap().iter().find(|past| past["id"] == alert["id"]).cloned()
    };
    assert_eq!(in_history().await.unwrap()["ending"], "cleared");
    hub.owner.delete("/v1/alerts/history").await.expect(204);
    assert_eq!(in_history().await, None);
}

#[tokio::test]
async fn a_bulk_action_skips_and_names_the_alerts_that_the_caller_cannot_see() {
    let hub = TestHub::start().await;
    let ids = json!([failing_drive(&hub, "db").await["id"], failing_drive(&hub, "web").await["id"]]);
    let bulk = json!({ "action": "acknowledge", "ids": ids });
    let narrow = hub.owner.user("narrow", "operator", json!({ "env": "dev" })).await.1;
    assert_eq!(narrow.post("/v1/alerts/bulk", bulk.clone()).await.expect(200)["not_found"], ids);
    assert_eq!(column(&items(&hub.owner, "/v1/alerts").await, "acknowledged_by"), json!([null, null]));

    assert_eq!(hub.owner.post("/v1/alerts/bulk", bulk).await.expect(200)["not_found"], json!([]));
    assert_eq!(column(&items(&hub.owner, "/v1/alerts").await, "acknowledged_by"), json!([OWNER, OWNER]));
    hub.owner.post("/v1/alerts/bulk", json!({ "action": "clear", "ids": [] })).await.expect_error(400, "ids");
}

#[tokio::test]
async fn the_history_is_paged_and_filtered() {
    let hub = TestHub::start().await;
    let older = failing_drive(&hub, "db").await;
    let newer = failing_drive(&hub, "web").await;
    let first = hub.owner.get("/v1/alerts/history?limit=1").await.expect(200);
    assert_eq!(column(&first["items"], "id"), json!([newer["id"]]));
    let path = format!("/v1/alerts/history?limit=1&cursor={}", text(&first["next_cursor"]));
    let last = hub.owner.get(&path).await.expect(200);
    assert_eq!(column(&last["items"], "id"), json!([older["id"]]));
    assert!(last["next_cursor"].is_null());
    let of_host = items(&hub.owner, &format!("/v1/alerts/history?host_id={}", older["host_id"])).await;
    assert_eq!(column(&of_host, "id"), json!([older["id"]]));
}

#[tokio::test]
async fn alert_settings_are_the_switches_of_pulses_configuration() {
    let hub = TestHub::start().await;
    let overrides = json!({ "overrides": { "host:1": { "disabled": true } } });
    hub.owner.send("PUT", "/api/alerts/config", overrides.to_string()).await.expect(200);
    let snoozed = hub.owner.patch("/v1/alert-settings", json!({ "notifications": "snoozed" })).await.expect(200);
    assert_eq!(snoozed, json!({ "rules_enabled": true, "notifications": "snoozed", "override_count": 1 }));
    hub.owner.patch("/v1/alert-settings", json!({ "rules_enabled": false })).await.expect(200);
    let config = hub.owner.get("/api/alerts/config").await.expect(200);
    assert_eq!(config["enabled"], false);
    assert_eq!(config["activationState"], "snoozed");
    assert_eq!(items(&hub.owner, "/v1/audit-events?action=alert_config.updated").await.as_array().unwrap().len(), 3);
}

#[tokio::test]
async fn rules_silences_and_channels_are_listed_until_they_are_deleted() {
    let hub = TestHub::start().await;
    for (path, body) in [
        ("/v1/alert-rules", json!({ "type": "reboot" })),
        ("/v1/silences", json!({ "duration_seconds": 60 })),
        ("/v1/channels", json!({ "type": "webhook", "url": hub.url(), "enabled": false })),
    ] {
        let id = hub.owner.post(path, body).await.expect(201)["id"].take();
        let is_listed = async || column(&items(&hub.owner, path).await, "id").as_array().unwrap().contains(&id);
        assert!(is_listed().await, "{path}");
        hub.owner.delete(&format!("{path}/{}", text(&id))).await.expect(204);
        assert!(!is_listed().await, "{path}");
    }
}
