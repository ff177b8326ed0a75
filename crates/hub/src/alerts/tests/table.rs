use serde_json::json;

use super::*;

/// Each report comes that many seconds after the last. Returns what happened, in words.
fn outcomes(world: &mut World, reports: impl IntoIterator<Item = (u64, Value)>) -> Vec<String> {
    let mut seen = Vec::new();
    for (seconds, report) in reports {
        world.wait(seconds);
        world.hear(report);
        seen.extend(world.evaluate().into_iter().map(|outcome| match outcome {
            Outcome::Notified(alert) => format!("{} {}", alert.level, alert.kind),
            Outcome::Ended(alert, ending) => format!("{ending} {}", alert.kind),
        }));
    }
    seen
}

fn container(fields: Value) -> Value {
    let mut container = json!({ "id": "c1", "name": "app", "state": "running" });
    container.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    json!({ "containers": [container] })
}

fn unreadable(collector: &str, item: Option<&str>) -> Value {
    json!({ "problems": [{ "collector": collector, "item": item, "reason": "timed out" }] })
}

#[test]
fn an_absent_item_of_any_kind_is_unknown_and_is_withdrawn_only_if_no_reason_is_given() {
    let disk = |used| json!({ "disks": [{ "mount": "/mnt/share", "used_pct": used }] });
    let drive = |passed| json!({ "smart": [{ "device": "sda", "passed": passed }] });
    let array = |degraded| json!({ "raid": [{ "device": "md0", "degraded": degraded }] });
    let health = |health| container(json!({ "health": health }));
    let no_containers = json!({ "containers": [] });
    let cases = [
        (
            disk(98),
            disk(40),
            json!({ "disks": [{ "mount": "/", "used_pct": 1 }] }),
            unreadable("file system", Some("/mnt/share")),
        ),
        (drive(false), drive(true), json!({ "smart": [] }), unreadable("SMART", None)),
        (array(true), array(false), json!({ "raid": [] }), unreadable("RAID", Some("md0"))),
        (health("unhealthy"), health("healthy"), no_containers.clone(), unreadable("containers", None)),
        (health("unhealthy"), health("healthy"), container(json!({})), unreadable("containers", Some("app"))),
        (
            container(json!({ "state": "exited" })),
            container(json!({})),
            no_containers.clone(),
            unreadable("containers", None),
        ),
        (
            container(json!({ "mem_pct": 99 })),
            container(json!({ "mem_pct": 1 })),
            no_containers,
            unreadable("containers", None),
        ),
        (
            json!({ "failed_units": ["a.service"] }),
            json!({ "failed_units": [] }),
            json!({}),
            unreadable("systemd units", None),
        ),
        (
            json!({ "temp_c": 99 }),
            json!({ "temp_c": 40 }),
            json!({}),
            unreadable("temperature", Some("coretemp Core 0")),
        ),
    ];
    for (bad, good, absent, unreadable) in cases {
        let mut world = World::new();
        let mut seen =
            |reports: &[(u64, &Value)]| outcomes(&mut world, reports.iter().map(|(wait, it)| (*wait, (*it).clone())));
        assert_eq!(seen(&[(0, &good), (10, &bad), (300, &bad)]).len(), 1, "{bad}");
        assert_eq!(seen(&[(4, &absent), (500, &absent), (10, &bad)]), [""; 0], "{bad}");
        assert_eq!(seen(&[(10, &unreadable), (86_400, &unreadable), (10, &bad)]), [""; 0], "{bad}");
        assert!(seen(&[(10, &good)])[0].starts_with("recovered"), "{bad}");
        let ended = seen(&[(10, &bad), (300, &bad), (10, &absent), (600, &absent)]);
        assert!(ended.len() == 2 && ended[1].starts_with("withdrawn"), "{bad}: {ended:?}");
    }
}

