//! The metric table, as `/v1/metrics`, history, `/metrics` and threshold rules each show it.

use super::*;

const RULES: &str = "/api/alerts/rules";

/// One resource of each kind that a report lists, with a reading in each field.
fn full_report() -> Value {
    json!({
        "cpu_pct": 1, "ram_pct": 2, "swap_pct": 3, "disk_pct": 4, "load1": 5, "load5": 6, "load15": 7,
        "net_rx_bps": 8, "net_tx_bps": 9, "disk_r_bps": 10, "disk_w_bps": 11, "temp_c": 12, "failed_units": ["a"],
        "system": { "uptime_seconds": 9000 }, "memory": { "total_bytes": 1024 },
        "disks": [{ "mount": "/", "used_pct": 13, "used_bytes": 14, "total_bytes": 15 }],
        "drives": [{ "name": "sda", "read_bps": 16, "write_bps": 17 }],
        "interfaces": [{ "name": "eth0", "rx_bps": 18, "tx_bps": 19 }],
        "sensors": [{ "name": "acpi", "temp_c": 20 }],
        "gpus": [{ "index": 1, "name": "g", "util_pct": 21, "temp_c": 22, "mem_used_mb": 2 }],
        "smart": [{ "device": "sda", "passed": true, "temp_c": 23 }],
        "raid": [{ "device": "md0", "degraded": true, "rebuild_pct": 24 }],
        "containers": [{
            "id": "c1", "name": "app", "state": "running", "cpu_pct": 25, "mem_pct": 26, "mem_used_bytes": 27,
            "net_rx_bps": 28, "net_tx_bps": 29, "restart_count": 30,
        }],
    })
}

async fn alerts_of(hub: &TestHub, rule: &Value) -> Vec<Value> {
    let active = hub.active().await;
    let is_its = |alert: &&Value| text(&alert["id"]).ends_with(&text(&rule["id"]));
    active.as_array().unwrap().iter().filter(is_its).cloned().collect()
}

#[tokio::test]
async fn history_keys_and_prometheus_series_keep_their_released_names() {
    let (hub, agent) = one_host().await;
    hub.hears(&agent, 0, full_report()).await;

    let history = hub.owner.get(&format!("/v1/hosts/{}/history", agent.id)).await.expect(200);
    let key =
        |it: &Value| format!("{}:{}:{} {}", text(&it["group"]), text(&it["field"]), text(&it["name"]), it["max"][0]);
    let mut keys: Vec<_> = history["series"].as_array().unwrap().iter().skip(12).map(key).collect();
    keys.sort();
    let released = [
        "container:cpu_pct:app 25.0",
        "container:mem_used_bytes:app 27.0",
        "disk:used_pct:/ 13.0",
        "drive:read_bps:sda 16.0",
        "drive:write_bps:sda 17.0",
        "gpu:mem_used_mb:1 g 2.0",
        "gpu:temp_c:1 g 22.0",
        "gpu:util_pct:1 g 21.0",
        "interface:rx_bps:eth0 18.0",
        "interface:tx_bps:eth0 19.0",
        "sensor:temp_c:acpi 20.0",
    ];
    keys.retain(|key| !key.starts_with("container:net_"));
    assert_eq!(keys, released);

    let page = hub.owner.get("/metrics").await.text;
    for line in [
        r#"host_cpu_ratio{host="db"} 0.01"#,
        r#"host_memory_ratio{host="db"} 0.02"#,
        r#"host_memory_size_bytes{host="db"} 1024"#,
        r#"host_swap_ratio{host="db"} 0.03"#,
        r#"host_disk_ratio{host="db"} 0.04"#,
        r#"host_load1{host="db"} 5"#,
        r#"host_load5{host="db"} 6"#,
        r#"host_load15{host="db"} 7"#,
        r#"host_network_receive_bytes_per_second{host="db"} 8"#,
        r#"host_network_transmit_bytes_per_second{host="db"} 9"#,
        r#"host_disk_read_bytes_per_second{host="db"} 10"#,
        r#"host_disk_write_bytes_per_second{host="db"} 11"#,
        r#"host_temperature_celsius{host="db"} 12"#,
        r#"host_uptime_seconds{host="db"} 9000"#,
        r#"host_failed_units{host="db"} 1"#,
        r#"filesystem_used_ratio{host="db",mount="/"} 0.13"#,
        r#"filesystem_used_bytes{host="db",mount="/"} 14"#,
        r#"filesystem_size_bytes{host="db",mount="/"} 15"#,
        r#"interface_receive_bytes_per_second{host="db",interface="eth0"} 18"#,
        r#"interface_transmit_bytes_per_second{host="db",interface="eth0"} 19"#,
        r#"sensor_temperature_celsius{host="db",sensor="acpi"} 20"#,
        r#"gpu_busy_ratio{host="db",gpu="1 g"} 0.21"#,
        r#"gpu_memory_used_bytes{host="db",gpu="1 g"} 2097152"#,
        r#"gpu_temperature_celsius{host="db",gpu="1 g"} 22"#,
        r#"smart_passed{host="db",device="sda"} 1"#,
        r#"raid_degraded{host="db",device="md0"} 1"#,
        r#"container_running{host="db",container="app"} 1"#,
        r#"container_cpu_ratio{host="db",container="app"} 0.25"#,
        r#"container_memory_used_bytes{host="db",container="app"} 27"#,
        r#"container_restarts_total{host="db",container="app"} 30"#,
    ] {
        assert!(page.contains(&format!("\nfleetward_{line}\n")), "{line} is not in:\n{page}");
    }
}

