mod fleet;

use fleetward_series::{FIVE_MINUTES_MS, HOUR_MS, Summary};
use fleetward_store::testing::{Backend, TestDatabase};

use super::*;
use crate::ErrorKind;

const DAY_MS: i64 = 24 * HOUR_MS;
/// A midnight.
const NOW_MS: i64 = 20_000 * DAY_MS;
const PART: &str = "disk:used_pct:/var";

fleetward_store::on_both_databases!(
    a_sample_shows_once_at_every_stage,
    a_repeat_counts_once_after_its_raw_sample_has_expired,
    namesakes_are_merged_without_doubles,
    window_ends_are_exact_within_a_sealed_block,
    early_answers_show_at_once_and_outlast_a_fault,
    a_store_fault_is_refused,
    each_hosts_newest_time_is_found_at_every_stage,
    two_hubs_folding_at_once_lose_and_double_nothing,
    a_long_journal_is_folded_unasked,
    an_import_can_be_repeated,
    a_damaged_row_costs_only_itself,
    cutting_retention_drops_old_blocks_while_reports_go_on,
);

struct Rig {
    database: TestDatabase,
    store: Store,
    clock: Clock,
    history: History,
}

impl Rig {
    async fn start(backend: Backend, flush_every: Option<Duration>) -> Self {
        let database = TestDatabase::create(backend).await;
        let store = database.open().await;
        let clock = Clock::default();
        clock.set(Timestamp::from_millis(NOW_MS));
        let history =
            History::start(store.clone(), clock.clone(), HistoryOptions { flush_every, ..HistoryOptions::default() })
                .await
                .unwrap();
        history.set_retention(Retention::default().raw, Retention::default().rollup);
        Self { database, store, clock, history }
    }

    /// Shares nothing with the first but the database.
    async fn second_hub(&self) -> History {
        History::start(self.database.open().await, self.clock.clone(), HistoryOptions::default()).await.unwrap()
    }

    async fn count(&self, rows: &str) -> i64 {
        self.store.count_for_test(&format!("SELECT COUNT(*) FROM {rows}")).await.unwrap()
    }

    async fn import(&self, key: i64, samples: impl Iterator<Item = Sample> + Send) -> usize {
        let mut db = self.store.begin().await.unwrap();
        let stored = import_history(&mut db, key, samples, Retention::default(), self.clock.now()).await.unwrap();
        db.commit().await.unwrap();
        stored
    }

    async fn rename_table(&self, from: &str, to: &str) {
        self.store.run_for_test(&format!("ALTER TABLE {from} RENAME TO {to}")).await.unwrap();
    }
}

fn sample(at_ms: i64, cpu_pct: f64) -> Sample {
    Sample { source: 0, sent_ms: at_ms, at_ms, readings: [Some(cpu_pct); 12], parts: vec![(PART.into(), cpu_pct)] }
}

async fn cpu_in(history: &History, keys: &[i64], window: Window) -> Vec<(i64, Summary)> {
    let table = history.query(keys, window, true).await.unwrap();
    if !table.bucket_ms.is_empty() {
        assert_eq!(table.parts, [(PART.to_owned(), table.readings[0].clone())]);
    }
    table.bucket_ms.iter().zip(&table.readings[0]).map(|(&ms, cpu)| (ms, cpu.unwrap())).collect()
}

async fn means(history: &History, keys: &[i64], step_ms: i64) -> Vec<(i64, f64)> {
    let cpu = cpu_in(history, keys, Window { from_ms: 0, to_ms: 2 * NOW_MS, step_ms }).await;
    cpu.into_iter().map(|(ms, cpu)| (ms, cpu.mean)).collect()
}

async fn each_hosts_newest_time_is_found_at_every_stage(backend: Backend) {
    let rig = Rig::start(backend, None).await;
    let mut newest = Vec::new();
    for host in 1..=20 {
        let at_ms = NOW_MS - 1000 * host;
        rig.history.append(host, vec![sample(at_ms, 1.0), sample(at_ms - HOUR_MS, 1.0)]).await.unwrap();
        newest.push((host, at_ms));
        assert_eq!(LastSeen::load(&rig.store).await.unwrap().into_times(), newest);
        rig.history.maintain().await.unwrap();
        assert_eq!(LastSeen::load(&rig.store).await.unwrap().into_times(), newest);
    }
    assert!(rig.count("history_journal").await == 0 && rig.count("history_last_seen").await <= 8);
}

