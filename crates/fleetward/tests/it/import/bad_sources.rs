//! A damaged, half-copied or wrong file gets an error that names the cause, and neither side changes.

use std::fs;

use super::*;

const MANY_ROWS: &str = "INSERT INTO snapshots (host, ts, cpu_pct) \
    SELECT 'web-01', strftime('%Y-%m-%dT%H:%M:%SZ', 'now', -value || ' seconds'), 1 FROM generate_series(1, 2000);";

#[track_caller]
fn assert_refused(product: &str, file: &Path, cause: &str) {
    let parent = TempDir::new().unwrap();
    let source = files_in(file.parent().unwrap());
    let error = fails(&mut importing(hub_command(&parent.path().join("data")), product, file));
    assert!(error.contains(cause) && error.contains("nothing was imported"), "wanted {cause:?}: {error}");
    assert!(files_in(file.parent().unwrap()) == source);
    assert_eq!(fs::read_dir(parent.path()).unwrap().count(), 0);
}

type Harm = fn(&mut Vec<u8>);

#[test]
#[ignore = "needs sqlite3"]
fn a_corrupt_database_or_log_is_refused() {
    let harms: [(&str, Harm, &str); 10] = [
        ("lumen.db", |bytes| bytes.clear(), "it is empty"),
        ("lumen.db", |bytes| bytes.truncate(40), "truncated"),
        ("lumen.db", |bytes| bytes.truncate(10 * 4096), "truncated, at 40960 of"),
        ("lumen.db", |bytes| bytes[10 * 4096..].fill(0), "damaged"),
        ("lumen.db", |bytes| *bytes = b"[]".into(), "not an SQLite database"),
        ("lumen.db-wal", |bytes| bytes.truncate(20), "-wal file is truncated"),
        ("lumen.db-wal", |bytes| bytes.truncate(16_384), "-wal file is truncated"),
        ("lumen.db-wal", |bytes| bytes[16_384..].fill(0), "-wal file is truncated"),
        ("lumen.db-wal", |bytes| bytes[16_384] ^= 1, "-wal file is damaged"),
        ("lumen.db-wal", |bytes| bytes[0] = 0, "not a write-ahead log"),
    ];
    for (name, harm, cause) in harms {
        let old = OldDatabase::lumen();
        old.run(&format!("{}{MANY_ROWS}", if name.ends_with("-wal") { KEEP_LOG } else { "" }));
        let file = old.folder.path().join(name);
        let mut bytes = fs::read(&file).unwrap();
        harm(&mut bytes);
        fs::write(&file, bytes).unwrap();
        assert_refused("lumen", &old.path, cause);
    }
}

#[test]
#[ignore = "needs sqlite3"]
fn a_wrong_or_incomplete_database_is_refused() {
    let old = OldDatabase::lumen();
    assert_refused("opstage", &old.path, "it looks like Lumen's");
    assert_refused("pulse", &old.path, "it is an SQLite database");
    assert_refused("lumen", &old.path.with_file_name("missing.db"), "No such file");
    old.run(&format!("{KEEP_LOG}UPDATE hosts SET token_hash = 'abc';"));
    assert_refused("lumen", &old.path, "the token of the host \"web-01\"");
    fs::remove_file(old.path.with_file_name("lumen.db-wal")).unwrap();
    assert_refused("lumen", &old.path, "its -wal file, with the newest rows, is not");
}

#[test]
fn a_corrupt_token_file_is_refused() {
    let folder = TempDir::new().unwrap();
    let refused = |bytes: &[u8], cause| {
        fs::write(folder.path().join("api_tokens.json"), bytes).unwrap();
        assert_refused("pulse", &folder.path().join("api_tokens.json"), cause);
    };
    let plain = fs::read_to_string(fixture_path("import/api_tokens.json")).unwrap();
    refused(&plain.as_bytes()[..700], "truncated");
    refused(b"{}", "not a list of tokens");
    refused(plain.replace("0a304de5", "").as_bytes(), "token 4 (\"old automation\"): its hash");
    refused(plain.replace("\"scopes\"", "\"Scopes\"").as_bytes(), "misspelt key \"Scopes\"");
    refused(plain.replace("\"lastUsedAt\": \"", "\"expiresAt\": \"x").as_bytes(), "its expiry");

    let sealed = fs::read(fixture_path("import/pulse-6/api_tokens.json")).unwrap();
    refused(&sealed, "put its .encryption.key beside it");
    fs::copy(fixture_path("import/pulse-6/.encryption.key"), folder.path().join(".encryption.key")).unwrap();
    refused(&sealed[..sealed.len() - 1], "cannot be decrypted");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs sqlite3"]
async fn an_error_at_the_last_step_leaves_the_hub_as_it_was() {
    let hub = TestHub::start().await;
    let old = OldDatabase::lumen();
    old.run(MANY_ROWS);
    let trap = "CREATE TRIGGER trap BEFORE INSERT ON audit_entries BEGIN SELECT RAISE(ABORT, 'disk trouble'); END";
    hub.store.run_for_test(trap).await.unwrap();
    assert!(fails(&mut importing(beside(&hub), "lumen", &old.path)).contains("disk trouble"));
    for table in ["hosts", "history_blocks", "imported"] {
        assert_eq!(hub.store.count_for_test(&format!("SELECT COUNT(*) FROM {table}")).await.unwrap(), 0);
    }
    hub.store.run_for_test("DROP TRIGGER trap").await.unwrap();
    assert_eq!(import(&hub, "lumen", &old.path)["history"]["added"], 2000);
}
