//! Container figures from a made-up engine, in the shapes that Docker and Podman give.

use std::time::Duration;

use fleetward_wire::report::Container;
use serde_json::{Value, json};

use crate::readings::Machine;
use crate::support::{Agent, Hub, Reply, assert_has, free_port};

const MIB: u64 = 1 << 20;

fn machine_with_engine() -> (Machine, Hub) {
    let mut machine = Machine::new();
    let socket = machine.options.host_root.join("engine.sock");
    let link = socket.with_file_name("docker.sock");
    std::os::unix::fs::symlink(&socket, &link).unwrap();
    machine.options.container_sockets = vec![socket.clone(), link];
    (machine, Hub::start_on_socket(&socket))
}

/// One running container on four CPUs, with these figures.
fn serve(engine: &Hub, stats: Value) {
    engine.respond(move |seen| {
        let state =
            json!({ "ExitCode": 0, "StartedAt": "2026-01-02T03:04:05.678901Z", "Health": { "Status": "unhealthy" } });
        let body = match seen.path.split(['/', '?']).collect::<Vec<_>>()[1..] {
            ["info"] => json!({ "NCPU": 4 }),
            ["containers", "json", _] => json!([{
                "Id": "0123456789abcdef", "Names": ["/app/db", "/db"], "Image": "postgres", "State": "running",
                "Status": "Up 2 hours", "Command": "db --password=hunter2",
                "Ports": [
                    { "PrivatePort": 9187, "Type": "tcp" },
                    { "IP": "127.0.0.1", "PrivatePort": 5432, "PublicPort": 15432, "Type": "tcp" },
                    { "IP": "", "PrivatePort": 9187, "PublicPort": 0, "Type": "tcp" },
                ],
                "Labels": { "com.docker.compose.project": "shop", "com.docker.compose.service": "db", "auth": "hunter2" },
            }]),
            ["containers", _, "json"] => {
                json!({ "RestartCount": 3, "State": state, "Config": { "Env": ["KEY=hunter2"] } })
            }
            _ => stats.clone(),
        };
        Some(Reply::json(200, body))
    });
}

fn only_container(machine: &mut Machine) -> Container {
    let [container] = machine.report().containers.unwrap().try_into().unwrap();
    container
}

fn cpu(seconds: u64, system_seconds: u64) -> Value {
    json!({ "cpu_usage": { "total_usage": seconds * 1_000_000_000 }, "system_cpu_usage": system_seconds * 1_000_000_000 })
}

#[test]
fn a_container_is_described_without_its_secrets() {
    let (mut machine, engine) = machine_with_engine();
    serve(&engine, json!({}));
    assert_eq!(
        json!(only_container(&mut machine)),
        json!({
            "id": "0123456789ab", "name": "db", "image": "postgres", "state": "running", "health": "unhealthy",
            "restart_count": 3, "started_at": "2026-01-02T03:04:05.678Z",
            "ports": [
                { "container_port": 5432, "protocol": "tcp", "host_port": 15432, "host_address": "127.0.0.1" },
                { "container_port": 9187, "protocol": "tcp" },
            ],
            "compose": { "project": "shop", "service": "db" },
        })
    );
}

#[test]
fn memory_leaves_out_idle_cache_and_is_unknown_where_the_engine_has_none() {
    let (mut machine, engine) = machine_with_engine();
    let with_cache = |stats: Value| json!({ "usage": 1000 * MIB, "limit": 2000 * MIB, "stats": stats });
    for (seconds, (memory, used)) in (0..).step_by(2).zip([
        (with_cache(json!({ "inactive_file": 900 * MIB })), Some(100 * MIB)),
        (
            with_cache(json!({ "total_inactive_file": 600 * MIB, "inactive_file": 1, "cache": 900 * MIB })),
            Some(400 * MIB),
        ),
        (json!({}), None),
    ]) {
        serve(&engine, json!({ "memory_stats": memory, "cpu_stats": cpu(seconds, 0) }));
        let container = only_container(&mut machine);
        assert_eq!((container.mem_used_bytes, container.mem_pct), (used, used.map(|used| (used / MIB / 20) as f64)));
        assert_eq!((container.cpu_pct, container.state.as_str()), ((seconds > 0).then_some(5.0), "running"));
    }
}

