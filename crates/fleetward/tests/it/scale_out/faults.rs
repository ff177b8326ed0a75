//! Seeded faults against two real hubs under load. `FLEETWARD_FAULT_ROUNDS` and `FLEETWARD_FAULT_SEED` vary the run.

use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};
use tempfile::TempDir;
use tokio::task::block_in_place;

use super::load::Load;
use super::parts::{Cable, OwnPostgres, cluster_settings, database_url, hub_on, one_leader};
use crate::support::*;

#[derive(Clone, Copy, Debug)]
enum Fault {
    KillHub,
    RestartPostgres,
    FailOverWithLostCommits,
    PointAtStandby,
    CutNetwork,
}

const FAULTS: [Fault; 5] =
    [Fault::KillHub, Fault::RestartPostgres, Fault::FailOverWithLostCommits, Fault::PointAtStandby, Fault::CutNetwork];

struct Scene {
    postgres: OwnPostgres,
    cables: [Cable; 2],
    folders: [TempDir; 2],
    hubs: [RealHub; 2],
    /// Each token at each hub that has refused it once.
    refused: Arc<Mutex<Vec<Api>>>,
    lost_by_the_database: Vec<Range<Instant>>,
}

async fn status_of(token: &Api) -> Option<u16> {
    token.try_send("GET", "/api/agent/policy", Vec::new()).await.ok().map(|answer| answer.status)
}

/// Ends only if one is accepted.
async fn keep_trying(refused: Arc<Mutex<Vec<Api>>>) -> String {
    loop {
        let newest: Vec<_> = refused.lock().unwrap().iter().rev().take(2).cloned().collect();
        for token in newest {
            if status_of(&token).await == Some(200) {
                return format!("{} accepted a token that it had refused", token.url);
            }
        }
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

impl Scene {
    async fn start() -> Self {
        let postgres = OwnPostgres::start();
        let cables = [Cable::to(postgres.port).await, Cable::to(postgres.port).await];
        let folders = [(); 2].map(|()| TempDir::new().unwrap());
        let hubs = [hub_on(cables[0].port, &folders[0]).await, hub_on(cables[1].port, &folders[1]).await];
        Self { postgres, cables, folders, hubs, refused: Arc::default(), lost_by_the_database: Vec::new() }
    }

    fn point_at(&self, port: u16) {
        self.cables.iter().for_each(|cable| _ = cable.target.send_replace(port));
    }

    async fn revoke(&self, agent: &Agent, at: usize) {
        self.hubs[at].owner.post(&format!("/api/admin/agents/{}/revoke", agent.id), json!({})).await.data();
    }

    async fn wait_until_refused(&self, agent: &Agent, at: usize) {
        let token = agent.api.at(self.hubs[at].url());
        eventually("a refusal", async || status_of(&token).await.filter(|status| *status == 401)).await;
        self.refused.lock().unwrap().push(token);
    }

    async fn suffer(&mut self, fault: Fault, agent: &Agent, victim: usize, lasts: Duration) {
        let other = 1 - victim;
        let standby_began = Instant::now();
        let needs_standby = matches!(fault, Fault::FailOverWithLostCommits | Fault::PointAtStandby);
        let standby = needs_standby.then(|| block_in_place(|| self.postgres.start_standby()));
        // It stops following, so that it lacks the revocation.
        standby.iter().for_each(|standby| {
            standby.sql("ALTER SYSTEM SET primary_conninfo = ''");
            standby.sql("SELECT pg_reload_conf()");
        });
        if let Some(standby) = &standby {
            eventually("replication to end", async || {
                (standby.sql("SELECT COUNT(*) FROM pg_stat_wal_receiver") == "0").then_some(())
            })
            .await;
        }
        if matches!(fault, Fault::CutNetwork) {
            self.cables[victim].connected.send_replace(false);
        }
        // A hub that is cut off may hold the lock on changes until its network is back.
        let revoking = async {
            self.revoke(agent, other).await;
            self.wait_until_refused(agent, other).await;
        };
        let reconnecting = async {
            if matches!(fault, Fault::CutNetwork) {
                tokio::time::sleep(lasts * 4).await;
                self.cables[victim].connected.send_replace(true);
            }
        };
        tokio::join!(revoking, reconnecting);
        match fault {
            Fault::CutNetwork => {}
            Fault::KillHub => {
                self.hubs[victim].process.kill();
                let settings = cluster_settings(database_url(self.cables[victim].port));
                let address = self.hubs[victim].address();
                let folder = self.folders[victim].path();
                self.hubs[victim] =
                    RealHub::start(folder, |it| it.envs(settings).env("FLEETWARD_LISTEN", address)).await;
            }
            Fault::RestartPostgres => {
                assert!(block_in_place(|| self.postgres.crash()));
                tokio::time::sleep(lasts / 2).await;
                block_in_place(|| self.postgres.resume());
            }
            Fault::FailOverWithLostCommits => {
                let standby = standby.unwrap();
                assert!(block_in_place(|| self.postgres.crash()));
                self.lost_by_the_database.push(standby_began..Instant::now());
                self.point_at(standby.port);
                block_in_place(|| standby.promote());
                self.postgres = standby;
            }
            Fault::PointAtStandby => {
                self.point_at(standby.as_ref().unwrap().port);
                self.postgres.sql("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()");
                tokio::time::sleep(lasts).await;
                self.point_at(self.postgres.port);
            }
        }
        // The hub that saw the revocation comes first: only it can apply it again.
        self.wait_until_refused(agent, other).await;
        self.wait_until_refused(agent, victim).await;
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn every_fault_ends_with_one_leader_no_revoked_token_accepted_and_no_report_lost() {
    let number = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let rounds = number("FLEETWARD_FAULT_ROUNDS", 5_u64) as usize;
    let mut random =
        TestRng::from_seed(RngAlgorithm::ChaCha, &number("FLEETWARD_FAULT_SEED", 1).to_le_bytes().repeat(4));
    let mut scene = Scene::start().await;
    let load = Load::start(scene.hubs.each_ref()).await;
    let trying = tokio::spawn(keep_trying(scene.refused.clone()));
    for round in 0..rounds {
        let fault = *FAULTS.get(round).unwrap_or(&FAULTS[random.random_range(0..FAULTS.len())]);
        let victim = random.random_range(0..2);
        let lasts = Duration::from_millis(random.random_range(100..2500));
        println!("round {round}: {fault:?}, hub {victim}, {lasts:?}");
        let agent = scene.hubs[victim].owner.enroll(&format!("web-{round}"), json!({})).await;
        scene.suffer(fault, &agent, victim, lasts).await;
        one_leader(scene.hubs.each_ref()).await;
        load.flows().await;
        if trying.is_finished() {
            panic!("{}", trying.await.unwrap());
        }
    }
    let refused = scene.refused.lock().unwrap().clone();
    for token in &refused {
        assert_eq!(status_of(token).await, Some(401));
    }
    // A new hub has no report in memory.
    let folder = TempDir::new().unwrap();
    let witness = hub_on(scene.postgres.port, &folder).await;
    let reports = load.assert_all_stored(&witness.owner, &scene.lost_by_the_database).await;
    println!("{rounds} faults, {} failovers, {reports} reports found", scene.lost_by_the_database.len());
}
