//! Inode usage, a reading that has no field of its own: from the real agent to history, `/metrics` and an alert.

use std::process::Command;

use super::*;

const METRIC: &str = "inodes_used_pct";
/// Other programs create and delete files meanwhile.
const TOLERANCE_PCT: f64 = 0.1;

/// `None` if the file system counts no inodes.
fn df_inodes_used_pct(mount: &str) -> Option<f64> {
    let output = succeeds(Command::new("df").args(["-i", "-P", mount]));
    let count = |column| output.lines().last()?.split_whitespace().nth(column)?.parse::<f64>().ok();
    Some(100.0 * count(2)? / count(1).filter(|total| *total > 0.0)?)
}

fn disks(values: impl IntoIterator<Item = Value>) -> Value {
    let disk = |(n, value)| json!({ "mount": format!("/{n}"), "extra_metrics": { METRIC: value } });
    json!({ "disks": values.into_iter().enumerate().map(disk).collect::<Value>() })
}

async fn inode_series(hub: &TestHub, host_id: i64) -> Vec<Value> {
    let history = hub.owner.get(&format!("/v1/hosts/{host_id}/history")).await.expect(200);
    history["series"].as_array().unwrap().iter().filter(|series| series["field"] == METRIC).cloned().collect()
}

#[cfg(target_os = "linux")]
#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs df, and a file system that counts inodes"]
async fn the_agents_inode_usage_agrees_with_df_in_history_metrics_and_an_alert() {
    let (hub, host) = one_host().await;
    let state = tempfile::tempdir().unwrap();
    let mut command = agent_command();
    command.arg("run").env("FLEETWARD_HUB_URL", hub.url()).env("FLEETWARD_TOKEN", &host.token);
    command.env("FLEETWARD_STATE_DIR", state.path()).env("FLEETWARD_CONTAINER_SOCKETS", "none");
    let _agent = Process::spawn(command.env("FLEETWARD_INTERVAL", "250ms"));
    let listed = async || hub.owner.host(host.id).await["report"]["disks"].as_array().cloned();
    let mut counted = Vec::new();
    for disk in eventually("a report", listed).await {
        let mount = text(&disk["mount"]);
        let expected = df_inodes_used_pct(&mount);
        assert_eq!(disk["extra_metrics"][METRIC].is_number(), expected.is_some(), "{disk}");
        counted.extend(expected.map(|expected| (mount, expected)));
    }
    let fullest = counted.into_iter().max_by(|one, other| one.1.total_cmp(&other.1));
    let (mount, expected) = fullest.expect("a file system that counts inodes");
    let assert_agrees =
        |found: f64| assert!((found - expected).abs() <= TOLERANCE_PCT, "{found}, and df has {expected}");

    let series = inode_series(&hub, host.id).await.into_iter().find(|series| series["name"] == mount).unwrap();
    assert_agrees(series["mean"][0].as_f64().unwrap());

    let page = hub.owner.get("/metrics").await.text;
    let name = format!("fleetward_filesystem_inodes_used_ratio{{host=\"db\",mount=\"{mount}\"}} ");
    assert_agrees(100.0 * page.lines().find_map(|line| line.strip_prefix(&name)).unwrap().parse::<f64>().unwrap());

    let rule = json!({ "metric": METRIC, "threshold": (expected / 2.0).max(0.01) });
    hub.owner.post("/api/alerts/rules", rule).await.expect(201);
    let is_it = |alert: &&Value| text(&alert["message"]).starts_with(&format!("Inode usage of {mount} is at "));
    let firing = async || hub.active().await.as_array()?.iter().find(is_it).cloned();
    assert_agrees(eventually("the alert", firing).await["value"].as_f64().unwrap());
}

#[tokio::test]
async fn inode_usage_is_kept_within_bounds_and_a_gap_has_no_series() {
    let (hub, agent) = one_host().await;
    hub.hears(&agent, 0, disks([json!(140), json!(null), json!(12.5)])).await;
    assert_eq!(column(&json!(inode_series(&hub, agent.id).await), "max"), json!([[100.0], [12.5]]));
    agent.report(disks([json!("full")])).await.expect_error(400, "inodes_used_pct");
}

#[tokio::test]
async fn inode_usage_counts_towards_the_series_quota() {
    let (hub, agent) = one_host().await;
    let mut report = disks(vec![json!(1); 5_000]);
    report["interfaces"] = (0..2_600).map(|n| json!({ "name": n.to_string(), "rx_bps": 1, "tx_bps": 1 })).collect();
    agent.report(report).await.expect(204);
    assert!(hub.owner.host(agent.id).await["warnings"].to_string().contains("10,000 series"));
}
