//! Reports on `/api/ingest`, and what history and the live state make of them.

use std::time::Duration;

use fleetward_series::Reading;
use fleetward_wire::Timestamp;

use crate::support::*;

on_both_databases!(recorded_lumen_requests_are_stored_late_and_repeated, history_outlasts_raw_retention_as_rollups);

const MINUTE: Duration = Duration::from_secs(60);
const DAY: Duration = Duration::from_secs(24 * 3600);

fn time_of(value: &Value) -> Timestamp {
    text(value).parse().unwrap()
}

/// Checks each point against the mean of the distinct reports in its five seconds.
fn assert_history_is(points: &Value, reports: &[&Value]) {
    let bucket = |body: &Value| time_of(&body["ts"]).seconds() / 5;
    let buckets: std::collections::BTreeSet<_> = reports.iter().map(|report| bucket(report)).collect();
    let points = points.as_array().unwrap();
    assert_eq!(points.iter().map(bucket).collect::<Vec<_>>(), Vec::from_iter(buckets));
    for point in points {
        let within: Vec<_> = reports.iter().filter(|report| bucket(report) == bucket(point)).collect();
        for name in Reading::ALL.map(Reading::name) {
            let mean = within.iter().map(|report| report[name].as_f64().unwrap()).sum::<f64>() / within.len() as f64;
            if name == "temp_c" {
                assert_eq!((mean, &point[name]), (0.0, &Value::Null), "0 means no sensor");
                continue;
            }
            let allowed = if name.ends_with("_pct") { 0.006 } else { mean * 0.0005 };
            assert!((point[name].as_f64().unwrap() - mean).abs() <= allowed, "{name} should be {mean}: {point}");
        }
    }
}

async fn recorded_lumen_requests_are_stored_late_and_repeated(backend: Backend) {
    let mut hub = TestHub::on(backend).await;
    hub.clock.set("2026-12-21T05:41:00Z".parse().unwrap());
    hub.log_in_again().await;
    let files = [
        "ingest-first.json",
        "ingest-steady.json",
        "ingest-full.json",
        "outage-replay.jsonl",
        "blocked-backlog.jsonl",
        "redirect-302.jsonl",
    ];
    for file in files {
        let agent = hub.enroll(file).await;
        let mut requests = recording(&format!("lumen/{file}"));
        requests.retain(|request| request["method"] == "POST" || request["path"] == "/api/agent/policy");
        let mut reports: Vec<_> =
            requests.iter().map(|request| &request["body"]).filter(|body| !body.is_null()).collect();
        reports.sort_by_key(|report| time_of(&report["ts"]));
        reports.dedup();

        // Once as recorded. Then the oldest again, after compaction: counted twice, it would move a mean.
        for request in &requests {
            match &request["body"] {
                Value::Null => {
                    assert!(agent.api.get("/api/agent/policy").await.expect(200)["collection_interval"].is_null())
                }
                body => drop(agent.report(body.clone()).await.expect(204)),
            }
        }
        assert_history_is(&hub.owner.points(agent.id).await, &reports);
        hub.hub.maintain().await.unwrap();
        agent.report(reports[0].clone()).await.expect(204);
        assert_history_is(&hub.owner.points(agent.id).await, &reports);

        let live = hub.owner.host(agent.id).await;
        let newest = reports.last().unwrap();
        assert_eq!(time_of(&live["report"]["ts"]), time_of(&newest["ts"]), "{file}");
        assert_eq!(live["report"]["system"], newest["system"]);
        assert_eq!(live["status"], "online");
    }
}

#[tokio::test]
async fn containers_and_gpus_get_history_and_command_lines_are_dropped() {
    let hub = TestHub::start().await;
    let agent = hub.enroll("gpu-01").await;
    let mut report = recording("lumen/ingest-full.json").remove(0)["body"].take();
    report["ts"] = json!(hub.clock.now());
    agent.report(report).await.expect(204);

    let history = hub.owner.get(&format!("/v1/hosts/{}/history", agent.id)).await.expect(200);
    let mean = |name: &str, field: &str| {
        let found = history["series"]
            .as_array()
            .unwrap()
            .iter()
            .find(|series| series["name"] == name && series["field"] == field);
        found.unwrap()["mean"][0].as_f64().unwrap()
    };
    assert_eq!(mean("0 Example GPU A", "util_pct"), 37.0);
    assert!((mean("proxy", "mem_used_bytes") / 48_332_800.0 - 1.0).abs() < 0.0005);
    let host = hub.owner.host(agent.id).await;
    assert_eq!(column(&host["report"]["processes"], "name"), json!(["python3", "lumen-agent"]));
    assert!(!host.to_string().contains("app.py"));
}

