//! `fleetward backup` and `restore`, within and between the two databases.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use flate2::read::GzDecoder;
use fleetward_store::testing::TestDatabase;

use crate::support::*;

on_both_databases!(
    a_bad_backup_or_a_used_target_is_refused,
    an_older_database_is_backed_up_as_it_is_and_migrated_when_restored,
    data_from_a_newer_version_is_refused_and_left_untouched,
);
on_both_databases!(
    a_running_hub_moves_to_the_other_database_and_back,
    sqlite: "needs PostgreSQL",
    postgres: "needs PostgreSQL"
);

fn back_up(database: &TestDatabase) -> PathBuf {
    let file = database.folder.path().join("backup.gz");
    let said = succeeds(command_on(database).arg("backup").arg(&file).arg("--overwrite"));
    assert!(said.contains("session-secret") && said.contains("secret-key"), "{said}");
    file
}

async fn restore(file: &Path, backend: Backend) -> Arc<TestDatabase> {
    let database = TestDatabase::create(backend).await;
    succeeds(command_on(&database).arg("restore").arg(file));
    Arc::new(database)
}

fn unpacked(file: &Path) -> String {
    let mut text = String::new();
    GzDecoder::new(fs::File::open(file).unwrap()).read_to_string(&mut text).unwrap();
    text
}

