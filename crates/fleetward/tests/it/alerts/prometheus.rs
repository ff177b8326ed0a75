//! `/metrics` and the Grafana dashboard, against the real Prometheus.

use std::fs::File;

use super::*;

const DASHBOARD: &str = include_str!("../../../../../packaging/grafana/fleetward.json");

async fn hub_with_hosts() -> TestHub {
    let hub = TestHub::start().await;
    hub.tolerate_silence().await;
    let odd = "a \"quoted\"\\\nname";
    let report = json!({
        "cpu_pct": 42.5, "ram_pct": 1, "swap_pct": 1, "disk_pct": 1, "load1": 1, "load5": 1, "load15": 1,
        "net_rx_bps": 1, "net_tx_bps": 1, "disk_r_bps": 1, "disk_w_bps": 1, "temp_c": 50, "failed_units": [],
        "system": { "os": odd, "uptime_seconds": 9000 }, "memory": { "total_bytes": 1024 },
        "disks": [{ "mount": "/", "used_pct": 5, "used_bytes": 5, "total_bytes": 100 }],
        "interfaces": [{ "name": "eth0", "rx_bps": 1, "tx_bps": 2 }],
        "sensors": [{ "name": odd, "temp_c": 40 }, { "name": odd, "temp_c": 41 }],
        "gpus": [{ "name": "g", "util_pct": 1, "temp_c": 30, "mem_used_mb": 1 }],
        "smart": [{ "device": "sda", "passed": false }], "raid": [{ "device": "md0" }],
        "containers": [{ "name": "app", "state": "running", "cpu_pct": 1, "mem_used_bytes": 1, "restart_count": 0 }],
    });
    hub.hears(
        &hub.owner.enroll("db", json!({ "env": "prod", "rackId": "1", "a.b": "1", "a-b": "2" })).await,
        0,
        report,
    )
    .await;
    hub.hears(&hub.owner.enroll("toy", json!({ "env": "dev" })).await, 0, json!({ "ram_pct": 3 })).await;
    hub
}

#[tokio::test]
#[ignore = "needs Prometheus"]
async fn prometheus_scrapes_with_a_token_and_answers_the_dashboards_queries() {
    let hub = hub_with_hosts().await;
    let folder = tempfile::tempdir().unwrap();
    let reader = hub.with_scopes(&["monitoring:read"]).await;
    std::fs::write(folder.path().join("metrics"), reader.get("/metrics").await.text).unwrap();
    let page = File::open(folder.path().join("metrics")).unwrap();
    let lint =
        tool("promtool").args(["check", "metrics"]).stdin(page).output().expect("scripts/test installs promtool");
    assert!(lint.status.success() && lint.stderr.is_empty(), "{lint:?}");

    let job = json!({
        "job_name": "fleetward", "scrape_interval": "1s",
        "authorization": { "credentials": reader.token() },
        "static_configs": [{ "targets": [hub.url().trim_start_matches("http://")] }],
    });
    std::fs::write(folder.path().join("prometheus.yml"), json!({ "scrape_configs": [job] }).to_string()).unwrap();
    let options = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", "--web.listen-address=127.0.0.1:0"];
    let server = Process::spawn(tool("prometheus").args(options).current_dir(&folder));
    let prometheus = Api::new(&format!("http://{}", server.line_after("\"Listening on\" address=").await));
    let first_result = async |query: &str| {
        let path =
            format!("/api/v1/query?query={}", form_urlencoded::byte_serialize(query.as_bytes()).collect::<String>());
        eventually(query, async || prometheus.get(&path).await.body["data"]["result"].get(0).cloned()).await
    };
    assert_eq!(first_result(r#"fleetward_host_cpu_ratio{host="db"}"#).await["value"][1], "0.425");
    assert_eq!(first_result("fleetward_sensor_temperature_celsius").await["metric"]["sensor"], "a \"quoted\"\\\nname");
    let dashboard: Value = serde_json::from_str(DASHBOARD).unwrap();
    for panel in dashboard["panels"].as_array().unwrap() {
        for target in panel["targets"].as_array().unwrap() {
            first_result(&text(&target["expr"]).replace("$host", ".*").replace("$__rate_interval", "1m")).await;
        }
    }
}

#[tokio::test]
async fn metrics_keep_to_the_selector_and_hold_no_gaps_or_stale_readings() {
    let hub = hub_with_hosts().await;
    let narrow = hub.owner.api_token(json!({ "scopes": ["monitoring:read"], "selector": { "env": "dev" } })).await.1;
    let page = narrow.get("/metrics").await.text;
    assert!(
        page.contains("fleetward_host_memory_ratio{host=\"toy\"} 0.03\n") && page.contains("{level=\"critical\"} 0\n"),
        "{page}"
    );
    assert!(["\"db\"", "cpu_ratio", "fleetward_hub_"].iter().all(|hidden| !page.contains(hidden)), "{page}");
    hub.after(86_401).await;
    let page = narrow.get("/metrics").await.text;
    assert!(page.contains("fleetward_host_up{host=\"toy\"} 0\n") && !page.contains("memory_ratio"), "{page}");
}

#[tokio::test]
async fn a_hostile_label_adds_no_label_of_its_own() {
    let hub = TestHub::start().await;
    hub.hears(&hub.owner.enroll("db", json!({ "env": r#"\",planted="1"# })).await, 0, json!({ "cpu_pct": 1 })).await;
    let page = hub.owner.get("/metrics").await.text;
    assert!(page.contains(r#"label_env="\\\",planted=\"1""#), "{page}");
}