#[tokio::test]
async fn each_listed_metric_has_the_history_and_export_that_it_names_and_fires_a_rule() {
    let (hub, agent) = one_host().await;
    let mut table = hub.owner.get("/v1/metrics?limit=1000").await.expect(200)["items"].take();
    // The tests of checks do the same for theirs.
    table.as_array_mut().unwrap().retain(|metric| metric["resource"] != "check");
    let mut report = full_report();
    // Each resource picks out those that are its own.
    let all: Value = table.as_array().unwrap().iter().map(|metric| (text(&metric["name"]), 1)).collect();
    report["proxmox"] = json!({
        "cluster": { "id": "a", "quorate": true },
        "guests": [{
            "id": 100, "kind": "qemu", "state": "running", "cpu_pct": 31, "mem_used_bytes": 32, "mem_total_bytes": 33,
            "disk_used_bytes": 34, "disk_total_bytes": 35, "extra_metrics": all,
        }],
        "storages": [{ "name": "local", "active": true, "used_bytes": 36, "total_bytes": 37 }],
        "backups": [{ "guest_id": 100, "last_success_at": "2020-01-01T00:00:00Z" }],
    });
    report["hardware"] = json!({
        "fans": [{ "name": "cpu", "rpm": 38 }],
        "batteries": [{ "name": "BAT0", "charge_pct": 39, "discharging": true }],
        "drive_wear": [{ "device": "sda", "wear_pct": 40, "reallocated_sectors": 41 }],
    });
    report["custom"] = json!({
        "series": [{ "name": "queue", "value": 42 }],
        "files": [{ "name": "mail.prom" }],
        "plugins": [{ "name": "disk", "state": "warning" }],
    });
    for list in ["disks", "drives", "interfaces", "gpus", "containers"] {
        report[list][0]["extra_metrics"] = all.clone();
    }
    report["extra_metrics"] = all;
    let services = json!({ "services": [{ "code": "shop", "health": { "status": "UP" } }] });
    agent.api.post(&format!("/api/agents/{}/services/report", agent.id), services).await.expect(200);
    let mut rules = Vec::new();
    for metric in table.as_array().unwrap() {
        let series = (metric["name"] == "custom").then_some("queue");
        let rule = json!({ "metric": metric["name"], "series": series, "threshold": 1 });
        rules.push(hub.owner.post(RULES, rule).await.expect(201));
    }
    hub.hears(&agent, 0, report).await;

    let history = hub.owner.get(&format!("/v1/hosts/{}/history", agent.id)).await.expect(200);
    let page = hub.owner.get("/metrics").await.text;
    assert!(rules.len() > 30);
    for (metric, rule) in table.as_array().unwrap().iter().zip(&rules) {
        assert_eq!(column(&json!(alerts_of(&hub, rule).await), "metric"), json!([metric["name"]]));
        let is_its = |it: &Value| json!({ "group": it["group"], "field": it["field"] }) == metric["history"];
        assert_eq!(history["series"].as_array().unwrap().iter().any(is_its), !metric["history"].is_null(), "{metric}");
        let name = metric["prometheus"]["name"].as_str();
        assert!(name.is_none_or(|name| page.contains(&format!("\n{name}{{host=\"db\""))), "{metric}");
    }
}

