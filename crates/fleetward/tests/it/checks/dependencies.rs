//! A dead router gives one notification.

use super::*;

struct Office {
    hub: TestHub,
    router: Check,
    hosts: Vec<Agent>,
    webhook: Receiver,
}

impl Office {
    /// The router is found down 180 seconds after its last ping, and a host after 60.
    async fn with_hosts(count: usize) -> Self {
        let hub = TestHub::start().await;
        let labels = json!({ "site": "office" });
        let fields = json!({ "name": "Router", "period_seconds": 30, "grace_seconds": 150, "labels": labels });
        let router = hub.owner.add_check(fields).await;
        hub.owner.post("/v1/dependencies", json!({ "check_id": router.id, "selector": labels })).await.expect(201);
        let mut hosts = Vec::new();
        for number in 0..count {
            hosts.push(hub.owner.enroll(&format!("desk-{number}"), labels.clone()).await);
        }
        let (_, webhook) = hub.webhook_with(json!({})).await;
        let office = Self { hub, router, hosts, webhook };
        office.run(1, true, count).await;
        office
    }

    /// Rounds of 30 seconds, in which the first so many hosts report.
    async fn run(&self, rounds: u32, is_router_up: bool, reporting: usize) {
        for _ in 0..rounds {
            self.hub.after(30).await;
            if is_router_up {
                self.hub.ping(&self.router, "").await;
            }
            for host in &self.hosts[..reporting] {
                host.report(json!({ "cpu_pct": 1 })).await.expect(204);
            }
            self.hub.after(0).await;
        }
    }
}

#[tokio::test]
async fn a_dead_router_gives_one_notification_and_not_forty_although_it_is_found_down_last_and_up_first() {
    let office = Office::with_hosts(40).await;
    office.run(40, false, 0).await;
    let alerts = office.hub.owner.get("/v1/alerts").await.expect(200)["items"].take();
    let held = column(&alerts, "held_by").as_array().unwrap().iter().filter(|by| *by == "Router").count();
    assert_eq!((held, office.webhook.summary()), (40, vec!["firing 1".to_owned()]));

    office.run(4, true, 0).await;
    office.run(2, true, 39).await;
    assert_eq!(office.webhook.titles(), ["Critical: Check down for Router", "Resolved: Check down for Router"]);
    let awaits_parent =
        async || office.hub.owner.get("/v1/alerts").await.expect(200)["items"][0]["awaits_parent"].take();
    assert_eq!(awaits_parent().await, true);
    office.run(6, true, 39).await;
    assert_eq!(awaits_parent().await, false);
    assert_eq!(office.webhook.titles()[2..], ["Critical: Host offline on desk-39"]);
}

#[tokio::test]
async fn a_host_behind_a_working_router_notifies_once_the_router_has_been_seen_up() {
    let office = Office::with_hosts(2).await;
    office.run(4, true, 1).await;
    assert_eq!(office.webhook.titles(), ["Critical: Host offline on desk-1"]);
}

#[tokio::test]
async fn parents_that_depend_on_each_other_both_notify() {
    let hub = TestHub::start().await;
    let (_, webhook) = hub.webhook_with(json!({})).await;
    for name in ["a", "b"] {
        let check = hub.owner.add_check(json!({ "name": name, "period_seconds": 60, "grace_seconds": 0 })).await;
        hub.owner.post("/v1/dependencies", json!({ "check_id": check.id, "selector": {} })).await.expect(201);
    }
    for seconds in [61, 1, GATHERED] {
        hub.after(seconds).await;
    }
    assert_eq!(webhook.summary(), ["firing 2"]);
}

#[tokio::test]
async fn a_host_can_be_the_parent_of_checks() {
    let hub = TestHub::start().await;
    let (_, webhook) = hub.webhook_with(json!({})).await;
    let server = hub.enroll("server").await;
    server.report(json!({ "cpu_pct": 1 })).await.expect(204);
    let job = hub.owner.add_switch("Job", json!({ "on": "server" })).await;
    hub.owner
        .post("/v1/dependencies", json!({ "host_id": server.id, "selector": { "on": "server" } }))
        .await
        .expect(201);
    hub.after(20).await;
    hub.ping(&job, "/fail").await;
    for seconds in [50, 900] {
        hub.after(seconds).await;
    }
    assert_eq!(webhook.titles(), ["Critical: Host offline on server"]);
}
