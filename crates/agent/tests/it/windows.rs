//! The Windows build under Wine: actions, updates and the service.

use std::fs;
use std::process::Stdio;

use serde_json::json;

use crate::commands::result_of;
use crate::support::*;
use crate::updates::{NEWER, Signer, offer};

const SERVICE: &str = "fleetward-agent";

#[test]
#[ignore = "needs Wine and the Windows build"]
fn an_action_runs() {
    let hub = Hub::start();
    let actions = r"actions: {greet: {command: ['C:\windows\system32\cmd.exe', /c, echo, hello]}}";
    let agent = Agent::of(&hub.url).with_file("CONFIG", actions);
    let _running = agent.run_under_wine();
    let result = result_of(&hub, json!({ "type": "ACTION_EXECUTE", "actionName": "greet" }));
    assert_eq!(result["data"], json!({ "output": "hello\r\n", "exitCode": 0 }));
}

#[test]
#[ignore = "needs minisign, Wine and the Windows build"]
fn a_signed_build_takes_over() {
    let signer = Signer::new();
    let program = windows_program();
    let hub = Hub::start();
    let build = fs::read(program).unwrap();
    offer(&hub, signer.sign(&build, NEWER, "windows"), &build, false);
    let agent = signer.agent_of(&hub).with("INTERVAL", "2s");
    agent.run_under_wine().wait_for_log("updated to version 99.0.0");
}

/// Wine's own background programs would hold a pipe open, so only the exit status is taken.
fn manage(arguments: &[&str]) -> bool {
    wine(arguments).stdout(Stdio::null()).stderr(Stdio::null()).status().unwrap().success()
}

#[test]
#[ignore = "needs Wine and the Windows build"]
fn the_service_starts_reports_logs_to_a_file_and_stops() {
    let program = windows_program();
    let hub = Hub::start();
    let other_hub = Hub::start();
    // Wine ends its services when its last ordinary program ends.
    let bystander = Agent::of(&other_hub.url).with("INTERVAL", "1h");
    let _running = bystander.run_under_wine();
    other_hub.wait_for_delivery();

    let config = bystander.path("service/agent.yaml");
    let url = &hub.url;
    write(&config, format!("hub_url: {url}\r\ntoken: fw_reg_1\r\nstate_dir: state\r\ncontainer_sockets: none\r\n"));
    let on_windows = |path: &std::path::Path| format!("Z:{}", path.display()).replace('/', "\\");
    let command_line = format!("{} service --config {}", on_windows(&program), on_windows(&config));
    manage(&["sc", "delete", SERVICE]);
    assert!(manage(&["sc", "create", SERVICE, "binpath=", &command_line]));
    assert!(manage(&["net", "start", SERVICE]));
    let report = hub.wait_for_delivery().reports().remove(0);
    assert_has(&report.system.unwrap().os.unwrap(), "Windows");
    let log = || fs::read_to_string(bystander.path("service/state/agent.log")).ok();
    eventually("the service's log", || log().filter(|log| log.contains("the hub accepted the first report")));

    assert!(manage(&["net", "stop", SERVICE]));
    assert!(manage(&["sc", "delete", SERVICE]));
}
