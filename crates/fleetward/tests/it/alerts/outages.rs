//! Restarts, storms, disk wear and high availability.

use super::*;

on_both_databases!(an_alert_survives_a_restart_and_recovers_once);

async fn fleet(hub: &TestHub, size: usize) -> Vec<Agent> {
    let mut agents = Vec::new();
    for number in 0..size {
        agents.push(hub.enroll(&format!("web-{number}")).await);
    }
    all_report(hub, &agents).await;
    agents
}

async fn all_report(hub: &TestHub, agents: &[Agent]) {
    for agent in agents {
        agent.api.at(hub.url()).post("/api/ingest", json!({ "cpu_pct": 1 })).await.expect(204);
    }
}

#[tokio::test]
async fn silence_counts_from_the_hubs_start() {
    let hub = TestHub::start().await;
    let receiver = hub.webhook().await;
    let agents = fleet(&hub, 50).await;
    hub.hub.stop().await.unwrap();
    hub.clock.advance(Duration::from_mins(5));
    let hub = another_hub(&hub).await;
    let started_at = hub.clock.now();
    for second in [10, 45] {
        hub.after(second - hub.clock.now().since(started_at).as_secs().min(second)).await;
        assert_eq!(hub.active().await, json!([]));
        all_report(&hub, &agents[..49]).await;
    }
    hub.after(16).await;
    hub.after(GATHERED).await;
    assert_eq!(receiver.summary(), ["firing 1"]);
    assert_eq!(column(&hub.active().await, "node"), json!(["web-49"]));
    assert_eq!(hub.past_alerts().await.len(), 1);
}

#[tokio::test]
async fn fifty_hosts_make_one_message_down_and_one_up() {
    let hub = TestHub::start().await;
    let receiver = hub.webhook().await;
    let discord = Receiver::like("discord").await;
    let agents = fleet(&hub, 50).await;
    hub.owner.add_channel(json!({ "type": "discord", "url": discord.url })).await;
    // Agents do not report in step, so their silence is noticed over one interval, and so is their return.
    for pause in [51, 0] {
        for some in agents.chunks(10) {
            all_report(&hub, some).await;
            hub.after(2).await;
        }
        for _ in 0..(pause + 30) / 2 {
            hub.after(2).await;
        }
    }
    assert_eq!(receiver.summary(), ["firing 50", "resolved 50"]);
    let messages = discord.accepted();
    assert_eq!(messages.len(), 2);
    assert!(messages.iter().all(|message| (0..50).all(|number| message.words().contains(&format!("web-{number}")))));
    assert_eq!(hub.past_alerts().await.len(), 50);
}

async fn an_alert_survives_a_restart_and_recovers_once(backend: Backend) {
    let hub = TestHub::on(backend).await;
    let receiver = hub.webhook().await;
    let agent = fleet(&hub, 1).await.remove(0);
    hub.after(61).await;
    let before = hub.active().await;
    assert_eq!(before[0]["id"], format!("host-offline-{}", agent.id));
    // Once with its notification unsent, and once with it sent.
    let mut hub = hub;
    for _ in 0..2 {
        hub = hub.restart().await;
        eventually("the leader lease", async || hub.hub.leads_alerts().await.then_some(())).await;
        hub.after(120).await;
        hub.after(GATHERED).await;
        assert_eq!(column(&hub.active().await, "occurrenceId"), column(&before, "occurrenceId"));
        assert_eq!(receiver.summary(), ["firing 1"]);
    }
    hub.hears(&agent, 0, json!({})).await;
    assert_eq!(hub.active().await, json!([]));
    hub.after(GATHERED).await;
    assert_eq!(receiver.summary(), ["firing 1", "resolved 1"]);
}

#[tokio::test]
async fn an_alert_that_fires_all_day_is_not_rewritten() {
    let hub = TestHub::start().await;
    let receiver = hub.webhook().await;
    let agent = hub.enroll("db").await;
    hub.tolerate_silence().await;
    for _ in 0..3 {
        hub.hears(&agent, 301, json!({ "cpu_pct": 95 })).await;
    }
    hub.store.run_for_test("CREATE TABLE writes (name TEXT)").await.unwrap();
    for table in ["alerts", "alert_policies", "notices", "channels", "channel_faults", "changes"] {
        for verb in ["INSERT", "UPDATE", "DELETE"] {
            let trigger = format!(
                "CREATE TRIGGER {table}_{verb} AFTER {verb} ON {table} BEGIN INSERT INTO writes VALUES ('{table}'); END"
            );
            hub.store.run_for_test(&trigger).await.unwrap();
        }
    }
    let writes = async || hub.store.count_for_test("SELECT COUNT(*) FROM writes").await.unwrap();
    for step in 0..48 {
        hub.hears(&agent, 1800, json!({ "cpu_pct": 91 + step % 9 })).await;
    }
    assert_eq!((writes().await, receiver.summary()), (0, vec!["firing 1".to_owned()]));
    hub.hears(&agent, 10, json!({ "cpu_pct": 5 })).await;
    assert!(writes().await > 0);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL"]
async fn one_of_two_hubs_sends_and_the_other_takes_over() {
    let first = TestHub::on(Backend::Postgres).await;
    let second = another_hub(&first).await;
    let receiver = first.webhook().await;
    let agent = first.enroll("db").await;
    first.hears(&agent, 0, drive_report(false)).await;
    eventually("the alert on the second hub", async || (second.active_types().await == json!(["smart"])).then_some(()))
        .await;
    second.after(GATHERED).await;
    first.after(0).await;
    assert_eq!((first.hub.leads_alerts().await, second.hub.leads_alerts().await), (true, false));
    assert_eq!(receiver.summary(), ["firing 1"]);

    first.hub.stop().await.unwrap();
    eventually("the second hub to lead", async || second.hub.leads_alerts().await.then_some(())).await;
    second.hears(&agent, 1, drive_report(true)).await;
    second.after(GATHERED).await;
    assert_eq!(receiver.summary(), ["firing 1", "resolved 1"]);
}
