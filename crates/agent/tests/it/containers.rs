//! Container figures from a made-up engine, in the shapes that Docker and Podman give.

use std::time::Duration;

use fleetward_wire::report::Container;
use serde_json::{Value, json};

use crate::readings::Machine;
use crate::support::{Hub, Reply, assert_has};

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
    engine.answer(move |seen| {
        let state =
            json!({ "ExitCode": 0, "StartedAt": "2026-01-02T03:04:05.678901Z", "Health": { "Status": "unhealthy" } });
        let body = match seen.path.split(['/', '?']).collect::<Vec<_>>()[1..] {
            ["info"] => json!({ "NCPU": 4 }),
            ["containers", "json", _] => json!([{
                "Id": "0123456789abcdef", "Names": ["/app/db", "/db"], "Image": "postgres", "State": "running",
                "Status": "Up 2 hours", "Command": "db --password=hunter2",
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
        })
    );
}

#[test]
fn f29_memory_leaves_out_idle_cache_and_is_unknown_where_the_engine_has_none() {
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
fn f30_podmans_cpu_is_a_share_of_the_host_over_the_time_that_passed() {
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
    engine.answer(|_| {
        std::thread::sleep(Duration::from_secs(3600));
        None
    });
    let report = machine.report();
    assert!(report.containers.is_none() && report.system.is_some());
    assert_has(&machine.collector.unwrap().problems().join("\n"), "containers: no answer in time");
}
