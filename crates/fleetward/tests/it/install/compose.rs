//! The Compose file, on a Docker engine that the test starts. Compose itself is not packaged for every system, so the
//! test turns the file's keys into `docker` options, and a base image of this machine's files stands in for Debian's.

use std::fs;
use std::process::Command;

use fleetward::VERSION;
use fleetward_config::Node;
use tempfile::TempDir;

use super::machine::*;
use crate::support::*;

const BASE_IMAGE: &str = r#"
mkdir -p base/bin base/tmp && cp /bin/busybox base/bin/ && cd base
for tool in sh sha256sum chmod mkdir; do ln -s busybox bin/$tool; done
cp /usr/bin/curl bin/
cp -L --parents $(ldd "$1" bin/curl | grep -o ' /[^ ]*\|/lib64[^ ]*' | sort -u) . && tar -cf ../base.tar ."#;

struct Engine {
    daemon: Process,
    folder: TempDir,
}

impl Engine {
    async fn start() -> Self {
        require_root();
        require_tools(&["dockerd", "docker", "containerd", "runc", "busybox", "unshare"]);
        let folder = TempDir::new().unwrap();
        let root = folder.path().display();
        let settings = json!({ "deprecated-key-path": format!("{root}/key") });
        fs::write(folder.path().join("daemon.json"), settings.to_string()).unwrap();
        // Its mounts end with it, and there `/` is a shared mount, as under systemd.
        let script = format!(
            "mount --make-rshared / && exec dockerd --config-file {root}/daemon.json --data-root {root}/data \
             --exec-root {root}/exec --pidfile {root}/pid -H unix://{root}/sock \
             --bridge none --iptables=false --ip6tables=false --ip-forward=false --ip-masq=false"
        );
        let daemon = Process::spawn(tool("unshare").args(["--mount", "sh", "-c", &script]));
        daemon.line_after("API listen on").await;
        Self { daemon, folder }
    }

    fn socket(&self) -> String {
        format!("{}/sock", self.folder.path().display())
    }

    fn docker(&self, options: &str) -> Command {
        let mut command = tool("docker");
        command.args(["-H", &format!("unix://{}", self.socket())]).args(options.split(' ')).current_dir(&self.folder);
        command
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        let _ = self.docker("rm --force agent").output();
        let _ = Command::new("sh").args(["-c", &format!("kill {}", self.daemon.id())]).status();
        let began = std::time::Instant::now();
        while self.folder.path().join("pid").exists() && began.elapsed() < WAIT_LIMIT {
            std::thread::sleep(WAIT_LIMIT / 300);
        }
    }
}

fn child<'a>(node: &'a Node, key: &str) -> &'a Node {
    &node.entries().unwrap().iter().find(|entry| entry.key == key).unwrap().value
}

/// The option once for each value of the node.
fn options(option: &str, node: &Node) -> Vec<String> {
    match node {
        Node::Map(all) => all.iter().map(|one| format!("{option}={}={}", one.key, one.value.text().unwrap())).collect(),
        Node::List(items) => items.iter().flat_map(|item| options(option, item)).collect(),
        text => vec![format!("{option}={}", text.text().unwrap())],
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs root and Docker"]
async fn the_compose_file_builds_from_the_hub_and_reports_the_host_and_its_containers() {
    build_and_run(Api::clone, true).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs root and Docker"]
async fn the_compose_file_for_a_proxys_address_does_so_with_no_pin() {
    build_and_run(|owner| owner.with("via", "1.1 proxy"), false).await;
}

async fn build_and_run(reach: impl Fn(&Api) -> Api, is_pinned: bool) {
    let engine = Engine::start().await;
    let hub = hub_in(engine.folder.path(), &[]).await;
    let file = setup(&reach(&hub.owner), "compose", &hub.owner.registration_token(json!({})).await.1).await;
    assert_eq!(text(&file["content"]).contains("--pinnedpubkey"), is_pinned);
    let file = Node::parse(&text(&file["content"])).unwrap();
    let service = child(child(&file, "services"), "fleetward-agent");

    let mut base = Command::new("sh");
    succeeds(base.args(["-ec", BASE_IMAGE, "sh"]).arg(agent_command().get_program()).current_dir(&engine.folder));
    for image in ["debian:stable-slim", "buildpack-deps:stable-curl"] {
        succeeds(engine.docker("import base.tar").arg(image));
    }
    let build = child(service, "build");
    let recipe = child(build, "dockerfile_inline").text().unwrap();
    assert!(!recipe.replace("$$", "").contains('$'), "Compose would fill in a variable: {recipe}");
    fs::write(engine.folder.path().join("base/Dockerfile"), recipe.replace("$$", "$")).unwrap();
    let network = if is_pinned { child(build, "network").text().unwrap() } else { "none" };
    let mut docker_build = engine.docker(&format!("build --force-rm --network {network} -t agent base"));
    docker_build.args(options("--build-arg", child(build, "args")));
    succeeds(&mut docker_build);
    if is_pinned {
        let refused = docker_build.arg(format!("--build-arg=HUB_PIN=sha256//{}=", "A".repeat(43))).output().unwrap();
        assert!(!refused.status.success() && format!("{refused:?}").contains("pinned public key"), "{refused:?}");
    }

    let mut run = engine.docker("run --detach --name agent --env FLEETWARD_INTERVAL=500ms");
    for entry in service.entries().unwrap().iter().filter(|entry| entry.key != "build") {
        let option = match entry.key.as_str() {
            "environment" => "--env".to_owned(),
            "network_mode" => "--network".to_owned(),
            "volumes" => "--volume".to_owned(),
            same => format!("--{}", same.replace('_', "-")),
        };
        let on_this_engine = |option: String| option.replace("=/var/run/docker.sock", &format!("={}", engine.socket()));
        run.args(options(&option, &entry.value).into_iter().map(on_this_engine));
    }
    succeeds(run.arg("agent"));

    let host = next_report(&hub.owner, VERSION).await;
    let outside = succeeds(agent_command().arg("once").env("FLEETWARD_CONTAINER_SOCKETS", "none"));
    let outside: Value = serde_json::from_str(&outside).unwrap();
    assert!(outside["system"]["os"].is_string());
    assert_eq!(host["report"]["system"]["os"], outside["system"]["os"]);
    let sees_itself = |host: &Value| host["report"]["containers"][0]["name"] == "agent";
    eventually("its container", async || hub.owner.host_named("web-1").await.filter(sees_itself)).await;

    // The registration token is spent, so only the volume can have kept the host.
    succeeds(&mut engine.docker("rm --force agent"));
    succeeds(&mut run);
    assert_eq!(next_report(&hub.owner, VERSION).await["id"], host["id"]);
}

#[test]
fn the_scale_out_balancer_and_its_hubs_know_each_other_by_fixed_addresses() {
    let file = Node::parse(include_str!("../../../../../packaging/docker/scale-out.yaml")).unwrap();
    let at = |path: &str| path.split('/').fold(&file, child).text().unwrap();
    let address = |service| at(&format!("services/{service}/networks/default/ipv4_address"));
    let balancer = include_str!("../../../../../packaging/docker/balancer.conf");
    let upstreams: Vec<_> =
        balancer.lines().filter_map(|line| line.trim().strip_prefix("server ")?.strip_suffix(":8090;")).collect();

    assert_eq!(upstreams, ["hub-1", "hub-2"].map(address));
    assert_eq!(at("x-hub/environment/FLEETWARD_TRUSTED_PROXIES"), address("balancer"));
}