async fn a_sample_shows_once_at_every_stage(backend: Backend) {
    let rig = Rig::start(backend, None).await;
    let history = &rig.history;
    let other = rig.second_hub().await;
    let start = NOW_MS - HOUR_MS;
    let first = vec![sample(start + 2000, 10.0), Sample { source: 1, ..sample(start + 2000, 40.0) }];
    history.append(1, first).await.unwrap();
    history.append(1, vec![sample(start, 10.0)]).await.unwrap();
    history.append(2, vec![sample(start, 99.0)]).await.unwrap();

    for place in
        ["history_journal", "history_pages", "history_blocks WHERE stage = 0", "history_blocks WHERE stage = 1"]
    {
        match place {
            "history_journal" => {}
            "history_pages" => drop(history.engine.sort_journal().await.unwrap()),
            _ if place.ends_with('0') => drop(history.engine.compact_shard(0).await.unwrap()),
            _ => history.maintain().await.unwrap(),
        }
        assert!(rig.count(place).await > 0, "{place}");
        // The clock correction has changed since, so this repeat would be charted elsewhere.
        history.append(1, vec![Sample { at_ms: NOW_MS, ..sample(start, 10.0) }]).await.unwrap();
        for step_ms in [5000, FIVE_MINUTES_MS, HOUR_MS] {
            for hub in [history, &other] {
                let window = Window { from_ms: start, to_ms: NOW_MS + 1, step_ms };
                let expected = [(start, Summary { min: 10.0, mean: 20.0, max: 40.0 })];
                assert_eq!(cpu_in(hub, &[1], window).await, expected, "{place}, step {step_ms}");
                assert_eq!(cpu_in(hub, &[1], Window { from_ms: NOW_MS, ..window }).await, []);
            }
        }
    }
}

async fn a_repeat_counts_once_after_its_raw_sample_has_expired(backend: Backend) {
    let Rig { history, clock, database: _database, .. } = Rig::start(backend, None).await;
    history.append(1, vec![sample(NOW_MS, 10.0), sample(NOW_MS + 10_000, 20.0)]).await.unwrap();
    history.maintain().await.unwrap();
    assert_eq!(means(&history, &[1], 5000).await, [(NOW_MS, 10.0), (NOW_MS + 10_000, 20.0)]);

    clock.advance(Duration::from_hours(399 * 24));
    history.maintain().await.unwrap();
    assert_eq!(means(&history, &[1], 5000).await, [(NOW_MS, 15.0)]);
    history.append(1, vec![sample(NOW_MS, 10.0), sample(NOW_MS + 20_000, 60.0)]).await.unwrap();
    assert_eq!(means(&history, &[1], HOUR_MS).await, [(NOW_MS, 30.0)]);
    history.maintain().await.unwrap();
    assert_eq!(means(&history, &[1], HOUR_MS).await, [(NOW_MS, 30.0)]);

    clock.advance(Duration::from_hours(2 * 24));
    assert_eq!(means(&history, &[1], HOUR_MS).await, []);
}

async fn namesakes_are_merged_without_doubles(backend: Backend) {
    let Rig { history, database: _database, .. } = Rig::start(backend, None).await;
    history.append(1, vec![sample(NOW_MS, 10.0), sample(NOW_MS + 1000, 10.0)]).await.unwrap();
    history.append(900, vec![sample(NOW_MS + 1000, 10.0), sample(NOW_MS + 2000, 40.0)]).await.unwrap();
    for _ in ["in the journal", "sealed"] {
        assert_eq!(means(&history, &[900, 1], HOUR_MS).await, [(NOW_MS, 20.0)]);
        assert_eq!(means(&history, &[900], HOUR_MS).await, [(NOW_MS, 25.0)]);
        history.maintain().await.unwrap();
    }
}

async fn window_ends_are_exact_within_a_sealed_block(backend: Backend) {
    let rig = Rig::start(backend, None).await;
    rig.import(1, (0..4).map(|step| sample(NOW_MS + step * 1000, step as f64))).await;
    let window = Window { from_ms: NOW_MS + 1000, to_ms: NOW_MS + 3000, step_ms: HOUR_MS };
    assert_eq!(cpu_in(&rig.history, &[1], window).await, [(NOW_MS, Summary { min: 1.0, mean: 1.5, max: 2.0 })]);
}

