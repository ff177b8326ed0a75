use fleetward_access::{AccountId, HostId};
use fleetward_store::testing::{Backend, TestDatabase};
use fleetward_store::{Account, Changed, Host, HostState, Lock, Reporter, Store, StoreError, on_both_databases};
use fleetward_wire::Timestamp;

on_both_databases!(
    a_record_comes_back_as_saved_after_reopening,
    an_uncommitted_transaction_leaves_nothing,
    a_host_name_is_unique_whatever_the_case_until_deleted,
    many_records_are_saved_together,
    changes_come_in_order,
    data_from_a_newer_version_is_refused,
);

fn account() -> Account {
    Account {
        id: AccountId::random(),
        name: "it's; DROP TABLE accounts".into(),
        is_first: true,
        settings: Default::default(),
        created_at: Timestamp::now(),
    }
}

fn host(account: &Account, id: i64, name: &str) -> Host {
    Host {
        imported_seen_at: None,
        is_ephemeral: false,
        awaits_approval: false,
        id: HostId(id),
        account_id: account.id,
        name: name.into(),
        alias: None,
        labels: serde_json::from_str(r#"{"env":"prod"}"#).unwrap(),
        reporter: Reporter::HostToken,
        metrics_holder: None,
        containers_holder: None,
        created_with: None,
        registered_with: None,
        past_ids: vec![HostId(7)],
        disabled: true,
        decommissioned: false,
        may_reenroll: false,
        hardening: None,
        shared_until: None,
        created_at: Timestamp::now(),
        updated_at: Timestamp::now(),
        deleted_at: None,
    }
}

async fn a_record_comes_back_as_saved_after_reopening(backend: Backend) {
    let database = TestDatabase::create(backend).await;
    let store = database.open().await;
    let account = account();
    let host = host(&account, 1, "web-01");
    let mut db = store.begin().await.unwrap();
    db.save(&account).await.unwrap();
    db.save(&host).await.unwrap();
    db.commit().await.unwrap();
    store.close().await;

    let mut db = database.open().await.read().await.unwrap();
    assert_eq!(db.load(account.id).await.unwrap(), Some(account));
    assert_eq!(db.load(host.id).await.unwrap(), Some(host));
}

async fn an_uncommitted_transaction_leaves_nothing(backend: Backend) {
    let database = TestDatabase::create(backend).await;
    let store = database.open().await;
    let account = account();
    store.begin().await.unwrap().save(&account).await.unwrap();
    assert_eq!(store.begin().await.unwrap().load::<Account>(account.id).await.unwrap(), None);
}

async fn a_host_name_is_unique_whatever_the_case_until_deleted(backend: Backend) {
    let database = TestDatabase::create(backend).await;
    let account = account();
    let mut db = database.open().await.begin().await.unwrap();
    db.save(&account).await.unwrap();
    db.save(&Host { deleted_at: Some(Timestamp::now()), ..host(&account, 1, "web") }).await.unwrap();
    db.save(&host(&account, 2, "web")).await.unwrap();
    assert!(db.save(&host(&account, 3, "WEB")).await.is_err());
}

async fn many_records_are_saved_together(backend: Backend) {
    let database = TestDatabase::create(backend).await;
    let state = |id| HostState { host_id: HostId(id), last_seen_at: Timestamp::from_millis(id), state: "{}".into() };
    let states: Vec<_> = (0..450).map(state).collect();
    let mut db = database.open().await.begin().await.unwrap();
    db.save_all(&states).await.unwrap();
    let mut loaded = Vec::new();
    db.for_each(|state: HostState| loaded.push(state)).await.unwrap();
    loaded.sort_by_key(|state| state.host_id);
    assert_eq!(loaded, states);
}

async fn changes_come_in_order(backend: Backend) {
    let database = TestDatabase::create(backend).await;
    let mut db = database.open().await.begin_with_lock(Lock::Change).await.unwrap();
    for id in 1..=3 {
        assert_eq!(db.publish_change(vec![Changed::Host(HostId(id))]).await.unwrap(), id);
    }
    assert_eq!(db.changes_after(2).await.unwrap(), [(3, vec![Changed::Host(HostId(3))])]);
}

async fn data_from_a_newer_version_is_refused(backend: Backend) {
    let database = TestDatabase::create(backend).await;
    database.open().await.run_for_test("INSERT INTO migrations (name) VALUES ('later')").await.unwrap();
    assert!(matches!(Store::open(&database.location).await, Err(StoreError::Newer(name)) if name == "later"));
}
