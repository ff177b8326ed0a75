//! What the installer finds on a machine, and what it does about it.

use std::io::Write;
use std::os::unix::net::UnixListener;
use std::process::Stdio;

use tempfile::TempDir;

use super::machine::*;
use crate::support::*;

fn proxmox_node_with_docker_and_a_drive() -> Machine {
    let machine = Machine::new();
    machine.write_script("usr/bin/pveversion", "");
    machine.write("sys/block/sda/device/vendor", "ATA     \n");
    machine.write("dev/sda", "");
    machine.write("var/run/other", "");
    UnixListener::bind(machine.path("var/run/docker.sock")).unwrap();
    machine
}

fn privileged_settings(machine: &Machine) -> Vec<String> {
    machine.read(CONFIG).lines().filter_map(|line| line.strip_prefix("privileged_")).map(str::to_owned).collect()
}

async fn hub_and_command(folder: &TempDir) -> (RealHub, String) {
    let hub = hub_with_launcher(folder.path(), &[]).await;
    let token = hub.owner.enroll("web-1", json!({})).await.token;
    let command = text(&setup(&hub.owner, "installer", &token).await["content"]);
    (hub, command)
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs curl"]
async fn with_no_terminal_it_names_what_it_found_and_turns_nothing_on() {
    let folder = TempDir::new().unwrap();
    let (_hub, command) = hub_and_command(&folder).await;
    let machine = proxmox_node_with_docker_and_a_drive();
    let said = succeeds(&mut machine.shell(&command));
    ["--docker.", "--smart.", "--proxmox."].iter().for_each(|option| assert_has(&said, option));
    assert!(!said.contains("Podman") && privileged_settings(&machine).is_empty(), "{said}");

    let said = succeeds(&mut machine.shell(&format!("{command} --docker --no-smart --proxmox --no-podman")));
    assert!(!said.contains("Found"), "{said}");
    assert_eq!(privileged_settings(&machine), ["containers: 'true'", "smart: 'false'", "proxmox: 'true'"]);

    let virtual_machine = Machine::new();
    virtual_machine.write("sys/block/sda/device/vendor", "QEMU    \n");
    virtual_machine.write("dev/sda", "");
    assert!(!succeeds(&mut virtual_machine.shell(&command)).contains("Found"));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs curl and script"]
async fn at_a_terminal_it_asks_once() {
    let folder = TempDir::new().unwrap();
    let (_hub, command) = hub_and_command(&folder).await;
    let machine = proxmox_node_with_docker_and_a_drive();
    let at_terminal = |typed: &str| {
        let shell = machine.shell(&command);
        let mut terminal = tool("script");
        terminal.envs(shell.get_envs().map(|(name, value)| (name, value.unwrap()))).env("ROOT", machine.path(""));
        terminal.env("SHELL", "/bin/sh").args(["-qec", r#"set -- "$ROOT"; eval "$COMMAND""#, "/dev/null"]);
        let mut child = terminal.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut keyboard = child.stdin.take().unwrap();
        keyboard.write_all(typed.as_bytes()).unwrap();
        String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap()
    };
    assert_has(&at_terminal("\nn\nyes\n"), "Found Docker. Watch its containers? [Y/n]");
    assert_eq!(privileged_settings(&machine), ["containers: 'true'", "smart: 'false'", "proxmox: 'true'"]);
    let again = at_terminal("");
    assert!(again.contains("Installed") && !again.contains("Found"), "{again}");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs curl"]
async fn an_agent_leaves_the_docker_group_unless_its_actions_may_need_it() {
    let folder = TempDir::new().unwrap();
    let (_hub, command) = hub_and_command(&folder).await;
    let drop_in = "etc/systemd/system/fleetward-agent.service.d/docker.conf";
    for (settings, stays) in [("", false), ("actions:\n  pull: { command: [/bin/true] }\n", true)] {
        let machine = Machine::new();
        machine.write(drop_in, "[Service]\nSupplementaryGroups=docker\n");
        machine.write(CONFIG, settings);
        let output = machine.shell(&command).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        assert_eq!(privileged_settings(&machine), ["containers: 'true'"]);
        assert_eq!(machine.path(drop_in).exists(), stays);
        assert_eq!(String::from_utf8_lossy(&output.stderr).contains("stays in the docker group"), stays);
    }
}
