//! A real Docker engine, started for the test: the agent's figures beside `docker stats`, and container actions.

use std::fs;
use std::process::Command;

use fleetward_wire::Report;
use fleetward_wire::report::Container;
use serde_json::json;
use tempfile::TempDir;

use crate::commands::result_of;
use crate::container_logs::{LOGGERS, LOGGING, follow_real_logs};
use crate::support::*;

const MIB: f64 = (1 << 20) as f64;
/// Holds 20 MiB, and takes all the CPU that it may.
pub const LOAD: &str = "/busybox head -c 20971520 /dev/zero >/dev/shm/held; while :; do :; done";

struct Docker {
    daemon: Process,
    folder: TempDir,
}

impl Docker {
    fn start() -> Self {
        require_root();
        require_tools(&["dockerd", "docker", "containerd", "runc", "busybox"]);
        let folder = TempDir::new().unwrap();
        let root = folder.path().display();
        write(&folder.path().join("daemon.json"), json!({ "deprecated-key-path": format!("{root}/key") }).to_string());
        let options = format!(
            "--config-file {root}/daemon.json --data-root {root}/data --exec-root {root}/exec --pidfile {root}/pid \
             -H unix://{root}/sock --bridge none --iptables=false --ip6tables=false --ip-forward=false --ip-masq=false"
        );
        let daemon = Process::start(tool("dockerd").args(options.split(' ')), &folder.path().join("log"));
        daemon.wait_for_log("API listen on");
        let docker = Self { daemon, folder };
        let archive = docker.folder.path().join("image.tar");
        output_of(tool("tar").arg("-cf").arg(&archive).args(["-C", "/bin", "busybox"]));
        output_of(docker.client().arg("import").arg(&archive).arg("tiny"));
        docker
    }

    fn socket(&self) -> String {
        format!("unix://{}/sock", self.folder.path().display())
    }

    fn client(&self) -> Command {
        let mut command = tool("docker");
        command.args(["-H", &self.socket()]);
        command
    }

    fn run(&self, options: &str, script: &str) {
        let options = format!("run --detach --network none --stop-timeout 0 {options} tiny /busybox sh -c");
        output_of(self.client().args(options.split(' ')).arg(script));
    }

    fn ask(&self, arguments: &str) -> String {
        output_of(self.client().args(arguments.split(' '))).trim().to_owned()
    }
}

impl Drop for Docker {
    fn drop(&mut self) {
        self.daemon.terminate();
        // The engine leaves its network namespace mounted, which would keep the folder from being deleted.
        let _ = tool("umount").arg(self.folder.path().join("exec/netns/default")).output();
    }
}

#[track_caller]
pub fn wait_for(hub: &Hub, name: &str, is_wanted: impl Fn(&Container) -> bool) -> Container {
    let latest = || hub.stored().pop()?.containers?.into_iter().find(|container| container.name == name);
    eventually("the container", || latest().filter(&is_wanted))
}

#[test]
#[ignore = "needs root and Docker"]
fn container_figures_agree_with_docker_stats_and_actions_reach_the_engine() {
    let docker = Docker::start();
    // A tenth of a core is to be had however busy the machine is.
    docker.run("--name busy --cpus 0.1 --memory 100m", LOAD);
    docker.run("--name broken", "exit 3");
    let hub = Hub::start();
    let agent = Agent::of(&hub.url).with("CONTAINER_SOCKETS", &docker.socket()).with("INTERVAL", "3s");
    let agent = agent.with("CONTAINER_ACTIONS", "start, stop, restart");
    let _running = agent.run();

    let is_loaded = |busy: &Container| busy.mem_used_bytes > Some(20 << 20) && busy.cpu_pct.is_some();
    let ours = wait_for(&hub, "busy", is_loaded);
    let theirs = docker.ask("stats --no-stream --format {{.CPUPerc}}{{.MemPerc}}{{.MemUsage}} busy");
    let theirs: Vec<f64> = theirs.split(['%', 'M']).take(3).map(|number| number.parse().unwrap()).collect();
    let cores = fs::read_to_string("/proc/stat").unwrap().matches("\ncpu").count() as f64;
    assert_near("CPU, % of a core", ours.cpu_pct.unwrap() * cores, theirs[0], 3.0);
    assert_near("memory, %", ours.mem_pct.unwrap(), theirs[1], 1.0);
    assert_near("memory, MiB", ours.mem_used_bytes.unwrap() as f64 / MIB, theirs[2], 1.0);
    assert_eq!(wait_for(&hub, "broken", |broken| broken.state == "exited").exit_code, Some(3));

    let order = |kind: &str, id: &str| result_of(&hub, json!({ "type": kind, "payload": { "containerId": id } }));
    assert_eq!(order("CONTAINER_RESTART", &ours.id)["success"], true);
    let restarted = wait_for(&hub, "busy", |busy| busy.started_at > ours.started_at);
    assert_eq!(restarted.started_at, docker.ask("inspect --format {{.State.StartedAt}} busy").parse().ok());
    for (kind, status) in [("CONTAINER_STOP", "exited"), ("CONTAINER_START", "running")] {
        assert_eq!(order(kind, &ours.id)["success"], true);
        assert_eq!(docker.ask("inspect --format {{.State.Status}} busy"), status);
    }
    assert_eq!(order("CONTAINER_START", "feedfacecafe")["success"], false);
}

#[test]
#[ignore = "needs root and Docker"]
fn a_real_log_is_followed_with_and_without_a_terminal() {
    let docker = Docker::start();
    for options in LOGGERS {
        docker.run(options, LOGGING);
    }
    follow_real_logs(&docker.socket(), &|arguments| docker.ask(arguments));
}

#[test]
#[ignore = "needs root and Docker"]
fn in_a_real_container_with_the_host_mounted_the_agent_reports_the_host() {
    let docker = Docker::start();
    let outside: Report = serde_json::from_str(&Agent::of("").finish(&["once"]).stdout).unwrap();
    // The image has no C library, so it borrows this machine's.
    let libraries = ["/lib", "/lib64"].iter().filter(|folder| fs::exists(folder).unwrap());
    let libraries: String = libraries.map(|folder| format!("-v {folder}:{folder}:ro ")).collect();
    let inside: Report = serde_json::from_str(&docker.ask(&format!(
        "run --rm --network none --hostname inside --user 65534 --cap-drop ALL --read-only --memory 100m \
         -e FLEETWARD_CONTAINER_SOCKETS=none -v /:/host:ro {libraries}-v {}:/agent:ro tiny /agent once",
        Agent::PROGRAM
    )))
    .unwrap();

    assert_ne!(inside.host.as_deref(), Some("inside"));
    let facts = |report: &Report| {
        let system = report.system.clone().unwrap();
        let disk = report.disks.clone().unwrap().remove(0);
        let interfaces: Vec<String> = report.interfaces.iter().flatten().map(|one| one.name.clone()).collect();
        let memory = report.memory.as_ref().unwrap().total_bytes;
        (system.os, system.primary_ip, memory, disk.total_bytes, interfaces)
    };
    assert_eq!(facts(&inside), facts(&outside));
}
