//! The agent under a live systemd, installed as people install it.

use fleetward::VERSION;

use super::booted::*;
use super::static_agent;
use crate::install::compose::{restart_container, wait_for_container};
use crate::install::machine::{later_version_of, next_report, target};
use crate::support::*;

const NO_CAPABILITIES: &str = "CapEff:\t0000000000000000";

async fn machine_with_hub() -> (Booted, Api) {
    let machine = Booted::systemd(&[]).await;
    let owner = machine.install_hub("/packages").await;
    report_often(&owner).await;
    (machine, owner)
}

pub async fn report_often(owner: &Api) {
    owner.patch("/api/settings/general", json!({ "agent_interval_seconds": 1 })).await.expect(200);
}

fn status_of(machine: &Booted, service: &str) -> String {
    machine
        .run(&format!("cd /proc/$(systemctl show --value -p MainPID {service}) && cat status && readlink exe ns/net"))
}

/// The engine's socket is at its usual place, for root and the group docker.
pub async fn machine_with_docker() -> (DockerEngine, Booted) {
    let engine = DockerEngine::start("shared").await;
    succeeds(
        &mut engine.docker("run --detach --name web --network none --stop-timeout 0 debian:stable-slim sleep 600"),
    );
    let machine = Booted::systemd(&[format!("--bind={}:/run/docker.sock", engine.socket())]).await;
    machine.run("groupadd --system docker && chown root:docker /run/docker.sock && chmod 660 /run/docker.sock");
    (engine, machine)
}

