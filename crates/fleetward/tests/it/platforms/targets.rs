//! The static agents: under emulation, and where there is no C library.

use std::fs;
use std::process::Command;

use fleetward::VERSION;
use tempfile::TempDir;

use super::{prepared, static_agent};
use crate::install::machine::{hub_in, setup};
use crate::support::*;

const GIB: u64 = 1 << 30;
/// Each with the oldest processor that it is for.
const ARM_TARGETS: [(&str, &str, &str); 3] = [
    ("linux-aarch64", "qemu-aarch64-static", "cortex-a53"),
    ("linux-armv7", "qemu-arm-static", "cortex-a7"),
    ("linux-armv6", "qemu-arm-static", "arm1176"),
];

fn emulated((target, emulator, processor): (&str, &str, &str)) -> Command {
    let mut command = tool(emulator);
    command.args(["-cpu", processor]).arg(static_agent(target)).env("FLEETWARD_CONTAINER_SOCKETS", "none");
    command
}

#[test]
#[ignore = "needs scripts/test-platforms"]
fn each_agent_is_at_most_4_mb() {
    for target in ["linux-x86_64", "linux-aarch64", "linux-armv7", "linux-armv6", "windows-x86_64.exe"] {
        let bytes = static_agent(target).metadata().unwrap().len();
        println!("{target}: {bytes} bytes");
        assert!(bytes <= 4_000_000, "{target} has {bytes} bytes");
    }
}

