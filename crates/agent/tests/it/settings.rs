//! Settings and tokens as people really give them.

use std::fs;

use fleetward_wire::Report;
use serde_json::json;

use crate::support::{Agent, Hub, Reply, TOKEN, assert_has, eventually};

fn utf16(text: &str) -> Vec<u8> {
    "\u{FEFF}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect()
}

#[track_caller]
fn assert_reports(set_up: impl FnOnce(Agent) -> Agent) -> Report {
    let hub = Hub::start();
    let agent = set_up(Agent::of(&hub.url));
    let _running = agent.run();
    hub.wait_for_delivery().reports().remove(0)
}

#[test]
fn a_report_carries_readings_its_name_and_its_times() {
    let report = assert_reports(|agent| agent.with("NAME", "web-1"));
    assert_eq!(report.host.as_deref(), Some("web-1"));
    assert_eq!(report.interval_seconds, Some(0.1));
    assert!(report.sent_at >= report.ts && report.ts.is_some());
    assert!(report.cpu_pct.is_some() && report.ram_pct > Some(0.0) && report.load1.is_some());
    assert_eq!((report.processes, report.container_actions), (None, None));
}

#[test]
fn the_ends_of_a_token_are_trimmed() {
    for pasted in [format!("{TOKEN}\n"), format!("{TOKEN}\r\n"), format!(" {TOKEN} ")] {
        assert_reports(|agent| agent.with("TOKEN", &pasted));
        assert_reports(|agent| agent.with_token_file(&pasted));
    }
}

#[test]
fn a_blank_or_damaged_token_stops_the_agent_and_is_not_shown() {
    let hub = Hub::start();
    for (pasted, cause) in
        [(" ", "blank"), ("hunter\u{1B}two", "control character"), ("hunter\ntwo", "more than one line")]
    {
        let from_variable = Agent::of(&hub.url).with("TOKEN", pasted).denial();
        let from_file = Agent::of(&hub.url).with_token_file(pasted).denial();
        for (log, source) in [(from_variable, "FLEETWARD_TOKEN:"), (from_file, "/TOKEN_FILE:")] {
            assert_has(&log, source);
            assert_has(&log, cause);
            assert!(!log.contains("hunter"), "{log}");
        }
    }
    assert!(hub.seen(|_| true).is_empty());
}

#[test]
fn quotes_that_compose_passes_through_are_dropped() {
    assert_reports(|agent| agent.with("TOKEN", &format!("\"{TOKEN}\"")));
    assert_reports(|agent| agent.with("TOKEN", &format!("'{TOKEN}'")).with("INTERVAL", "\"1s\""));
    assert_reports(|agent| agent.with_token_file(format!("FLEETWARD_TOKEN=\"{TOKEN}\"\n")));
}

#[test]
fn a_token_file_from_windows_tools_works() {
    assert_reports(|agent| agent.with_token_file(format!("\u{FEFF}{TOKEN}\r\n")));
    assert_reports(|agent| agent.with_token_file(utf16(&format!("{TOKEN}\r\n"))));
}

#[test]
fn a_config_file_from_notepad_with_tabs_works() {
    let yaml = format!("name:\t'Büro 1'\r\ntoken: \"{TOKEN}\"\r\ncontainer_actions:\r\n\t- Restart\r\n");
    let report = assert_reports(|agent| agent.without("TOKEN").with_file("CONFIG", utf16(&yaml)));
    assert_eq!(report.host.as_deref(), Some("Büro 1"));
    assert_eq!(report.container_actions.unwrap(), ["restart"]);
}

#[test]
fn lumens_variables_work() {
    let hub = Hub::start();
    let agent = Agent::of("").without("TOKEN").with_variable("LUMEN_HUB_URL", &hub.url);
    let agent = agent.with_variable("LUMEN_AGENT_TOKEN", TOKEN);
    let _running = agent.run();
    assert_eq!(hub.wait_for_delivery().token(), TOKEN);
}

