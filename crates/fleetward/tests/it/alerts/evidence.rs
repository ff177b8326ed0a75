//! What counts as evidence: absent items, edits, silences, restarts, and hosts that the hub knows little of.

use super::*;

fn disks(share: Option<u32>) -> Value {
    let share = share.map(|used| json!({ "mount": "/mnt/share", "fs_type": "nfs4", "used_pct": used }));
    let disks: Vec<_> = [json!({ "mount": "/", "used_pct": 40 })].into_iter().chain(share).collect();
    json!({ "disks": disks })
}

fn uptime(seconds: u64) -> Value {
    json!({ "system": { "uptime_seconds": seconds } })
}

#[tokio::test]
async fn a_share_that_hangs_gives_one_notification_however_long_it_hangs() {
    let (hub, agent) = one_host().await;
    let receiver = hub.webhook().await;
    let mut hung = disks(None);
    hung["problems"] = json!([{ "collector": "file system", "item": "/mnt/share", "reason": "timed out" }]);
    for (seconds, report) in [(0, disks(Some(98))), (60, disks(Some(98))), (4, disks(None)), (4, disks(Some(98)))] {
        hub.hears(&agent, seconds, report).await;
    }
    for _ in 0..3 {
        hub.hears(&agent, 900, hung.clone()).await;
    }
    assert!(text(&hub.active().await[0]["message"]).ends_with("(threshold 90%). There is no reading at present"));
    hub.hears(&agent, 10, disks(Some(98))).await;
    hub.after(GATHERED).await;
    assert_eq!(receiver.summary(), ["firing 1"]);
}

#[tokio::test]
async fn raising_a_threshold_above_the_value_ends_the_alert_with_no_new_report() {
    let (hub, agent) = one_host().await;
    for seconds in [0, 300] {
        hub.hears(&agent, seconds, json!({ "ram_pct": 91 })).await;
    }
    for (threshold, expected) in [(90.5, json!(["Memory is at 91% (threshold 90.5%)"])), (95.0, json!([]))] {
        hub.owner.patch("/api/alerts/rules/ram_pct", json!({ "threshold": threshold })).await.expect(200);
        hub.after(0).await;
        assert_eq!(column(&hub.active().await, "message"), expected);
    }
    assert_eq!(hub.past_alerts().await[0]["threshold"], 90.5);
}

#[tokio::test]
async fn an_alert_shows_its_current_value_beside_the_first() {
    let (hub, agent) = one_host().await;
    hub.hears(&agent, 0, disks(Some(91))).await;
    for (used, ending) in [(91, ""), (96, ", and began at 91%"), (98, ", and began at 91%"), (87, ", and began at 91%")]
    {
        hub.hears(&agent, 60, disks(Some(used))).await;
        let alert = hub.active().await[0].take();
        assert_eq!(alert["message"], format!("Disk usage of /mnt/share is at {used}% (threshold 90%){ending}"));
        assert_eq!([&alert["value"], &alert["firstValue"]], [f64::from(used), 91.0]);
    }
}

#[tokio::test]
async fn a_reboot_inside_a_silence_sends_nothing_even_if_the_host_reports_it_later() {
    for first_report_after in [10, 40] {
        let (hub, agent) = one_host().await;
        let receiver = hub.webhook().await;
        hub.hears(&agent, 0, uptime(86_400)).await;
        hub.owner.post("/api/alerts/silences", json!({ "duration_seconds": 20 })).await.expect(201);
        hub.clock.advance(Duration::from_secs(first_report_after));
        hub.owner.patch("/api/alerts/rules/cpu_pct", json!({ "threshold": 99 })).await.expect(200);
        hub.hears(&agent, 0, uptime(first_report_after - 5)).await;
        let hub = hub.restart().await;
        hub.hears(&agent, 60, uptime(first_report_after + 55)).await;
        hub.after(GATHERED).await;
        assert_eq!((hub.active_types().await, receiver.attempts()), (json!(["reboot"]), 0));

        hub.hears(&agent, 10, uptime(1)).await;
        hub.after(GATHERED).await;
        assert_eq!((hub.active_types().await, receiver.summary()), (json!(["reboot"]), vec!["firing 1".to_owned()]));
    }
}

