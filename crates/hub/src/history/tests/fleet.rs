use fleetward_series::Span;

use super::*;

fleetward_store::on_both_databases!(
    a_fleet_query_gives_the_same_at_every_stage_and_age,
    blocks_from_before_there_were_fleet_rollups_join_them_once,
    a_purged_host_leaves_the_fleet_rollups_and_its_neighbours_stay,
);

const ALL_TIME: Span = Span { first_ms: 0, last_ms: 2 * NOW_MS };

/// The count, mean and maximum of each key, which must be the same for a reading and for a part.
async fn totals(history: &History, keys: &[i64], span: Span) -> Vec<[f64; 3]> {
    let mut found = Vec::new();
    for metric in ["cpu_pct", "net_tx_bps", "disk:used_pct"] {
        let query = history.query_fleet(FleetQuery::new(metric.to_owned(), span, keys.to_vec())).await.unwrap();
        let totals = keys.iter().map(|key| query.total_of(*key));
        found.push(totals.map(|it| [it.count, it.sum / it.count.max(1.0), it.max.max(0.0)]).collect::<Vec<_>>());
    }
    found.dedup();
    assert_eq!(found.len(), 1, "{found:?}");
    found.remove(0)
}

async fn a_fleet_query_gives_the_same_at_every_stage_and_age(backend: Backend) {
    let rig = Rig::start(backend, None).await;
    let other = rig.second_hub().await;
    let keys = [1, 2, 5000];
    for key in keys {
        let mut high = sample(NOW_MS - 1000, 30.0);
        high.parts.push(("disk:used_pct:/boot".to_owned(), 1.0));
        let early = [sample(NOW_MS - 50 * 60_000, 10.0), sample(NOW_MS - 50 * 60_000 + 1, 20.0)];
        rig.history.append(key, [&early[..], &[high]].concat()).await.unwrap();
    }
    let check = async |stage: &str| {
        for history in [&rig.history, &other] {
            assert_eq!(totals(history, &keys, ALL_TIME).await, [[3.0, 20.0, 30.0]; 3], "{stage}");
            assert_eq!(totals(history, &[2, 3], ALL_TIME).await, [[3.0, 20.0, 30.0], [0.0; 3]], "{stage}");
        }
    };
    let last_minutes = Span { first_ms: NOW_MS - FIVE_MINUTES_MS, ..ALL_TIME };
    check("the journal").await;
    rig.history.engine.sort_journal().await.unwrap();
    assert_eq!(rig.count("history_pages").await, 2);
    check("pages").await;
    assert_eq!(totals(&other, &[1], last_minutes).await, [[1.0, 30.0, 30.0]]);

    for (age_ms, step_ms, recent) in [(0, FIVE_MINUTES_MS, 1.0), (DAY_MS, HOUR_MS, 3.0), (20 * DAY_MS, DAY_MS, 3.0)] {
        rig.clock.set(Timestamp::from_millis(NOW_MS + age_ms));
        rig.history.maintain().await.unwrap();
        assert_eq!(rig.count(&format!("history_fleet_rollups WHERE step_ms <> {step_ms}")).await, 0);
        check(&format!("steps of {step_ms} ms")).await;
        assert_eq!(totals(&other, &[1], last_minutes).await[0][0], recent);
    }
    rig.clock.set(Timestamp::from_millis(NOW_MS + 402 * DAY_MS));
    rig.history.maintain().await.unwrap();
    assert_eq!(rig.count("history_fleet_rollups").await, 0);
}

async fn blocks_from_before_there_were_fleet_rollups_join_them_once(backend: Backend) {
    let rig = Rig::start(backend, None).await;
    // More blocks than one step takes, and a fresh one.
    for key in 1..=3 {
        rig.import(key, (1..=200).map(|n| sample(NOW_MS - n * 2 * DAY_MS + HOUR_MS, 10.0))).await;
    }
    rig.history.append(1, (0..40).map(|n| sample(NOW_MS - n, 70.0)).collect()).await.unwrap();
    rig.history.engine.sort_journal().await.unwrap();
    assert_eq!(rig.count("history_blocks WHERE stage = 0").await, 1);
    let expected = [[240.0, 20.0, 70.0], [200.0, 10.0, 10.0]];
    assert_eq!(totals(&rig.history, &[1, 3], ALL_TIME).await, expected);

    rig.store.run_for_test("DELETE FROM history_fleet_rollups").await.unwrap();
    rig.store.run_for_test("INSERT INTO history_fleet_backlog SELECT MAX(id) FROM history_blocks").await.unwrap();
    let [one, other] = [rig.second_hub().await, rig.second_hub().await];
    tokio::try_join!(one.maintain(), other.maintain()).unwrap();
    assert_eq!(totals(&one, &[1, 3], ALL_TIME).await, expected);
    assert_eq!([rig.count("history_fleet_backlog").await, rig.count("history_blocks WHERE stage = 0").await], [0, 0]);
}

async fn a_purged_host_leaves_the_fleet_rollups_and_its_neighbours_stay(backend: Backend) {
    let rig = Rig::start(backend, None).await;
    for key in [1, 2] {
        rig.import(key, [1, DAY_MS, 30 * DAY_MS].map(|age_ms| sample(NOW_MS - age_ms, 10.0)).into_iter()).await;
    }
    rig.history.purge(1).await.unwrap();
    assert_eq!(totals(&rig.history, &[1, 2], ALL_TIME).await, [[0.0; 3], [3.0, 10.0, 10.0]]);
}
