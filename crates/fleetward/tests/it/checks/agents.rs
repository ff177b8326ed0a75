//! The hub's side of checks that agents run.

use super::*;

impl Agent {
    /// Reports, sends a result for each of its checks, and gives those.
    async fn probes(&self, hub: &TestHub, result: Value) -> Vec<Value> {
        let api = self.api.at(hub.url());
        api.post("/v1/reports", json!({ "cpu_pct": 1 })).await.expect(204);
        let checks = api.post("/v1/agent/checks", json!({})).await.expect(200)["checks"].as_array().unwrap().clone();
        let result_for = |it: &Value| json!({ "check_id": it["check_id"], "revision": it["revision"], "age_ms": 0, "result": result });
        let results: Value = checks.iter().map(result_for).collect();
        api.post("/v1/agent/checks", json!({ "results": results })).await.expect(200);
        checks
    }
}

fn passed() -> Value {
    json!({ "outcome": "passed", "latency_ms": 5 })
}

fn failed() -> Value {
    json!({ "outcome": "failed", "reason": "Connection refused" })
}

async fn in_office(hub: &TestHub, count: usize) -> (Check, Vec<Agent>) {
    let mut agents = Vec::new();
    for number in 0..count {
        agents.push(hub.owner.enroll(&format!("office-{number:02}"), json!({ "site": "office" })).await);
    }
    let fields =
        json!({ "target": "http://nas.lan", "interval_seconds": 20, "failures": 2, "from": { "site": "office" } });
    (hub.owner.add_check(fields).await, agents)
}

async fn round(hub: &TestHub, agents: &[Agent], results: &[Value]) {
    hub.after(20).await;
    for (agent, result) in agents.iter().zip(results) {
        agent.probes(hub, result.clone()).await;
    }
    hub.after(0).await;
}

#[tokio::test]
async fn a_place_that_is_offline_has_no_vote() {
    let hub = TestHub::start().await;
    hub.owner.delete("/v1/alert-rules/host_offline").await.expect(204);
    let (check, agents) = in_office(&hub, 3).await;
    for _ in 0..3 {
        round(&hub, &agents, &[failed(), passed(), passed()]).await;
    }
    assert_eq!((&hub.owner.show(&check).await["status"], hub.active().await), (&json!("up"), json!([])));

    for _ in 0..4 {
        round(&hub, &agents[..1], &[failed()]).await;
    }
    let shown = hub.owner.show(&check).await;
    assert_eq!(
        (&shown["status"], column(&shown["places"], "state")),
        (&json!("down"), json!(["down", "offline", "offline"]))
    );

    hub.after(100).await;
    assert_eq!(hub.owner.show(&check).await["status"], "unknown");
    assert_eq!(hub.active_types().await, json!(["check-down"]));
}

#[tokio::test]
async fn after_a_restart_the_first_place_to_fail_is_no_majority() {
    let hub = TestHub::start().await;
    let (check, agents) = in_office(&hub, 3).await;
    hub.owner.patch(&check.path, json!({ "failures": 1 })).await.expect(200);
    let hub = hub.restart().await;
    let asked = agents[0].api.at(hub.url()).post("/v1/agent/checks", json!({})).await.expect(200);
    assert_eq!(asked["missing"], json!([check.id]));
    agents[0].probes(&hub, failed()).await;
    hub.after(0).await;
    assert_eq!((&hub.owner.show(&check).await["status"], hub.active().await), (&json!("pending"), json!([])));
}

#[tokio::test]
async fn a_host_speaks_only_for_its_own_checks_and_no_faster_than_they_run() {
    let hub = TestHub::start().await;
    let (check, agents) = in_office(&hub, 2).await;
    let outsider = hub.enroll("laptop").await;
    let tenant = hub.owner.other_account("tenant").await.enroll("office", json!({ "site": "office" })).await;
    let revision =
        agents[0].probes(&hub, json!({ "outcome": "failed", "reason": "a\nb".repeat(500) })).await[0]["revision"]
            .take();
    let forged =
        json!({ "results": [{ "check_id": check.id, "revision": revision, "age_ms": 0, "result": failed() }] });
    for agent in [&outsider, &tenant, &agents[0], &agents[0]] {
        let response = agent.api.post("/v1/agent/checks", forged.clone()).await.expect(200);
        assert_eq!(response["checks"] == json!([]), agent.id != agents[0].id);
    }
    agents[1].report(json!({ "cpu_pct": 1 })).await.expect(204);

    let places = hub.owner.show(&check).await["places"].take();
    assert_eq!([column(&places, "state"), column(&places, "failures")], [json!(["failing", "absent"]), json!([1, 0])]);
    let reason = text(&places[0]["result"]["reason"]);
    assert!(reason.len() <= 300 && !reason.contains('\n'));
    assert_has(&text(&places[1]["result"]["reason"]), "check_targets");
}

#[tokio::test]
async fn a_wide_selector_gets_twenty_places_and_replaces_those_that_go() {
    let hub = TestHub::start().await;
    let (_, agents) = in_office(&hub, 22).await;
    let count_assigned = async |agents: &[Agent]| {
        let mut count = 0;
        for agent in agents {
            count += agent.probes(&hub, passed()).await.len();
        }
        count
    };
    assert_eq!(count_assigned(&agents).await, 20);
    hub.owner.delete(&format!("/v1/hosts/{}", agents[0].id)).await.expect(204);
    assert_eq!(count_assigned(&agents[20..]).await, 1);
}

#[tokio::test]
async fn each_metric_of_a_check_has_the_history_and_export_that_it_names_and_fires_a_rule() {
    let hub = TestHub::start().await;
    let (check, agents) = in_office(&hub, 1).await;
    let mut table = hub.owner.get("/v1/metrics?limit=1000").await.expect(200)["items"].as_array().unwrap().clone();
    table.retain(|metric| metric["resource"] == "check");
    for metric in &table {
        hub.owner.post("/v1/alert-rules", json!({ "metric": metric["name"], "threshold": 1 })).await.expect(201);
    }
    let result = json!({
        "outcome": "passed", "latency_ms": 14, "dns_ms": 2, "connect_ms": 3, "tls_ms": 4, "first_byte_ms": 5,
        "certificate_expires_at": hub.clock.now() + Duration::from_hours(24 * 10),
    });
    round(&hub, &agents, &[result]).await;

    let alerts = hub.owner.get("/v1/alerts").await.expect(200)["items"].take();
    let page = hub.owner.get("/metrics").await.text;
    let path = format!("{}/history", check.path);
    let stored = async || Some(hub.owner.get(&path).await.expect(200)["series"].take()).filter(|it| *it != json!([]));
    let series = eventually("history", stored).await;
    assert_eq!((table.len(), &series[0]["name"]), (7, &json!("office-00")));
    for metric in &table {
        assert!(column(&alerts, "metric").as_array().unwrap().contains(&metric["name"]), "{metric}");
        assert_has(&page, &format!("\n{}{{check=", text(&metric["prometheus"]["name"])));
        let field = &metric["history"]["field"];
        assert!(field.is_null() || column(&series, "field").as_array().unwrap().contains(field), "{metric}");
    }
    let built_in = alerts.as_array().unwrap().iter().find(|alert| alert["title"] == "Certificate expiring").unwrap();
    assert_eq!(built_in["message"], "Certificate lifetime left is at 10 days (lower threshold 14 days)");
}
