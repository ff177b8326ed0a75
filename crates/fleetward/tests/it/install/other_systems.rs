//! The installer on machines that are not like the hub's, as far as this one can stand in for them.

use std::fs;

use tempfile::TempDir;

use super::machine::*;
use crate::support::*;

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs curl"]
async fn each_machine_gets_its_own_build_and_its_init_systems_files() {
    let folder = TempDir::new().unwrap();
    let hub = hub_with_launcher(folder.path(), &[]).await;
    let launcher = fs::read_to_string(folder.path().join("fleetward-agent")).unwrap();
    let token = hub.owner.enroll("web-1", json!({})).await.token;
    let command = text(&setup(&hub.owner, "installer", &token).await["content"]);
    let systemd = "etc/systemd/system/fleetward-collector.service";
    for (system, processor, target, service_file) in [
        ("Linux", "armv6l", "linux-armv6", systemd),
        ("Linux", "armv7l", "linux-armv7", systemd),
        ("Linux", "armv8l", "linux-armv7", systemd),
        ("Linux", "aarch64", "linux-aarch64", systemd),
        ("FreeBSD", "amd64", "freebsd-x86_64", "usr/local/etc/rc.d/fleetward_agent"),
        ("Darwin", "arm64", "macos-aarch64", "Library/LaunchDaemons/fleetward-agent.plist"),
    ] {
        fs::write(folder.path().join(format!("fleetward-agent-{target}")), format!("{launcher}# {target}")).unwrap();
        let machine = Machine::new();
        succeeds(&mut machine.shell_on(system, processor, &command));
        assert!(machine.read(PROGRAM).ends_with(target));
        assert_has(&machine.read(service_file), "/usr/local/bin/fleetward-agent");
    }
    let errors = fails(&mut Machine::new().shell_on("Linux", "riscv64", &command));
    assert_has(&errors, "no agent build for linux-riscv64");
}

/// A `PATH` with BusyBox's tools, the given `wget`, and no curl.
fn tools_without_curl(machine: &Machine, wget: &str) -> String {
    let tools = machine.path("tools");
    fs::create_dir(&tools).unwrap();
    succeeds(tool("busybox").arg("--install").arg("-s").arg(&tools));
    // BusyBox's shell would prefer its own wget.
    for (name, program) in [("sh", "/bin/dash"), ("wget", wget)] {
        fs::remove_file(tools.join(name)).unwrap();
        std::os::unix::fs::symlink(program, tools.join(name)).unwrap();
    }
    tools.display().to_string()
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs BusyBox and wget"]
async fn wget_will_do_and_takes_nothing_from_another_hub() {
    let [folder, other_folder] = [(); 2].map(|()| TempDir::new().unwrap());
    let mut hub = hub_with_launcher(folder.path(), &[]).await;
    let token = hub.owner.enroll("web-1", json!({})).await.token;
    let pinned = text(&setup(&hub.owner, "installer", &token).await["content"]);
    let plain = text(&setup(&hub.owner.with("via", "1.1 proxy"), "installer", &token).await["content"]);
    let paste = |command: &str, wget| {
        let machine = Machine::new();
        let outcome = outcome_of(machine.shell(command).env("PATH", tools_without_curl(&machine, wget)));
        assert_eq!(machine.path(PROGRAM).exists(), outcome.is_ok(), "{outcome:?}");
        outcome
    };
    let both = ["/usr/bin/wget", "/bin/busybox"];
    for (command, wget) in [&pinned, &plain].into_iter().flat_map(|command| both.map(|wget| (command, wget))) {
        assert_has(&paste(command, wget).unwrap(), "it accepts this token");
    }

    let script = folder.path().join("install.sh");
    fs::write(&script, hub.owner.get("/install.sh").await.text).unwrap();
    let options = pinned.split_once("sh -s --").unwrap().1;
    hub.process.kill();
    assert!(paste(&pinned, both[0]).is_err() && paste(&plain, both[0]).is_err());
    fs::write(other_folder.path().join(format!("fleetward-agent-{}", target())), "#!/bin/sh\necho other").unwrap();
    let _other = hub_with_launcher(other_folder.path(), &["--listen", &hub.address()]).await;
    for wget in both {
        assert_has(&paste(&pinned, wget).unwrap_err(), "did not get the installer that this command is for");
        let true_script = format!("FLEETWARD_TOKEN={token} sh {} {options}", script.display());
        assert_has(&paste(&true_script, wget).unwrap_err(), "does not match its checksum");
    }
}
