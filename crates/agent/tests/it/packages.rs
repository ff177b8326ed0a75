//! Pending updates, counted by the real apt on a made-up system, and whether a reboot is needed.

use std::fs::{self, File};
use std::time::{Duration, SystemTime};

use fleetward_wire::{Metric, Report};

use crate::readings::Machine;
use crate::support::*;

fn stanza(name: &str, version: u32, more: &str) -> String {
    format!("Package: {name}\nVersion: {version}\nArchitecture: all\n{more}Description: made up\n\n")
}

fn install(machine: &Machine, packages: &[(&str, u32, &str)]) {
    let installed =
        |(name, version, wish): &(&str, u32, &str)| stanza(name, *version, &format!("Status: {wish} ok installed\n"));
    machine.set("var/lib/dpkg/status", packages.iter().map(installed).collect::<String>());
}

/// Each package is its name, its version and any further fields.
fn publish(machine: &Machine, suite: &str, packages: &[(&str, u32, &str)]) {
    let offered = |(name, version, more): &(&str, u32, &str)| {
        stanza(name, *version, &format!("Filename: {name}.deb\nSize: 1\n{more}"))
    };
    let list: String = packages.iter().map(offered).collect();
    let stem = format!("var/lib/apt/lists/mirror.invalid_dists_{suite}");
    let checksums = format!("SHA256:\n {} {} main/binary-all/Packages\n", "0".repeat(64), list.len());
    machine.set(&format!("{stem}_Release"), format!("Label: Example\nSuite: {suite}\nComponents: main\n{checksums}"));
    machine.set(&format!("{stem}_main_binary-all_Packages"), list);
    let source = format!("deb [trusted=yes] http://mirror.invalid {suite} main\n");
    machine.set(&format!("etc/apt/sources.list.d/{suite}.list"), source);
}

/// Three packages can be upgraded, one of them for security. Another is held, and one is pinned.
fn debian() -> Machine {
    let machine = Machine::new();
    machine.set("proc/stat", "cpu  1 0 0 1 0 0 0 0\n");
    let ordinary = ["current", "editor", "kernel", "pinned", "ssl"].map(|name| (name, 1, "install"));
    install(&machine, &[&ordinary[..], &[("held", 1, "hold")]].concat());
    let kernel = [("kernel", 2, "Depends: kernel-2\n"), ("kernel-2", 2, "")];
    publish(&machine, "stable", &[("current", 1, ""), ("editor", 2, ""), ("pinned", 2, ""), kernel[0], kernel[1]]);
    publish(&machine, "stable-security", &[("ssl", 2, ""), ("held", 2, ""), ("absent", 2, "")]);
    machine.set("etc/apt/preferences.d/pin", "Package: pinned\nPin: version 1\nPin-Priority: 1001\n");
    machine
}

fn counts(report: &Report) -> [Option<f64>; 2] {
    [Metric::PendingUpdates, Metric::SecurityUpdates].map(|metric| report.extra_metrics.get(metric))
}

fn agent_of(machine: &Machine, hub_url: &str) -> Agent {
    let root = machine.options.host_root.to_str().unwrap();
    Agent::of(hub_url).with("HOST_ROOT", root).with_variable("PATH", "/usr/bin:/bin")
}

fn once(agent: &Agent) -> Report {
    serde_json::from_str(&agent.finish(&["once"]).stdout).unwrap()
}

#[test]
#[ignore = "needs apt"]
fn the_counts_are_the_mounted_hosts_and_agree_with_apts_own_list() {
    let machine = debian();
    let root = machine.options.host_root.display();
    machine.set("apt.conf", format!("Dir \"{root}\";\nDir::Cache::pkgcache \"\";\nDir::Cache::srcpkgcache \"\";\n"));
    let listed = output_of(tool("apt").args(["list", "--upgradable"]).env("APT_CONFIG", format!("{root}/apt.conf")));
    let upgradable: Vec<&str> =
        listed.lines().filter(|line| line.contains('/') && !line.starts_with("held/")).collect();
    let for_security = upgradable.iter().filter(|line| line.contains("stable-security")).count();
    assert_eq!([upgradable.len(), for_security], [3, 1], "{listed}");

    let agent = agent_of(&machine, "").with_variable("LANGUAGE", "de").with_variable("LANG", "C.UTF-8");
    assert_eq!(counts(&once(&agent)), [Some(3.0), Some(1.0)]);
    assert!(!agent.path("state").exists());
}

