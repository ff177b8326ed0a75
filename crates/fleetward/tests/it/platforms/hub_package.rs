//! The hub's .deb under a live systemd.

use super::booted::*;
use super::systemd::machine_with_docker;
use crate::install::compose::wait_for_container;
use crate::support::*;

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs scripts/test-platforms"]
async fn on_a_docker_host_it_says_how_to_show_its_containers_and_never_gets_the_socket_itself() {
    let (_engine, machine) = machine_with_docker().await;
    let owner = machine.install_hub("/packages").await;
    let find_fix = async || {
        let readings = owner.host_named("machine").await?["unknown_readings"].take();
        Some(text(&readings.as_array()?.iter().find(|reading| reading["collector"] == "containers")?["fix"]))
    };
    machine.run(&machine.as_person(&eventually("the advice", find_fix).await));
    wait_for_container(&owner, "machine", "web", |container| container["state"] == "running").await;
    machine.fails("runuser -u fleetward -- curl -fsS --unix-socket /run/docker.sock http://docker/version");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs scripts/test-platforms"]
async fn commands_find_its_config_and_the_manuals_backup_and_restore_work_as_written() {
    let machine = Booted::systemd(&[]).await;
    let owner = machine.install_hub("/packages").await;
    assert_has(&machine.fails(&machine.as_person("fleetward host list")), "run this with sudo");
    machine.run(&machine.as_person("sudo fleetward host create kept && sudo fleetward check"));
    assert_has(&machine.run("cd /root && sudo -u fleetward fleetward host list"), "kept");
    let section = "With the Debian package";
    let steps = example_in("docs/operations.md", section, "sh");
    let (backup, restore) = steps.split_once("\n\n").unwrap();
    machine.run(&machine.as_person(backup));
    owner.enroll("lost", json!({})).await;
    machine.run(&machine.as_person(restore));

    let owner = owner.anonymous().with("connection", "close").log_in(OWNER, PASSWORD).await;
    assert_eq!(column(&owner.get("/v1/hosts").await.expect(200)["items"], "name"), json!(["kept", "machine"]));
    // A second time, when an old folder is there already. Its name has the time in seconds.
    machine.run(&machine.as_person(&format!("sudo fleetward host delete kept\nsleep 1\n{restore}")));
    assert!(!machine.run("fleetward host list").contains("kept"));
    // With the hub stopped, the command is the one that makes the database's other files.
    machine.run("systemctl stop fleetward && fleetward host create later");
    assert_eq!(machine.run("find /var/lib/fleetward ! -user fleetward"), "");
    machine.run("systemctl start fleetward && fleetward audit verify");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs scripts/test-platforms"]
async fn a_mistake_in_its_config_fails_the_restart_with_the_file_and_line_and_does_not_loop() {
    let machine = Booted::systemd(&[]).await;
    machine.install_hub("/packages").await;
    let data_dir = "data_dir: /var/lib/fleetward";
    for (options, causes) in [
        (format!("{data_dir}\nlistne: 9000"), ["hub.yaml: line 2: unknown key `listne`", "`listen`"]),
        (format!("{data_dir}\ntls_cert: a.pem"), ["`tls_cert` in /etc/fleetward/hub.yaml, line 2", "needs `tls_key`"]),
        (
            "data_dir: /srv/fleetward".to_owned(),
            ["`data_dir` in /etc/fleetward/hub.yaml, line 1", "ReadWritePaths=/srv/fleetward"],
        ),
    ] {
        machine.write(HUB_CONFIG, options);
        machine.fails("systemctl restart fleetward");
        let state = machine.run("systemctl show -p ActiveState -p StatusText fleetward");
        causes.iter().chain(&["ActiveState=failed"]).for_each(|cause| assert_has(&state, cause));
    }
    machine.run("install -d -o fleetward /srv/fleetward && mkdir /etc/systemd/system/fleetward.service.d");
    machine.write("/etc/systemd/system/fleetward.service.d/override.conf", "[Service]\nReadWritePaths=/srv/fleetward");
    machine.run(&format!("systemctl daemon-reload && systemctl restart fleetward && curl -fsS {HUB_URL}/readyz"));

    // The CA is this machine's own closed port.
    machine.write(HUB_CONFIG, format!("{data_dir}\nacme_domain: hub.example.com\nacme_directory: https://127.0.0.1:9"));
    machine.run("systemctl restart fleetward && curl -fsSk https://127.0.0.1/healthz https://127.0.0.1:8090/healthz");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs scripts/test-platforms"]
async fn add_host_opened_at_loopback_offers_the_machines_network_addresses() {
    let machine = Booted::systemd(&[]).await;
    machine.run_in_network(
        "ip link add eth0 type veth peer name docker0 && ip link set eth0 up && ip link set docker0 up
         ip address add 172.17.0.1/16 dev docker0 && ip address add 192.0.2.7/24 dev eth0",
    );
    let owner = machine.install_hub("/packages").await;
    let request = json!({ "token": owner.enroll("web-1", json!({})).await.token });
    let response = owner.post("/v1/agent-setups", request.clone()).await.expect(200);
    assert_eq!(response["hub_urls"], json!(["http://192.0.2.7:8090", owner.url]));
    let line = text(&response["setups"][0]["content"]);
    assert!(!line.contains("127.0.0.1"), "{line}");
    machine.run(&line);

    let other_account = owner.other_account("other").await;
    assert_eq!(other_account.post("/v1/agent-setups", request).await.expect(200)["hub_urls"], json!([owner.url]));
}
