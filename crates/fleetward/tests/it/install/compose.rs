//! The Compose files, with Compose itself on a Docker engine that the test starts.

use std::fs;

use fleetward::VERSION;
use fleetward_config::Node;

use super::machine::*;
use crate::support::*;

fn child<'a>(node: &'a Node, key: &str) -> &'a Node {
    &node.entries().unwrap().iter().find(|entry| entry.key == key).unwrap().value
}

/// Saves the file from Add host, with the edit that its comment offers, and runs its one command.
async fn bring_up(engine: &DockerEngine, owner: &Api, token: &str) -> String {
    let file = text(&setup(owner, "compose", token).await["content"]);
    let edited = file
        .replace("- /var/run/docker.sock", &format!("- {}", engine.socket()))
        .replace("# FLEETWARD_CONTAINER_ACTIONS", "FLEETWARD_INTERVAL: 500ms\n  FLEETWARD_CONTAINER_ACTIONS");
    fs::create_dir_all(engine.folder.path().join("project")).unwrap();
    fs::write(engine.folder.path().join("project/compose.yaml"), edited).unwrap();
    succeeds(&mut engine.compose("up -d"));
    file
}

pub async fn wait_for_container(owner: &Api, host: &str, name: &str, is_wanted: impl Fn(&Value) -> bool) -> Value {
    let find = async || {
        let containers = owner.host_named(host).await?["report"]["containers"].take();
        containers.as_array()?.iter().find(|container| container["name"] == name && is_wanted(container)).cloned()
    };
    eventually(name, find).await
}

pub async fn restart_container(owner: &Api, name: &str) {
    let before = wait_for_container(owner, "web-1", name, |container| container["state"] == "running").await;
    let host = owner.host_named("web-1").await.unwrap();
    let path = format!("/v1/hosts/{}/containers/{}/restart", host["id"], text(&before["id"]));
    let sent = owner.post(&path, json!({})).await;
    assert!(sent.status < 300, "{sent:?}");
    wait_for_container(owner, "web-1", name, |after| text(&after["started_at"]) > text(&before["started_at"])).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs root, Docker and Compose"]
async fn the_compose_file_gives_a_key_bound_agent_that_cannot_open_dockers_socket_and_follows_a_rotation() {
    let engine = DockerEngine::start("shared").await;
    succeeds(
        &mut engine.docker("run --detach --name web --network none --stop-timeout 0 debian:stable-slim sleep 600"),
    );
    let hub = hub_in(engine.folder.path(), &[]).await;
    let file = bring_up(&engine, &hub.owner, &hub.owner.enroll("web-1", json!({})).await.token).await;
    assert_has(&file, "--pinnedpubkey");
    let host = next_report(&hub.owner, VERSION).await;
    assert_eq!(host["identity"]["key"]["rotations"], 0);
    let outside: Value = serde_json::from_str(&succeeds(agent_command().arg("once"))).unwrap();
    assert!(outside["system"]["os"].is_string());
    assert_eq!(host["report"]["system"]["os"], outside["system"]["os"]);
    restart_container(&hub.owner, "web").await;

    // Even if the way to the socket is open, as /run is.
    fs::set_permissions(engine.folder.path(), std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();
    let direct =
        format!("-e FLEETWARD_PRIVILEGED_CONTAINERS=no -e FLEETWARD_CONTAINER_SOCKETS=/host{}", engine.socket());
    let report = succeeds(&mut engine.compose(&format!("exec -T {direct} fleetward-agent fleetward-agent once")));
    assert_has(&report, "docker.sock: Permission denied");
    let collector = succeeds(&mut engine.docker("inspect project-fleetward-collector-1"));
    assert!(collector.contains(r#""NetworkMode": "none""#) && !collector.contains("fw_host_"), "{collector}");

    // As the volume of an agent that ran as root is.
    succeeds(&mut engine.compose("stop fleetward-agent"));
    let volume = engine.folder.path().join("data/volumes/project_fleetward-agent/_data");
    succeeds(std::process::Command::new("chown").args(["-R", "0:0"]).arg(volume));
    let rotated = hub.owner.post(&format!("/v1/hosts/{}/rotate-token", host["id"]), json!({})).await.expect(200);
    bring_up(&engine, &hub.owner, &text(&rotated["token"])).await;
    next_report(&hub.owner, VERSION).await;
    let again = next_report(&hub.owner, VERSION).await;
    assert_eq!((&again["id"], &again["status"]), (&host["id"], &json!("online")));
    assert!(again["identity"]["key"].is_object(), "{again}");

    let wrong_pin = format!("--build-arg HUB_PIN=sha256//{}=", "A".repeat(43));
    let refused = engine.compose(&format!("build {wrong_pin}")).output().unwrap();
    assert!(!refused.status.success() && format!("{refused:?}").contains("pinned public key"), "{refused:?}");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs root, Docker and Compose"]
async fn the_compose_file_starts_where_the_root_mount_is_private_and_keeps_its_host_in_its_volume() {
    let engine = DockerEngine::start("private").await;
    let refused = engine.docker("run --network none -v /:/host:ro,rslave debian:stable-slim sleep 0").output().unwrap();
    assert_has(&String::from_utf8_lossy(&refused.stderr), "not a shared or slave mount");
    let hub = hub_in(engine.folder.path(), &[]).await;
    let token = hub.owner.registration_token(json!({})).await.1;
    let file = bring_up(&engine, &hub.owner.with("via", "1.1 proxy"), &token).await;
    assert!(!file.contains("--pinnedpubkey"));
    let host = next_report(&hub.owner, VERSION).await;

    // The registration token is spent, so only the volume can have kept the host.
    succeeds(&mut engine.compose("up -d --force-recreate"));
    next_report(&hub.owner, VERSION).await;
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
