//! Reports outlast an absent hub and a killed agent.

use std::collections::BTreeSet;
use std::fs;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use fleetward_wire::{Report, Timestamp};
use serde_json::json;

use crate::support::*;

fn spooled(agent: &Agent) -> BTreeSet<Timestamp> {
    let files = fs::read_dir(agent.path("state/spool")).into_iter().flatten().flatten();
    let text: String = files.filter_map(|file| fs::read_to_string(file.path()).ok()).collect();
    text.lines().filter_map(|line| serde_json::from_str::<Report>(line).ok()?.ts).collect()
}

fn wait_for_spooled(agent: &Agent, count: usize) {
    eventually("spooled reports", || (spooled(agent).len() >= count).then_some(()));
}

fn wait_for_catch_up(agent: &Agent) {
    eventually("an empty spool", || spooled(agent).is_empty().then_some(()));
}

#[test]
fn every_report_from_an_outage_arrives_once_though_the_agent_is_killed() {
    let hub = Hub::start();
    hub.respond(|_| Some(Reply::json(503, json!({ "error": "the disk is full" }))));
    let agent = Agent::of(&hub.url);
    let killed = agent.run();
    wait_for_spooled(&agent, 10);
    drop(killed);
    let _running = agent.run();
    wait_for_spooled(&agent, 20);
    let mut taken = spooled(&agent);
    taken.extend(hub.seen(Seen::is_ingest).iter().flat_map(Seen::reports).filter_map(|report| report.ts));

    hub.respond_as_usual();
    wait_for_catch_up(&agent);
    let stored: Vec<Timestamp> = hub.stored().iter().filter_map(|report| report.ts).collect();
    assert!(taken.iter().all(|ts| stored.iter().filter(|&other| other == ts).count() == 1), "{taken:?} {stored:?}");
    assert!(stored[0] >= *taken.last().unwrap(), "the newest report goes first");
    let batch = hub.seen(|seen| seen.body.is_array())[0].reports();
    assert!(batch.len() >= 10 && batch.iter().all(|report| report.sent_at >= Some(stored[0])));
}

#[test]
fn a_hub_that_hangs_does_not_hold_up_sampling() {
    let hub = Hub::start();
    hub.respond(|_| {
        std::thread::sleep(Duration::from_secs(3600));
        None
    });
    let agent = Agent::of(&hub.url);
    let running = agent.run();
    wait_for_spooled(&agent, 10);
    assert!(!running.log().contains("timed out"), "the first request should still be open");
}

/// An agent with a backlog of 450 reports, numbered in `load1`.
fn with_backlog(hub: &Hub) -> Agent {
    let agent = Agent::of(&hub.url);
    let line = |n: i64| {
        json!({ "ts": Timestamp::from_millis(n), "load1": n, "failed_units": ["x".repeat(300)] }).to_string() + "\n"
    };
    for (number, reports) in [0..200, 200..400, 400..450].into_iter().enumerate() {
        write(&agent.path(&format!("state/spool/{number:012}.jsonl")), reports.map(line).collect::<String>());
    }
    agent
}

fn backlog_numbers(hub: &Hub) -> Vec<i64> {
    hub.stored().iter().filter_map(|report| Some(report.ts?.millis())).filter(|&millis| millis < 450).collect()
}

#[test]
fn catching_up_is_packed_and_waits_when_the_hub_asks() {
    static HAS_ASKED: AtomicBool = AtomicBool::new(false);
    let hub = Hub::start();
    hub.respond(|seen| {
        let is_first_batch = seen.body.is_array() && !HAS_ASKED.swap(true, Ordering::SeqCst);
        is_first_batch.then(|| Reply::json(429, json!({ "error": "slow down" })).with("Retry-After", "2"))
    });
    let agent = with_backlog(&hub);
    let started = Instant::now();
    let _running = agent.run();
    let batch = hub.wait_for(1, |seen| seen.body.is_array() && seen.status == 204).remove(0);
    assert!(started.elapsed() >= Duration::from_secs(2));
    assert_eq!(batch.headers["content-encoding"], "gzip");
    wait_for_catch_up(&agent);
    assert_eq!(backlog_numbers(&hub), Vec::from_iter(0..450));
}

#[test]
fn a_small_body_limit_and_one_bad_report_cost_only_that_report() {
    let hub = Hub::start();
    hub.respond(|seen| match seen.is_ingest().then(|| seen.reports())? {
        reports if reports.len() > 60 => Some(Reply::page(413)),
        reports if reports.iter().any(|report| report.load1 == Some(123.0)) => {
            Some(Reply::json(400, json!({ "error": "load1: wrong" })))
        }
        _ => None,
    });
    let agent = with_backlog(&hub);
    let running = agent.run();
    wait_for_catch_up(&agent);
    assert_eq!(backlog_numbers(&hub), Vec::from_iter((0..450).filter(|&n| n != 123)));
    assert_has(&running.log(), "dropping one spooled report: the hub returned 400: load1: wrong");
}

#[test]
fn nothing_is_dropped_while_the_hub_rejects_everything() {
    let hub = Hub::start();
    hub.respond(|_| Some(Reply::json(400, json!({ "error": "bad name" }))));
    let agent = with_backlog(&hub);
    let _running = agent.run();
    hub.wait_for(5, Seen::is_ingest);
    hub.respond_as_usual();
    wait_for_catch_up(&agent);
    assert_eq!(backlog_numbers(&hub), Vec::from_iter(0..450));
}

#[test]
#[ignore = "needs libfaketime"]
fn reports_that_were_spooled_before_the_clock_was_set_get_their_true_times() {
    let libraries = fs::read_dir("/usr/lib").unwrap().flatten().map(|it| it.path().join("faketime/libfaketimeMT.so.1"));
    let library = libraries.into_iter().find(|path| path.exists());
    let library = library.expect("this test needs libfaketime, which scripts/test installs");
    // The second is more than the spool keeps.
    for behind in ["-3h", "-400d"] {
        let hub = Hub::start();
        hub.respond(|_| Some(Reply::json(503, json!({ "error": "away" }))));
        let agent = Agent::of(&hub.url).with_variable("LD_PRELOAD", library.to_str().unwrap());
        let clock = agent.path("clock");
        let agent = agent.with_variable("FAKETIME_TIMESTAMP_FILE", clock.to_str().unwrap());
        let agent = agent.with_variable("FAKETIME_NO_CACHE", "1").with_variable("FAKETIME_DONT_FAKE_MONOTONIC", "1");
        write(&clock, behind);
        let started_at = Timestamp::now();
        let _running = agent.run();
        wait_for_spooled(&agent, 5);
        assert!(spooled(&agent).first() < Some(&(started_at - Duration::from_hours(2))));

        write(&agent.path("new clock"), "+0");
        fs::rename(agent.path("new clock"), clock).unwrap();
        let set_at = Timestamp::now();
        eventually("a report by the new clock", || spooled(&agent).last().filter(|ts| **ts > set_at).map(drop));
        let taken = spooled(&agent).len();
        hub.respond_as_usual();
        wait_for_catch_up(&agent);
        let stored: BTreeSet<_> = hub.stored().iter().filter_map(|report| report.ts).collect();
        assert!(stored.len() >= taken && stored.range(..set_at).count() >= 5, "{stored:?}");
        assert!(stored.first() >= Some(&(started_at - Duration::from_secs(1))), "{stored:?}");
        assert!(hub.seen(|seen| seen.body.to_string().contains("taken")).is_empty());
    }
}