#[tokio::test]
async fn threshold_alerts_keep_their_released_ids_and_new_resources_get_their_own() {
    let (hub, agent) = one_host().await;
    for (metric, id, message) in [
        ("net_rx_bps", "host:N-network-in", "Incoming traffic is at 8 B/s (threshold 1 B/s)"),
        ("load5", "host:N-load5", "5-minute load is at 6 (threshold 1)"),
        ("disk_pct", "host:N/disk:unknown-disk", "Disk usage of / is at 13% (threshold 1%)"),
        ("gpu_util_pct", "host:N-gpu", "GPU load is at 21% (threshold 1%)"),
        ("container_mem_pct", "docker:N/c1-memory", "Container memory of app is at 26% (threshold 1%)"),
        ("gpu_temp_c", "host:N/gpu:1-g-gpu_temp_c", "GPU temperature of 1 g is at 22 °C (threshold 1 °C)"),
    ] {
        let rule = hub.owner.post(RULES, json!({ "metric": metric, "threshold": 1 })).await.expect(201);
        hub.hears(&agent, 10, full_report()).await;
        let alert = alerts_of(&hub, &rule).await.remove(0);
        assert_eq!(alert["id"], format!("{}@{}", id.replace('N', &agent.id.to_string()), text(&rule["id"])));
        assert_eq!(alert["message"], message);
        assert_eq!(rule.get("direction"), None, "a rule that fires above keeps its released JSON");
    }
}

#[tokio::test]
async fn a_rule_fires_below_its_threshold_escalates_and_clears_above_its_clear_level() {
    let (hub, agent) = one_host().await;
    let receiver = hub.webhook().await;
    let rule = json!({ "metric": "interface_rx_bps", "direction": "below", "threshold": 1000, "critical": 0, "ignore": ["lo"] });
    let rule = hub.owner.post(RULES, rule).await.expect(201);
    assert_eq!(rule["name"], "Interface receive rate low");
    assert_eq!(rule["clear"], 1100.0);
    assert_eq!(rule["direction"], "below");
    let hub = hub.restart().await;
    for (rate, levels) in [
        (json!(1001), json!([])),
        (json!(null), json!([])),
        (json!(1000), json!(["warning"])),
        (json!(1100), json!(["warning"])),
        (json!(null), json!(["warning"])),
        (json!(0), json!(["critical"])),
        (json!(1101), json!([])),
    ] {
        let interfaces = json!([{ "name": "lo", "rx_bps": 0 }, { "name": "eth0", "rx_bps": rate }]);
        hub.hears(&agent, 10, json!({ "interfaces": interfaces })).await;
        hub.after(GATHERED).await;
        assert_eq!(column(&hub.active().await, "level"), levels, "at {rate}");
    }
    assert_eq!(receiver.summary(), ["firing 1", "firing 1", "resolved 1"]);
    let words = receiver.accepted()[0].words();
    assert!(words.starts_with("db: Interface receive rate of eth0 is at 1 kB/s (lower threshold 1 kB/s)"), "{words}");
}

#[tokio::test]
async fn one_alert_for_all_gpus_follows_the_worst_in_either_direction() {
    let (hub, agent) = one_host().await;
    for (direction, value) in [("above", 80.0), ("below", 20.0)] {
        let rule = json!({ "metric": "gpu_util_pct", "direction": direction, "threshold": 50 });
        let rule = hub.owner.post(RULES, rule).await.expect(201);
        let gpus = json!([{ "index": 0, "util_pct": 80 }, { "index": 1, "util_pct": 20 }, { "index": 2 }]);
        hub.hears(&agent, 10, json!({ "gpus": gpus })).await;
        assert_eq!(column(&json!(alerts_of(&hub, &rule).await), "value"), json!([value]));
    }
}

#[tokio::test]
async fn the_levels_of_a_rule_that_fires_below_are_validated_in_mirror() {
    let hub = TestHub::start().await;
    let rule = json!({ "metric": "cpu_pct", "direction": "below", "threshold": 10, "critical": 5 });
    let path = format!("{RULES}/{}", text(&hub.owner.post(RULES, rule).await.expect(201)["id"]));
    for (edit, error) in [
        (json!({ "clear": 10 }), "clear must be below 100 and above the threshold of 10"),
        (json!({ "clear": 100 }), "clear must be below 100"),
        (json!({ "critical": 11 }), "critical must be from 0 to 10"),
        (json!({ "threshold": 100 }), "threshold must be from 0 to 99.99"),
        (json!({ "threshold": -1 }), "threshold must be from 0"),
        (json!({ "direction": "above" }), "direction cannot be changed"),
        (json!({ "direction": "sideways" }), "direction"),
    ] {
        hub.owner.patch(&path, edit).await.expect_error(400, error);
    }
    let other_type = json!({ "type": "reboot", "direction": "below" });
    hub.owner.post(RULES, other_type).await.expect_error(400, "direction is only for rules of type threshold");

    // Levels that were not given move out of the threshold's way.
    let raised = hub.owner.patch(&path, json!({ "threshold": 20 })).await.expect(200);
    assert_eq!(json!([raised["clear"], raised["critical"]]), json!([22.0, 5.0]));
    let lowered = hub.owner.patch(&path, json!({ "threshold": 4 })).await.expect(200);
    assert_eq!(json!([lowered["clear"], lowered["critical"]]), json!([22.0, null]));
}
