//! A made-up cluster of three nodes, read by the agent's own collector.

use std::time::{Duration, Instant};

use fleetward_agent::collectors::{Collector, Options};
use fleetward_wire::Report;

use super::proxmox_cluster::{BackupLog, Cluster, NODES, Version};
use super::*;

const DAY: Duration = Duration::from_hours(24);

struct Rig {
    hub: TestHub,
    cluster: Cluster,
    nodes: Vec<(Agent, Collector)>,
    receiver: Receiver,
    already_told: usize,
    sampled_at: Instant,
}

impl Rig {
    async fn start(version: Version) -> Self {
        let hub = TestHub::start().await;
        let cluster = Cluster::new(version);
        let mut nodes = Vec::new();
        for name in NODES {
            let patience = WAIT_LIMIT;
            let options =
                Options { host_root: cluster.root(name), container_sockets: Vec::new(), patience, top_processes: 0 };
            nodes.push((hub.owner.enroll(name, json!({ "node": name })).await, Collector::new(&options)));
        }
        let receiver = hub.webhook().await;
        Self { hub, cluster, nodes, receiver, already_told: 0, sampled_at: Instant::now() }
    }

    /// The nodes report one after the other, with a round of the rules after each. Gives the new notifications.
    async fn run_for(&mut self, seconds: u64) -> Vec<String> {
        for _ in 0..seconds / 30 {
            self.cluster.tick();
            self.sampled_at += Duration::from_secs(30);
            for (agent, collector) in &mut self.nodes {
                let proxmox = collector.collect_at(self.sampled_at).proxmox;
                agent.report(json!(Report { proxmox, ..Report::default() })).await.expect(204);
                self.hub.after(10).await;
            }
        }
        let new = told(&self.receiver).split_off(self.already_told);
        self.already_told += new.len();
        new
    }

    fn guest_path(&self, node: usize, number: u32) -> String {
        format!("/v1/hosts/{}/guests/{number}", self.nodes[node].0.id)
    }

    async fn cpu_points(&self, api: &Api, node: usize) -> usize {
        let history = api.get(&format!("{}/history?step_seconds=5", self.guest_path(node, 100))).await.expect(200);
        let cpu = history["series"].as_array().unwrap().iter().find(|it| it["field"] == "cpu_pct").unwrap().clone();
        assert_eq!((&cpu["group"], &cpu["name"]), (&json!("guest"), &json!("100")));
        cpu["mean"].as_array().unwrap().iter().filter(|value| value.is_number()).count()
    }
}

