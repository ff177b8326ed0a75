//! A made-up Proxmox VE cluster, in the formats of versions 8 and 9.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::time::{Duration, Instant};

use fleetward_agent::Collector;
use fleetward_agent::collectors::Options;
use fleetward_wire::metric::Metric;
use fleetward_wire::report::{Backup, Guest, Proxmox};
use fleetward_wire::{Report, Timestamp};
use serde_json::json;

use crate::support::proxmox::{BackupLog, Cluster, NODES, SECRET, STORAGE_BYTES, Version};
use crate::support::*;

const HOUR: Duration = Duration::from_secs(3600);

/// One node's collectors.
struct Node {
    collector: Collector,
    now: Instant,
}

impl Node {
    fn of(cluster: &Cluster, name: &str) -> Self {
        let host_root = cluster.root(name);
        let options = Options { host_root, container_sockets: Vec::new(), top_processes: 0, patience: HOUR };
        Self { collector: Collector::new(&options), now: Instant::now() }
    }

    fn report(&mut self) -> Report {
        self.now += Duration::from_secs(10);
        self.collector.collect_at(self.now)
    }

    fn read(&mut self) -> Proxmox {
        *self.report().proxmox.unwrap()
    }

    fn guest(&mut self, id: u32) -> Guest {
        self.read().guests.unwrap().into_iter().find(|guest| guest.id == id).unwrap()
    }

    fn backup(&mut self) -> Option<Backup> {
        self.read().backups.unwrap().pop()
    }
}

fn received(guest: &Guest) -> Option<f64> {
    guest.extra_metrics.get(Metric::GuestNetworkIn)
}

fn edit_figures(cluster: &Cluster, node: &str, edit: impl Fn(&str) -> String) {
    let figures = fs::read_to_string(cluster.root(node).join("etc/pve/.rrd")).unwrap();
    assert_ne!(edit(&figures), figures);
    cluster.write(node, "etc/pve/.rrd", &edit(&figures));
}

#[test]
fn a_node_reports_its_own_guests_and_storage_and_no_template_snapshot_or_secret() {
    for version in [Version::Eight, Version::Nine] {
        let mut cluster = Cluster::new(version);
        cluster.write_backup_log(100, BackupLog::Failed, HOUR);
        let mut node = Node::of(&cluster, "pve1");
        node.read();
        cluster.tick();
        let report = node.report();
        assert!(!json!(report).to_string().contains(SECRET));
        assert!(report.problems.iter().flatten().all(|problem| problem.collector != "Proxmox"));
        let read = report.proxmox.unwrap();
        let running = json!({
            "id": 100, "name": "db", "kind": "qemu", "state": "running", "should_run": true, "tags": ["prod", "sql"],
            "mac_addresses": ["bc:24:11:00:00:64"], "has_backup_job": true, "uptime_seconds": 86_410, "cpu_count": 4,
            "cpu_pct": 12.5, "mem_used_bytes": 5_u64 << 30, "mem_total_bytes": 8_u64 << 30,
            "disk_total_bytes": 32_u64 << 30,
            "extra_metrics": {
                "guest_net_rx_bps": 1000.0, "guest_net_tx_bps": 2000.0,
                "guest_disk_r_bps": 3000.0, "guest_disk_w_bps": 4000.0,
            },
        });
        let stopped = json!({
            "id": 101, "name": "cache", "kind": "lxc", "state": "stopped", "should_run": false, "tags": [],
            "mac_addresses": ["bc:24:11:00:00:65"], "has_backup_job": false, "cpu_count": 4,
            "mem_total_bytes": 8_u64 << 30, "disk_total_bytes": 32_u64 << 30,
        });
        assert_eq!(json!(read.guests), json!([running, stopped]));
        let storage = |name, kind, shared| {
            json!({
                "name": name, "kind": kind, "shared": shared, "active": true,
                "total_bytes": STORAGE_BYTES, "used_bytes": STORAGE_BYTES / 4,
            })
        };
        let storages =
            [storage("local", "dir", false), storage("local-lvm", "lvmthin", false), storage("nas", "nfs", true)];
        assert_eq!(json!(read.storages), json!(storages));
        assert_eq!(Node::of(&cluster, "pve3").guest(103).disk_used_bytes, Some(8 << 30));
    }
}

#[test]
fn high_availability_overrides_starting_at_boot() {
    let cluster = Cluster::new(Version::Nine);
    let mut node = Node::of(&cluster, "pve1");
    for (resources, should_run) in [
        ("vm: 100\n\tstate stopped\n\nct: 101\n", [false, true]),
        ("vm: 100\n\tstate ignored\n\nct: 101\n\tstate disabled\n", [true, false]),
    ] {
        cluster.share("ha/resources.cfg", resources);
        assert_eq!([100, 101].map(|id| node.guest(id).should_run), should_run);
    }
}

