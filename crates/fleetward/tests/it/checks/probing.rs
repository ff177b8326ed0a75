//! The hub's own probes: alerts, history, `/metrics`, and several hubs.

use super::*;

fn each_second(target: &Target, name: &str) -> Value {
    json!({ "name": name, "target": target.url, "interval_seconds": 1, "failures": 2, "labels": { "team": "web" } })
}

on_both_databases!(a_check_that_goes_down_and_up_notifies_once_each_and_has_history);
async fn a_check_that_goes_down_and_up_notifies_once_each_and_has_history(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let (_, webhook) = hub.webhook_with(json!({ "selector": { "team": "web" } })).await;
    let (_, other_team) = hub.webhook_with(json!({ "selector": { "team": "db" } })).await;
    let target = Target::start().await;
    let check = hub.owner.add_check(each_second(&target, "Shop")).await;
    assert!(hub.owner.wait_for_status(&check, "up").await["latency_ms"].as_f64() > Some(0.0));
    let metrics = hub.owner.get("/metrics").await.text;
    assert_has(&metrics, "\nfleetward_check_up{check=\"Shop\",id=\"1\"} 1\n");
    assert_has(&metrics, "\nfleetward_check_latency_seconds{check=\"Shop\",id=\"1\"} 0.");
    assert_has(&metrics, "label_team=\"web\"");

    target.respond_with(503);
    let down = hub.owner.wait_for_status(&check, "down").await;
    assert_has(&text(&down["reason"]), "503");
    assert!(down["places"][0]["failures"].as_u64() >= Some(2));
    hub.after(0).await;
    hub.after(GATHERED).await;
    target.respond_with(200);
    hub.owner.wait_for_status(&check, "up").await;
    hub.after(0).await;
    hub.after(GATHERED).await;
    assert_eq!(webhook.titles(), ["Critical: Check down for Shop", "Resolved: Check down for Shop"]);
    assert_eq!(other_team.attempts(), 0);
    let alert = &webhook.accepted()[0].body["alerts"][0];
    assert_eq!([&alert["check_id"], &alert["url"]], [&json!(check.id), &json!(format!("{}/checks/1", hub.url()))]);
    assert!(hub.owner.show(&check).await["uptime"]["day"]["down_seconds"].as_u64() >= Some(GATHERED));

    // The samples outlast a restart and compaction.
    let hub = hub.restart().await;
    hub.hub.maintain().await.unwrap();
    let history = hub.owner.get(&format!("{}/history?step_seconds=5", check.path)).await.expect(200);
    let series = |field: &str| history["series"].as_array().unwrap().iter().find(|it| it["field"] == field).unwrap();
    assert_eq!(series("latency_ms")["name"], "hub");
    assert!(series("up")["min"].as_array().unwrap().contains(&json!(0.0)));
    assert!(series("up")["max"].as_array().unwrap().contains(&json!(1.0)));
    let past = hub.owner.get(&format!("/v1/alerts/history?check_id={}", check.id)).await.expect(200);
    assert_eq!(column(&past["items"], "check_name"), json!(["Shop"]));
}

#[tokio::test]
async fn a_check_that_is_down_is_down_again_at_its_first_failure_after_a_restart() {
    let hub = TestHub::start().await;
    let target = Target::start().await;
    target.respond_with(503);
    let check = hub.owner.add_check(json!({ "target": target.url, "interval_seconds": 3600, "failures": 1 })).await;
    hub.owner.wait_for_status(&check, "down").await;
    hub.after(0).await;
    hub.owner.patch(&check.path, json!({ "failures": 3 })).await.expect(200);
    let hub = hub.restart().await;
    assert_eq!(hub.owner.wait_for_status(&check, "down").await["places"][0]["failures"], 1);
}

#[tokio::test]
async fn no_part_of_a_response_comes_back_or_is_stored() {
    let hub = TestHub::start().await;
    let target = Target::start().await;
    let fields = json!({ "target": target.url, "failures": 1, "json_path": "private", "json_value": "other" });
    let check = hub.owner.add_check(fields).await;
    let shown = hub.owner.wait_for_status(&check, "down").await;
    hub.after(0).await;
    assert_eq!(hub.active_types().await, json!(["check-down"]));
    assert!(!shown.to_string().contains("your-eyes") && !folder_holds(hub.database.folder.path(), "your-eyes"));
}

#[tokio::test]
async fn a_threshold_watches_a_checks_response_time_and_a_pause_withdraws_its_alert() {
    let hub = TestHub::start().await;
    let target = Target::start().await;
    hub.owner.post("/v1/alert-rules", json!({ "metric": "check_latency_ms", "threshold": 1000 })).await.expect(201);
    let check = hub.owner.add_check(json!({ "target": format!("{}/slow", target.url) })).await;
    hub.owner.wait_for_status(&check, "up").await;
    hub.after(0).await;
    assert_has(&text(&hub.active().await[0]["message"]), "ms (threshold 1000 ms)");

    assert_eq!(hub.owner.patch(&check.path, json!({ "enabled": false })).await.expect(200)["status"], "unknown");
    hub.after(120).await;
    tokio::time::sleep(Duration::from_millis(600)).await;
    assert_eq!((hub.active().await, target.requests()), (json!([]), 1));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL"]
async fn with_several_hubs_each_check_runs_once_and_every_hub_shows_it() {
    let first = TestHub::on(Backend::Postgres).await;
    let second = TestHub::open(first.setup.clone(), first.database.clone(), first.clock.clone()).await;
    let on_second = first.owner.at(second.url());
    let target = Target::start().await;
    let check = on_second.add_check(each_second(&target, "Shop")).await;
    on_second.wait_for_status(&check, "up").await;

    // Two hubs would send twice as many. A busy machine can only send fewer.
    let assert_runs_once = async || {
        let began = std::time::Instant::now();
        let before = target.requests();
        eventually("six probes", async || (target.requests() >= before + 6).then_some(())).await;
        assert!(began.elapsed() > Duration::from_millis(4200), "{:?}", began.elapsed());
    };
    assert_runs_once().await;
    let job = on_second.add_switch("job", json!({})).await;
    second.anonymous.get(&format!("{}/fail", job.ping_path)).await.expect(200);
    first.owner.wait_for_status(&job, "down").await;

    first.hub.stop().await.unwrap();
    assert_runs_once().await;
    assert!(on_second.show(&check).await["uptime"]["day"]["up_seconds"].as_u64() >= Some(8));
}