#[tokio::test]
async fn the_token_alone_says_whose_report_it_is() {
    let hub = TestHub::start().await;
    let one = hub.enroll("one").await;
    let two = hub.enroll("two").await;
    let clone = |cpu| json!({ "host": "two", "machine_id": "same", "system": { "hostname": "two" }, "ts": hub.clock.now(), "cpu_pct": cpu });
    one.report(clone(11)).await.expect(204);
    assert_eq!(hub.owner.points(two.id).await, json!([]));
    two.report(clone(22)).await.expect(204);
    assert_eq!(column(&hub.owner.points(one.id).await, "cpu_pct"), json!([11.0]));
    assert_eq!(column(&hub.owner.points(two.id).await, "cpu_pct"), json!([22.0]));
}

#[tokio::test]
async fn the_scheme_is_lenient_and_the_token_is_strict() {
    let hub = TestHub::start().await;
    let token = hub.enroll("web").await.token;
    let other_case = token.replacen("fw_host", "fw_Host", 1);
    for (header, status) in [
        (format!("bearer {token}"), 204),
        (format!("BEARER {token}"), 204),
        (format!("Bearer  {token}"), 204),
        (format!("Bearer \"{token}\""), 401),
        (format!("Bearer {other_case}"), 401),
        (token.clone(), 401),
    ] {
        hub.anonymous.with("authorization", &header).post("/api/ingest", json!({})).await.expect(status);
    }
    hub.anonymous.post("/api/ingest", json!({})).await.expect_error(401, "missing or malformed Authorization");
    hub.anonymous.post(&format!("/api/ingest?token={token}"), json!({})).await.expect_error(401, "only a popout token");
}