#[tokio::test]
async fn a_reboot_that_was_cleared_does_not_notify_again_after_a_restart() {
    let (hub, agent) = one_host().await;
    hub.hears(&agent, 0, uptime(86_400)).await;
    hub.hears(&agent, 60, uptime(20)).await;
    hub.owner.post(&format!("/api/alerts/{}/clear", text(&hub.active().await[0]["id"])), json!({})).await.expect(200);
    let hub = hub.restart().await;
    hub.hears(&agent, 30, uptime(50)).await;
    assert_eq!((hub.active().await, hub.past_alerts().await.len()), (json!([]), 1));
}

#[tokio::test]
async fn old_one_off_jobs_are_not_missed_but_a_container_that_ran_is_also_after_a_restart() {
    let (hub, agent) = one_host().await;
    let containers = |app| {
        let job = json!({ "id": "c1", "name": "job", "state": "exited", "exit_code": 1 });
        json!({ "containers": [job, { "id": "c2", "name": "app", "state": app }] })
    };
    hub.hears(&agent, 0, containers("running")).await;
    let hub = hub.restart().await;
    for _ in 0..2 {
        hub.hears(&agent, 30, containers("exited")).await;
    }
    assert_eq!(column(&hub.active().await, "resourceName"), json!(["app"]));
}

#[tokio::test]
async fn a_dead_drive_is_an_alert_and_a_denied_one_gets_the_command_that_fixes_it() {
    let (hub, agent) = one_host().await;
    let denial = json!({ "path": "/dev/sda", "runs_as": "fleetward-agent" });
    let problems = json!([
        { "collector": "SMART", "item": "/dev/sda", "reason": "Permission denied", "denied": denial },
        { "collector": "SMART", "item": "/dev/sdb", "reason": "INQUIRY failed", "is_failure": true },
    ]);
    hub.hears(&agent, 0, json!({ "smart": [{ "device": "/dev/sdb" }], "problems": problems })).await;
    assert_eq!(column(&hub.active().await, "message"), json!(["Drive /dev/sdb is unreadable: INQUIRY failed"]));
    let unknown = hub.owner.host(agent.id).await["unknown_readings"].take();
    assert!(
        text(&unknown[0]["fix"]).ends_with("sudo systemctl restart fleetward-agent") && unknown[1]["fix"].is_null()
    );
}

#[tokio::test]
async fn the_hubs_own_machine_says_what_it_cannot_read() {
    let folder = tempfile::tempdir().unwrap();
    let hub = RealHub::start(folder.path(), |hub| {
        hub.env_remove("FLEETWARD_NO_LOCAL_AGENT").env("FLEETWARD_CONTAINER_SOCKETS", "/nowhere/docker.sock")
    })
    .await;
    let says_why = |host: &Value| host["unknown_readings"].to_string().contains("cannot use /nowhere/docker.sock");
    eventually("the reason", async || Some(hub.owner.host(1).await).filter(says_why)).await;
}

#[tokio::test]
async fn a_slow_agent_that_states_no_interval_is_learned_and_an_outage_is_not() {
    let hub = TestHub::start().await;
    let agent = hub.enroll("lumen").await;
    for seconds in [0, 90, 90, 3000] {
        hub.hears(&agent, seconds, json!({ "cpu_pct": 1 })).await;
    }
    let hub = hub.restart().await;
    hub.hears(&agent, 90, json!({ "cpu_pct": 1 })).await;
    for (seconds, status) in [(89, "online"), (170, "online"), (20, "offline")] {
        hub.after(seconds).await;
        assert_eq!(hub.owner.host(agent.id).await["status"], status);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_host_that_dies_while_the_hub_is_killed_is_offline_with_its_last_seen_time_and_an_alert() {
    let folder = tempfile::tempdir().unwrap();
    let mut hub = RealHub::start(folder.path(), |hub| hub).await;
    hub.owner.patch("/api/settings/general", json!({ "offline_after_seconds": 3 })).await.expect(200);
    let agent = hub.owner.enroll("db", json!({})).await;
    agent.report(json!({ "cpu_pct": 1 })).await.expect(204);
    let last_seen_at = hub.owner.host(agent.id).await["last_seen_at"].take();
    hub.process.kill();

    let hub = RealHub::start(folder.path(), |hub| hub).await;
    let alert = eventually("the alert", async || hub.owner.get("/api/alerts/active").await.body.get(0).cloned()).await;
    let host = hub.owner.host(agent.id).await;
    assert_eq!([&alert["type"], &host["status"]], ["host-offline", "offline"]);
    assert_eq!([&alert["startTime"], &host["last_seen_at"]], [&last_seen_at; 2]);
}