#[test]
fn a_bad_setting_is_named_with_its_cause() {
    let hub = Hub::start();
    let agent = || Agent::of(&hub.url);
    for (agent, message) in [
        (
            agent().with_file("CONFIG", "name: a\nintervall: 5s"),
            "line 2: unknown key `intervall`; did you mean `interval`?",
        ),
        (agent().with("INTERVAL", "fast"), "FLEETWARD_INTERVAL: \"fast\" is not a duration"),
        (agent().with("INTERVAL", "0"), "between 100ms and 1h"),
        (agent().without("HUB_URL"), "set FLEETWARD_HUB_URL"),
        (agent().with("HUB_URL", hub.url.trim_start_matches("http://")), "must start with https:// or http://"),
        (agent().with("HUB_URL", "http://127.0.0.1:99999"), "port"),
        (agent().without("TOKEN"), "no token"),
        (agent().with("TOKEN", "<api-token>"), "placeholder"),
        (agent().without("TOKEN").with("TOKEN_FILE", "absent"), "cannot read absent"),
        (agent().with("HEADERS", "Authorization: Basic abc"), "sets the authorization header itself"),
        (agent().with("CONTAINER_ACTIONS", "start,exec"), "\"exec\" is not one of"),
        (agent().with_file("CONFIG", "actions:\n  a:\n    command: /bin/echo hi"), "no shell splits it"),
        (agent().with_file("CONFIG", "actions:\n  a:\n    command: [echo]"), "full path of echo"),
        (agent().with_file("CONFIG", "actions:\n  a:\n    comand: [/bin/echo]"), "did you mean `command`?"),
        (agent().with("UPDATE_KEY", "abc"), "expected a minisign public key"),
        (agent().with_file("STATE_DIR", "a file"), "cannot make the state folder"),
    ] {
        assert_has(&agent.denial(), message);
    }
}

#[test]
fn a_token_is_never_taken_as_a_flag() {
    for arguments in [&["run", "--token", "hunter2"][..], &["run", "--token=hunter2"], &["run", "hunter2"]] {
        let ended = Agent::of("").finish(arguments);
        assert!(!ended.success && !ended.stderr.contains("hunter2"), "{}", ended.stderr);
    }
}

#[test]
fn once_needs_no_hub_and_no_token() {
    let ended = Agent::of("").without("TOKEN").with("TOP_PROCESSES", "3").finish(&["once"]);
    let report: Report = serde_json::from_str(&ended.stdout).unwrap();
    assert!(ended.success && report.cpu_pct.is_some());
    assert_eq!(report.processes.unwrap().len(), 3);
}

#[test]
fn a_denial_is_logged_once_with_the_hubs_reason_and_a_changed_token_file_fixes_it() {
    let hub = Hub::start();
    let agent = Agent::of(&hub.url).with_token_file("the-old-token");
    let running = agent.run();
    let first_refused = hub.wait_for(3, |seen| seen.status == 401)[0].reports()[0].ts;
    let log = running.log();
    assert_has(&log, "hub returned 401: invalid token: this token was rotated (UNAUTHORIZED)");
    assert_has(&log, "get a new one from the hub and put it in the file");
    assert_eq!(log.matches("returned 401").count(), 1);

    fs::write(agent.path("TOKEN_FILE"), "").unwrap();
    running.wait_for_log("keeping the token that it held before");
    fs::write(agent.path("TOKEN_FILE"), TOKEN).unwrap();
    eventually("the refused report", || hub.stored().into_iter().find(|report| report.ts == first_refused));
    assert!(!running.log().contains(TOKEN) && !running.log().contains("the-old-token"));
}

#[test]
fn the_hubs_interval_wins_until_it_is_withdrawn() {
    let hub = Hub::start();
    hub.respond(|seen| (!seen.is_ingest()).then(|| Reply::json(200, json!({ "collection_interval": "150ms" }))));
    let agent = Agent::of(&hub.url).with("INTERVAL", "1h");
    let running = agent.run();
    eventually("a faster report", || hub.stored().into_iter().find(|report| report.interval_seconds == Some(0.15)));
    hub.respond_as_usual();
    running.wait_for_log("now reporting every 3600s");
}