/// Without the header and what a restore changes, and in an order that does not depend on the database.
fn content(file: &Path) -> Vec<String> {
    let mut table = String::new();
    let is_kept = |line: &&str| {
        if let Some(name) = serde_json::from_str::<Value>(line).unwrap()["name"].as_str() {
            table = name.to_owned();
        }
        table != "unannounced_restores" && !(table == "credentials" && line.contains(r#","session","#))
    };
    let mut lines: Vec<_> = unpacked(file).lines().skip(1).filter(is_kept).map(str::to_owned).collect();
    lines.sort();
    lines
}

async fn a_running_hub_moves_to_the_other_database_and_back(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let agent = hub.owner.enroll("web", json!({ "note": "é \"\\" })).await;
    let revoked = hub.enroll("old").await;
    agent.report(json!({ "cpu_pct": 12.5 })).await.expect(204);
    hub.hub.maintain().await.unwrap();
    revoked.report(json!({ "cpu_pct": 1 })).await.expect(204);
    hub.owner.post(&format!("/api/admin/agents/{}/revoke", revoked.id), json!({})).await.expect(200);
    let api_token = hub.with_scopes(&["monitoring:read"]).await;
    // The database numbers these rows, and the last one is gone.
    let add_output = "INSERT INTO command_output (command_id, bytes, content) VALUES ('a', 0, '')";
    for statement in [add_output, add_output, "DELETE FROM command_output WHERE id = 2"] {
        hub.store.run_for_test(statement).await.unwrap();
    }

    let first = back_up(&hub.database);
    let cookie = hub.owner.headers[0].1.split_once('=').unwrap().1;
    for secret in [agent.token.as_str(), api_token.token(), cookie, PASSWORD, SHARED_TOKEN, hub.setup.session_secret] {
        assert!(!unpacked(&first).contains(secret));
    }
    #[cfg(unix)]
    assert_eq!(std::os::unix::fs::MetadataExt::mode(&first.metadata().unwrap()) & 0o777, 0o600);
    let other = restore(&first, if backend == Backend::Sqlite { Backend::Postgres } else { Backend::Sqlite }).await;
    let second = back_up(&other);
    assert_eq!(content(&second), content(&first));

    for database in [other.clone(), restore(&second, backend).await] {
        let moved = TestHub::open(hub.setup.clone(), database, hub.clock.clone()).await;
        let owner = moved.anonymous.log_in(OWNER, PASSWORD).await;
        assert_eq!(column(&api_token.at(moved.url()).points(agent.id).await, "cpu_pct"), json!([12.5]));
        assert_eq!(column(&owner.points(revoked.id).await, "cpu_pct"), json!([1.0]));
        moved.bearer(&agent.token).post("/api/ingest", json!({})).await.expect(204);
        moved.bearer(&revoked.token).post("/api/ingest", json!({})).await.expect(401);
        assert_eq!(owner.enroll("new", json!({})).await.id, revoked.id + 1);
        moved.store.run_for_test(add_output).await.unwrap();
        assert_eq!(moved.store.count_for_test("SELECT MAX(id) FROM command_output").await.unwrap(), 3);
    }
}

async fn a_bad_backup_or_a_used_target_is_refused(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let file = back_up(&hub.database);
    let good = fs::read(&file).unwrap();
    let text = unpacked(&file);
    let mut flipped = good.clone();
    flipped[good.len() / 2] ^= 4;
    let target = TestDatabase::create(backend).await;
    let bad = file.with_extension("bad");
    for (bytes, cause) in [
        (Vec::new(), "it is empty"),
        (good[..good.len() - 1].to_vec(), "truncated"),
        (good[..good.len() / 2].to_vec(), "truncated"),
        (flipped, "damaged"),
        (text.clone().into(), "decompressed"),
        (gzip("something else"), "not a Fleetward backup"),
        (gzip(&text.replacen(":1,", ":2,", 1)), "newer Fleetward"),
        (gzip(&text.replacen("\"access\"", "\"access\",\"later\"", 1)), "newer Fleetward"),
        (gzip(&format!("{text}{{\"name\":\"users; --\",\"columns\":[]}}\n")), "does not have"),
        (gzip(&format!("{text}[1,")), "neither a table nor a row"),
    ] {
        fs::write(&bad, bytes).unwrap();
        let error = fails(command_on(&target).arg("restore").arg(&bad));
        assert!(error.contains(cause), "wanted {cause:?}: {error}");
        assert!(files_in(target.folder.path()).is_empty());
    }

    succeeds(command_on(&target).arg("restore").arg(&file));
    let error = fails(command_on(&target).arg("restore").arg(&file));
    assert!(error.contains("is in the way") || error.contains("already holds a hub"), "{error}");
    assert_eq!(content(&back_up(&target)), content(&file));

    assert!(fails(command_on(&target).arg("backup").arg(&file)).contains("--overwrite"));
    fs::write(&bad, "a key").unwrap();
    assert!(fails(command_on(&target).args(["backup", "--overwrite"]).arg(&bad)).contains("not a backup"));
}

async fn an_older_database_is_backed_up_as_it_is_and_migrated_when_restored(backend: Backend) {
    const APPLIED: &str = "SELECT COUNT(*) FROM migrations";
    let hub = TestHub::on(backend).await;
    let agent = hub.enroll("web").await;
    let all = hub.store.count_for_test(APPLIED).await.unwrap();
    hub.hub.stop().await.unwrap();
    let store = hub.database.open().await;
    store.undo_later_migrations().await.unwrap();

    let file = back_up(&hub.database);
    assert!(store.count_for_test(APPLIED).await.unwrap() < all);
    let restored = TestHub::open(hub.setup.clone(), restore(&file, backend).await, hub.clock.clone()).await;
    assert_eq!(restored.store.count_for_test(APPLIED).await.unwrap(), all);
    restored.bearer(&agent.token).post("/api/ingest", json!({})).await.expect(204);
}

async fn data_from_a_newer_version_is_refused_and_left_untouched(backend: Backend) {
    let database = TestDatabase::create(backend).await;
    let store = database.open().await;
    store.undo_later_migrations().await.unwrap();
    store.run_for_test("INSERT INTO migrations (name) VALUES ('teleportation')").await.unwrap();
    let tables = store.tables_for_test().await.unwrap();
    let bytes = || ["fleetward.db", "fleetward.db-wal"].map(|name| fs::read(database.folder.path().join(name)).ok());
    let before = bytes();
    let file = database.folder.path().join("backup.gz");
    for words in [&["serve", "--listen", "127.0.0.1:0"][..], &["host", "list"], &["backup", file.to_str().unwrap()]] {
        let error = fails(command_on(&database).args(words));
        assert!(error.contains("newer Fleetward") && error.contains("teleportation"), "{error}");
    }
    assert!(bytes() == before);
    assert_eq!(store.tables_for_test().await.unwrap(), tables);
}