async fn early_answers_show_at_once_and_outlast_a_fault(backend: Backend) {
    let rig = Rig::start(backend, Some(Duration::from_hours(1))).await;
    rig.history.append(1, vec![sample(NOW_MS, 10.0)]).await.unwrap();
    assert_eq!(means(&rig.history, &[1], 5000).await, [(NOW_MS, 10.0)]);
    assert_eq!(rig.count("history_journal").await, 0);

    rig.rename_table("history_journal", "away").await;
    rig.history.engine.flush().await;
    assert!(rig.history.append(1, vec![sample(NOW_MS + 5000, 20.0)]).await.is_err());
    rig.rename_table("away", "history_journal").await;
    rig.history.stop().await;
    assert_eq!(means(&rig.second_hub().await, &[1], 5000).await, [(NOW_MS, 10.0)]);
    assert!(rig.history.append(1, vec![sample(NOW_MS + 5000, 20.0)]).await.is_err());
}

async fn a_store_fault_is_refused(backend: Backend) {
    let rig = Rig::start(backend, None).await;
    rig.rename_table("history_journal", "away").await;
    let denial = rig.history.append(1, vec![sample(NOW_MS, 10.0)]).await.unwrap_err();
    assert_eq!(denial.kind, ErrorKind::Unavailable);
    rig.rename_table("away", "history_journal").await;
    rig.history.append(1, vec![sample(NOW_MS + 5000, 20.0)]).await.unwrap();
    assert_eq!(means(&rig.history, &[1], 5000).await, [(NOW_MS + 5000, 20.0)]);
}

async fn two_hubs_folding_at_once_lose_and_double_nothing(backend: Backend) {
    const SAMPLES: i64 = 25;
    let rig = Rig::start(backend, None).await;
    let hubs = [rig.history.clone(), rig.second_hub().await];
    // Both hubs get every sample, and each must see its own at once while the other moves rows about.
    let work = hubs.map(|hub| {
        tokio::spawn(async move {
            for step in 0..SAMPLES {
                hub.append(1, vec![sample(NOW_MS + step * 5000, 1.0)]).await.unwrap();
                let (shown, maintained) = tokio::join!(means(&hub, &[1], 5000), hub.maintain());
                maintained.unwrap();
                assert!(shown.len() as i64 > step);
            }
        })
    });
    for hub in work {
        hub.await.unwrap();
    }
    let values = "SELECT CAST(SUM(value_count) AS BIGINT) FROM history_blocks";
    assert_eq!(rig.store.count_for_test(values).await.unwrap(), SAMPLES * 14);
}

