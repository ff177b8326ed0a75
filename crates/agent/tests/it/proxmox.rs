//! The guests of a made-up Proxmox VE node, in the formats of versions 8 and 9.

use std::fs;

use fleetward_agent::Collector;
use fleetward_agent::collectors::Options;
use fleetward_wire::Report;
use serde_json::json;
use tempfile::TempDir;

use crate::support::*;

fn node(vmlist: &str, rrd: &str) -> TempDir {
    let root = TempDir::new().unwrap();
    for (path, content) in [
        ("usr/bin/pveversion", ""),
        ("etc/pve/.members", r#"{"nodename":"a"}"#),
        ("etc/pve/.vmlist", vmlist),
        ("etc/pve/.rrd", rrd),
    ] {
        write(&root.path().join(path), content);
    }
    root
}

fn report_of(root: &TempDir) -> Report {
    let options = Options { host_root: root.path().into(), container_sockets: Vec::new(), ..Options::default() };
    Collector::new(&options).collect()
}

#[test]
fn a_node_reports_its_own_guests_and_no_template() {
    let guest = |node, kind| json!({ "node": node, "type": kind, "version": 1 });
    let ids = json!({ "100": guest("a", "qemu"), "101": guest("a", "lxc"), "102": guest("b", "qemu"), "103": guest("a", "qemu"), "99": guest("a", "lxc") });
    for (key, more) in [("pve2.3-vm", ""), ("pve-vm-9.0", ":9:0:0:0:0:0:0")] {
        let rrd = format!(
            "pve2-node/a:1::2\n\
             {key}/100:50:db:running:0:1797840000:4:0.125:8589934592:5368709120:9:0:1:2:3:4{more}\n\
             {key}/101:0:cache:stopped:0:1797840000:1:U:536870912:U:9:0:U:U:U:U{more}\n\
             {key}/102:50:theirs:running:0:1797840000:4:0.5:8:4:9:0:1:2:3:4{more}\n\
             {key}/103:0:base:stopped:1:1797840000:1:U:8:U:9:0:U:U:U:U{more}\n\0"
        );
        let guests = report_of(&node(&json!({ "version": 7, "ids": ids }).to_string(), &rrd)).proxmox.unwrap().guests;
        let running = json!({
            "id": 100, "name": "db", "kind": "qemu", "state": "running",
            "cpu_pct": 12.5, "mem_used_bytes": 5_u64 << 30, "mem_total_bytes": 8_u64 << 30,
        });
        let stopped =
            json!({ "id": 101, "name": "cache", "kind": "lxc", "state": "stopped", "mem_total_bytes": 1 << 29 });
        assert_eq!(json!(guests), json!([{ "id": 99, "kind": "lxc", "state": "unknown" }, running, stopped]));
    }
}

#[test]
fn no_guests_is_an_empty_list_and_an_unmounted_cluster_file_system_is_a_problem() {
    let root = node(r#"{"version":1}"#, "");
    assert_eq!(report_of(&root).proxmox.unwrap().guests, Some(Vec::new()));
    fs::remove_dir_all(root.path().join("etc/pve")).unwrap();
    let has_problem = |report: &Report| report.problems.iter().flatten().any(|problem| problem.collector == "Proxmox");
    let report = report_of(&root);
    assert!(report.proxmox.is_none() && has_problem(&report));
    fs::remove_file(root.path().join("usr/bin/pveversion")).unwrap();
    assert!(!has_problem(&report_of(&root)));
}