#[test]
fn podmans_cpu_is_a_share_of_the_host_over_the_time_that_passed() {
    let (mut machine, engine) = machine_with_engine();
    let traffic = |bytes: u64| json!({ "eth0": { "rx_bytes": bytes, "tx_bytes": 0 } });
    serve(&engine, json!({ "read": "2026-01-02T10:00:00Z", "cpu_stats": cpu(100, 500), "networks": traffic(0) }));
    assert_eq!(only_container(&mut machine).cpu_pct, None);
    serve(&engine, json!({ "read": "2026-01-02T10:00:10Z", "cpu_stats": cpu(102, 504), "networks": traffic(5000) }));
    let container = only_container(&mut machine);
    assert_eq!((container.cpu_pct, container.net_rx_bps), (Some(5.0), Some(500.0)));
}

#[test]
fn an_engine_that_hangs_costs_only_the_containers() {
    let (mut machine, engine) = machine_with_engine();
    machine.options.patience = Duration::from_millis(500);
    engine.respond(|_| {
        std::thread::sleep(Duration::from_secs(3600));
        None
    });
    let report = machine.report();
    assert!(report.containers.is_none() && report.system.is_some());
    assert_has(&machine.collector.unwrap().problems().join("\n"), "containers: timed out");
}

/// One container that Podman has listed with the same text for days.
fn serve_podman(engine: &Hub, state: Value) {
    engine.respond(move |seen| {
        let listed =
            json!([{ "Id": "ab", "Names": ["/wiki"], "Image": null, "State": "running", "Status": "Up 5 days" }]);
        Some(Reply::json(
            200,
            match seen.path.as_str() {
                "/info" => json!({ "NCPU": 4 }),
                "/containers/json?all=true" => listed,
                "/containers/ab/json" => state.clone(),
                _ => json!({}),
            },
        ))
    });
}

#[test]
fn health_that_the_list_does_not_show_is_fetched_for_each_report_and_other_details_expire() {
    let (mut machine, engine) = machine_with_engine();
    for (field, health) in [("Health", "healthy"), ("Health", "unhealthy"), ("Healthcheck", "healthy")] {
        serve_podman(&engine, json!({ "State": { field: { "Status": health } } }));
        assert_eq!(only_container(&mut machine).health.unwrap(), health);
    }
    serve_podman(&engine, json!({ "RestartCount": 1 }));
    only_container(&mut machine);
    serve_podman(&engine, json!({ "RestartCount": 2 }));
    let counts: Vec<_> = (0..6).filter_map(|_| only_container(&mut machine).restart_count).collect();
    assert_eq!(counts, [1, 1, 1, 1, 1, 2]);
}

#[test]
fn a_socket_proxy_is_read_over_tcp() {
    let proxy = Hub::start();
    serve_podman(&proxy, json!({}));
    let address = proxy.url.replace("http", "tcp");
    let by_variable = Agent::of("").without("CONTAINER_SOCKETS").with_variable("DOCKER_HOST", &address);
    for agent in [by_variable, Agent::of("").with("CONTAINER_SOCKETS", &address)] {
        let report: Value = serde_json::from_str(&agent.finish(&["once"]).stdout).unwrap();
        assert_eq!(report["containers"][0]["name"], "wiki");
    }
}

#[test]
fn no_configured_engine_is_silently_ignored() {
    let hub = Hub::start();
    for (address, reason) in [
        (format!("tcp://127.0.0.1:{}", free_port()), "Connection refused"),
        ("unix:///nowhere/docker.sock".to_owned(), "cannot use /nowhere/docker.sock"),
        ("ssh://me:hunter2@127.0.0.1".to_owned(), "cannot use the ssh address"),
    ] {
        let agent = Agent::of(&hub.url).without("CONTAINER_SOCKETS").with_variable("DOCKER_HOST", &address);
        let said = agent.finish(&["doctor"]).stdout;
        assert_has(said.lines().find(|line| line.starts_with("warn  readings    containers")).unwrap_or(&said), reason);
        assert!(!said.contains("hunter2"));
    }
}

#[test]
fn an_engine_that_fails_is_named_and_costs_the_other_nothing() {
    let (mut machine, engine) = machine_with_engine();
    serve(&engine, json!({}));
    let other = Hub::start();
    other.respond(|_| Some(Reply::page(403)));
    machine.options.container_sockets.push(other.url.clone().into());
    assert_eq!(only_container(&mut machine).name, "db");
    assert_has(&machine.collector.unwrap().problems().join("\n"), "returned 403");
}
