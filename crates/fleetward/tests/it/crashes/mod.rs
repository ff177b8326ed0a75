//! The real program is killed at random moments, and its disk fills. Nothing that was acknowledged may be lost, and
//! no revoked token may come back.
//!
//! `FLEETWARD_CRASH_ROUNDS` sets the rounds on each database, and `FLEETWARD_CRASH_SEED` the choice of moments.

mod load;
mod migration;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::process::Command;
use std::time::{Duration, Instant};

use fleetward_store::testing::TestDatabase;
use fleetward_store::{Location, Store};
use tokio::time::sleep;

use self::load::{Load, Promises};
use crate::support::*;

const DEFAULT_ROUNDS: u64 = 6;
const LONGEST_LOAD_MS: u64 = 1000;

on_both_databases!(kill_9_at_random_moments_breaks_no_promise);

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

/// The same for one seed and round.
fn random_below(limit: u64, round: u64) -> u64 {
    let mut hasher = DefaultHasher::new();
    (setting("FLEETWARD_CRASH_SEED", 1), round, limit).hash(&mut hasher);
    hasher.finish() % limit
}

fn with_file_size_limit(command: &Command, limit: &str) -> Command {
    under_prlimit(command, &format!("--fsize={limit}:"))
}

fn limit_file_size(hub: &RealHub, limit: &str) {
    succeeds(Command::new("prlimit").args([format!("--pid={}", hub.process.id()), format!("--fsize={limit}:")]));
}

async fn start(database: &TestDatabase) -> RealHub {
    RealHub::start(database.folder.path(), |command| {
        if let Location::Postgres(url) = &database.location {
            command.env("FLEETWARD_DATABASE_URL", url);
        }
        *command = with_file_size_limit(command, "unlimited");
        command
    })
    .await
}

fn serve(database: &TestDatabase) -> Command {
    let mut command = command_on(database);
    command.args(["serve", "--listen", "127.0.0.1:0", "--no-local-agent"]);
    command
}

/// Without writing, so that recovery is left to the hub.
async fn tables(database: &TestDatabase) -> Vec<String> {
    let store = Store::open_to_read(&database.location).await.unwrap();
    let tables = store.tables_for_test().await.unwrap();
    store.close().await;
    tables
}

/// Makes it the database of an earlier version. Gives its tables before and after the migration that it now needs.
async fn turn_back(database: &TestDatabase) -> [Vec<String>; 2] {
    let store = database.open().await;
    let new = store.tables_for_test().await.unwrap();
    store.undo_later_migrations().await.unwrap();
    let old = store.tables_for_test().await.unwrap();
    store.close().await;
    assert_ne!(old, new);
    [old, new]
}

/// Returns as the hub is about to open its database.
async fn begin_migrating(database: &TestDatabase) -> Process {
    let lock = database.folder.path().join("hub.lock");
    std::fs::remove_file(&lock).unwrap();
    let process = Process::spawn(&mut serve(database));
    let began = Instant::now();
    while !lock.exists() {
        assert!(began.elapsed() < WAIT_LIMIT, "{}", process.output());
        sleep(Duration::from_millis(1)).await;
    }
    process
}

/// True if the kill came before the commit.
async fn kill_while_migrating(database: &TestDatabase, round: u64) -> bool {
    // A rehearsal tells how long this takes on this machine.
    turn_back(database).await;
    let rehearsal = begin_migrating(database).await;
    let began = Instant::now();
    while !rehearsal.output().contains("listening") {
        assert!(began.elapsed() < WAIT_LIMIT, "{}", rehearsal.output());
        sleep(Duration::from_millis(1)).await;
    }
    let pause = began.elapsed() * random_below(100, round) as u32 / 100;
    drop(rehearsal);

    let [old, new] = turn_back(database).await;
    let mut process = begin_migrating(database).await;
    sleep(pause).await;
    process.kill();
    let found = tables(database).await;
    assert!(found == old || found == new, "half migrated: {found:?}");
    found == old
}

async fn kill_9_at_random_moments_breaks_no_promise(backend: Backend) {
    let database = TestDatabase::create(backend).await;
    let mut hub = start(&database).await;
    let mut all = Promises::default();
    let mut cut_migrations = 0;
    let rounds = setting("FLEETWARD_CRASH_ROUNDS", DEFAULT_ROUNDS);
    for round in 0..rounds {
        println!("round {round}");
        let load = Load::start(&hub.owner, round).await;
        load.wait_for_responses().await;
        if round == 0 {
            let store = Store::open_to_read(&database.location).await.unwrap();
            let folded = "SELECT (SELECT COUNT(*) FROM history_blocks) + (SELECT COUNT(*) FROM history_pages)";
            let has_folded = async || (store.count_for_test(folded).await.unwrap() > 0).then_some(());
            eventually("this load to make the hub compact its journal", has_folded).await;
            store.close().await;
        }
        sleep(Duration::from_millis(random_below(LONGEST_LOAD_MS, round))).await;
        if round % 4 == 1 && backend == Backend::Sqlite {
            limit_file_size(&hub, &random_below(1 << 16, round).to_string());
            load.wait_for_a_denial().await;
            if round % 8 == 1 {
                limit_file_size(&hub, "unlimited");
                load.wait_for_responses().await;
            }
        }
        hub.process.kill();
        let promises = load.finish().await;
        if round % 4 == 3 {
            cut_migrations += u64::from(kill_while_migrating(&database, round).await);
        }
        hub = start(&database).await;
        promises.assert_kept(&hub.owner).await;
        all.extend(promises);
    }
    all.assert_kept(&hub.owner).await;
    println!("{rounds} rounds kept {all}; {cut_migrations} of {} migrations were cut off", rounds / 4);
}
