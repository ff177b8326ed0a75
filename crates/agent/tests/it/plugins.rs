//! Nagios plug-ins run under the agent, on their own schedule, and give a state and series.

use std::fs;

use fleetward_wire::report::{Custom, Plugin, PluginState};
use serde_json::{Value, json};

use crate::support::*;
use crate::textfiles::once;

fn agent_with(hub: &Hub, plugins: Value) -> Agent {
    Agent::of(&hub.url).with_file("CONFIG", json!({ "plugins": plugins }).to_string())
}

fn shell(script: &str) -> Value {
    json!({ "command": ["/bin/sh", "-c", script] })
}

fn plugin<'a>(custom: &'a Custom, name: &str) -> &'a Plugin {
    custom.plugins.iter().flatten().find(|plugin| plugin.name == name).unwrap()
}

#[track_caller]
fn value(custom: &Custom, id: &str) -> f64 {
    custom
        .series
        .iter()
        .flatten()
        .find(|series| series.id() == id)
        .unwrap_or_else(|| panic!("{custom:?}"))
        .value
        .unwrap()
}

#[test]
fn the_exit_code_is_the_state_and_one_that_cannot_run_is_unknown_with_the_reason() {
    let hub = Hub::start();
    let agent = agent_with(
        &hub,
        json!({
            "fine": shell("echo \"OK: token ${FLEETWARD_TOKEN-unset} | wait=5ms\"; echo more; echo noise >&2"),
            "warm": shell("echo warm; exit 1"),
            "silent": shell("exit 2"),
            "odd": shell("echo odd; exit 42"),
            "killed": shell("kill -9 $$"),
            "endless": shell("/usr/bin/head -c 9000000 /dev/zero | /usr/bin/tr '\\0' x"),
            "absent": { "command": ["/nowhere/check", "--password=hunter2"] },
        }),
    );
    let custom = once(&agent);
    for (name, state, message) in [
        ("fine", PluginState::Ok, "OK: token unset"),
        ("warm", PluginState::Warning, "warm"),
        ("silent", PluginState::Critical, "no output"),
        ("odd", PluginState::Unknown, "ended with exit code 42: odd"),
        ("killed", PluginState::Unknown, "it was killed by a signal"),
        ("endless", PluginState::Ok, &"x".repeat(500)),
        ("absent", PluginState::Unknown, "cannot run /nowhere/check: No such file or directory (os error 2)"),
    ] {
        assert_eq!((plugin(&custom, name).state, plugin(&custom, name).message.as_str()), (state, message));
    }
    assert_eq!(value(&custom, r#"fine_seconds{label="wait"}"#), 0.005);
    assert_has(&agent.finish(&["doctor"]).stdout, "warn  plug-ins    absent is unknown: cannot run");
}

#[test]
fn one_that_times_out_is_killed_with_its_children() {
    let mut hanging = shell("/bin/sleep 600 & echo $! >child; wait");
    hanging["timeout"] = "3s".into();
    let agent = agent_with(&Hub::start(), json!({ "hanging": hanging }));
    let custom = once(&agent);
    assert_eq!(
        (plugin(&custom, "hanging").state, plugin(&custom, "hanging").message.as_str()),
        (PluginState::Unknown, "timed out after 3s")
    );
    let status = format!("/proc/{}/status", fs::read_to_string(agent.path("child")).unwrap().trim());
    eventually("the child to end", || {
        fs::read_to_string(&status).map_or(true, |it| it.contains("zombie")).then_some(())
    });
}

#[test]
fn each_keeps_to_its_own_interval_and_a_slow_one_holds_nothing_up() {
    let hub = Hub::start();
    let mut counting = shell("echo >>runs; echo \"OK | runs=$(/usr/bin/wc -l <runs)c\"");
    counting["interval"] = "200ms".into();
    let mut slow = shell("until [ -e go ] || [ ! -e CONFIG ]; do /bin/sleep 0.1; done; echo >>slow-runs");
    slow["timeout"] = "10m".into();
    slow["interval"] = "1h".into();
    let agent = agent_with(&hub, json!({ "counting": counting, "slow": slow }));
    let _running = agent.run();
    let has_rate = |custom: &Custom| custom.series.iter().flatten().any(|series| series.rate > Some(0.0));
    let report = eventually("a rate", || hub.stored().pop().filter(|it| it.custom.as_deref().is_some_and(has_rate)));
    assert!(report.problems.unwrap().iter().any(|problem| problem.concerns("plug-ins", "slow")));
    write(&agent.path("go"), "");
    eventually("the slow one", || hub.stored().pop()?.custom?.plugins.filter(|plugins| plugins.len() == 2));
    hub.forget();
    hub.wait_for(5, Seen::is_ingest);
    assert_eq!(fs::read_to_string(agent.path("slow-runs")).unwrap(), "\n");
}

#[test]
fn a_mistake_in_the_settings_is_named() {
    let hub = Hub::start();
    let fine = json!({ "command": ["/bin/true"] });
    for (plugins, cause) in [
        (json!({ "a": { "command": "/bin/true -x" } }), "plug-in `a`: `command` must be a list"),
        (json!({ "a": { "command": ["check_load"] } }), "give the full path"),
        (json!({ "a": { "command": ["/bin/true"], "intervall": "1m" } }), "interval"),
        (json!({ "a": { "command": ["/bin/true"], "interval": "0" } }), "`interval` must be at least"),
        (json!({ "a-b": fine, "a.b": fine }), "the same name"),
        (json!({ "fleetward": fine }), "reserved"),
        (json!(["/bin/true"]), "each plug-in under its name"),
    ] {
        assert_has(&agent_with(&hub, plugins).denial(), cause);
    }
}

#[test]
#[ignore = "needs Debian's monitoring plug-ins"]
fn debians_plugins_give_their_states_and_performance_data() {
    let server = Hub::start();
    server.respond(|seen| Some(Reply::bytes(if seen.path == "/" { 200 } else { 500 }, "x".repeat(4000))));
    let port = server.url.rsplit(':').next().unwrap();
    let real = |name: &str, arguments: &str| {
        let program = tool_path(name).display().to_string();
        let words: Vec<&str> = [program.as_str()].into_iter().chain(arguments.split(' ')).collect();
        json!({ "command": words })
    };
    let plugins = json!({
        "web": real("check_http", &format!("-I 127.0.0.1 -p {port} -t 25")),
        "web-broken": real("check_http", &format!("-I 127.0.0.1 -p {port} -t 25 -u /broken")),
        "port": real("check_tcp", &format!("-H 127.0.0.1 -p {port}")),
        "load": real("check_load", "-w 9000 -c 9999"),
        "disk": real("check_disk", "-w 100% -c 0% -p /"),
        "dummy": real("check_dummy", "3 unsure"),
    });
    let custom = once(&agent_with(&server, plugins));
    let states = ["web", "web-broken", "port", "load", "disk", "dummy"].map(|name| plugin(&custom, name).state as u8);
    assert_eq!(states, [0, 2, 0, 0, 1, 3], "{custom:?}");
    assert!(custom.plugins.iter().flatten().all(|it| !it.message.contains('|') && !it.message.contains("left out")));
    assert_has(&plugin(&custom, "web-broken").message, "500");
    assert_near("the page's size", value(&custom, r#"web_bytes{label="size"}"#), 4050.0, 50.0);
    assert!(
        value(&custom, r#"web_seconds{label="time"}"#) > 0.0 && value(&custom, r#"port_seconds{label="time"}"#) > 0.0
    );
    assert!(value(&custom, r#"load{label="load15"}"#) >= 0.0);
    let root = rustix::fs::statvfs("/").unwrap();
    let used = ((root.f_blocks - root.f_bfree) * root.f_frsize) as f64;
    // check_disk counts the blocks that are reserved for root as used.
    let reserved = ((root.f_bfree - root.f_bavail) * root.f_frsize) as f64;
    assert_near("used space", value(&custom, r#"disk_bytes{label="/"}"#), used, reserved + used / 5.0);
}