#[test]
fn an_edit_evaluates_again() {
    type Edit = fn(&mut AlertRule);
    type SeverityAndThreshold = (&'static str, f64);
    let cases: [(u32, Edit, &[&str], Option<SeverityAndThreshold>); 5] = [
        (91, |rule| rule.threshold = Some(95.0), &["withdrawn disk"], None),
        (96, |rule| rule.threshold = Some(95.0), &[], Some(("warning", 95.0))),
        (96, |rule| rule.critical = Some(95.0), &["critical disk"], Some(("critical", 90.0))),
        (98, |rule| rule.critical = Some(99.0), &[], Some(("warning", 90.0))),
        (98, |rule| rule.ignore = vec!["/".to_owned()], &["withdrawn disk"], None),
    ];
    for (used, edit, expected, left) in cases {
        let mut world = World::new();
        let report = json!({ "disks": [{ "mount": "/", "used_pct": used }] });
        outcomes(&mut world, [(0, report.clone()), (60, report.clone())]);
        edit(world.rule("disk_pct"));
        assert_eq!(outcomes(&mut world, [(0, report.clone()), (10, report)]), expected, "at {used}");
        assert_eq!(world.active.first().map(|alert| (alert.level.as_str(), alert.threshold)), left, "at {used}");
    }
}

#[test]
fn a_container_is_missed_only_if_it_was_seen_running_or_its_policy_says_that_it_should_run() {
    for (state, policy, exit_code, is_missed) in [
        ("exited", None, 1, false),
        ("created", None, 0, false),
        ("exited", Some("on-failure"), 0, false),
        ("exited", Some("on-failure"), 1, true),
        ("exited", Some("always"), 0, true),
        ("exited", Some("unless-stopped"), 143, false),
        ("exited", Some("unless-stopped"), 255, true),
        ("restarting", None, 1, true),
    ] {
        let report = container(json!({ "state": state, "restart_policy": policy, "exit_code": exit_code }));
        let seen = outcomes(&mut World::new(), [(0, report.clone()), (30, report)]);
        assert_eq!(seen.len(), usize::from(is_missed), "{state} {policy:?} {exit_code}");
    }
}

#[test]
fn after_a_silence_a_state_notifies_and_an_event_does_not() {
    let restarts = |count| container(json!({ "restart_count": count }));
    let uptime = |seconds| json!({ "system": { "uptime_seconds": seconds } });
    let failing = json!({ "smart": [{ "device": "sda", "passed": false }] });
    let cases: [(Value, Value, Value, &[&str]); 6] = [
        (json!({}), failing.clone(), failing.clone(), &["critical smart"]),
        (json!({}), failing, json!({ "smart": [] }), &[]),
        (uptime(86_400), uptime(5), uptime(35), &[]),
        (uptime(86_400), uptime(86_410), uptime(25), &[]),
        (restarts(0), restarts(3), restarts(3), &[]),
        (restarts(0), restarts(3), restarts(4), &["critical docker-container-restart-loop"]),
    ];
    for (before, inside, after, expected) in cases {
        let mut world = World::new();
        outcomes(&mut world, [(0, before)]);
        world.silence(20);
        assert_eq!(outcomes(&mut world, [(10, inside), (30, after.clone())]), expected, "{after}");
    }
}

#[test]
fn an_array_is_named_by_its_state_and_only_a_rebuild_lowers_its_level() {
    for (state, progress, expected) in [
        ("inactive", None, "critical RAID array md0 is inactive"),
        ("suspended", None, "critical RAID array md0 is suspended"),
        ("check", Some(5), "critical RAID array md0 is degraded"),
        ("recovery", Some(5), "warning RAID array md0 is rebuilding"),
    ] {
        let mut world = World::new();
        let array = json!({ "device": "md0", "state": state, "degraded": true, "rebuild_pct": progress });
        outcomes(&mut world, [(0, json!({ "raid": [array] }))]);
        assert_eq!(format!("{} {}", world.active[0].level, world.active[0].message), expected);
    }
}
