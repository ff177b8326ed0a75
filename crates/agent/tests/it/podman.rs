//! A real Podman, started for the test: the agent's figures beside `podman stats`, and its health checks.

use std::fs;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::commands::result_of;
use crate::container_logs::{LOGGERS, LOGGING, follow_real_logs};
use crate::docker::{LOAD, wait_for};
use crate::support::*;

struct Podman {
    folder: TempDir,
}

impl Podman {
    fn prepare() -> Self {
        require_root();
        require_tools(&["podman", "conmon", "runc", "busybox"]);
        let podman = Self { folder: TempDir::new().unwrap() };
        let root = podman.folder.path();
        let settings = format!(
            "[containers]\ndefault_ulimits = []\n\
             [engine]\ncgroup_manager = 'cgroupfs'\nlock_type = 'file'\n\
             events_logger = 'file'\nevents_logfile_path = '{0}/events'\n\
             [network]\nnetwork_backend = 'cni'\nnetwork_config_dir = '{0}/networks'\n",
            root.display()
        );
        write(&root.join("containers.conf"), settings);
        write(&root.join("policy.json"), json!({ "default": [{ "type": "insecureAcceptAnything" }] }).to_string());
        output_of(tool("tar").arg("-cf").arg(root.join("image.tar")).args(["-C", "/bin", "busybox"]));
        podman.ask("import --signature-policy policy.json image.tar tiny");
        podman
    }

    fn command(&self, arguments: &str) -> Command {
        let root = self.folder.path();
        let options = r#"--root "$PWD/root" --runroot "$PWD/run" --tmpdir "$PWD/tmp" --storage-driver vfs"#;
        let programs = r#"--runtime "$(command -v runc)" --conmon "$(command -v conmon)""#;
        let mut command = tool("sh");
        command.args(["-c", &format!("exec podman {options} {programs} {arguments}")]);
        command.current_dir(root).env("CONTAINERS_CONF", root.join("containers.conf"));
        command
    }

    fn ask(&self, arguments: &str) -> String {
        output_of(&mut self.command(arguments)).trim().to_owned()
    }
}

impl Drop for Podman {
    fn drop(&mut self) {
        let _ = self.command("rm --all --force --time 0").output();
    }
}

#[test]
#[ignore = "needs root and Podman"]
fn container_figures_agree_with_podman_stats_and_a_failing_health_check_shows() {
    let podman = Podman::prepare();
    let check =
        r#"--health-cmd '["/busybox","test","!","-e","/dev/shm/sick"]' --health-interval disable --health-retries 1"#;
    let run = "run --detach --network none --stop-timeout 0";
    podman.ask(&format!("{run} --name busy --cpus 0.1 --memory 100m {check} tiny /busybox sh -c '{LOAD}'"));
    podman.ask(&format!("{run} --name broken --restart on-failure:1 tiny /busybox sh -c 'exit 3'"));
    let socket = podman.folder.path().join("sock");
    let service = format!("system service --time 0 unix://{}", socket.display());
    let _service = Process::start(&mut podman.command(&service), &podman.folder.path().join("log"));
    eventually("Podman's socket", || socket.exists().then_some(()));
    let hub = Hub::start();
    let agent = Agent::of(&hub.url).with("CONTAINER_SOCKETS", socket.to_str().unwrap()).with("INTERVAL", "3s");
    let agent = agent.with("CONTAINER_ACTIONS", "stop");
    let _running = agent.run();

    eventually("a report over a whole interval", || hub.stored().get(1).map(drop));
    let ours = wait_for(&hub, "busy", |busy| busy.mem_used_bytes > Some(20 << 20) && busy.cpu_pct.is_some());
    let theirs: Value = serde_json::from_str(&podman.ask("stats --no-stream --format json busy")).unwrap();
    let percent = |field: &str| theirs[0][field].as_str().unwrap().trim_end_matches('%').parse::<f64>().unwrap();
    let cores = fs::read_to_string("/proc/stat").unwrap().matches("\ncpu").count() as f64;
    assert_near("CPU, % of a core", ours.cpu_pct.unwrap() * cores, percent("cpu_percent"), 3.0);
    assert_near("memory, %", ours.mem_pct.unwrap(), percent("mem_percent"), 1.0);
    assert_eq!((ours.mem_limit_bytes, ours.net_rx_bps), (Some(100 << 20), None));
    let broken = wait_for(&hub, "broken", |broken| broken.state == "exited" && broken.restart_count == Some(1));
    assert_eq!((broken.exit_code, broken.restart_policy.as_deref()), (Some(3), Some("on-failure")));

    podman.ask("healthcheck run busy");
    wait_for(&hub, "busy", |busy| busy.health.as_deref() == Some("healthy"));
    podman.ask("exec busy /busybox touch /dev/shm/sick");
    assert!(!podman.command("healthcheck run busy").output().unwrap().status.success());
    wait_for(&hub, "busy", |busy| busy.health.as_deref() == Some("unhealthy"));
    let stop = json!({ "type": "CONTAINER_STOP", "payload": { "containerId": ours.id } });
    assert_eq!(result_of(&hub, stop)["success"], true);
    wait_for(&hub, "busy", |busy| busy.state == "exited");
}

#[test]
#[ignore = "needs root and Podman"]
fn a_real_log_is_followed_with_and_without_a_terminal() {
    let podman = Podman::prepare();
    for options in LOGGERS {
        let run = "run --detach --network none --stop-timeout 0 --log-driver k8s-file";
        podman.ask(&format!("{run} {options} tiny /busybox sh -c '{LOGGING}'"));
    }
    let socket = podman.folder.path().join("sock");
    let service = format!("system service --time 0 unix://{}", socket.display());
    let _service = Process::start(&mut podman.command(&service), &podman.folder.path().join("log"));
    eventually("Podman's socket", || socket.exists().then_some(()));
    follow_real_logs(socket.to_str().unwrap(), &|arguments| podman.ask(arguments));
}