#[test]
fn the_nodes_share_an_id_and_one_without_quorum_still_reports_its_guests() {
    let mut cluster = Cluster::new(Version::Nine);
    cluster.lose_quorum("pve3");
    let [first, second, third] = NODES.map(|name| Node::of(&cluster, name).read().cluster.unwrap());
    assert!(first.id.len() == 32 && first.id == third.id && first == second);
    assert_ne!(first.id, Node::of(&Cluster::new(Version::Nine), "pve1").read().cluster.unwrap().id);
    assert_eq!([first.quorate, third.quorate], [true, false]);
    assert_eq!(first.nodes.iter().map(|node| node.online).collect::<Vec<_>>(), [true, true, false]);
    assert_eq!(Node::of(&cluster, "pve3").guest(103).state, "running");
    cluster.regain_quorum();
    assert!(Node::of(&cluster, "pve3").read().cluster.unwrap().quorate);
}

#[test]
fn a_migration_shows_for_ten_minutes_and_makes_no_spike() {
    let mut cluster = Cluster::new(Version::Eight);
    let mut source = Node::of(&cluster, "pve1");
    let mut target = Node::of(&cluster, "pve2");
    source.read();
    target.read();
    cluster.migrate(100, "pve2");
    assert!(source.read().guests.unwrap().iter().all(|guest| guest.id != 100));
    // The line is still the source's, whose totals say nothing about the target's.
    edit_figures(&cluster, "pve2", |text| text.replace(":10000:20000:", ":1:2:"));
    assert_eq!(target.guest(100).migration.unwrap().from_node, "pve1");
    cluster.tick();
    assert_eq!(received(&target.guest(100)), None);
    cluster.tick();
    assert_eq!(received(&target.guest(100)), Some(1000.0));
    assert_eq!(Node::of(&cluster, "pve2").guest(100).migration, None);
    target.now += Duration::from_secs(560);
    assert!(target.guest(100).migration.is_some());
    assert_eq!(target.guest(100).migration, None);
}

#[test]
fn rates_are_held_between_figures_and_start_again_with_the_guest() {
    let mut cluster = Cluster::new(Version::Nine);
    let mut node = Node::of(&cluster, "pve1");
    assert_eq!(received(&node.guest(100)), None);
    cluster.tick();
    assert_eq!([(); 3].map(|()| received(&node.guest(100))), [Some(1000.0); 3]);
    cluster.start(100);
    edit_figures(&cluster, "pve1", |text| text.replace(":10000:20000:", ":999000000000:20000:"));
    assert_eq!(received(&node.guest(100)), None);
}

#[test]
fn a_guest_that_is_backed_up_moved_or_unmeasured_does_not_look_stopped() {
    let mut cluster = Cluster::new(Version::Nine);
    let mut node = Node::of(&cluster, "pve1");
    cluster.set_lock(100, Some("backup"));
    assert_eq!(node.guest(100).state, "running");
    cluster.stop(100);
    let held = node.guest(100);
    assert_eq!((held.state.as_str(), held.lock.as_deref()), ("unknown", Some("backup")));
    cluster.set_lock(100, None);
    assert_eq!(node.guest(100).state, "unknown");
    cluster.stop(100);
    assert_eq!(node.guest(100).state, "stopped");
    cluster.set_lock(100, Some("suspended"));
    assert_eq!(node.guest(100).state, "stopped");

    cluster.stop(103);
    cluster.migrate(103, "pve1");
    assert_eq!(node.guest(103).state, "unknown");
    cluster.start(103);
    assert_eq!(node.guest(103).state, "running");

    cluster.stall("pve1");
    let stalled = node.read();
    assert!(stalled.guests.unwrap().iter().all(|guest| guest.state == "unknown" && guest.cpu_pct.is_none()));
    assert!(stalled.storages.unwrap().iter().all(|storage| storage.active.is_none()));
}

#[test]
fn a_shared_storage_fills_and_goes_away() {
    let mut cluster = Cluster::new(Version::Eight);
    let mut node = Node::of(&cluster, "pve2");
    cluster.fill_shared_storage(95);
    assert_eq!(node.read().storages.unwrap()[2].used_bytes, Some(STORAGE_BYTES / 100 * 95));
    cluster.disconnect_shared_storage();
    let gone = node.read().storages.unwrap().remove(2);
    assert_eq!((gone.active, gone.used_bytes), (Some(false), None));
}

