use fleetward_store::Store;
use fleetward_store::testing::TestDatabase;

use super::*;

on_both_databases!(pulse_tokens_keep_their_rights_and_get_our_digest);

const OLD_DIGESTS: &str = "SELECT COUNT(*) FROM credentials WHERE digest_is_sha3 = 1";

async fn pulse_tokens_keep_their_rights_and_get_our_digest(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let file = fixture_path("import/api_tokens.json");
    let [agent, docker, dashboard, unscoped] = ["a1", "b2", "c3", "d4"].map(|pair| pair.repeat(32));
    let summary = import(&hub, "pulse", &file);
    assert_eq!((&summary["tokens"], &summary["full_access_tokens"]), (&tally(4, 0, 0), &json!(1)));
    assert_eq!(hub.store.count_for_test(OLD_DIGESTS).await.unwrap(), 4);

    for _ in 0..2 {
        assert_eq!((report_status(&hub, &agent).await, report_status(&hub, &dashboard).await), (204, 403));
        hub.bearer(&agent).get("/api/hosts").await.expect_error(403, "monitoring:read");
        hub.bearer(&dashboard).get("/api/hosts").await.expect(200);
        hub.bearer(&unscoped).get("/api/admin/audit-events").await.expect(200);
    }
    assert_eq!(hub.store.count_for_test(OLD_DIGESTS).await.unwrap(), 1);
    // The hash in the file is no token.
    assert_eq!(report_status(&hub, &text(&recording("import/api_tokens.json")[0][1]["hash"])).await, 401);

    // One that has been used, and one that has not.
    let listed = hub.owner.get("/api/security/tokens").await.expect(200)["tokens"].take();
    for token in listed.as_array().unwrap().iter().filter(|token| ["a1a1", "b2b2"].contains(&&*text(&token["suffix"])))
    {
        hub.owner.delete(&format!("/api/security/tokens/{}", text(&token["id"]))).await.expect(204);
    }
    assert_eq!(import(&hub, "pulse", &file)["tokens"], tally(0, 4, 0));
    assert_eq!((report_status(&hub, &agent).await, report_status(&hub, &docker).await), (401, 401));
}

#[tokio::test(flavor = "multi_thread")]
async fn pulse_6_is_decrypted_and_no_token_gains_a_right() {
    let hub = TestHub::start().await;
    let folder = fixture_path("import/pulse-6");
    let summary = import(&hub, "pulse", &folder);
    assert_eq!((&summary["tokens"], &summary["full_access_tokens"]), (&tally(2, 0, 2), &json!(0)));
    let rights = async |token| hub.bearer(token).get("/v1/tokens/me").await;
    assert_eq!(rights("fake-agent").await.expect(200)["permissions"], json!(["host-agent:report"]));
    for token in ["fake-expired", "fake-cluster", "fake-tenant"] {
        rights(token).await.expect(401);
    }
    succeeds(importing(beside(&hub), "pulse", &folder).args(["--org", "acme"]));
    assert_eq!(rights("fake-tenant").await.expect(200)["permissions"], json!(["monitoring:read"]));
}

#[tokio::test(flavor = "multi_thread")]
async fn renewing_a_token_that_has_not_been_used_yet_gives_it_our_digest() {
    let hub = TestHub::start().await;
    import(&hub, "pulse", &fixture_path("import/api_tokens.json"));
    // Waits for the hub to know the import.
    assert_eq!(report_status(&hub, &"a1".repeat(32)).await, 204);
    let listed = hub.owner.get("/api/security/tokens").await.expect(200)["tokens"].take();
    for token in listed.as_array().unwrap() {
        let renew = format!("/api/security/credentials/{}/renew", text(&token["id"]));
        hub.owner.post(&renew, json!({})).await.expect(200);
    }
    let still_old = format!("{OLD_DIGESTS} AND ended_at IS NULL");
    assert_eq!(hub.store.count_for_test(&still_old).await.unwrap(), 0);
    hub.bearer(&"c3".repeat(32)).get("/api/hosts").await.expect_error(401, "rotated");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_leak_report_revokes_a_token_that_has_not_been_used_yet() {
    let hub = TestHub::start().await;
    let token = "a1".repeat(32);
    import(&hub, "pulse", &fixture_path("import/api_tokens.json"));
    hub.anonymous.post("/v1/leaks", json!({ "token": token })).await.expect(202);
    assert_eq!(report_status(&hub, &token).await, 401);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn an_import_can_begin_a_hub_on_postgresql_and_keeps_its_key() {
    let database = TestDatabase::create(Backend::Postgres).await;
    let file = fixture_path("import/api_tokens.json");
    succeeds(importing(command_on(&database), "pulse", &file).arg("--dry-run"));
    let tables = Store::open_to_read(&database.location).await.unwrap().tables_for_test().await.unwrap();
    assert!(tables.is_empty() && files_in(database.folder.path()).is_empty());
    succeeds(&mut importing(command_on(&database), "pulse", &file));
    succeeds(command_on(&database).args(["audit", "verify"]));
}

#[test]
fn a_token_file_saved_on_windows_reads_the_same() {
    let folder = TempDir::new().unwrap();
    let text = std::fs::read_to_string(fixture_path("import/api_tokens.json")).unwrap().replace('\n', "\r\n");
    let file = folder.path().join("api_tokens.json");
    std::fs::write(&file, format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>())
        .unwrap();
    let summary = succeeds(&mut importing(hub_command(&folder.path().join("data")), "pulse", &file));
    assert_eq!(serde_json::from_str::<Value>(&summary).unwrap()["tokens"], tally(4, 0, 0));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_time_means_the_same_however_its_offset_is_written() {
    let hub = TestHub::start().await;
    let folder = TempDir::new().unwrap();
    let times =
        ["2999-01-01T14:00:00+02:00", "2999-01-01T14:00:00+0200", "2999-01-01 12:00:00", " 2999-01-01T12:00:00Z "];
    let tokens = times.map(|time| json!({ "hash": sha256(time), "expiresAt": time }));
    std::fs::write(folder.path().join("api_tokens.json"), json!(tokens).to_string()).unwrap();
    import(&hub, "pulse", folder.path());
    let listed = hub.owner.get("/api/security/tokens").await.expect(200);
    assert_eq!(column(&listed["tokens"], "expiresAt"), json!(vec!["2999-01-01T12:00:00.000Z"; 4]));
}
