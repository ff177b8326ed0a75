//! The default rules for the readings that only some hosts have.

use super::*;

#[tokio::test]
async fn each_default_rule_fires_on_its_reading_and_none_on_a_healthy_host() {
    let mut hub = TestHub::start().await;
    hub.owner.patch("/v1/settings", json!({ "offline_after_seconds": 86_400 })).await.expect(200);
    let report = |level: f64| {
        let host_metrics = [
            "cpu_steal_pct",
            "pressure_memory_pct",
            "pressure_io_pct",
            "traffic_quota_pct",
            "updates_security",
            "oom_kills_recent",
        ];
        let mut extra_metrics: Value = host_metrics.into_iter().map(|name| (name, level)).collect();
        extra_metrics["reboot_required"] = json!(level.min(1.0));
        json!({
            "extra_metrics": extra_metrics,
            "drives": [{ "name": "sda", "extra_metrics": { "drive_latency_ms": 10.0 * level } }],
            "hardware": {
                "batteries": [{ "name": "BAT0", "charge_pct": 100.0 - level }],
                "drive_wear": [{ "device": "sda", "wear_pct": level, "reallocated_sectors": level }],
            },
            "proxmox": {
                "storages": [{ "name": "nas", "active": level == 0.0 }],
                "guests": [{ "id": 1, "state": "running", "disk_used_bytes": level, "disk_total_bytes": 100 }],
            },
        })
    };
    let healthy = hub.enroll("healthy").await;
    let troubled = hub.enroll("troubled").await;
    for _ in 0..8 {
        healthy.report(report(0.0)).await.expect(204);
        troubled.report(report(92.0)).await.expect(204);
        hub.after(12 * 3600).await;
    }
    hub.log_in_again().await;
    let alerts = items(&hub.owner, "/v1/alerts").await;
    let line = |alert: &Value| format!("{}: {}", text(&alert["host_name"]), text(&alert["title"]));
    let mut found: Vec<_> = alerts.as_array().unwrap().iter().map(line).collect();
    found.sort();
    let titles = [
        "Battery charge low",
        "CPU steal high",
        "Drive latency high",
        "Drive wear high",
        "Guest disk usage high",
        "I/O pressure high",
        "Memory pressure high",
        "Out of memory",
        "Reallocated sectors",
        "Reboot required",
        "Security updates waiting",
        "Storage unavailable",
        "Traffic quota usage high",
    ];
    assert_eq!(found, titles.map(|title| format!("troubled: {title}")));
}
