//! Custom metrics, from a real agent's files and plug-ins to charts, rules and `/metrics`.

use std::fs;

use super::*;

fn series(name: &str, labels: Value, value: f64) -> Value {
    json!({ "name": name, "labels": labels, "value": value })
}

async fn history_names(hub: &TestHub, host_id: i64) -> Value {
    column(&hub.owner.get(&format!("/v1/hosts/{host_id}/history?group=custom")).await.expect(200)["series"], "name")
}

#[cfg(unix)]
#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_real_agents_files_and_plugins_reach_charts_rules_and_the_export_and_a_broken_file_costs_only_itself() {
    let hub = TestHub::start().await;
    let files = tempfile::tempdir().unwrap();
    let mail = "# TYPE sent_total counter\nsent_total 1234567891\nqueue{name=\"a\\\"b\"} 7\nqueue{name=\"out\"} -90\n";
    fs::write(files.path().join("mail.prom"), mail).unwrap();
    fs::write(files.path().join("broken.prom"), "good 1\nbad{ 2\n").unwrap();
    let plugins = json!({ "disk": { "command": ["/bin/sh", "-c", "echo 'DISK FULL | used=97%'; exit 2"] } });
    let rule = json!({ "metric": "custom", "series": r#"queue{name!="out"}"#, "threshold": 5 });
    assert_eq!(hub.owner.post("/v1/alert-rules", rule).await.expect(201)["name"], "queue");
    for rule in ["plugin_failing", "textfile_broken"] {
        hub.owner.patch(&format!("/v1/alert-rules/{rule}"), json!({ "for_seconds": 0 })).await.expect(200);
    }
    let (id, _agent, _folder) =
        real_agent(&hub, "db", json!({ "textfile_dir": files.path(), "plugins": plugins })).await;

    let custom_alerts = async || {
        let alerts = items(&hub.owner, "/v1/alerts").await.as_array()?.clone();
        let is_custom = |alert: &&Value| ["custom", "plugin", "textfile"].contains(&alert["type"].as_str().unwrap());
        let mut messages: Vec<_> = alerts.iter().filter(is_custom).map(|alert| text(&alert["message"])).collect();
        messages.sort();
        (messages.len() == 3).then_some(messages)
    };
    let messages = eventually("three alerts", custom_alerts).await;
    assert_eq!(messages[0], "Plug-in disk is critical: DISK FULL");
    assert!(messages[1].starts_with("broken.prom: ") && messages[1].contains("line 2"), "{messages:?}");
    assert_eq!(messages[2], r#"queue{name="a\"b"} is at 7 (threshold 5)"#);

    let page = hub.owner.get("/metrics").await.text;
    for lines in [
        "# TYPE sent_total counter\nsent_total{host=\"db\"} 1234567891\n",
        "\nqueue{host=\"db\",name=\"a\\\"b\"} 7\nqueue{host=\"db\",name=\"out\"} -90\n",
        "\ndisk_percent{host=\"db\",label=\"used\"} 97\n",
        "\nfleetward_plugin_state{host=\"db\",plugin=\"disk\"} 2\n",
        "\nfleetward_textfile_ok{host=\"db\",file=\"broken.prom\"} 0\n",
    ] {
        assert_has(&page, lines);
    }
    assert!(!page.contains("\ngood{"));
    let charted = json!([r#"disk_percent{label="used"}"#, r#"queue{name="a\"b"}"#, r#"queue{name="out"}"#]);
    assert_eq!(history_names(&hub, id).await, charted);
    assert_eq!(
        column(&items(&hub.owner, "/v1/custom-metrics").await, "name"),
        json!(["disk_percent", "queue", "sent_total"])
    );
}

#[tokio::test]
async fn names_and_labels_cannot_add_a_line_or_speak_for_the_hub_or_another_host() {
    let hub = TestHub::start().await;
    let agent = hub.enroll("db").await;
    let all = json!([
        series("a 1\nfleetward_host_up", json!({}), 1.0),
        series("fleetward_host_up", json!({}), 0.0),
        series("b", json!({ "x=\"\"} 1\nevil{y": "1" }), 1.0),
        series("b", json!({ "__name__": "up" }), 1.0),
        series(&"c".repeat(300), json!({}), 1.0),
        series("host_up", json!({ "host": "web", "exported_host": "x\"} 1\nevil \\" }), 2.0),
        series("twice", json!({ "empty": "" }), 3.0),
        series("twice", json!({}), 4.0),
    ]);
    agent.report(json!({ "custom": { "series": all } })).await.expect(204);
    let page = hub.owner.get("/metrics").await.text;
    let own: Vec<_> = page.lines().filter(|line| !line.starts_with("fleetward_") && !line.starts_with('#')).collect();
    let renamed = r#"host_up{host="db",exported_exported_host="x\"} 1\nevil \\",exported_host="web"} 2"#;
    assert_eq!(own, [renamed, r#"twice{host="db"} 3"#]);
    assert_eq!(page.matches("\nfleetward_host_up{").count(), 1);
    assert_has(&hub.owner.host(agent.id).await["warnings"].to_string(), "not allowed");
}

#[tokio::test]
async fn a_counter_is_charted_and_ranked_by_its_rate_and_the_series_quota_applies() {
    let hub = TestHub::start().await;
    let agent = hub.enroll("db").await;
    let counter = json!({ "name": "sent_total", "value": 9e9, "is_counter": true, "rate": 0.00025 });
    agent.report(json!({ "custom": { "series": [counter] } })).await.expect(204);
    let history = hub.owner.get(&format!("/v1/hosts/{}/history?group=custom", agent.id)).await.expect(200);
    assert_eq!(history["series"][0]["mean"], json!([0.00025]));
    let top = items(&hub.owner, "/v1/fleet/top?metric=custom&series=sent_total&from=2020-01-01T00:00:00Z").await;
    assert_eq!(column(&top, "value"), json!([0.00025]));

    for round in 0..3 {
        hub.after(1).await;
        let many: Value = (0..4_000).map(|n| series("n", json!({ "id": format!("{round}-{n}") }), 1.0)).collect();
        agent.report(json!({ "custom": { "series": many } })).await.expect(204);
    }
    assert_has(&hub.owner.host(agent.id).await["warnings"].to_string(), "10,000 series");
    assert_eq!(history_names(&hub, agent.id).await.as_array().unwrap().len(), 10_000);
}

#[tokio::test]
async fn a_rule_names_its_series_and_keeps_its_alert_while_a_file_is_broken() {
    let hub = TestHub::start().await;
    let agent = hub.enroll("db").await;
    for (rule, naming) in [
        (json!({ "metric": "custom", "threshold": 1 }), "series is required"),
        (json!({ "metric": "cpu_pct", "series": "a", "threshold": 1 }), "series is only for"),
        (json!({ "metric": "custom", "series": "a{b=~\"c\"}", "threshold": 1 }), "series must be"),
    ] {
        hub.owner.post("/v1/alert-rules", rule).await.expect_error(400, naming);
    }
    hub.owner.delete("/v1/alert-rules/textfile_broken").await.expect(204);
    let rule = json!({ "metric": "custom", "series": "offset", "direction": "below", "threshold": -5 });
    hub.owner.post("/v1/alert-rules", rule).await.expect(201);
    let broken = json!({ "files": [{ "name": "a.prom", "error": "line 1" }] });
    let reading = |value| json!({ "series": [series("offset", json!({}), value)] });
    for (custom, minutes, alerts) in [(reading(-6.0), 1, 1), (broken, 12, 1), (reading(0.0), 1, 0)] {
        for _ in 0..2 * minutes {
            agent.report(json!({ "custom": custom })).await.expect(204);
            hub.after(30).await;
        }
        assert_eq!(hub.active_types().await, json!(vec!["custom"; alerts]));
    }
}
