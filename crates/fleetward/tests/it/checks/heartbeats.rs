//! Heartbeats, and uptime, which they let a test steer by the clock.

use super::*;

async fn hub_at(time: &str, backend: Backend) -> TestHub {
    let mut hub = TestHub::on(backend).await;
    hub.use_token_as_owner().await;
    hub.at(time).await;
    hub
}

async fn status(hub: &TestHub, check: &Check) -> String {
    text(&hub.owner.show(check).await["status"])
}

on_both_databases!(a_heartbeat_follows_its_pings_across_a_restart);
async fn a_heartbeat_follows_its_pings_across_a_restart(backend: Backend) {
    let hub = hub_at("2037-01-01T00:00:00Z", backend).await;
    let job = hub.owner.add_check(json!({ "name": "Backup", "period_seconds": HOUR, "grace_seconds": 60 })).await;
    assert_eq!(status(&hub, &job).await, "pending");
    hub.ping(&job, "").await;
    let hub = hub.restart().await;
    hub.after(HOUR + 50).await;
    assert_eq!(status(&hub, &job).await, "up");
    hub.after(10).await;
    assert_has(&text(&hub.active().await[0]["message"]), "No ping since 2037-01-01T00:00:0");

    hub.ping(&job, "/start").await;
    hub.after(30).await;
    hub.anonymous.send("POST", &format!("{}/0", job.ping_path), "the job's output").await.expect(200);
    hub.after(0).await;
    let shown = hub.owner.show(&job).await;
    assert!((30_000.0..35_000.0).contains(&shown["latency_ms"].as_f64().unwrap()), "{shown}");
    assert_eq!(hub.active().await, json!([]));

    for (signal, seconds, reason) in
        [("/3", 0, "exit code 3"), ("/fail", 0, "a failure"), ("/start", 61, "has not ended")]
    {
        hub.ping(&job, signal).await;
        hub.after(seconds).await;
        assert_has(&text(&hub.active().await[0]["message"]), reason);
        hub.anonymous.send("HEAD", &job.ping_path, "").await.expect(200);
        assert_eq!(status(&hub, &job).await, "up");
    }
    hub.anonymous.get(&format!("{}/256", job.ping_path)).await.expect_error(400, "exit code");
}

#[tokio::test]
async fn a_job_that_never_pings_is_noticed() {
    let hub = TestHub::start().await;
    hub.owner.add_check(json!({ "name": "Backup", "period_seconds": 60, "grace_seconds": 10 })).await;
    hub.after(71).await;
    assert_eq!(hub.active().await[0]["message"], "No ping has ever arrived");
}

/// Berlin's clocks skip 02:00 to 03:00 on 29 March 2037, and repeat that hour on 25 October.
#[tokio::test]
async fn a_cron_line_is_right_across_both_daylight_saving_changes() {
    let hub = hub_at("2037-03-28T01:30:05Z", Backend::Sqlite).await;
    let fields = json!({ "name": "Backup", "cron": "30 2 * * *", "time_zone": "Europe/Berlin", "grace_seconds": 600 });
    let job = hub.owner.add_check(fields).await;
    let due_after_ping_at = async |time| {
        hub.at(time).await;
        hub.ping(&job, "").await;
        time_of(&hub.owner.show(&job).await["due_at"]).to_whole_seconds()
    };
    assert_eq!(due_after_ping_at("2037-03-28T01:30:10Z").await, "2037-03-29T01:00:00Z");
    hub.at("2037-03-29T01:09:00Z").await;
    assert_eq!(status(&hub, &job).await, "up");
    hub.at("2037-03-29T01:10:01Z").await;
    assert_eq!(status(&hub, &job).await, "down");
    assert_eq!(due_after_ping_at("2037-03-29T01:11:00Z").await, "2037-03-30T00:30:00Z");
    // From a job whose clock is a little ahead.
    assert_eq!(due_after_ping_at("2037-10-25T00:29:57Z").await, "2037-10-26T01:30:00Z");
    hub.at("2037-10-25T02:00:00Z").await;
    assert_eq!(status(&hub, &job).await, "up");
}

on_both_databases!(time_when_the_hub_was_down_is_unknown_and_not_up);
async fn time_when_the_hub_was_down_is_unknown_and_not_up(backend: Backend) {
    let hub = hub_at("2037-01-01T00:00:00Z", backend).await;
    let check = hub.owner.add_switch("Shop", json!({})).await;
    hub.ping(&check, "").await;
    hub.after(6 * HOUR).await;
    let hub = hub.restart_after(12 * HOUR).await;
    hub.after(3 * HOUR).await;
    hub.ping(&check, "/fail").await;
    hub.after(3 * HOUR).await;

    let shown = hub.owner.show(&check).await;
    let hours = |uptime: &Value| {
        ["up_seconds", "down_seconds", "unknown_seconds"]
            .map(|field| (uptime[field].as_f64().unwrap() / 3600.0).round())
    };
    assert_eq!(hours(&shown["uptime"]["day"]), [9.0, 3.0, 12.0]);
    assert_eq!(hours(&shown["uptime"]["month"]), [9.0, 3.0, 708.0]);
    assert_eq!(shown["uptime"]["year"]["percent"].as_f64().unwrap().round(), 75.0);
    assert_eq!((&shown["days"][88]["date"], hours(&shown["days"][88])), (&json!("2037-01-01"), [9.0, 3.0, 12.0]));
    assert_eq!(shown["days"][87]["percent"], Value::Null);
}

#[tokio::test]
async fn a_killed_hub_does_not_count_its_absence_as_up() {
    let folder = tempfile::tempdir().unwrap();
    let mut hub = RealHub::start(folder.path(), |hub| hub).await;
    let check = hub.owner.add_switch("Shop", json!({})).await;
    let began = std::time::Instant::now();
    hub.owner.get(&check.ping_path).await.expect(200);
    let up_seconds =
        async |hub: &RealHub| hub.owner.show(&check).await["uptime"]["day"]["up_seconds"].as_u64().unwrap();
    eventually("uptime", async || (up_seconds(&hub).await >= 1).then_some(())).await;
    hub.process.kill();
    tokio::time::sleep(Duration::from_secs(4)).await;
    let hub = RealHub::start(folder.path(), |hub| hub).await;
    assert_eq!(hub.owner.show(&check).await["status"], "up");
    assert!(up_seconds(&hub).await + 3 <= began.elapsed().as_secs());
}

#[tokio::test]
async fn a_ping_that_was_due_while_the_hub_was_down_is_excused_once() {
    let hub = hub_at("2037-01-01T00:00:00Z", Backend::Sqlite).await;
    let hourly = hub.owner.add_check(json!({ "name": "hourly", "cron": "@hourly", "grace_seconds": 60 })).await;
    let daily = hub.owner.add_check(json!({ "name": "daily", "cron": "0 2 * * *", "grace_seconds": 60 })).await;
    hub.ping(&hourly, "").await;
    hub.ping(&daily, "").await;
    hub.after(HOUR - 300).await;
    let hub = hub.restart_after(600).await;
    hub.after(0).await;
    assert_eq!((status(&hub, &hourly).await, hub.active().await), ("unknown".to_owned(), json!([])));
    hub.at("2037-01-01T02:01:01Z").await;
    assert_eq!([status(&hub, &hourly).await, status(&hub, &daily).await], ["down", "down"]);
}
