//! Totals, the top hosts, groups by label, comparisons and disks that will fill.

use std::time::Duration;

use super::*;

on_both_databases!(hosts_are_ranked_and_grouped_now_and_over_a_range_within_the_callers_selector);

fn pairs(rows: &Value, one: &str, other: &str) -> Value {
    rows.as_array().unwrap().iter().map(|row| json!([row[one], row[other]])).collect()
}

async fn hosts_are_ranked_and_grouped_now_and_over_a_range_within_the_callers_selector(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let now = hub.clock.now();
    let hours_ago = |hours| now - Duration::from_hours(hours);
    for (name, labels, earlier, latest) in [
        ("a", json!({ "env": "prod" }), 90, 10),
        ("b", json!({ "env": "prod" }), 20, 40),
        ("c", json!({ "env": "a, b" }), 60, 20),
        ("d", json!({}), 0, 30),
    ] {
        let agent = hub.owner.enroll(name, labels).await;
        let disks = |pct| json!([{ "mount": "/", "used_pct": 5 }, { "mount": "/var", "used_pct": pct }]);
        let report = |ts, pct| json!({ "ts": ts, "sent_at": now, "cpu_pct": pct, "disks": disks(pct) });
        agent.report(json!([report(hours_ago(5), earlier), report(now, latest)])).await.expect(204);
    }
    let top = async |api: &Api, query: &str| {
        pairs(&items(api, &format!("/v1/fleet/top?{query}")).await, "host_name", "value")
    };
    let owner = &hub.owner;
    let day = format!("from={}", hours_ago(24));
    assert_eq!(top(owner, "metric=cpu_pct&limit=2").await, json!([["b", 40.0], ["d", 30.0]]));
    assert_eq!(items(owner, "/v1/fleet/top?metric=disk_pct").await[0]["resource"], "/var");
    assert_eq!(
        top(owner, &format!("metric=cpu_pct&{day}")).await,
        json!([["a", 50.0], ["c", 40.0], ["b", 30.0], ["d", 15.0]])
    );
    assert_eq!(top(owner, &format!("metric=disk_pct&{day}&order=asc&limit=1")).await, json!([["d", 17.5]]));
    assert_eq!(top(owner, &format!("metric=cpu_pct&{day}&statistic=max&limit=1")).await, json!([["a", 90.0]]));
    assert_eq!(
        top(owner, &format!("metric=cpu_pct&{day}&to={}&selector=env=a, b", hours_ago(1))).await,
        json!([["c", 60.0]])
    );

    let groups = items(owner, &format!("/v1/fleet/groups?metric=cpu_pct&{day}&label=env")).await;
    assert_eq!(pairs(&groups, "label_value", "mean"), json!([[null, 15.0], ["a, b", 40.0], ["prod", 40.0]]));
    assert_eq!(groups[2], json!({ "label_value": "prod", "hosts": 2, "mean": 40.0, "min": 30.0, "max": 50.0 }));

    let (_, narrow) = owner.user("narrow", "viewer", json!({ "env": "prod" })).await;
    assert_eq!(top(&narrow, &format!("metric=cpu_pct&{day}")).await, json!([["a", 50.0], ["b", 30.0]]));
    assert_eq!(top(&narrow, "metric=cpu_pct&selector=env=a, b").await, json!([]));
    assert_eq!(top(&owner.other_account("other").await, &format!("metric=cpu_pct&{day}")).await, json!([]));

    let ids = [owner.host_named("a").await, owner.host_named("c").await].map(|host| text(&host.unwrap()["id"]));
    let compare = format!("/v1/fleet/compare?metric=disk_pct&{day}&host_ids={}", ids.join(","));
    let chart = owner.get(&compare).await.expect(200);
    assert_eq!(pairs(&chart["series"], "name", "mean"), json!([["a", [90.0, 10.0]], ["c", [60.0, 20.0]]]));
    narrow.get(&compare).await.expect(404);
}

