//! A supervisor starts the hub again and again while its migration cannot finish.

use super::*;

const PAGE_BYTES: usize = 4096;

#[tokio::test(flavor = "multi_thread")]
async fn a_migration_that_is_killed_or_has_no_space_is_finished_by_a_later_start() {
    let database = TestDatabase::create(Backend::Sqlite).await;
    let mut hub = start(&database).await;
    let agent = hub.owner.enroll("web", json!({})).await;
    agent.report(json!({ "cpu_pct": 42 })).await.expect(204);
    assert!(hub.process.stop().await.success());
    let lasting_files = || {
        let paths = files_in(database.folder.path()).into_keys();
        paths
            .filter(|path| !["-wal", "-shm"].iter().any(|end| path.to_string_lossy().ends_with(end)))
            .collect::<Vec<_>>()
    };
    let files = lasting_files();

    for round in 0..5 {
        kill_while_migrating(&database, round).await;
    }
    let [old, new] = turn_back(&database).await;
    let mut failed_starts = 0;
    // A little more room each time, so that the disk fills at another write.
    for limit in (0..100 * 3 * PAGE_BYTES).step_by(3 * PAGE_BYTES) {
        let mut process = Process::spawn(&mut with_file_size_limit(&serve(&database), &limit.to_string()));
        let has_said = |word| process.output().contains(word);
        eventually("a start or an error", async || (has_said("listening") || has_said("error")).then_some(())).await;
        assert!(!has_said("setup#code"), "the hub started empty");
        process.kill();
        let found = tables(&database).await;
        if found == new {
            break;
        }
        assert_eq!(found, old);
        assert!(process.output().contains("cannot open the database"), "{}", process.output());
        failed_starts += 1;
    }
    assert!(failed_starts > 0);

    let hub = start(&database).await;
    assert_eq!(tables(&database).await, new);
    assert_eq!(column(&hub.owner.points(agent.id).await, "cpu_pct"), json!([42.0]));
    agent.api.at(hub.url()).post("/api/ingest", json!({})).await.expect(204);
    assert_eq!(lasting_files(), files);
}