async fn a_migration_a_lost_quorum_and_a_failed_backup_notify_once_each(version: Version) {
    let mut rig = Rig::start(version).await;
    let owner = rig.hub.owner.clone();
    rig.cluster.write_backup_log(100, BackupLog::Good, 2 * DAY);
    assert_eq!(rig.run_for(180).await, [""; 0]);
    let guests = items(&owner, "/v1/guests").await;
    assert_eq!(column(&guests, "id"), json!([100, 101, 102, 103]));
    assert_eq!(column(&guests, "host_name"), json!(["pve1", "pve1", "pve2", "pve3"]));

    rig.cluster.migrate(100, "pve2");
    assert_eq!(rig.run_for(180).await, ["firing: Guest 100 (db) has migrated here from pve1"]);
    let moved = owner.get(&rig.guest_path(0, 100)).await.expect(200);
    assert_eq!((&moved["host_name"], &moved["state"]), (&json!("pve2"), &json!("running")));
    // The log of its backup stayed on the first node.
    assert_eq!(moved["extra_metrics"]["guest_backup_age_days"], 2.0);
    assert_eq!(rig.cpu_points(&owner, 1).await, 12);
    let (_, narrow) = owner.user("second", "viewer", json!({ "node": "pve2" })).await;
    assert_eq!(rig.cpu_points(&narrow, 1).await, 6);
    assert_eq!(column(&items(&narrow, "/v1/guests").await, "id"), json!([100, 102]));

    rig.cluster.lose_quorum("pve3");
    let lost = rig.run_for(180).await;
    assert!(matches!(&lost[..], [only] if only.ends_with("has no quorum: this node sees 1 of 3 nodes")), "{lost:?}");
    rig.cluster.regain_quorum();
    let regained = rig.run_for(60).await;
    assert!(matches!(&regained[..], [only] if only.starts_with("resolved: Cluster")), "{regained:?}");

    rig.cluster.write_backup_log(100, BackupLog::Failed, Duration::ZERO);
    assert_eq!(rig.run_for(180).await, ["firing: The last backup of guest 100 (db) failed"]);
    assert_eq!(owner.get(&rig.guest_path(1, 100)).await.expect(200)["backup"]["failed"], true);
    rig.cluster.write_backup_log(100, BackupLog::GoodWithWarnings, Duration::ZERO);
    assert_eq!(rig.run_for(180).await, ["resolved: The last backup of guest 100 (db) failed"]);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn on_version_8_a_migration_a_lost_quorum_and_a_failed_backup_notify_once_each() {
    a_migration_a_lost_quorum_and_a_failed_backup_notify_once_each(Version::Eight).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn on_version_9_a_migration_a_lost_quorum_and_a_failed_backup_notify_once_each() {
    a_migration_a_lost_quorum_and_a_failed_backup_notify_once_each(Version::Nine).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn shared_storage_alerts_on_each_node_and_notifies_once_and_only_a_guest_that_should_run_is_missed() {
    let mut rig = Rig::start(Version::Nine).await;
    rig.cluster.fill_shared_storage(93);
    assert_eq!(rig.run_for(180).await, ["firing: Storage usage of nas is at 93% (threshold 90%)"]);
    assert_eq!(rig.hub.active_types().await.as_array().unwrap().len(), 3);
    rig.cluster.fill_shared_storage(20);
    assert_eq!(rig.run_for(240).await.len(), 1);

    rig.cluster.stop(103);
    assert_eq!(rig.run_for(240).await, ["firing: Guest 103 (dns) should be running, and is stopped"]);
    rig.cluster.write_backup_log(102, BackupLog::Good, 9 * DAY);
    assert_eq!(rig.run_for(90).await, ["firing: Guest backup age of 102 (web) is at 9 days (threshold 8 days)"]);
}

fn node_report(cluster_id: &str, quorate: bool, guests: Value) -> Value {
    json!({ "proxmox": { "cluster": { "id": cluster_id, "name": "pve", "quorate": quorate }, "guests": guests } })
}

#[tokio::test]
async fn a_whole_cluster_without_quorum_notifies_once_and_another_of_the_same_name_for_itself() {
    let hub = TestHub::start().await;
    let receiver = hub.webhook().await;
    let mut nodes = Vec::new();
    for (name, cluster) in [("a1", "a"), ("a2", "a"), ("a3", "a"), ("b1", "b")] {
        nodes.push((hub.enroll(name).await, cluster));
    }
    for quorate in [false, false, false, true, true, true] {
        for (agent, cluster) in &nodes {
            agent.report(node_report(cluster, quorate, json!([]))).await.expect(204);
            hub.after(5).await;
        }
    }
    let statuses: Vec<_> = told(&receiver).iter().map(|line| line.split(':').next().unwrap().to_owned()).collect();
    assert_eq!(statuses, ["firing", "firing", "resolved", "resolved"]);
}

#[tokio::test]
async fn a_guest_links_to_its_own_host_and_is_listed_once_when_its_old_node_is_silent() {
    let hub = TestHub::start().await;
    let guests = json!([
        { "id": 1, "name": "other", "mac_addresses": ["bc:24:11:00:00:01"] },
        { "id": 2, "name": "Mail" },
        { "id": 3, "name": "shop", "mac_addresses": ["bc:24:11:00:00:03"] },
    ]);
    for node in ["old", "new"] {
        hub.enroll(node).await.report(node_report("a", true, guests.clone())).await.expect(204);
        hub.after(1).await;
    }
    for (name, mac) in
        [("inside", json!("bc:24:11:00:00:01")), ("mail", json!(null)), ("shop", json!("02:00:00:00:00:09"))]
    {
        hub.enroll(name).await.report(json!({ "hardware": { "primary_mac": mac } })).await.expect(204);
    }
    let listed = items(&hub.owner, "/v1/guests").await;
    assert_eq!(column(&listed, "host_name"), json!(["new", "new", "new"]));
    assert_eq!(column(&listed, "own_host_name"), json!(["inside", "mail", null]));
    assert_eq!(column(&items(&hub.owner, "/v1/guests?q=MAI&sort=name&order=desc").await, "id"), json!([2]));
}
