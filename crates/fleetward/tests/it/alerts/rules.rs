//! Each kind of rule, from report to alert and back.

use super::*;

#[tokio::test]
async fn a_value_that_hovers_at_its_threshold_gives_one_alert() {
    let (hub, agent) = one_host().await;
    let receiver = hub.webhook().await;
    hub.owner.patch("/api/alerts/rules/cpu_pct", json!({ "for_seconds": 0 })).await.expect(200);
    for step in 0..60 {
        hub.hears(&agent, 10, json!({ "cpu_pct": if step % 2 == 0 { 90.5 } else { 89.5 } })).await;
    }
    hub.hears(&agent, 10, json!({ "ram_pct": 1 })).await;
    assert_eq!(hub.active_types().await, json!(["cpu"]), "a gap is no recovery");
    hub.hears(&agent, 10, json!({ "cpu_pct": 79 })).await;
    hub.after(GATHERED).await;
    assert_eq!(receiver.summary(), ["firing 1", "resolved 1"]);
    assert_eq!(hub.past_alerts().await.len(), 1);
    let words = receiver.accepted()[0].words();
    assert!(words.starts_with("db: CPU is at 90.5% (threshold 90%)\nSince 20"), "{words}");
    assert!(words.ends_with(&format!("{}/hosts/{}", hub.url(), agent.id)), "{words}");
}

#[tokio::test]
async fn a_breach_must_last_and_may_escalate() {
    let (hub, agent) = one_host().await;
    let receiver = hub.webhook().await;
    let disk = |used| json!({ "disks": [{ "mount": "/", "used_pct": 1 }, { "mount": "/var/Lib", "used_pct": used }] });
    for (seconds, used) in [(0, 92), (40, 92), (10, 60), (10, 92), (40, 92)] {
        hub.hears(&agent, seconds, disk(used)).await;
    }
    hub.after(600).await;
    assert_eq!(hub.active().await, json!([]), "neither a spike nor an old reading is an alert");
    for (used, level) in [(92, "warning"), (98, "critical"), (92, "critical")] {
        hub.hears(&agent, 0, disk(used)).await;
        hub.after(GATHERED).await;
        let alert = hub.active().await[0].take();
        assert_eq!(
            (text(&alert["id"]), &alert["level"]),
            (format!("host:{}/disk:var-lib-disk", agent.id), &json!(level))
        );
    }
    assert_eq!(receiver.summary(), ["firing 1", "firing 1"]);
}

#[tokio::test]
async fn health_rules_fire_and_recover() {
    let (hub, agent) = one_host().await;
    let container =
        |state, health| json!({ "containers": [{ "id": "c1", "name": "app", "state": state, "health": health }] });
    let raid = |degraded| json!({ "raid": [{ "device": "md0", "degraded": degraded }] });
    hub.hears(&agent, 0, container("running", "healthy")).await;
    for (kind, bad, good) in [
        ("docker-container-state", container("exited", "unhealthy"), container("running", "healthy")),
        ("docker-container-health", container("running", "unhealthy"), container("running", "healthy")),
        ("unit-failed", json!({ "failed_units": ["backup.service"] }), json!({ "failed_units": [] })),
        ("smart", drive_report(false), drive_report(true)),
        ("raid", raid(true), raid(false)),
    ] {
        hub.hears(&agent, 10, bad.clone()).await;
        hub.hears(&agent, 21, bad).await;
        assert_eq!(hub.active_types().await, json!([kind]));
        hub.hears(&agent, 10, good).await;
        assert_eq!(hub.active().await, json!([]), "{kind}");
    }
}

#[tokio::test]
async fn a_missing_list_of_containers_is_no_recovery_from_our_agent_or_lumens() {
    let (hub, agent) = one_host().await;
    let unhealthy = json!([{ "id": "c1", "name": "app", "state": "running", "health": "unhealthy" }]);
    let ours = json!({ "interval_seconds": 10 });
    for later in [&ours, &json!({})] {
        hub.hears(&agent, 10, json!({ "containers": unhealthy })).await;
        hub.hears(&agent, 10, ours.clone()).await;
        assert_eq!(hub.active_types().await, json!(["docker-container-health"]));
        hub.hears(&agent, 601, later.clone()).await;
        assert_eq!(hub.past_alerts().await[0]["ending"], "withdrawn");
    }
}

