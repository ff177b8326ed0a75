use super::*;

on_both_databases!(
    opstage_keeps_ids_states_and_passwords,
    sqlite: "needs sqlite3",
    postgres: "needs sqlite3 and PostgreSQL"
);

const OLD_PASSWORD: &str = "old opstage pass";
/// Of that password, by the C library's `crypt`.
const BCRYPT: &str = "$2a$04$abcdefghijklmnopqrstuubnVK8iaPb9BfkQxwbHRi3EDL.2wH8R6";
const PAST: &str = "'2025-01-01T00:00:00.000Z'";

/// Each token's text is its id.
fn opstage() -> OldDatabase {
    let mut script = format!(
        "PRAGMA journal_mode = WAL;
         CREATE TABLE agents (id, code, status, revokedAt);
         CREATE TABLE agent_tokens (id, tokenHash, agentId, status, revokedAt);
         CREATE TABLE registration_tokens (id, tokenHash, status, expiresAt);
         CREATE TABLE users (username, passwordHash, role, status);
         INSERT INTO agents VALUES ('agt_on', 'billing api', 'ONLINE', {PAST}), ('agt_off', 'off', 'DISABLED', NULL),
             ('agt_gone', 'gone', 'REVOKED', NULL);
         INSERT INTO users VALUES ('watcher', '{BCRYPT}', 'viewer', 'ACTIVE'), ('left', '{BCRYPT}', 'owner', 'DISABLED');"
    );
    for (table, token, rest) in [
        ("agent", "live", "'agt_on', 'ACTIVE', NULL"),
        ("agent", "also-live", "'agt_on', 'ACTIVE', NULL"),
        ("agent", "revoked", "'agt_on', 'REVOKED', NULL"),
        ("agent", "half-revoked", format!("'agt_on', 'ACTIVE', {PAST}").as_str()),
        ("agent", "of-disabled", "'agt_off', 'ACTIVE', NULL"),
        ("agent", "of-revoked", "'agt_gone', 'ACTIVE', NULL"),
        ("registration", "unspent", "'ACTIVE', NULL"),
        ("registration", "withdrawn", "'ACTIVE', NULL"),
        ("registration", "used", "'USED', NULL"),
        ("registration", "unswept", format!("'ACTIVE', {PAST}").as_str()),
        ("registration", "cancelled", "'REVOKED', NULL"),
    ] {
        script += &format!("INSERT INTO {table}_tokens VALUES ('{token}', '{}', {rest});", sha256(token));
    }
    OldDatabase::create("opstage.db", &script)
}

