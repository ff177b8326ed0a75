//! Lost keys, and lost or damaged databases, at the start and in `fleetward check`.

use std::fs;
use std::os::unix::fs::FileExt;
use std::path::Path;

use fleetward_store::{Location, Store};
use tempfile::TempDir;

use super::*;

async fn stopped_hub() -> TempDir {
    let folder = TempDir::new().unwrap();
    let mut hub = RealHub::start(folder.path(), |it| it).await;
    hub.owner.enroll("web", json!({})).await;
    assert!(hub.process.stop().await.success());
    folder
}

fn startup_error(folder: &Path) -> String {
    fails(hub_command(folder).args(["serve", "--listen", "127.0.0.1:0", "--no-local-agent"]))
}

/// Its lines that failed.
fn failed_checks(folder: &Path) -> String {
    let output = hub_command(folder).arg("check").output().unwrap();
    let failed: String =
        String::from_utf8(output.stdout).unwrap().lines().filter(|it| it.starts_with("FAIL")).collect();
    assert_eq!(output.status.success(), failed.is_empty());
    failed
}

#[tokio::test]
async fn a_missing_or_wrong_secret_key_stops_the_hub_before_it_writes_until_the_loss_is_accepted() {
    let folder = stopped_hub().await;
    let folder = folder.path();
    let key_file = folder.join("secret-key");
    let key = fs::read(&key_file).unwrap();
    let database = fs::read(folder.join("fleetward.db")).unwrap();
    fs::remove_file(&key_file).unwrap();
    let error = startup_error(folder);
    assert!(error.contains("secret-key, is missing") && error.contains("--accept-lost-key"), "{error}");
    assert!(!key_file.exists() && failed_checks(folder).contains("is missing"));
    fs::write(&key_file, "another key, which is just as long as the first").unwrap();
    assert!(startup_error(folder).contains("is not the one"));
    assert!(fs::read(folder.join("fleetward.db")).unwrap() == database);
    fs::write(&key_file, key).unwrap();
    assert_eq!(failed_checks(folder), "");

    fs::remove_file(&key_file).unwrap();
    let mut hub = RealHub::start(folder, |it| it.arg("--accept-lost-key")).await;
    assert!(hub.owner.get("/api/alerts/active").await.text.contains("secret-key-replaced"));
    assert!(hub.process.stop().await.success());
    RealHub::start(folder, |it| it).await.owner.host_named("web").await.unwrap();
    assert!(succeeds(hub_command(folder).args(["audit", "verify"])).contains("cannot be verified"));

    let store = Store::open(&Location::Sqlite(folder.join("fleetward.db"))).await.unwrap();
    store
        .run_for_test("UPDATE audit_entries SET actor_name = 'x' WHERE id = (SELECT MAX(id) FROM audit_entries)")
        .await
        .unwrap();
    assert!(failed_checks(folder).contains("edited"));
}

#[tokio::test]
async fn a_deleted_or_emptied_database_is_not_replaced_by_a_new_hub() {
    let folder = stopped_hub().await;
    let folder = folder.path();
    let database = folder.join("fleetward.db");
    succeeds(hub_command(folder).arg("backup").arg(folder.join("backup")));
    fs::write(&database, "").unwrap();
    assert!(startup_error(folder).contains("fleetward restore"));
    fs::remove_file(&database).unwrap();
    assert!(startup_error(folder).contains("fleetward restore"));
    assert!(failed_checks(folder).contains("fleetward restore") && !database.exists());

    succeeds(hub_command(folder).arg("restore").arg(folder.join("backup")));
    RealHub::start(folder, |it| it).await.owner.host_named("web").await.unwrap();
}

#[tokio::test]
async fn a_damaged_database_names_the_cause_and_the_way_out_and_is_not_ready() {
    let folder = stopped_hub().await;
    let folder = folder.path();
    let database = folder.join("fleetward.db");
    let store = Store::open(&Location::Sqlite(database.clone())).await.unwrap();
    let page = store.count_for_test("SELECT rootpage FROM sqlite_schema WHERE name = 'login_attempts'").await.unwrap();
    store.close().await;
    let file = fs::File::options().write(true).open(&database).unwrap();
    file.write_all_at(&[0; 4096], (page as u64 - 1) * 4096).unwrap();
    assert!(failed_checks(folder).contains("damaged") && failed_checks(folder).contains("fleetward restore"));
    let hub = Process::spawn(hub_command(folder).args(["serve", "--listen", "127.0.0.1:0", "--no-local-agent"]));
    let api = Api::new(&hub.line_after("listening on ").await);
    eventually("the damage to show", async || (api.get("/readyz").await.status == 503).then_some(())).await;
    api.get("/readyz").await.expect_error(503, "damaged");
    api.post("/api/login", json!({ "username": OWNER, "password": PASSWORD }))
        .await
        .expect_error(503, "fleetward check");
    drop(hub);

    ["fleetward.db-wal", "fleetward.db-shm"].iter().for_each(|name| fs::remove_file(folder.join(name)).unwrap());
    file.set_len(10_000).unwrap();
    let error = startup_error(folder);
    assert!(error.contains("fleetward.db: the database is damaged") && error.contains("restore"), "{error}");
}

#[tokio::test]
async fn a_database_that_is_deleted_under_the_hub_takes_no_more_changes_and_notifies() {
    let folder = TempDir::new().unwrap();
    let hub = RealHub::start(folder.path(), |it| it).await;
    let receiver = add_webhook(&hub.owner).await;
    let agent = hub.owner.enroll("web", json!({})).await;
    fs::remove_file(folder.path().join("fleetward.db")).unwrap();
    assert!(text(&notification(&receiver, "hub-database", "level", "critical").await["message"]).contains("deleted"));
    hub.owner.get("/readyz").await.expect_error(503, "deleted");
    hub.owner.post("/api/hosts", json!({ "name": "new" })).await.expect_error(503, "deleted");
    agent.report(json!({ "cpu_pct": 1 })).await.expect_error(503, "deleted");
}

#[test]
fn slips_in_the_backup_options_are_refused() {
    let folder = TempDir::new().unwrap();
    let recipient = age::pq::Identity::generate().to_public().to_string();
    for (to, every, advice) in [
        ("~/backups", "1d", "no ~"),
        ("me@nas:/backups", "1d", "s3://BUCKET"),
        ("s3:/b", "1d", "s3://BUCKET"),
        ("/b", "24", "needs a unit"),
    ] {
        let mut command = hub_command(folder.path());
        command.envs([
            ("FLEETWARD_BACKUP_TO", to),
            ("FLEETWARD_BACKUP_EVERY", every),
            ("FLEETWARD_BACKUP_RECIPIENTS", &recipient),
        ]);
        assert!(fails(command.args(["host", "list"])).contains(advice), "{to} {every}");
    }
}

#[tokio::test]
async fn check_names_a_bad_option_and_works_beside_a_running_hub() {
    let folder = TempDir::new().unwrap();
    assert!(failed_checks(folder.path()).contains("no hub here"));
    let _hub = RealHub::start(folder.path(), |it| it).await;
    let lines = succeeds(hub_command(folder.path()).arg("check"));
    assert!(["config", "database", "secret key", "audit log"].iter().all(|it| lines.contains(&format!("ok    {it}"))));
    let output =
        hub_command(folder.path()).arg("check").env("FLEETWARD_WATCHDOG_URL", "hc/secret-path").output().unwrap();
    let said = String::from_utf8(output.stdout).unwrap();
    assert!(
        !output.status.success() && said.contains("FLEETWARD_WATCHDOG_URL") && !said.contains("secret-path"),
        "{said}"
    );
}