#[test]
#[ignore = "needs apt"]
fn a_running_collector_counts_again_after_an_upgrade_and_says_why_it_cannot() {
    let mut machine = debian();
    // Each report moves the collector's clock on.
    fn wait_for(machine: &mut Machine, expected: [Option<f64>; 2]) -> Report {
        eventually("the counts", || (0..10).map(|_| machine.report()).find(|report| counts(report) == expected))
    }
    assert_eq!(counts(&machine.report()), [None, None]);
    wait_for(&mut machine, [Some(3.0), Some(1.0)]);
    install(&machine, &[("editor", 1, "install"), ("ssl", 2, "install")]);
    wait_for(&mut machine, [Some(1.0), Some(0.0)]);
    machine.set("var/lib/dpkg/status", "Packa");
    let problems = wait_for(&mut machine, [None, None]).problems.unwrap();
    assert_has(&problems.iter().find(|it| it.collector == "updates").unwrap().reason, "apt-get failed: E: ");
}

#[test]
fn nothing_is_counted_without_lists_or_when_it_is_turned_off() {
    let machine = debian();
    let agent = agent_of(&machine, "");
    write_script(&agent.path("bin/apt-get"), "echo '7 upgraded, 0 newly installed'");
    let tools = agent.path("bin");
    let agent = agent.with_variable("PATH", tools.to_str().unwrap());
    assert_eq!(counts(&once(&agent)), [Some(7.0), Some(0.0)]);

    let agent = agent.with("PACKAGE_UPDATES", "false");
    let report = once(&agent);
    assert_eq!((counts(&report), report.extra_metrics.get(Metric::RebootRequired)), ([None, None], None));

    fs::remove_dir_all(machine.options.host_root.join("var/lib/apt/lists")).unwrap();
    assert_eq!(counts(&once(&agent.without("PACKAGE_UPDATES"))), [None, None]);
}

#[test]
fn a_restarted_agent_reports_its_saved_counts_at_once() {
    let machine = debian();
    let hub = Hub::start();
    let agent = agent_of(&machine, &hub.url);
    let saved =
        r#"{"format":1,"fingerprint":1,"taken_at":"2027-01-01T00:00:00Z","counts":{"Ok":{"pending":9,"security":4}}}"#;
    write(&agent.path("state/packages.json"), saved);
    let _running = agent.run();
    assert_eq!(counts(&hub.wait_for_delivery().reports()[0]), [Some(9.0), Some(4.0)]);
}

const BOOTED_AT: u64 = 1_700_000_000;

/// It runs the kernel 6.1.
fn needs_reboot(files: &[(&str, &str)], kernels: &str, changed_at: u64) -> Option<f64> {
    let mut machine = Machine::new();
    machine.set("proc/stat", format!("btime {BOOTED_AT}\n")).set("proc/sys/kernel/osrelease", "6.1\n");
    machine.set_all(".", files);
    if let Ok(folder) = File::open(machine.options.host_root.join(kernels)) {
        folder.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(changed_at)).unwrap();
    }
    machine.report().extra_metrics.get(Metric::RebootRequired)
}

#[test]
fn a_reboot_is_needed_if_a_package_says_so_or_the_running_kernel_has_been_removed() {
    let after_boot = |files: &[(&str, &str)]| needs_reboot(files, "lib/modules", BOOTED_AT + 1);
    let dpkg = ("var/lib/dpkg/status", "");
    let newer = ("lib/modules/6.2/modules.dep", "");
    assert_eq!(after_boot(&[]), None);
    assert_eq!(after_boot(&[dpkg]), Some(0.0));
    assert_eq!(after_boot(&[dpkg, ("run/reboot-required", "")]), Some(1.0));
    assert_eq!(after_boot(&[newer]), Some(1.0));
    assert_eq!(after_boot(&[newer, ("lib/modules/6.1/modules.dep", "")]), Some(0.0));
    assert_eq!(after_boot(&[newer, ("dev/.lxc", "")]), None);
    // The hypervisor supplies the kernel.
    assert_eq!(needs_reboot(&[newer], "lib/modules", BOOTED_AT - 1), Some(0.0));
}

#[test]
fn pacmans_database_shows_a_removed_kernel_when_the_modules_are_hidden() {
    for (release, expected) in [("6.1", Some(0.0)), ("6.2", Some(1.0)), ("", None)] {
        let files = match release {
            "" => "%FILES%\nusr/lib/mod".to_owned(),
            _ => format!("%FILES%\nusr/lib/modules/{release}/\nusr/lib/modules/{release}/kernel/"),
        };
        let package = [("var/lib/pacman/local/linux-6-1/files", files.as_str())];
        assert_eq!(needs_reboot(&package, "var/lib/pacman/local", BOOTED_AT + 1), expected);
    }
}