#[tokio::test]
async fn a_container_that_keeps_restarting_is_one_alert_until_it_settles() {
    let (hub, agent) = one_host().await;
    for (seconds, count, alerts) in
        [(0, 40, 0), (400, 41, 0), (400, 42, 0), (30, 43, 0), (30, 44, 1), (280, 44, 1), (30, 44, 0)]
    {
        let containers = json!([{ "id": "c1", "name": "app", "state": "running", "restart_count": count }]);
        hub.hears(&agent, seconds, json!({ "containers": containers })).await;
        assert_eq!(hub.active_types().await, json!(vec!["docker-container-restart-loop"; alerts]), "at {count}");
    }
}

#[tokio::test]
async fn a_reboot_notifies_once_and_a_new_host_is_not_one() {
    let (hub, agent) = one_host().await;
    let receiver = hub.webhook().await;
    for (seconds, uptime, alerts) in
        [(0, 90, 0), (3000, 3090, 0), (60, 20, 1), (60, 80, 1), (600, 680, 0), (60, 740, 0)]
    {
        hub.hears(&agent, seconds, json!({ "system": { "uptime_seconds": uptime } })).await;
        assert_eq!(hub.active_types().await, json!(vec!["reboot"; alerts]), "at {uptime}");
    }
    assert_eq!(receiver.summary(), ["firing 1"]);
}

#[tokio::test]
async fn steady_growth_predicts_a_full_disk_and_one_jump_does_not() {
    let (hub, agent) = one_host().await;
    let disks = |growing, jumping| json!({ "disks": [{ "mount": "/a", "used_pct": growing }, { "mount": "/b", "used_pct": jumping }] });
    for hour in 0..5 {
        hub.hears(&agent, 3601, disks(60 + hour, if hour < 3 { 20 } else { 70 })).await;
    }
    assert_eq!(column(&hub.active().await, "message"), json!(["Disk /a is 63% full, and at this rate has 38 h left"]));
    hub.hears(&agent, 3601, disks(30, 70)).await;
    assert_eq!(hub.active().await, json!([]));
}

#[tokio::test]
async fn a_rule_follows_its_selector_and_its_alerts_end_with_it() {
    let (hub, outside) = one_host().await;
    let rule = json!({ "metric": "load1", "threshold": 4, "selector": { "env": "prod" } });
    let rule = hub.owner.post("/api/alerts/rules", rule).await.expect(201);
    assert_eq!((&rule["name"], &rule["clear"]), (&json!("1-minute load high"), &json!(3.6)));
    let mut agents = vec![outside];
    for name in ["a", "b", "c", "d"] {
        agents.push(hub.owner.enroll(name, json!({ "env": "prod" })).await);
    }
    for agent in &agents {
        hub.hears(agent, 1, json!({ "load1": 9 })).await;
    }
    assert_eq!(column(&hub.active().await, "node"), json!(["d", "c", "b", "a"]));
    hub.owner.patch(&format!("/v1/hosts/{}", agents[1].id), json!({ "labels": {} })).await.expect(200);
    hub.owner.delete(&format!("/api/hosts/{}", agents[2].id)).await.expect(204);
    hub.owner.post(&format!("/api/admin/agents/{}/disable", agents[3].id), json!({})).await.expect(200);
    hub.after(0).await;
    assert_eq!(column(&hub.active().await, "node"), json!(["d"]));
    hub.owner.delete(&format!("/api/alerts/rules/{}", text(&rule["id"]))).await.expect(204);
    hub.after(0).await;
    assert_eq!(column(&json!(hub.past_alerts().await), "ending"), json!(vec!["withdrawn"; 4]));
}

#[tokio::test]
async fn an_unhealthy_service_is_an_alert_in_pulses_state_too() {
    let (hub, agent) = one_host().await;
    for (status, wanted) in [("DOWN", json!(["Service shop is down"])), ("UP", json!([]))] {
        let services = json!({ "services": [{ "code": "shop", "health": { "status": status } }] });
        for seconds in [21, 0] {
            agent.api.post(&format!("/api/agents/{}/services/report", agent.id), services.clone()).await.expect(200);
            hub.after(0).await;
            hub.after(seconds).await;
        }
        assert_eq!(column(&hub.owner.get("/api/state").await.expect(200)["activeAlerts"], "message"), wanted);
    }
}
