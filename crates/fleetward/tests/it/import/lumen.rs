use std::time::Duration;

use fleetward_wire::Timestamp;

use super::*;

on_both_databases!(
    lumen_comes_over_beside_a_running_hub_and_only_once,
    sqlite: "needs sqlite3",
    postgres: "needs sqlite3 and PostgreSQL"
);

fn minutes_ago(minutes: u64) -> Timestamp {
    Timestamp::now() - Duration::from_mins(minutes)
}

fn snapshot(host: &str, at: impl std::fmt::Display, cpu: f64) -> String {
    format!("INSERT INTO snapshots (host, ts, cpu_pct, disk_w_bps, temp_c) VALUES ('{host}', '{at}', {cpu}, 512, 0);\n")
}

async fn lumen_comes_over_beside_a_running_hub_and_only_once(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let old = OldDatabase::lumen();
    let twice = snapshot("web-01", minutes_ago(30), 10.25);
    let left_behind = snapshot("web-01", minutes_ago(500 * 24 * 60), 1.0) + &snapshot("web-01", "yesterday", 1.0);
    old.run(&[twice.clone(), twice, left_behind, snapshot("gone", minutes_ago(25), 7.0)].concat());
    old.run(&format!("{KEEP_LOG}{}", snapshot("web-01", minutes_ago(20), 250.0)));
    let untouched = files_in(old.folder.path());

    let summary = import(&hub, "lumen", old.folder.path());
    assert_eq!(summary["history"], json!({ "added": 3, "already_here": 1, "older_than_retention": 1, "bad_time": 1 }));
    assert!(["no spaces", "settings (1)", "gone"].iter().all(|word| summary["notes"].to_string().contains(word)));
    assert!(files_in(old.folder.path()) == untouched);

    let host = hub.owner.host_named("web-01").await.unwrap();
    assert_eq!(host["labels"], json!({ "env": "prod" }));
    let id = host["id"].as_i64().unwrap();
    let points = hub.owner.points(id).await;
    assert_eq!(column(&points, "cpu_pct"), json!([10.25, 100.0]));
    assert_eq!((&points[0]["disk_w_bps"], &points[0]["temp_c"]), (&json!(512.0), &Value::Null));
    hub.anonymous.log_in("lumen-admin", "FAKE-password-1").await.get("/api/admin/users").await.expect(200);
    assert!(hub.owner.host_named("gone").await.is_none());
    assert_eq!(column(&hub.owner.points(hub.enroll("gone").await.id).await, "cpu_pct"), json!([7.0]));

    old.run(&snapshot("web-01", minutes_ago(10), 30.0));
    let again = import(&hub, "lumen", &old.path);
    assert_eq!([&again["hosts"], &again["users"], &again["tokens"]], [&tally(0, 1, 0); 3]);
    assert_eq!(again["history"]["added"], 1);
    assert_eq!(column(&hub.owner.points(id).await, "cpu_pct"), json!([10.25, 100.0, 30.0]));
    assert_eq!(report_status(&hub, LUMEN_TOKEN).await, 204);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs sqlite3"]
async fn a_repeat_follows_a_rotation_at_the_source_but_never_undoes_one_here() {
    let hub = TestHub::start().await;
    let old = OldDatabase::lumen();
    let rotate_and_import = |token: &str| {
        old.run(&format!("UPDATE hosts SET token_hash = '{}';", sha256(token)));
        import(&hub, "lumen", &old.path)["tokens"].take()
    };
    assert_eq!(rotate_and_import(LUMEN_TOKEN), tally(1, 0, 0));
    assert_eq!(rotate_and_import("lum_second"), tally(1, 0, 0));
    assert_eq!(rotate_and_import(LUMEN_TOKEN), tally(0, 1, 0));
    assert_eq!((report_status(&hub, LUMEN_TOKEN).await, report_status(&hub, "lum_second").await), (401, 204));

    hub.owner.delete("/api/hosts/1").await.expect(204);
    assert_eq!(rotate_and_import("lum_second"), tally(0, 1, 0));
    assert_eq!(rotate_and_import("lum_third"), tally(0, 0, 1));
    assert_eq!((report_status(&hub, "lum_second").await, report_status(&hub, "lum_third").await), (401, 401));
    assert_eq!(hub.owner.get("/api/hosts").await.expect(200), json!([]));
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs sqlite3"]
async fn an_import_takes_over_no_host_and_no_user() {
    let hub = TestHub::start().await;
    let old = OldDatabase::lumen();
    let own = hub.enroll("WEB-01").await;
    old.run("UPDATE users SET username = 'Admin'; INSERT INTO users VALUES (2, 'single-sign-on', '', NULL);");
    assert_eq!(import(&hub, "lumen", &old.path)["users"], tally(0, 0, 2));
    assert_eq!(report_status(&hub, LUMEN_TOKEN).await, 204);
    assert_eq!(hub.owner.points(own.id).await, json!([]));
    assert!(hub.owner.host_named("web-01-lumen").await.is_some());
    hub.anonymous.post("/api/login", json!({ "username": OWNER, "password": "FAKE-password-1" })).await.expect(401);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs sqlite3"]
async fn a_dry_run_changes_nothing_and_a_real_one_can_begin_a_hub() {
    let old = OldDatabase::lumen();
    let parent = TempDir::new().unwrap();
    // An early Lumen.
    old.run(&(snapshot("web-01", minutes_ago(5), 5.0) + "ALTER TABLE snapshots DROP temp_c; DROP TABLE host_tags;"));
    let data_dir = parent.path().join("data");
    let run = |flags: &[&str]| succeeds(hub_command(&data_dir).args(["import", "lumen"]).arg(&old.path).args(flags));
    let trial = run(&["--dry-run"]);
    assert!(!data_dir.exists());
    assert_eq!(trial.replace("This was a dry run: nothing was changed.", "The import is complete."), run(&[]));

    old.run(&format!("INSERT INTO snapshots (host, ts) VALUES ('web-01', '{}');", minutes_ago(4)));
    assert!(run(&["--dry-run", "--json"]).contains("\"added\": 1"));
    let serving = Process::spawn(hub_command(&data_dir).args(["serve", "--listen", "127.0.0.1:0", "--no-local-agent"]));
    let owner = Api::new(&serving.line_after("listening on ").await).log_in("lumen-admin", "FAKE-password-1").await;
    assert_eq!(column(&owner.points(1).await, "cpu_pct"), json!([5.0]));
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs sqlite3"]
async fn a_host_whose_agent_is_never_pointed_here_goes_offline_and_lumens_interval_comes_along() {
    let hub = TestHub::start().await;
    let old = OldDatabase::lumen();
    let last_seen_at = minutes_ago(10);
    old.run(&format!("UPDATE hosts SET last_seen_at = '{last_seen_at}'; UPDATE settings SET value = '1m30s';"));
    import(&hub, "lumen", &old.path);
    assert_eq!(hub.bearer(LUMEN_TOKEN).get("/api/agent/policy").await.expect(200)["collection_interval"], "90s");
    let host = hub.owner.host_named("web-01").await.unwrap();
    assert_eq!([&host["status"], &host["last_seen_at"]], [&json!("offline"), &json!(last_seen_at)]);
    // It gets three intervals in which to be pointed here.
    for (seconds, alerts) in [(200, 0), (100, 1)] {
        hub.after(seconds).await;
        let types = hub.active_types().await;
        assert_eq!(types.as_array().unwrap().iter().filter(|kind| *kind == "host-offline").count(), alerts);
    }

    hub.owner.patch("/api/settings/general", json!({ "agent_interval_seconds": null })).await.expect(200);
    import(&hub, "lumen", &old.path);
    assert!(hub.owner.get("/api/settings/general").await.expect(200)["agent_interval_seconds"].is_null());
}
