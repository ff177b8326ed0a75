//! PagerDuty: every incident that the hub opens is resolved, within the rate limit.

use std::collections::BTreeSet;

use super::receiver::Mood;
use super::services::{connect, drives, send_test};
use super::*;

fn actions(receiver: &Receiver) -> Vec<String> {
    receiver.accepted().iter().map(|event| text(&event.body["event_action"])).collect()
}

fn open_incidents(receiver: &Receiver) -> usize {
    let mut open = BTreeSet::new();
    for event in receiver.accepted() {
        let key = text(&event.body["dedup_key"]);
        if event.body["event_action"] == "trigger" {
            open.insert(key);
        } else {
            open.remove(&key);
        }
    }
    open.len()
}

#[tokio::test]
async fn an_alert_and_a_reboot_each_open_an_incident_and_resolve_it() {
    let (hub, agent) = one_host().await;
    let (receiver, _) = connect(&hub, "pagerduty").await;
    let report = |passed, uptime: u64| {
        let mut report = drive_report(passed);
        report["system"] = json!({ "uptime_seconds": uptime });
        report
    };
    hub.hears(&agent, 0, report(false, 9000)).await;
    hub.hears(&agent, 60, report(false, 20)).await;
    hub.after(GATHERED).await;
    assert_eq!(open_incidents(&receiver), 2);
    let payload = receiver.accepted()[0].body["payload"].clone();
    assert_eq!(["source", "severity", "component"].map(|name| text(&payload[name])), ["db", "critical", "sda"]);

    hub.hears(&agent, 700, report(true, 731)).await;
    hub.after(GATHERED).await;
    assert_eq!((receiver.attempts(), open_incidents(&receiver)), (4, 0));
}

#[tokio::test]
async fn a_test_resolves_its_incident_or_says_that_it_could_not() {
    let hub = TestHub::start().await;
    let (receiver, path) = connect(&hub, "pagerduty").await;
    receiver.set(Mood::ThrottlingAfter(1));
    send_test(&hub, &path).await.expect_error(502, "its incident is still open");
    receiver.set(Mood::Working);
    send_test(&hub, &path).await.expect(204);
    assert_eq!(actions(&receiver), ["trigger", "trigger", "resolve"]);
    assert_eq!(open_incidents(&receiver), 0);
}

#[tokio::test]
async fn a_thousand_alerts_go_out_in_rounds_and_each_is_resolved_once() {
    let hub = TestHub::start().await;
    hub.tolerate_silence().await;
    let (receiver, _) = connect(&hub, "pagerduty").await;
    let mut agents = Vec::new();
    for number in 0..20 {
        agents.push(hub.enroll(&format!("nas-{number}")).await);
    }
    for passed in [false, true] {
        for agent in &agents {
            agent.report(drives(50, passed)).await.expect(204);
        }
        hub.after(1).await;
    }
    hub.after(GATHERED).await;
    hub.after(10).await;
    assert_eq!(receiver.attempts(), 50);

    receiver.set(Mood::ThrottlingAfter(70));
    hub.after(31).await;
    let channel = hub.owner.get("/v1/channels").await.expect(200)["items"][0].take();
    assert_eq!(channel["waiting"], 1930);
    assert_eq!(channel["failure"], "it returned 429 Too Many Requests");

    receiver.set(Mood::Working);
    for _ in 0..39 {
        let before = receiver.attempts();
        hub.after(31).await;
        assert!(receiver.attempts() - before <= 50);
    }
    let triggers = actions(&receiver).iter().filter(|action| *action == "trigger").count();
    assert_eq!((triggers, receiver.accepted().len(), open_incidents(&receiver)), (1000, 2000, 0));
}