#[tokio::test]
async fn a_bad_body_is_named_and_stores_nothing() {
    let hub = TestHub::start().await;
    let agent = hub.enroll("web").await;
    let deep = format!(r#"{{"extra":{}{}}}"#, "[".repeat(64), "]".repeat(64));
    for (body, naming) in [
        ("", "invalid JSON"),
        (r#"{"cpu_pct": 1"#, "invalid JSON"),
        (r#"{"cpu_pct": "high"}"#, "cpu_pct: wrong type, expected a number"),
        (r#"{"system": {"uptime_seconds": []}}"#, "system.uptime_seconds"),
        (r#"{"ts": "yesterday"}"#, "ts: expected an RFC 3339 time"),
        (r#"[{"cpu_pct": 1}, {"load1": true}]"#, "[1].load1"),
        (&deep, "deeper than 64"),
    ] {
        agent.api.send("POST", "/api/ingest", body).await.expect_error(400, naming);
    }
    let misplaced = agent.report(json!({ "cpu_pct": agent.token })).await;
    assert!(misplaced.status == 400 && !misplaced.text.contains(&agent.token));
    assert_eq!(hub.owner.points(agent.id).await, json!([]));
    assert_eq!(hub.owner.host(agent.id).await["status"], "pending");
}

#[tokio::test]
async fn an_odd_value_never_costs_the_report() {
    let hub = TestHub::start().await;
    let agent = hub.enroll("web").await;
    let system = json!({ "uptime_seconds": -1, "cpu_count": 2.0, "os": "é".repeat(500) });
    let odd = json!({ "cpu_pct": 101, "ram_pct": -3, "net_rx_bps": -1, "load1": 0.5, "load5": null, "system": system, "new": {} });
    agent.report(odd).await.expect(204);
    let point = &hub.owner.points(agent.id).await[0];
    let stored = ["cpu_pct", "ram_pct", "net_rx_bps", "load1", "load5", "disk_pct"].map(|name| point[name].as_f64());
    assert_eq!(stored, [Some(100.0), Some(0.0), None, Some(0.5), None, None]);
    assert_eq!(hub.owner.host(agent.id).await["report"]["system"], json!({ "cpu_count": 2, "os": "é".repeat(128) }));
}

#[tokio::test]
async fn a_gzipped_array_is_stored_and_its_newest_report_is_live() {
    let hub = TestHub::start().await;
    let agent = hub.enroll("web").await;
    let now = hub.clock.now();
    let reports = json!([{ "ts": now, "cpu_pct": 2 }, { "ts": now - 5 * MINUTE, "cpu_pct": 1 }]);
    agent
        .api
        .with("content-encoding", "gzip")
        .send("POST", "/api/ingest", gzip(&reports.to_string()))
        .await
        .expect(204);
    assert_eq!(column(&hub.owner.points(agent.id).await, "cpu_pct"), json!([1.0, 2.0]));
    assert_eq!(hub.owner.host(agent.id).await["readings"]["cpu_pct"], 2.0);
}

#[tokio::test]
async fn a_wrong_clock_is_corrected_and_shown() {
    let hub = TestHub::start().await;
    for (name, skew_seconds) in [("slow", -600), ("fast", 7200)] {
        let agent = hub.enroll(name).await;
        let report_at = async |skew_seconds: i64, cpu: u8| {
            hub.clock.advance(Duration::from_secs(20));
            let ts = Timestamp::from_millis(hub.clock.now().millis() + skew_seconds * 1000);
            agent.report(json!({ "ts": ts, "cpu_pct": cpu })).await.expect(204);
            let host = hub.owner.host(agent.id).await;
            assert_eq!(host["status"], "online");
            assert!(hub.clock.now().since(time_of(&host["last_seen_at"])) < Duration::from_secs(10));
            host
        };
        for cpu in 1..4 {
            report_at(skew_seconds, cpu).await;
        }
        let host = report_at(skew_seconds, 4).await;
        assert!((host["clock_skew_seconds"].as_i64().unwrap() - skew_seconds).abs() <= 5, "{host}");
        let newest = hub.owner.points(agent.id).await.as_array().unwrap().last().unwrap().clone();
        assert!(
            newest["cpu_pct"] == 4.0 && hub.clock.now().since(time_of(&newest["ts"])) < Duration::from_secs(15),
            "{newest}"
        );

        // Once the clock is put right, the live state must not wait for it to catch up with its old self.
        for cpu in 5..8 {
            report_at(0, cpu).await;
        }
        let host = report_at(0, 8).await;
        assert_eq!((&host["clock_skew_seconds"], &host["readings"]["cpu_pct"]), (&Value::Null, &json!(8.0)));
    }
}

#[tokio::test]
async fn a_backlog_is_not_a_slow_clock() {
    let hub = TestHub::start().await;
    let agent = hub.enroll("web").await;
    let began = hub.clock.now() - 30 * MINUTE;
    for index in 0..6 {
        hub.clock.advance(Duration::from_secs(1));
        agent.report(json!({ "ts": began + index * MINUTE, "cpu_pct": index })).await.expect(204);
    }
    assert_eq!(hub.owner.host(agent.id).await["clock_skew_seconds"], Value::Null);
    assert_eq!(time_of(&hub.owner.points(agent.id).await[5]["ts"]).seconds() / 5, (began + 5 * MINUTE).seconds() / 5);
}

async fn history_outlasts_raw_retention_as_rollups(backend: Backend) {
    let mut hub = TestHub::on(backend).await;
    let agent = hub.enroll("web").await;
    let began = Timestamp::from_millis(hub.clock.now().millis() / 300_000 * 300_000) - 10 * MINUTE;
    agent.report(json!([{ "ts": began, "cpu_pct": 10 }, { "ts": began + MINUTE, "cpu_pct": 30 }])).await.expect(204);
    agent.report(json!({ "ts": began - 401 * DAY, "cpu_pct": 99 })).await.expect(204);
    assert_eq!(hub.hub.ingest_counters.dropped.load(std::sync::atomic::Ordering::Relaxed), 1);

    let path = format!("/v1/hosts/{}/history?from={began}&to={}&step_seconds=60", agent.id, began + 5 * MINUTE);
    for (days, cpu) in [(1, json!([[10.0, 30.0], [10.0, 30.0]])), (30, json!([[20.0], [30.0]])), (420, json!([[], []]))]
    {
        hub.clock.set(began + days * DAY);
        hub.hub.maintain().await.unwrap();
        hub.log_in_again().await;
        let series = &hub.owner.get(&path).await.expect(200)["series"][0];
        assert_eq!(json!([series["mean"], series["max"]]), cpu, "after {days} days");
    }
}

#[tokio::test]
async fn the_window_and_step_follow_lumen() {
    let hub = TestHub::start().await;
    let path = format!("/api/hosts/{}/metrics", hub.enroll("web").await.id);
    let day = "from=2026-01-01T00:00:00Z&to=2026-01-02T00:00:00Z";
    for (query, step) in
        [("", 30), ("step=1s", 5), (day, 900), ("from=2025-01-01T00:00:00Z&to=2026-02-01T00:00:00Z", 86400)]
    {
        assert_eq!(hub.owner.get(&format!("{path}?{query}")).await.expect(200)["step_seconds"], step, "{query}");
    }
    hub.owner.get(&format!("{path}?{day}&step=5s")).await.expect_error(400, "too many points: 17280 > 2000");
    hub.owner.get(&format!("{path}?step=30")).await.expect_error(400, "step");
    hub.owner.get(&format!("{path}?from=monday")).await.expect_error(400, "from");
    hub.owner.get(&format!("{path}?from=2999-01-01T00:00:00Z")).await.expect_error(400, "from must be before to");
}

#[tokio::test]
async fn a_database_error_is_a_503_and_never_a_401() {
    let hub = TestHub::start().await;
    let agent = hub.enroll("web").await;
    hub.store.run_for_test("ALTER TABLE changes RENAME TO away").await.unwrap();
    let denial = eventually("the hub to stop trusting its memory", async || {
        Some(agent.report(json!({})).await).filter(|response| response.status != 204)
    })
    .await;
    assert_eq!((denial.status, denial.header("retry-after")), (503, "5"));
    hub.bearer("unknown").post("/api/ingest", json!({})).await.expect(503);
    hub.anonymous.get("/readyz").await.expect(503);

    hub.store.run_for_test("ALTER TABLE away RENAME TO changes").await.unwrap();
    agent.report(json!({})).await.expect(204);
}
