//! `fleetward audit verify`, retention, and the log of denials.

use std::time::Duration;

use fleetward_wire::Timestamp;

use crate::support::*;

on_both_databases!(
    tampering_is_found_and_placed,
    a_pruned_start_is_whole_and_a_cut_one_is_not,
    denials_are_aggregated_by_the_hour
);

fn run(hub: &TestHub, key: &str, line: &str) -> Result<String, String> {
    outcome_of(command_on(&hub.database).env("FLEETWARD_SECRET_KEY", key).args(line.split(' ')))
}

fn verify(hub: &TestHub) -> Result<String, String> {
    run(hub, SECRET_KEY, "audit verify")
}

/// With seven entries, and a copy of the head as it was after five.
async fn hub_with_a_log(backend: Backend) -> TestHub {
    let hub = TestHub::on(backend).await;
    for name in ["a", "b", "c", "d", "e"] {
        hub.enroll(name).await;
        if name == "c" {
            hub.store.run_for_test("CREATE TABLE old_head AS SELECT * FROM audit_head").await.unwrap();
        }
    }
    hub.restart().await
}

async fn tampering_is_found_and_placed(backend: Backend) {
    let cut = "DELETE FROM audit_entries WHERE id > 5";
    for (statements, naming) in [
        (&["UPDATE audit_entries SET actor_name = 'nobody' WHERE id = 4"][..], "entry 4 was edited"),
        (&["UPDATE audit_entries SET result = 'neither' WHERE id IN (2, 3)"], "entries 2 to 3 were edited"),
        (&["UPDATE audit_entries SET count = 0 WHERE id = 7"], "entry 7 was edited"),
        (&["DELETE FROM audit_entries WHERE id IN (1, 4)"], "entry 1 was deleted\n  entry 4 was deleted"),
        (&[cut], "entries 6 to 7 were deleted"),
        (
            &[cut, "DELETE FROM audit_head", "INSERT INTO audit_head SELECT * FROM old_head"],
            "entries 6 to 7 were deleted",
        ),
        (&["DELETE FROM audit_entries", "DELETE FROM audit_head"], "entries 1 to 7 were deleted"),
    ] {
        let hub = hub_with_a_log(backend).await;
        assert_eq!(verify(&hub).unwrap(), "The audit log is intact: 7 entries.\n");
        for statement in statements {
            hub.store.run_for_test(statement).await.unwrap();
        }
        assert!(verify(&hub).unwrap_err().contains(naming), "{statements:?}: {:?}", verify(&hub));
        hub.enroll("later").await;
        assert!(verify(&hub).unwrap_err().contains(naming), "{statements:?} is hidden by a later entry");
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_truncated_log_is_detected_without_the_anchor_too() {
    let hub = hub_with_a_log(Backend::Sqlite).await;
    std::fs::remove_file(hub.database.folder.path().join("audit-anchor")).unwrap();
    hub.store.run_for_test("DELETE FROM audit_entries WHERE id > 5").await.unwrap();
    assert!(verify(&hub).unwrap_err().contains("entries 6 to 7 were deleted"));
    hub.store
        .run_for_test("UPDATE audit_head SET last_id = 5, link = (SELECT link FROM audit_entries WHERE id = 5)")
        .await
        .unwrap();
    assert!(verify(&hub).unwrap_err().contains("entries after 5 may be cut off"));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_command_joins_the_chain_only_with_the_hubs_key() {
    let hub = hub_with_a_log(Backend::Sqlite).await;
    assert!(run(&hub, "another key", "host create f").unwrap_err().contains("FLEETWARD_SECRET_KEY"));
    assert!(run(&hub, "another key", "audit verify").unwrap_err().contains("another FLEETWARD_SECRET_KEY"));
    run(&hub, SECRET_KEY, "host create f").unwrap();
    hub.enroll("g").await;
    assert!(verify(&hub).unwrap().contains("9 entries"));
}

const DAY: Duration = Duration::from_secs(24 * 3600);

/// Seven entries that are past retention, and then a login and two hosts that are not.
async fn hub_with_an_old_log(backend: Backend) -> TestHub {
    let mut hub = hub_with_a_log(backend).await;
    hub.clock.advance(AUDIT_RETENTION - DAY);
    hub.log_in_again().await;
    for name in ["f", "g"] {
        hub.enroll(name).await;
    }
    hub.hub.maintain().await.unwrap();
    assert_eq!(verify(&hub).unwrap(), "The audit log is intact: 10 entries.\n");
    hub.clock.advance(2 * DAY);
    hub
}

async fn a_pruned_start_is_whole_and_a_cut_one_is_not(backend: Backend) {
    let hub = hub_with_an_old_log(backend).await;
    hub.hub.maintain().await.unwrap();
    assert!(verify(&hub).unwrap().contains("intact: 3 entries. Retention has deleted the first 7, up to "));

    let move_start = "UPDATE audit_start SET last_dropped_id = 8, link = (SELECT link FROM audit_entries WHERE id = 8)";
    let undo = "UPDATE audit_start SET last_dropped_id = 7, link = (SELECT link FROM old_start)";
    for (statements, naming) in [
        (&["CREATE TABLE old_start AS SELECT * FROM audit_start", move_start][..], "entries 1 to 7 were deleted"),
        (
            &[undo, "UPDATE audit_entries SET actor_name = 'nobody' WHERE id = 8"],
            "entry 8 was edited, or written with another key",
        ),
        (&["DELETE FROM audit_entries WHERE id = 8"], "entry 8 was deleted"),
    ] {
        for statement in statements {
            hub.store.run_for_test(statement).await.unwrap();
        }
        hub.hub.maintain().await.unwrap();
        assert_eq!(verify(&hub).unwrap_err(), format!("error: the audit log failed verification:\n  {naming}\n"));
    }

    // Damage ages out with the entries around it, and the chain goes on from an empty log.
    hub.clock.advance(AUDIT_RETENTION);
    hub.hub.maintain().await.unwrap();
    assert!(verify(&hub).unwrap().contains("0 entries. Retention has deleted the first 10,"));
    hub.anonymous.log_in(OWNER, PASSWORD).await;
    assert!(verify(&hub).unwrap().contains("1 entries. Retention has deleted the first 10,"));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn neither_a_backdated_entry_nor_a_wrong_clock_has_recent_entries_pruned() {
    let hub = hub_with_an_old_log(Backend::Sqlite).await;
    let now = hub.clock.now();
    hub.clock.set(now - 10 * AUDIT_RETENTION);
    hub.anonymous.log_in(OWNER, PASSWORD).await;
    hub.clock.set(now);
    hub.store.run_for_test("UPDATE audit_entries SET at = 0 WHERE id IN (8, 9)").await.unwrap();
    hub.hub.maintain().await.unwrap();
    assert_eq!(hub.store.count_for_test("SELECT MIN(id) FROM audit_entries").await.unwrap(), 8);
    assert!(verify(&hub).unwrap_err().contains("entries 8 to 9 were edited"));
}

#[tokio::test]
async fn a_graphql_fields_denial_is_logged_as_a_routes_is() {
    let hub = TestHub::start().await;
    let (_, script) = hub.owner.api_token(json!({ "name": "script", "scopes": ["audit:read"] })).await;
    for query in ["{ me { kind } }", "{ popoutTokens { id } }"] {
        script.post("/graphql", json!({ "query": query })).await.expect(200);
    }
    let events = hub.owner.get("/api/admin/audit-events?action=request.refused").await.data();
    assert_eq!([column(&events, "actorName"), column(&events, "count")], [json!(["script"]), json!([1])]);
    assert!(text(&events[0]["message"]).contains("tokens:read"));
}

async fn denials_are_aggregated_by_the_hour(backend: Backend) {
    let hub = TestHub::on(backend).await;
    hub.clock.set(Timestamp::from_millis((hub.clock.now().millis() / 3_600_000 + 1) * 3_600_000));
    let agent = hub.enroll("web").await;
    let (_, script) = hub.owner.api_token(json!({ "name": "script", "scopes": ["audit:read"] })).await;
    hub.owner.post(&format!("/api/hosts/{}/rotate", agent.id), json!({})).await.expect(200);
    let logged = async || {
        let events = hub.owner.get("/api/admin/audit-events?action=request.refused").await.data();
        let mut rows: Vec<_> = events
            .as_array()
            .unwrap()
            .iter()
            .map(|event| format!("{} {}", text(&event["actorName"]), event["count"]))
            .collect();
        rows.sort();
        rows
    };
    for round in 1..=3 {
        agent.report(json!({})).await.expect(401);
        script.get("/api/hosts").await.expect(403);
        hub.bearer(&format!("guess-{round}")).get("/api/hosts").await.expect(401);
        hub.anonymous.get("/api/hosts").await.expect(401);
        assert_eq!(logged().await, ["script", "unknown", "web"].map(|actor| format!("{actor} {round}")));
    }
    hub.clock.advance(Duration::from_secs(3600));
    agent.report(json!({})).await.expect(401);
    assert_eq!(logged().await, ["script 3", "unknown 3", "web 1", "web 3"]);
    verify(&hub).unwrap();
}