#[tokio::test]
async fn a_query_that_cannot_be_answered_says_why() {
    let hub = TestHub::start().await;
    for (query, naming) in [
        ("top?metric=cpu", "metric"),
        ("top?metric=check_up", "not in hosts' reports"),
        ("top?metric=updates_pending&from=2020-01-01T00:00:00Z", "has no history"),
        ("top?metric=custom", "series is required"),
        ("top?metric=custom&series=a{b=\"c\"}&from=2020-01-01T00:00:00Z", "only the metric's name"),
        ("top?metric=cpu_pct&to=2020-01-01T00:00:00Z", "to needs from"),
        ("top?metric=cpu_pct&from=2020-01-01T00:00:00Z&to=2020-01-01T00:00:00Z", "from must be before to"),
        ("totals?selector=prod", "env=prod"),
        ("groups?metric=cpu_pct", "label"),
        ("compare?metric=cpu_pct&host_ids=1;2", "host_ids"),
    ] {
        hub.owner.get(&format!("/v1/fleet/{query}")).await.expect_error(400, naming);
    }
}

#[tokio::test]
async fn totals_count_the_capacity_of_online_hosts() {
    let hub = TestHub::start().await;
    let report = json!({
        "cpu_pct": 25, "system": { "cpu_count": 8 }, "memory": { "total_bytes": 100, "used_bytes": 40 },
        "disk_total_bytes": 2500, "disk_used_bytes": 500, "disk_pct": 50,
        "containers": [{ "name": "a", "state": "running" }, { "name": "b", "state": "exited" }],
    });
    hub.enroll("silent").await.report(report.clone()).await.expect(204);
    hub.after(600).await;
    for (name, zone) in [("a", "eu"), ("b", "eu"), ("c", "us")] {
        hub.owner.enroll(name, json!({ "zone": zone })).await.report(report.clone()).await.expect(204);
    }
    let summary = hub.owner.get("/v1/fleet/totals?label=zone").await.expect(200);
    let fields =
        ["hosts", "online", "offline", "cores", "cores_used", "memory_used_bytes", "disk_bytes", "containers_running"];
    let figures = |totals: &Value| fields.map(|field| totals[field].as_f64().unwrap());
    assert_eq!(figures(&summary["totals"]), [4.0, 3.0, 1.0, 24.0, 6.0, 120.0, 3000.0, 3.0]);
    assert_eq!(column(&summary["groups"], "label_value"), json!([null, "eu", "us"]));
    assert_eq!(figures(&summary["groups"][1]["totals"]), [2.0, 2.0, 0.0, 16.0, 4.0, 80.0, 2000.0, 2.0]);
}

#[tokio::test]
async fn a_disk_that_grows_steadily_will_fill_and_one_big_copy_is_no_trend() {
    let hub = TestHub::start().await;
    let now = hub.clock.now();
    let growing: fn(u64) -> f64 = |hours_ago| 52.0 - hours_ago as f64;
    let copied: fn(u64) -> f64 = |hours_ago| if hours_ago < 2 { 80.0 } else { 20.0 };
    for (name, used_pct) in [("growing", growing), ("copied", copied), ("still", |_| 99.0)] {
        let report = |hours_ago| {
            let disks = json!([{ "mount": "/", "used_pct": 95 }, { "mount": "/var", "used_pct": used_pct(hours_ago) }]);
            let disk_pct = (95.0 + used_pct(hours_ago)) / 2.0;
            json!({ "ts": now - Duration::from_hours(hours_ago), "sent_at": now, "disk_pct": disk_pct, "disks": disks })
        };
        hub.enroll(name).await.report((0..12).rev().map(report).collect()).await.expect(204);
    }
    let disks = items(&hub.owner, "/v1/fleet/filling-disks").await;
    assert_eq!(pairs(&disks, "host_name", "mount"), json!([["growing", "/var"]]));
    assert_eq!(pairs(&disks, "growth_pct_per_day", "days_left"), json!([[24.0, 2.0]]));
}
