//! A real PostgreSQL with a real standby.

use std::time::Duration;

use fleetward_wire::binding::TOKEN_RETIRED;
use tempfile::TempDir;
use tokio::task::block_in_place;

use super::parts::{Cable, OwnPostgres, cluster_settings, hub_on};
use crate::alerts::receiver::Receiver;
use crate::support::*;

async fn ready(hub: &RealHub) {
    eventually("the hub to be ready", async || (hub.owner.get("/readyz").await.status == 200).then_some(())).await;
}

async fn status_once_back(api: &Api, path: &str) -> u16 {
    eventually("a response", async || Some(api.get(path).await.status).filter(|status| *status != 503)).await
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL"]
async fn after_a_failover_that_loses_commits_what_was_revoked_stays_revoked_and_changes_work() {
    let primary = OwnPostgres::start();
    let cable = Cable::to(primary.port).await;
    let folder = TempDir::new().unwrap();
    let hub = hub_on(cable.port, &folder).await;
    let owner = &hub.owner;
    let receiver = Receiver::start().await;
    owner.post("/api/settings/channels", json!({ "type": "webhook", "url": receiver.url })).await.expect(201);
    let deleted_before = owner.enroll("deleted-before", json!({})).await;
    let deleted_after = owner.enroll("deleted-after", json!({})).await;
    let (token_id, token) = owner.api_token(json!({ "scopes": ["monitoring:read"] })).await;
    let (user_id, user) = owner.user("leaver", "viewer", json!({})).await;
    let (_, registration) = owner.registration_token(json!({})).await;
    let unwanted = json!({ "type": "webhook", "name": "unwanted", "url": Receiver::start().await.url });
    let channel_id = text(&owner.post("/api/settings/channels", unwanted).await.expect(201)["id"]);
    let standby = block_in_place(|| primary.start_standby());
    assert!(standby.crash());

    owner.delete(&format!("/api/settings/channels/{channel_id}")).await.expect(204);
    owner.delete(&format!("/api/hosts/{}", deleted_before.id)).await.expect(204);
    assert!(owner.delete(&format!("/api/security/tokens/{token_id}")).await.status < 300);
    owner.patch(&format!("/api/admin/users/{user_id}"), json!({ "status": "DISABLED" })).await.data();
    owner.register(&registration, "spends-it").await.data();
    let lost = owner.enroll("lost", json!({})).await;
    block_in_place(|| {
        assert!(primary.crash());
        standby.resume();
        standby.promote();
    });
    cable.target.send_replace(standby.port);

    assert_eq!(status_once_back(&token, "/api/hosts").await, 401);
    owner.delete(&format!("/api/hosts/{}", deleted_after.id)).await.expect(204);
    let new = owner.enroll("new", json!({})).await;
    assert!(new.id > lost.id, "it would get the lost host's history");
    new.report(json!({ "cpu_pct": 1 })).await.expect(204);
    let told = |receiver: &Receiver| receiver.accepted().iter().any(|it| it.text.contains("database-lost-commits"));
    eventually("the alert", async || told(&receiver).then_some(())).await;

    assert_eq!(standby.sql("SELECT enabled FROM channels WHERE name = 'unwanted' AND former_of IS NULL"), "0");

    // A hub that remembers nothing must find the same.
    let other_folder = TempDir::new().unwrap();
    let other = hub_on(standby.port, &other_folder).await;
    for url in [hub.url(), other.url()] {
        for agent in [&deleted_before, &deleted_after, &lost] {
            agent.api.at(url).post("/api/ingest", json!({})).await.expect(401);
        }
        token.at(url).get("/api/hosts").await.expect(401);
        user.at(url).get("/api/hosts").await.expect(401);
        assert_eq!(owner.at(url).register(&registration, "again").await.status, 401);
    }
    succeeds(hub_command(folder.path()).envs(cluster_settings(super::parts::database_url(standby.port))).arg("check"));
}

/// Has the hub ask for a rotation, and reports until the agent has used its new token.
async fn rotate(hub: &RealHub, agent: &mut AgentLogic) {
    let old = agent.token();
    hub.owner.anonymous().post("/v1/leaks", json!({ "token": old })).await.expect(202);
    eventually("a rotation", async || {
        agent.report(json!({ "cpu_pct": 1 })).unwrap();
        (agent.token() != old).then_some(())
    })
    .await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL"]
async fn a_rotation_among_the_lost_commits_stands_and_the_token_before_it_stays_retired() {
    let primary = OwnPostgres::start();
    let cable = Cable::to(primary.port).await;
    let folder = TempDir::new().unwrap();
    let hub = hub_on(cable.port, &folder).await;
    let (id, mut agent) = AgentLogic::enroll(&hub.owner, "web", pinned_settings(&hub.owner).await).await;
    let thief = agent.copy_for(hub.url());
    let standby = block_in_place(|| primary.start_standby());
    standby.stop_following().await;

    rotate(&hub, &mut agent).await;
    let rotated = agent.token();
    block_in_place(|| {
        assert!(primary.crash());
        standby.promote();
    });
    cable.target.send_replace(standby.port);
    assert_eq!(status_once_back(&hub.owner, "/api/hosts").await, 200);

    assert!(thief.report().unwrap_err().has_code(TOKEN_RETIRED));
    agent.report(json!({ "cpu_pct": 2 })).unwrap();
    assert_eq!(agent.token(), rotated);

    // A hub that remembers nothing must find the same.
    let other_folder = TempDir::new().unwrap();
    let other = hub_on(standby.port, &other_folder).await;
    agent.copy_for(other.url()).report().unwrap();
    rotate(&hub, &mut agent).await;
    assert_eq!(other.owner.host(id).await["identity"]["key"]["rotations"], 2);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL"]
async fn an_agent_recovers_by_itself_when_no_running_hub_saw_its_lost_rotation() {
    let primary = OwnPostgres::start();
    let folder = TempDir::new().unwrap();
    let mut hub = hub_on(primary.port, &folder).await;
    let (id, mut agent) = AgentLogic::enroll(&hub.owner, "web", pinned_settings(&hub.owner).await).await;
    let leaked = agent.token();
    let standby = block_in_place(|| primary.start_standby());
    standby.stop_following().await;

    rotate(&hub, &mut agent).await;
    hub.process.kill();
    block_in_place(|| standby.promote());
    let settings = cluster_settings(super::parts::database_url(standby.port));
    let new_folder = TempDir::new().unwrap();
    let hub = RealHub::start(new_folder.path(), |it| it.envs(settings).env("FLEETWARD_LISTEN", hub.address())).await;

    eventually("a report to be stored", async || agent.report(json!({ "cpu_pct": 2 })).ok()).await;
    assert_ne!(agent.token(), leaked);
    assert_eq!(hub.owner.host(id).await["identity"]["key"]["rotations"], 1);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL"]
async fn a_hub_that_meets_a_standby_is_not_ready_and_lets_go_of_it() {
    let primary = OwnPostgres::start();
    let cable = Cable::to(primary.port).await;
    let folder = TempDir::new().unwrap();
    let hub = hub_on(cable.port, &folder).await;
    let receiver = Receiver::start().await;
    hub.owner.post("/api/settings/channels", json!({ "type": "webhook", "url": receiver.url })).await.expect(201);
    let agent = hub.owner.enroll("web", json!({})).await;
    let standby = block_in_place(|| primary.start_standby());

    cable.target.send_replace(standby.port);
    primary.sql("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()");
    eventually("the cause", async || hub.owner.get("/readyz").await.text.contains("read-only standby").then_some(()))
        .await;
    agent.report(json!({})).await.expect_error(503, "standby");
    let firing = eventually("a notification from memory", async || receiver.accepted().pop()).await;
    assert!(firing.body["alerts"][0]["type"] == "hub-database" && firing.text.contains("standby"), "{}", firing.text);

    cable.target.send_replace(primary.port);
    ready(&hub).await;
    for _ in 0..40 {
        agent.report(json!({ "cpu_pct": 1 })).await.expect(204);
    }
    assert_eq!(standby.sql("SELECT COUNT(*) - 1 FROM pg_stat_activity WHERE backend_type = 'client backend'"), "0");
    eventually("the recovery", async || receiver.accepted().pop().filter(|it| it.body["status"] == "resolved")).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL"]
async fn with_several_hosts_the_hub_follows_the_primary_even_if_the_old_one_only_falls_silent() {
    let primary = OwnPostgres::start();
    let standby = block_in_place(|| primary.start_standby());
    let cable = Cable::to(primary.port).await;
    let hosts = format!("127.0.0.1:{},127.0.0.1:{}", standby.port, cable.port);
    let url = format!("postgres://postgres@{hosts}/postgres?target_session_attrs=read-write");
    let folder = TempDir::new().unwrap();
    let hub = RealHub::start(folder.path(), |it| it.envs(cluster_settings(url))).await;
    let agent = hub.owner.enroll("web", json!({})).await;
    eventually("the standby", async || (standby.sql("SELECT COUNT(*) FROM hosts") == "1").then_some(())).await;

    cable.connected.send_replace(false);
    let under_way = tokio::spawn(agent.api.post("/api/ingest", json!({ "cpu_pct": 1 })));
    block_in_place(|| standby.promote());
    tokio::time::timeout(WAIT_LIMIT, under_way).await.unwrap().unwrap().expect(503);
    tokio::time::sleep(Duration::from_secs(1)).await;
    ready(&hub).await;
    agent.report(json!({ "cpu_pct": 2 })).await.expect(204);
    assert_eq!(standby.sql("SELECT COUNT(*) FROM history_journal"), "1");
}