async fn a_long_journal_is_folded_unasked(backend: Backend) {
    let rig = Rig::start(backend, None).await;
    let start = NOW_MS - DAY_MS;
    rig.history.append(1, (0..50_000).map(|step| sample(start + step * 1000, 5.0)).collect()).await.unwrap();
    let sealed = async {
        while rig.count("history_blocks WHERE stage = 1").await == 0 {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(120), sealed).await.unwrap();
    assert_eq!(rig.count("history_journal").await, 0);
    assert_eq!(rig.history.engine.journal.last_committed(), None);
    assert_eq!(means(&rig.history, &[1], 10_000).await.len(), 5000);
}

async fn an_import_can_be_repeated(backend: Backend) {
    let rig = Rig::start(backend, None).await;
    let days = |count: i64| (0..count * 4).rev().map(|step| sample(NOW_MS - (step + 1) * 6 * HOUR_MS, 7.0));
    assert_eq!(rig.import(1, days(20)).await, 80);
    assert_eq!(rig.import(1, days(30)).await, 40);
    assert_eq!(rig.import(1, days(30)).await, 0);
    assert_eq!(means(&rig.history, &[1], HOUR_MS).await.len(), 120);
}

async fn a_damaged_row_costs_only_itself(backend: Backend) {
    let rig = Rig::start(backend, None).await;
    rig.history.append(1, vec![sample(NOW_MS, 10.0)]).await.unwrap();
    rig.store.run_for_test("UPDATE history_journal SET data = substr(data, 1, 9)").await.unwrap();
    let hub = rig.second_hub().await;
    hub.append(1, vec![sample(NOW_MS + 5000, 20.0)]).await.unwrap();
    for _ in ["in the journal", "sealed"] {
        assert_eq!(means(&hub, &[1], 5000).await, [(NOW_MS + 5000, 20.0)]);
        hub.maintain().await.unwrap();
    }
    assert_eq!(rig.count("history_journal").await, 0);
}

async fn cutting_retention_drops_old_blocks_while_reports_go_on(backend: Backend) {
    let rig = Rig::start(backend, None).await;
    let all_pages = async || rig.store.count_for_test("SELECT page_count FROM pragma_page_count").await.unwrap();
    let pages_of_schema = if backend == Backend::Sqlite { all_pages().await } else { 0 };
    for key in 1..=3 {
        let times = (1..400 * 12).rev().map(|step| (NOW_MS - step * 2 * HOUR_MS, (step * step % 9973) as f64 / 100.0));
        rig.import(key, times.map(|(at_ms, cpu_pct)| sample(at_ms, cpu_pct))).await;
    }
    let pages = async || all_pages().await - pages_of_schema;
    let pages_before = if backend == Backend::Sqlite { Some(pages().await) } else { None };

    rig.history.set_retention(Retention::default().raw, Duration::from_hours(30 * 24));
    let mut db = rig.store.begin().await.unwrap();
    db.expire_blocks(0, NOW_MS - 30 * DAY_MS).await.unwrap();
    db.commit().await.unwrap();
    assert!(rig.count("history_blocks").await > 500, "one transaction takes only a few of 600 blocks");

    let reports = async {
        for step in 0..20 {
            rig.history.append(4, vec![sample(NOW_MS + step * 5000, 1.0)]).await.unwrap();
        }
    };
    tokio::join!(rig.history.maintain(), reports).0.unwrap();
    assert_eq!(means(&rig.history, &[4], 5000).await.len(), 20);
    assert_eq!(rig.count(&format!("history_blocks WHERE last_ms < {}", NOW_MS - 30 * DAY_MS)).await, 0);
    assert_eq!(means(&rig.history, &[1], DAY_MS).await.len(), 30);
    if let Some(before) = pages_before {
        assert!(pages().await < before / 3, "{} pages are left of {before}", pages().await);
    }
}

#[tokio::test]
async fn the_journal_file_outlasts_a_crash_a_torn_page_and_a_fault() {
    let rig = Rig::start(Backend::Sqlite, None).await;
    let path = rig.database.folder.path().join("journal");
    let start = async |flush_every| {
        let options = HistoryOptions { flush_every, journal_file: Some(path.clone()), cluster: None };
        History::start(rig.store.clone(), rig.clock.clone(), options).await.unwrap()
    };
    let write = async |history: &History, step: i64| {
        history.append(1, vec![sample(NOW_MS + step * 5000, step as f64)]).await.unwrap();
        history.engine.flush().await;
    };
    let steps = |count: i64| (0..count).map(|step| (NOW_MS + step * 5000, step as f64)).collect::<Vec<_>>();
    let tear = || std::fs::write(&path, [std::fs::read(&path).unwrap(), vec![200, 0, 0, 0, 1]].concat()).unwrap();
    let seldom = Some(Duration::from_hours(1));

    let history = start(seldom).await;
    write(&history, 0).await;
    tear();
    write(&history, 1).await;
    tear();
    assert_eq!(rig.count("history_journal").await, 0);
    drop(history);

    let history = start(seldom).await;
    write(&history, 2).await;
    assert_eq!(means(&history, &[1], 5000).await, steps(3));
    rig.rename_table("history_pages", "away").await;
    assert!(history.maintain().await.is_err());
    rig.rename_table("away", "history_pages").await;
    assert_eq!(means(&history, &[1], 5000).await, steps(3));

    rig.clock.advance(Duration::from_mins(61));
    history.engine.maintenance_round(maintenance::Round::Timed).await.unwrap();
    assert!(!path.exists());
    assert_eq!(means(&rig.second_hub().await, &[1], 5000).await, steps(3));

    write(&history, 3).await;
    history.stop().await;
    assert_eq!(means(&rig.second_hub().await, &[1], 5000).await, steps(4));

    write(&start(seldom).await, 4).await;
    assert_eq!(means(&start(None).await, &[1], 5000).await, steps(5));
}

#[tokio::test]
async fn a_lone_hub_takes_in_an_earlier_runs_rows_and_then_sorts_from_memory() {
    let rig = Rig::start(Backend::Sqlite, None).await;
    rig.history.append(1, vec![sample(NOW_MS, 0.0)]).await.unwrap();
    let alone = rig.second_hub().await;
    alone.work_alone();
    let mut expected = vec![(NOW_MS, 0.0)];
    for step in 1..4 {
        alone.append(1, vec![sample(NOW_MS + step * 5000, step as f64)]).await.unwrap();
        expected.push((NOW_MS + step * 5000, step as f64));
        assert_eq!(means(&alone, &[1], 5000).await, expected);
        if step == 3 {
            // Its rows are taken away behind its back.
            rig.history.maintain().await.unwrap();
            alone.append(1, vec![sample(NOW_MS, 0.0)]).await.unwrap();
        }
        alone.maintain().await.unwrap();
        assert_eq!((rig.count("history_journal").await, alone.engine.journal.last_committed()), (0, None));
        assert_eq!(means(&rig.history, &[1], 5000).await, expected);
    }
}