async fn opstage_keeps_ids_states_and_passwords(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let old = opstage();
    let summary = import(&hub, "opstage", &old.path);
    assert_eq!(
        [&summary["hosts"], &summary["users"], &summary["tokens"]],
        [&tally(3, 0, 0), &tally(2, 0, 0), &tally(11, 0, 0)]
    );
    assert_eq!(hub.owner.get("/api/admin/agents/agt_on").await.data()["code"], "billing-api");
    for (token, status) in [
        ("live", 204),
        ("also-live", 204),
        ("revoked", 401),
        ("half-revoked", 401),
        ("of-disabled", 403),
        ("of-revoked", 401),
    ] {
        assert_eq!(report_status(&hub, token).await, status, "{token}");
    }
    hub.owner.post("/api/admin/agents/agt_off/enable", json!({})).await.expect(200);
    assert_eq!(report_status(&hub, "of-disabled").await, 204);

    let log_in =
        |username, password| hub.anonymous.post("/api/login", json!({ "username": username, "password": password }));
    log_in("watcher", "another password").await.expect(401);
    log_in("left", OLD_PASSWORD).await.expect(401);
    for _ in 0..2 {
        hub.anonymous
            .log_in("watcher", OLD_PASSWORD)
            .await
            .post("/api/hosts", json!({ "name": "x" }))
            .await
            .expect(403);
        let renewed = "SELECT COUNT(*) FROM users WHERE username = 'watcher' AND password_hash LIKE '_argon2id%'";
        assert_eq!(hub.store.count_for_test(renewed).await.unwrap(), 1);
    }

    // Deleting a registration token removes its row, and still it must not come back.
    let tokens = hub.owner.get("/api/admin/registration-tokens?status=ACTIVE").await.data();
    assert_eq!(column(&tokens, "name"), json!(["Token from opstage", "Token from opstage"]));
    hub.owner.register("unspent", "new").await.expect(200);
    let active = hub.owner.get("/api/admin/registration-tokens?status=ACTIVE").await.data();
    let path = format!("/api/admin/registration-tokens/{}", text(&active[0]["id"]));
    hub.owner.post(&format!("{path}/revoke"), json!({})).await.expect(200);
    hub.owner.delete(&path).await.expect(200);
    old.run("UPDATE agent_tokens SET status = 'REVOKED' WHERE id = 'also-live';");
    assert_eq!(import(&hub, "opstage", &old.path)["tokens"], tally(0, 11, 0));
    assert_eq!((report_status(&hub, "live").await, report_status(&hub, "also-live").await), (204, 401));
    for token in ["unspent", "withdrawn", "used", "unswept", "cancelled"] {
        hub.owner.register(token, "another").await.expect(401);
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs sqlite3"]
async fn a_repeat_follows_each_disable_once_and_never_enables() {
    let hub = TestHub::start().await;
    let old = opstage();
    let import_with = |agents: &str, users: &str| {
        old.run(&format!("UPDATE agents SET status = '{agents}' WHERE id = 'agt_on';"));
        old.run(&format!("UPDATE users SET status = '{users}' WHERE username = 'watcher';"));
        import(&hub, "opstage", &old.path)["notes"].to_string()
    };
    import_with("ONLINE", "ACTIVE");
    let watcher = hub.anonymous.log_in("watcher", OLD_PASSWORD).await;
    let user = format!("/api/admin/users/{}", text(&watcher.get("/api/me").await.expect(200)["id"]));
    let statuses = async || {
        let login = hub.anonymous.post("/api/login", json!({ "username": "watcher", "password": OLD_PASSWORD }));
        [report_status(&hub, "live").await, login.await.status]
    };
    for _ in 0..2 {
        assert_eq!(import_with("DISABLED", "DISABLED").matches("disabled at the source, and now here").count(), 2);
        assert_eq!(statuses().await, [403, 401]);
        hub.owner.post("/api/admin/agents/agt_on/enable", json!({})).await.data();
        hub.owner.patch(&user, json!({ "status": "ACTIVE" })).await.data();
        watcher.get("/api/me").await.expect(401);
        import_with("DISABLED", "DISABLED");
        assert_eq!(statuses().await, [204, 200]);
        import_with("ONLINE", "ACTIVE");
    }
    import_with("DISABLED", "DISABLED");
    import_with("ONLINE", "ACTIVE");
    assert_eq!(statuses().await, [403, 401]);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs sqlite3"]
async fn a_repeat_never_disables_the_last_owner() {
    let folder = TempDir::new().unwrap();
    let old = opstage();
    let run = |words: &[&str]| succeeds(hub_command(folder.path()).args(words));
    for status in ["ACTIVE", "DISABLED"] {
        old.run(&format!("UPDATE users SET role = 'owner', status = '{status}';"));
        let said = run(&["import", "opstage", old.path.to_str().unwrap()]);
        assert_eq!(said.contains("the last owner"), status == "DISABLED", "{said}");
    }
    assert_eq!(run(&["user", "list"]).matches("(disabled)").count(), 1);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs sqlite3"]
async fn usernames_that_do_not_fit_are_changed_and_listed_and_an_import_without_an_owner_says_so() {
    let old = opstage();
    let folder = TempDir::new().unwrap();
    let notes = || {
        let summary = succeeds(&mut importing(hub_command(folder.path()), "opstage", &old.path));
        serde_json::from_str::<Value>(&summary).unwrap()["notes"]
            .as_array()
            .unwrap()
            .iter()
            .map(text)
            .collect::<String>()
    };
    assert!(notes().contains("No owner can log in yet"));
    for (name, role) in [("op", "owner"), ("night shift", "viewer"), ("büro", "viewer"), ("night-shift", "viewer")] {
        old.run(&format!("INSERT INTO users VALUES ('{name}', '{BCRYPT}', '{role}', 'ACTIVE');"));
    }
    let notes = notes();
    assert!(!notes.contains("No owner"), "{notes}");
    let mut serve = hub_command(folder.path());
    let hub = Process::spawn(serve.args(["serve", "--listen", "127.0.0.1:0", "--no-local-agent"]));
    let anonymous = Api::new(&hub.line_after("listening on ").await);
    for (old_name, name) in [("op", "op_"), ("night shift", "night-shift-2"), ("büro", "buro")] {
        assert!(notes.contains(&format!("{old_name:?} now logs in as {name:?}")), "{notes}");
        anonymous.log_in(name, OLD_PASSWORD).await;
    }
}