async fn run_action(owner: &Api, name: &str) -> Value {
    let find_service = async || {
        let services = owner.get("/v1/services").await.expect(200)["items"].take();
        let id = text(&services.get(0)?["id"]);
        let sent = owner.post(&format!("/v1/services/{id}/actions/{name}"), json!({ "confirmation": true })).await;
        (sent.status < 300).then_some(sent.body)
    };
    let path = format!("/v1/commands/{}", text(&eventually("the action", find_service).await["id"]));
    let is_over = |command: &Value| !["PENDING", "RUNNING"].contains(&&*text(&command["status"]));
    eventually("its result", async || Some(owner.get(&path).await.expect(200)).filter(is_over)).await
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs scripts/test-platforms"]
async fn the_pasted_line_gives_a_host_through_a_reboot_an_upgrade_and_the_manuals_action_and_then_uninstalls() {
    let (mut machine, owner) = machine_with_hub().await;
    let line = line_for_new_host(&owner, json!({})).await;
    assert_has(&machine.run(&machine.as_person(&line)), "The hub has its first report");
    let host = owner.host_named("web-1").await.unwrap();
    assert_eq!((&host["status"], &host["identity"]["key"]["rotations"]), (&json!("online"), &json!(0)));
    machine.fails("systemctl is-active fleetward-collector");

    machine.reboot().await;
    assert_eq!(next_report(&owner, VERSION).await["id"], host["id"]);

    machine.run("apt-get install -y --reinstall /packages/fleetward_*.deb");
    let (later, program) = later_version_of(&static_agent(&target()));
    machine.write(&format!("/usr/lib/fleetward/agents/fleetward-agent-{}", target()), program);
    machine.run(&machine.as_person(&format!("curl -fsS {HUB_URL}/install.sh | sh")));
    assert_has(&machine.run("/proc/$(systemctl show --value -p MainPID fleetward-agent)/exe version"), &later);
    let upgraded = owner.host_named("web-1").await.unwrap();
    assert_eq!((&upgraded["id"], &upgraded["identity"]["key"]), (&host["id"], &host["identity"]["key"]));

    machine.append(AGENT_CONFIG, &example_in("docs/commands.md", "Define actions", "yaml"));
    machine.run(&machine.as_person(&example_in("docs/commands.md", "Define actions", "sh")));
    let reloads = || machine.run("journalctl -o cat -u nginx").matches("Reloaded").count();
    assert_eq!(reloads(), 0);
    let command = run_action(&owner, "reload-nginx").await;
    assert_eq!(command["status"], "SUCCEEDED", "{command}");
    eventually("nginx to reload", async || (reloads() == 1).then_some(())).await;
    let [agent, collector] = ["fleetward-agent", "fleetward-collector"].map(|service| status_of(&machine, service));
    assert!(!agent.contains("Uid:\t0") && agent.contains(NO_CAPABILITIES), "{agent}");
    assert!(collector.contains(NO_CAPABILITIES) && collector.lines().last() != agent.lines().last(), "{collector}");
    assert_has(&machine.fails("runuser -u person -- ls /run/fleetward-collector"), "Permission denied");

    // The manual's way out of the sandbox, with and without the setting that it needs.
    let command = "[/usr/bin/systemd-run, --wait, --pipe, --collect, /usr/bin/touch, /etc/proof]";
    machine.append(
        AGENT_CONFIG,
        &format!("  forgot: {{ command: {command} }}\n  outside: {{ command: {command}, privileged: true }}"),
    );
    machine.append(AGENT_CONFIG, "  inside: { command: [/usr/bin/touch, /etc/proof], privileged: true }");
    machine.run("systemctl restart fleetward-agent");
    assert_has(&run_action(&owner, "forgot").await.to_string(), "add `privileged: true`");
    assert_has(&run_action(&owner, "inside").await.to_string(), "Read-only file system");
    assert_eq!(run_action(&owner, "outside").await["status"], "SUCCEEDED");
    machine.run("test -e /etc/proof && systemctl stop fleetward-collector");
    assert_has(
        &machine.run("runuser -u fleetward-agent -- fleetward-agent doctor"),
        "cannot reach the privileged collector",
    );

    machine.run(&machine.as_person(&format!("curl -fsS {HUB_URL}/install.sh | sh -s -- --uninstall")));
    machine.fails("id fleetward-agent");
    let left = "find /etc /usr/local /var/lib /run -name 'fleetward-agent*' -o -name 'fleetward-collector*'; grep -l fleetward-agent /proc/[0-9]*/comm || true";
    assert_eq!(machine.run(left), "");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs scripts/test-platforms"]
async fn the_installer_fails_with_the_services_own_reason_and_a_state_folder_elsewhere_works() {
    let (machine, owner) = machine_with_hub().await;
    let line = line_for_new_host(&owner, json!({})).await;
    machine
        .run("mkdir /etc/fleetward-agent && cd /etc/fleetward-agent && echo 'X-Id: a' >headers && chmod 600 headers");
    for (settings, reason) in [
        ("headers_file: headers", "cannot read /etc/fleetward-agent/headers: Permission denied"),
        ("state_dir: /srv", "cannot write to the state folder /srv"),
        ("intervall: 5s", "unknown key `intervall`"),
    ] {
        machine.write(AGENT_CONFIG, settings);
        assert_has(&machine.fails(&line), reason);
        assert_eq!(owner.host_named("web-1").await.unwrap()["status"], "pending");
    }
    machine.write(AGENT_CONFIG, "state_dir: /srv/fa");
    machine.run(&line);
    machine.run("test -s /srv/fa/identity.json");

    let said = machine.fails(&line_for(&owner, "mistyped", json!({})).await);
    assert_has(&said, "keeps the one that it had");
    let log = machine.run("journalctl -o cat -u fleetward-agent");
    assert!(log.lines().any(|line| line.contains(" ERROR ") && line.contains("401")), "{log}");
    let host = next_report(&owner, VERSION).await;
    assert_has(&machine.run("runuser -u fleetward-agent -- fleetward-agent doctor"), "it accepts this token");
    let settings = machine.run(&format!("cat {AGENT_CONFIG}"));
    machine.append(AGENT_CONFIG, "contaner_actions: [restart]");
    machine.fails("systemctl restart fleetward-agent");
    machine.write(AGENT_CONFIG, settings);

    owner.post(&format!("/v1/hosts/{}/revoke-token", host["id"]), json!({})).await;
    assert_has(&machine.fails(&line), "401");
    // Its saved token is refused first, which is no reason to give up.
    let registration = owner.registration_token(json!({})).await.1;
    machine.run(&line_for(&owner, &registration, json!({ "host_name": "web-2" })).await);
    assert_eq!(owner.host_named("web-2").await.unwrap()["status"], "online");
    machine.run(&format!("{line} --uninstall && ! test -e /srv/fa"));
    assert_has(&machine.run(&format!("{line} --uninstall")), "not installed here");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs scripts/test-platforms"]
async fn a_name_that_is_taken_is_the_reason_at_the_first_try_and_costs_no_token() {
    let (machine, owner) = machine_with_hub().await;
    owner.enroll("web-1", json!({})).await.report(json!({})).await.expect(204);
    let line = line_for(&owner, &owner.registration_token(json!({})).await.1, json!({})).await;
    let said = machine.fails(&format!("{line} --name web-1"));
    assert_has(&said, "cannot register");
    assert_has(&said, "web-1");
    // Only an error in the log ends the wait early.
    assert_has(&machine.run("journalctl -o cat -u fleetward-agent"), "ERROR cannot register");
    machine.run(&format!("{line} --name web-2"));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs scripts/test-platforms"]
async fn containers_are_shown_and_restarted_while_the_agents_user_cannot_open_dockers_socket() {
    let (_engine, machine) = machine_with_docker().await;
    let owner = machine.install_hub("/packages").await;
    report_often(&owner).await;
    let line = line_for_new_host(&owner, json!({})).await;
    let said = machine.run(&line);
    assert_has(&said, "Found Docker. To watch its containers, run this again with --docker");
    assert_has(&said, "warning: containers: no access to /run/docker.sock");

    machine.append(AGENT_CONFIG, "container_actions: [restart]");
    assert!(!machine.run(&format!("{line} --docker")).contains("containers:"));
    restart_container(&owner, "web").await;
    let ask = "curl -fsS --unix-socket /run/docker.sock http://docker/version";
    machine.run(ask);
    machine.fails(&format!("runuser -u fleetward-agent -- {ask}"));
    assert_has(&status_of(&machine, "fleetward-collector"), NO_CAPABILITIES);

    // The command that a host's page gives for its drives, on a file with no last line break.
    let fix = fleetward_wire::Problem::new("SMART", None, "").denied("/dev/sda", "fleetward-agent").fix().unwrap();
    machine.run(&format!("truncate -s -1 {AGENT_CONFIG}"));
    machine.run(&machine.as_person(&format!("{fix}\n{fix}")));
    let has_both =
        async || status_of(&machine, "fleetward-collector").contains("CapEff:\t0000000000220000").then_some(());
    eventually("the capabilities for SMART", has_both).await;
    let is_told =
        async || owner.host_named("web-1").await.filter(|host| host.to_string().contains("install smartmontools"));
    eventually("the missing smartctl", is_told).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs scripts/test-platforms"]
async fn an_install_of_version_0_1_keeps_working_and_its_upgrade_takes_the_agent_out_of_the_docker_group() {
    let (_engine, mut machine) = machine_with_docker().await;
    let owner = machine.install_hub("/packages/released").await;
    report_often(&owner).await;
    let line = line_for_new_host(&owner, json!({})).await;
    machine.run(&format!("{line} --docker"));
    let group = machine.run("getent group docker | cut -d : -f 3");
    let is_in_group = |machine: &Booted| {
        let status = status_of(machine, "fleetward-agent");
        status.lines().any(|line| line.starts_with("Groups:") && line.split_whitespace().any(|id| id == group.trim()))
    };
    assert!(is_in_group(&machine));

    machine.run("apt-get install -y /packages/fleetward_*.deb");
    let host = next_report(&owner, "0.1.0").await;
    machine.run(&format!("curl -fsS {HUB_URL}/install.sh | sh"));
    machine.reboot().await;
    assert_eq!(next_report(&owner, VERSION).await["id"], host["id"]);
    wait_for_container(&owner, "web-1", "web", |_| true).await;
    assert!(!is_in_group(&machine));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs scripts/test-platforms"]
async fn the_agents_package_and_the_pasted_line_each_replace_the_other_and_keep_the_host() {
    let (mut machine, owner) = machine_with_hub().await;
    let line = line_for_new_host(&owner, json!({})).await;
    machine.run(&line);
    let id = owner.host_named("web-1").await.unwrap()["id"].take();
    let install_package = "apt-get install -y /packages/fleetward-agent_*.deb";
    let upgrade = format!("curl -fsS {HUB_URL}/install.sh | sh");
    for (command, program) in
        [(install_package, "/usr/bin"), (&upgrade, "/usr/local/bin"), (install_package, "/usr/bin")]
    {
        machine.run(command);
        for _ in 0..2 {
            assert_eq!(next_report(&owner, VERSION).await["id"], id);
        }
        assert_has(&status_of(&machine, "fleetward-agent"), &format!("\n{program}/fleetward-agent\n"));
        assert_eq!(machine.run("find /usr/bin /usr/local/bin -name fleetward-agent").lines().count(), 1);
    }
    machine.reboot().await;
    next_report(&owner, VERSION).await;
    machine.run(&format!("{upgrade} -s -- --uninstall"));
    machine.fails("dpkg -s fleetward-agent || test -e /etc/fleetward-agent || systemctl is-active fleetward-agent");
}
