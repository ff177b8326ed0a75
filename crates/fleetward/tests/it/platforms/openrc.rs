//! The agent under a live OpenRC, on a machine with wget and no curl.

use fleetward::VERSION;
use tempfile::TempDir;

use super::booted::*;
use super::prepared;
use crate::install::machine::{hub_in, next_report, setup};
use crate::support::*;

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs scripts/test-platforms"]
async fn both_services_start_outlast_a_reboot_and_uninstall() {
    let folder = TempDir::new().unwrap();
    let hub = hub_in(folder.path(), &["--agent-dir", prepared("FLEETWARD_AGENTS_DIR").to_str().unwrap()]).await;
    let mut machine = Booted::openrc().await;
    machine.fails("command -v curl");
    let line =
        text(&setup(&hub.owner, "installer", &hub.owner.enroll("web-1", json!({})).await.token).await["content"]);
    machine.run("mkdir -p /etc/fleetward-agent /etc/pve && install -m 755 /dev/null /usr/bin/pveversion");
    machine.write("/etc/pve/.members", r#"{"nodename":"a"}"#);
    machine.write("/etc/pve/.vmlist", r#"{"ids":{"100":{"node":"a","type":"qemu","version":1}}}"#);
    // Dated ahead, so that it does not go stale.
    machine.run("echo pve-vm-9.0/100:50:db:running:0:$(($(date +%s) + 3600)):4:0.5:2048:1024 >/etc/pve/.rrd");
    machine.run("mkdir -p /etc/pve/nodes/a/qemu-server && echo 'name: db' >/etc/pve/nodes/a/qemu-server/100.conf");
    machine.run("chown root:www-data /etc/pve/.[a-z]* && chmod 640 /etc/pve/.[a-z]*");

    machine.write(AGENT_CONFIG, "interval: never");
    assert_has(&machine.fails(&line), "`interval` in /etc/fleetward-agent/agent.yaml, line 1");
    machine.write(AGENT_CONFIG, "interval: 1s");
    assert_has(&machine.run(&line), "warning: Proxmox: no access to /etc/pve/.members");
    let readings = hub.owner.host_named("web-1").await.unwrap()["unknown_readings"].take();
    let fix = readings.as_array().unwrap().iter().find(|reading| reading["collector"] == "Proxmox").unwrap();
    machine.run(&text(&fix["fix"]).replace("sudo ", ""));
    eventually("its guests", async || hub.owner.host_named("web-1").await?["report"].get("proxmox").cloned()).await;
    machine.run(&format!("{line} --proxmox"));
    machine.reboot().await;
    next_report(&hub.owner, VERSION).await;
    let host = next_report(&hub.owner, VERSION).await;
    assert_eq!(column(&host["report"]["proxmox"]["guests"], "cpu_pct"), json!([50.0]));
    assert_has(&hub.owner.get("/metrics").await.text, r#"guest="100"} 0.5"#);

    let each = "for process in $(grep -lx fleetward-agent /proc/[0-9]*/comm); do cd ${process%/*}";
    let processes = machine.run(&format!("{each}; echo $(stat -c %U .) $(grep CapEff status) $(test ns/net -ef /proc/1/ns/net && echo network); done | sort"));
    assert_eq!(processes, "fleetward-agent CapEff: 0000000000000000 network\nroot CapEff: 0000000000000000\n");
    machine.run(&format!("{line} --uninstall"));
    assert_eq!(machine.run("find /etc /var/log /var/lib /usr/local -name 'fleetward*'; grep -lx fleetward-agent /proc/[0-9]*/comm || true"), "");
}