#[test]
#[ignore = "needs scripts/test-platforms"]
fn the_windows_agent_runs_under_wine() {
    let report = succeeds(&mut wine(&[static_agent("windows-x86_64.exe").to_str().unwrap(), "once"]));
    assert!(serde_json::from_str::<Value>(&report).unwrap()["memory"]["total_bytes"].as_u64() > Some(0));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs scripts/test-platforms"]
async fn the_arm_agents_enroll_over_pinned_tls_and_read_this_machines_sizes() {
    let folder = TempDir::new().unwrap();
    let hub = hub_in(folder.path(), &[]).await;
    let settings = pinned_settings(&hub.owner).await;
    let native: Value = serde_json::from_str(&succeeds(agent_command().arg("once"))).unwrap();
    assert!(native["disks"][0]["total_bytes"].as_u64() > Some(4 * GIB));
    for arm in ARM_TARGETS {
        let target = arm.0;
        assert_eq!(succeeds(emulated(arm).arg("version")), format!("fleetward-agent {VERSION} {target}\n"));
        let mut command = emulated(arm);
        command.arg("run").env("FLEETWARD_STATE_DIR", folder.path().join(target)).envs([
            ("FLEETWARD_HUB_URL", text(&settings["hub_url"])),
            ("FLEETWARD_HUB_PIN", text(&settings["hub_pin"])),
            ("FLEETWARD_TOKEN", hub.owner.registration_token(json!({})).await.1),
            ("FLEETWARD_NAME", target.to_owned()),
        ]);
        Process::spawn(&mut command).line_after("the hub accepted the first report").await;
        let host = hub.owner.host_named(target).await.unwrap();
        assert_eq!(host["identity"]["key"]["rotations"], 0);
        for size in ["/memory/total_bytes", "/disks/0/total_bytes", "/disk_total_bytes"] {
            assert_eq!(host["report"].pointer(size), native.pointer(size), "{target} {size}");
        }
    }
}

/// The counters that an agent's two samples see, and its report.
fn report_between(arm: (&str, &str, &str), before: [u64; 2], after: [u64; 2]) -> Value {
    let root = TempDir::new().unwrap();
    let net = root.path().join("proc/1/net");
    fs::create_dir_all(&net).unwrap();
    fs::write(root.path().join("proc/stat"), "cpu  5000000000 0 0 6000000000 0 0 0 0\n").unwrap();
    fs::write(root.path().join("proc/meminfo"), "MemTotal: 6442450944 kB\nMemAvailable: 1073741824 kB\n").unwrap();
    // Each sample waits to open this pipe just before it reads the counters.
    let gate = root.path().join("proc/diskstats");
    succeeds(Command::new("mkfifo").arg(&gate));
    fs::write(net.join("dev"), "").unwrap();
    let agent =
        emulated(arm).arg("once").env("FLEETWARD_HOST_ROOT", root.path()).stdout(std::process::Stdio::piped()).spawn();
    for [received, sent] in [before, after] {
        fs::write(net.join("dev"), format!("head\nhead\n eth0: {received} 0 0 0 0 0 0 0 {sent} 0 0 0 0 0 0 0\n"))
            .unwrap();
        fs::write(&gate, "").unwrap();
        // Until the agent has read them.
        std::thread::sleep(std::time::Duration::from_millis(500));
    }
    serde_json::from_slice(&agent.unwrap().wait_with_output().unwrap().stdout).unwrap()
}

#[test]
#[ignore = "needs scripts/test-platforms"]
fn on_32_bits_counters_past_4_gib_are_right_and_one_that_wraps_is_a_gap() {
    for arm in ARM_TARGETS {
        let report = report_between(arm, [3 * GIB, 100 * GIB], [9 * GIB, 103 * GIB]);
        assert_eq!(report["memory"]["total_bytes"], 6144 * GIB);
        assert_eq!(report["memory"]["used_bytes"], 5120 * GIB);
        let [received, sent] = ["rx_bps", "tx_bps"].map(|rate| report["interfaces"][0][rate].as_f64().unwrap());
        assert!((received / sent - 2.0).abs() < 1e-6 && sent > 1e8, "{report}");

        let wrapped = report_between(arm, [4 * GIB - 1000, 5], [1000, 6]);
        assert_eq!((&wrapped["interfaces"][0]["name"], &wrapped["net_rx_bps"]), (&json!("eth0"), &Value::Null));
    }
}

/// Pastes the line into a root that has only BusyBox, as Alpine nearly does, and starts the agent as it then says.
/// Debian's BusyBox has no `adduser`, so the user is there already.
pub async fn enroll_a_root_with_no_c_library(hub: &RealHub) {
    require_root();
    let root = TempDir::new().unwrap();
    let line =
        text(&setup(&hub.owner, "installer", &hub.owner.enroll("web-1", json!({})).await.token).await["content"]);
    // By name, which takes the resolver.
    let line = line.replace("--hub 'https://127.0.0.1", "--hub 'https://hub.test");
    let script = r#"
        chmod 755 . && mkdir -p bin dev etc proc sys tmp && cp /bin/busybox bin && chroot . /bin/busybox --install -s /bin
        mount --rbind /dev dev && mount -t proc proc proc && mount --rbind /sys sys
        echo root:x:0:0::/:/bin/sh >etc/passwd && echo root:x:0: >etc/group && echo 127.0.0.1 hub.test >etc/hosts
        echo fleetward-agent:x:900:900::/:/bin/false >>etc/passwd && echo fleetward-agent:x:900: >>etc/group
        echo 'hosts: mdns4_minimal files' >etc/nsswitch.conf
        env -i PATH=/bin "$(command -v chroot)" . sh -c "$1"
        exec env -i "$(command -v chroot)" --userspec=900:900 . \
          /usr/local/bin/fleetward-agent run --config /etc/fleetward-agent/agent.yaml"#;
    let agent = Process::spawn(tool("unshare").args(["--mount", "sh", "-ec", script, "sh", &line]).current_dir(&root));
    agent.line_after("the hub accepted the first report").await;
    assert_has(&agent.output(), "it is not running");
    let host = hub.owner.host_named("web-1").await.unwrap();
    assert_eq!(host["identity"]["key"]["rotations"], 0);
    assert!(host["report"]["memory"]["total_bytes"].as_u64() > Some(0));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs scripts/test-platforms"]
async fn the_pasted_line_works_in_a_root_with_no_glibc_and_no_curl() {
    let folder = TempDir::new().unwrap();
    let hub = hub_in(folder.path(), &["--agent-dir", prepared("FLEETWARD_AGENTS_DIR").to_str().unwrap()]).await;
    enroll_a_root_with_no_c_library(&hub).await;
}
