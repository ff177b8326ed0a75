//! Proxmox, text files, plug-ins and container logs, in the sandboxes of the real services.

use std::time::Duration;

use super::booted::*;
use super::systemd::{machine_with_docker, report_often};
use crate::overview::logs::Viewer;
use crate::overview::proxmox_cluster::{BackupLog, Cluster, SECRET, Version};
use crate::support::*;

const MANUAL: &str = "docs/sources.md";

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs scripts/test-platforms"]
async fn a_proxmox_node_is_read_by_the_collector_while_the_agents_user_cannot_read_its_files() {
    let cluster = Cluster::new(Version::Nine);
    cluster.write_backup_log(100, BackupLog::Failed, Duration::from_hours(1));
    let machine = Booted::systemd(&[format!("--bind-ro={}:/node", cluster.root("pve1").display())]).await;
    machine.run("cp -R /node/etc/pve /etc && cp -R /node/var/log/vzdump /var/log && cp /node/usr/bin/* /usr/bin");
    machine.run("chown -R root:www-data /etc/pve && find /etc/pve -type f -exec chmod 640 {} +");
    let owner = machine.install_hub("/packages").await;
    report_often(&owner).await;
    machine.run(&format!("{} --proxmox", line_for_new_host(&owner, json!({})).await));
    machine.fails("runuser -u fleetward-agent -- cat /etc/pve/.rrd");

    let has_backups = |host: &Value| host["report"]["proxmox"]["backups"][0].is_object();
    let host = eventually("the node's figures", async || owner.host_named("web-1").await.filter(has_backups)).await;
    let node = &host["report"]["proxmox"];
    assert_eq!(column(&node["guests"], "name"), json!(["db", "cache"]));
    assert_eq!(node["storages"].as_array().unwrap().len(), 3);
    assert_eq!(column(&node["backups"], "failed"), json!([true]));
    assert!(!host.to_string().contains(SECRET), "{host}");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs scripts/test-platforms"]
async fn the_manuals_text_file_a_plugin_and_an_allowed_log_reach_the_hub() {
    let (engine, machine) = machine_with_docker().await;
    succeeds(&mut engine.docker("run --name proxy --network none debian:stable-slim busybox echo listening"));
    let owner = machine.install_hub("/packages").await;
    report_often(&owner).await;
    machine.run(&format!("{} --docker", line_for_new_host(&owner, json!({})).await));

    machine.run("mkdir -p /var/lib/prometheus/node-exporter /var/spool/postfix/deferred");
    machine.run("touch /var/spool/postfix/deferred/a /var/spool/postfix/deferred/b /run/reboot-required");
    machine.run(&example_in(MANUAL, "Text files", "sh"));
    machine.append(AGENT_CONFIG, &example_in(MANUAL, "Text files", "yaml"));
    machine.append(AGENT_CONFIG, &example_in("docs/commands.md", "Container logs", "yaml"));
    machine.append(AGENT_CONFIG, "plugins:\n  user: { command: [/bin/sh, -c, 'echo \"$(id -un) | time=12ms\"'] }");
    machine.run("systemctl restart fleetward-agent");

    let has_both = |host: &Value| host["report"]["custom"]["series"][1].is_object();
    let host = eventually("both series", async || owner.host_named("web-1").await.filter(has_both)).await;
    let custom = &host["report"]["custom"];
    assert_eq!(column(&custom["series"], "value"), json!([0.012, 2.0]));
    assert_eq!(column(&custom["plugins"], "message"), json!(["fleetward-agent"]));
    assert_eq!(host["report"]["extra_metrics"]["reboot_required"], 1.0);

    let containers = format!("/v1/hosts/{}/containers", host["id"]);
    let is_allowed =
        async || (owner.get(&format!("{containers}/proxy")).await.body["log_allowed"] == true).then_some(());
    eventually("the agent's consent", is_allowed).await;
    let mut viewer = Viewer::open(&owner, host["id"].as_i64().unwrap(), "proxy").await;
    assert_has(&text(&viewer.next().await["text"]), "listening");
    owner.post(&format!("{containers}/web/log"), json!({})).await.expect_error(409, "container_logs");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs scripts/test-platforms"]
async fn the_hub_watches_its_own_packages_unless_that_is_turned_off() {
    let machine = Booted::systemd(&[]).await;
    let owner = machine.install_hub("/packages").await;
    let reports = async |is_watched: bool| {
        let readings = owner.host(1).await["report"]["extra_metrics"].take();
        (readings.as_object()?.contains_key("reboot_required") == is_watched).then_some(())
    };
    eventually("the reading", async || reports(true).await).await;
    machine.append(HUB_CONFIG, "package_updates: false");
    machine.run("systemctl restart fleetward");
    eventually("a report without it", async || reports(false).await).await;
}