#[test]
fn a_backup_counts_when_it_has_ended_and_a_failure_keeps_the_last_success() {
    let mut cluster = Cluster::new(Version::Nine);
    let mut node = Node::of(&cluster, "pve1");
    cluster.write_backup_log(100, BackupLog::Running, 30 * HOUR);
    assert_eq!(node.backup(), None);
    cluster.write_backup_log(100, BackupLog::GoodWithWarnings, 24 * HOUR);
    let good = node.backup().unwrap();
    assert_eq!((good.guest_id, good.failed, good.last_success_at), (100, false, Some(good.ended_at)));
    assert_near("age in hours", Timestamp::now().since(good.ended_at).as_secs_f64() / 3600.0, 24.0, 0.5);
    cluster.write_backup_log(100, BackupLog::Running, HOUR);
    assert_eq!(node.backup(), Some(good));
    cluster.write_backup_log(100, BackupLog::Failed, Duration::ZERO);
    let failed = node.backup().unwrap();
    assert!(failed.failed && failed.ended_at > good.ended_at && failed.last_success_at == Some(good.ended_at));

    // With its time and size unchanged, the file is not read again.
    let path = cluster.root("pve1").join("var/log/vzdump/qemu-100.log");
    let before = path.metadata().unwrap();
    fs::write(&path, format!("{:1$}", "d t INFO: Finished Backup of VM 100 (1)", before.len() as usize)).unwrap();
    File::options().write(true).open(&path).unwrap().set_modified(before.modified().unwrap()).unwrap();
    cluster.migrate(100, "pve2");
    assert_eq!(node.backup(), Some(failed));
    cluster.destroy(100);
    assert_eq!(node.backup(), None);
}

#[test]
fn doctor_names_a_key_that_it_does_not_know() {
    let cluster = Cluster::new(Version::Nine);
    edit_figures(&cluster, "pve1", |text| text.replace("pve-vm-9.0", "pve-vm-10.0"));
    let hub = Hub::start();
    let agent = Agent::of(&hub.url).with("HOST_ROOT", cluster.root("pve1").to_str().unwrap());
    let said = eventually("doctor", || Some(agent.finish(&["doctor"]).stdout).filter(|it| !it.contains("timed out")));
    assert_eq!(said.matches("does not know the key pve-vm-10.0,").count(), 1, "{said}");
    assert_eq!(Node::of(&cluster, "pve1").guest(100).state, "unknown");
}

#[test]
fn the_privileged_collector_passes_it_all_on() {
    let cluster = Cluster::new(Version::Nine);
    cluster.write_backup_log(100, BackupLog::Good, HOUR);
    let collector = Agent::of("").with("PRIVILEGED_PROXMOX", "true");
    fs::set_permissions(collector.path(""), Permissions::from_mode(0o700)).unwrap();
    let socket = collector.path("socket").display().to_string();
    let collector =
        collector.with("COLLECTOR_SOCKET", &socket).with("HOST_ROOT", cluster.root("pve1").to_str().unwrap());
    let _collecting = collector.run_collector();
    let agent = Agent::of("").with("PRIVILEGED_PROXMOX", "true").with("COLLECTOR_SOCKET", &socket);
    let passed_on = eventually("the collector's readings", || {
        serde_json::from_str::<Report>(&agent.finish(&["once"]).stdout).unwrap().proxmox
    });
    assert_eq!(*passed_on, Node::of(&cluster, "pve1").read());
    assert_eq!(passed_on.backups.unwrap().len(), 1);
}

#[test]
fn a_lone_node_without_guests_has_empty_lists_and_an_unmounted_cluster_file_system_is_a_problem() {
    let cluster = Cluster::new(Version::Eight);
    cluster.share(".members", r#"{"nodename":"pve1","version":0}"#);
    cluster.share(".vmlist", r#"{"version":1}"#);
    let lone = Node::of(&cluster, "pve1").read();
    assert_eq!((lone.node.as_str(), lone.cluster, lone.guests), ("pve1", None, Some(Vec::new())));
    fs::remove_dir_all(cluster.root("pve1").join("etc/pve")).unwrap();
    let has_problem = |report: &Report| report.problems.iter().flatten().any(|problem| problem.collector == "Proxmox");
    let report = Node::of(&cluster, "pve1").report();
    assert!(report.proxmox.is_none() && has_problem(&report));
    fs::remove_file(cluster.root("pve1").join("usr/bin/pveversion")).unwrap();
    assert!(!has_problem(&Node::of(&cluster, "pve1").report()));
}
