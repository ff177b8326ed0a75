//! Seeded faults against two real hubs under load. `FLEETWARD_FAULT_ROUNDS` and `FLEETWARD_FAULT_SEED` vary the run.

use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use fleetward_agent::parts::FailureKind;
use fleetward_hub::AlarmKind;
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
    refused: Arc<Mutex<Vec<Holder>>>,
    lost_by_the_database: Vec<Range<Instant>>,
}

/// One host's token, at one hub.
#[derive(Clone)]
enum Holder {
    Plain(Api),
    KeyBound(AgentCopy),
}

impl Holder {
    /// `None` while the hub cannot say.
    async fn is_accepted(&self) -> Option<bool> {
        match self {
            Self::Plain(api) => match api.try_send("GET", "/api/agent/policy", Vec::new()).await.ok()?.status {
                200 => Some(true),
                401 => Some(false),
                _ => None,
            },
            Self::KeyBound(agent) => match agent.report() {
                Ok(()) => Some(true),
                Err(failure) => (failure.kind == FailureKind::BadToken).then_some(false),
            },
        }
    }
}

/// A host that a round revokes.
struct Doomed {
    id: i64,
    at_hub: [Holder; 2],
}

/// Ends only if one is accepted.
async fn keep_trying(refused: Arc<Mutex<Vec<Holder>>>) {
    loop {
        let newest: Vec<_> = refused.lock().unwrap().iter().rev().take(4).cloned().collect();
        for token in newest {
            if token.is_accepted().await == Some(true) {
                return;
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

    /// A host with a plain token, and a key-bound one that has a link open to each hub.
    async fn enroll(&self, round: usize, at: usize) -> [Doomed; 2] {
        let owner = &self.hubs[at].owner;
        let urls = self.hubs.each_ref().map(RealHub::url);
        let plain = owner.enroll(&format!("web-{round}"), json!({})).await;
        let (id, bound) = AgentLogic::enroll(owner, &format!("db-{round}"), pinned_settings(owner).await).await;
        let hosts = [
            Doomed { id: plain.id, at_hub: urls.map(|url| Holder::Plain(plain.api.at(url))) },
            Doomed { id, at_hub: urls.map(|url| Holder::KeyBound(bound.copy_for(url))) },
        ];
        for token in hosts.iter().flat_map(|host| &host.at_hub) {
            assert_eq!(token.is_accepted().await, Some(true));
        }
        hosts
    }

    async fn revoke(&self, hosts: &[Doomed], at: usize) {
        for host in hosts {
            self.hubs[at].owner.post(&format!("/api/admin/agents/{}/revoke", host.id), json!({})).await.data();
        }
    }

    async fn wait_until_refused(&self, hosts: &[Doomed], at: usize) {
        for token in hosts.iter().map(|host| &host.at_hub[at]) {
            eventually("a denial", async || token.is_accepted().await.filter(|is_accepted| !is_accepted)).await;
            self.refused.lock().unwrap().push(token.clone());
        }
    }

    async fn suffer(&mut self, fault: Fault, hosts: &[Doomed], victim: usize, lasts: Duration) {
        let other = 1 - victim;
        let standby_began = Instant::now();
        let needs_standby = matches!(fault, Fault::FailOverWithLostCommits | Fault::PointAtStandby);
        let standby = needs_standby.then(|| block_in_place(|| self.postgres.start_standby()));
        if let Some(standby) = &standby {
            standby.stop_following().await;
        }
        if matches!(fault, Fault::CutNetwork) {
            self.cables[victim].connected.send_replace(false);
        }
        // A hub that is cut off may hold the lock on changes until its network is back.
        let revoking = async {
            self.revoke(hosts, other).await;
            self.wait_until_refused(hosts, other).await;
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
        self.wait_until_refused(hosts, other).await;
        self.wait_until_refused(hosts, victim).await;
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL"]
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
        let hosts = scene.enroll(round, victim).await;
        scene.suffer(fault, &hosts, victim, lasts).await;
        one_leader(scene.hubs.each_ref()).await;
        load.flows().await;
        assert!(!trying.is_finished(), "a hub accepted a token that it had denied");
    }
    let refused = scene.refused.lock().unwrap().clone();
    for token in &refused {
        assert_eq!(token.is_accepted().await, Some(false));
    }
    // A new hub has no report in memory.
    let folder = TempDir::new().unwrap();
    let witness = hub_on(scene.postgres.port, &folder).await;
    let reports = load.assert_all_stored(&witness.owner, &scene.lost_by_the_database).await;
    let active = witness.owner.get("/api/alerts/active").await.expect(200);
    let is_alarm = |kind: &Value| AlarmKind::ALL.iter().any(|alarm| kind == alarm.as_str());
    assert!(!column(&active, "type").as_array().unwrap().iter().any(is_alarm), "a false alarm: {active}");
    let rotations =
        scene.postgres.sql("SELECT SUM(count) FROM audit_entries WHERE action = 'agent.token.self_rotated'");
    let rotations: u32 = rotations.parse().expect("the hosts must have rotated their tokens");
    let failovers = scene.lost_by_the_database.len();
    println!("{rounds} faults, {failovers} failovers, {rotations} rotations on record, {reports} reports found");
}
