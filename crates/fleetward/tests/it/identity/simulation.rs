//! The agent's own logic against a real hub, over a network that loses, repeats and holds up whatever a seed says.
//!
//! An agent's writes are atomic, so a crash anywhere leaves its folder as it was at some request. The relay notes the
//! folder at that request and cuts the agent off, and the agent then starts again from what was noted.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fleetward_hub::{Caller, NewRegistrationToken};

use super::relay::{Fate, Relay, link_message_in};
use super::*;

const HOSTS_A_HUB: usize = 10;
const DAYS_A_HUB: u32 = 9;
const STATE_FILES: [&str; 2] = ["identity.json", "candidate.json"];
/// After so many rounds the network is left in peace, and the agent must succeed within as many again.
const STORMY_ROUNDS: usize = 20;

struct Machine(AgentLogic);

impl Machine {
    fn new(relay: &Relay, name: String, token: &str) -> Self {
        Self(AgentLogic::new(&name, token, json!({ "hub_url": relay.url })))
    }

    /// Says whether the report was delivered.
    fn report(&mut self) -> bool {
        self.0.report(json!({ "cpu_pct": 1 })).is_ok()
    }

    /// As the hub sees it. `None` until the host is bound and has no other token left.
    fn rotations(&self, hub: &TestHub) -> Option<u32> {
        let admin = admin(hub);
        let token = hub.hub.host(&admin, hub.hub.host_id_named(&admin, &self.0.name).ok()?).ok()?.token?;
        token.last_use().and(token.binding.as_ref().map(|binding| binding.rotations))
    }

    /// Reports until the hub is content with its token.
    fn settle(&mut self, hub: &TestHub, rotations: u32) {
        let has_settled = (0..STORMY_ROUNDS).any(|_| self.report() && self.rotations(hub) == Some(rotations));
        assert!(has_settled, "{} is stranded at {:?}, short of {rotations}", self.0.name, self.rotations(hub));
    }
}

fn admin(hub: &TestHub) -> Caller {
    Caller::command_line(hub.hub.first_account_id())
}

async fn registration_token(hub: &TestHub, max_uses: u32) -> String {
    let new = NewRegistrationToken { lifetime: Some(None), max_uses: Some(max_uses), ..Default::default() };
    hub.hub.create_registration_token(&admin(hub), new).await.unwrap().token.expose_secret().to_owned()
}

async fn pasted_token(hub: &TestHub, name: &str) -> String {
    hub.hub.create_host(&admin(hub), name, &Default::default()).await.unwrap().token.expose_secret().to_owned()
}

#[derive(Default, Debug)]
struct Faults {
    lost_requests: u32,
    lost_responses: u32,
    late_requests: u32,
    agent_crashes: u32,
    hub_crashes: u32,
    /// No fault, but it shows that the storm met the link.
    linked_reports: u32,
}

#[derive(Default)]
struct Storm {
    dice: u64,
    is_raging: bool,
    state_dir: PathBuf,
    /// The agent's files at the moment of its crash.
    crashed_agent: Option<[Option<Vec<u8>>; 2]>,
    has_hub_crashed: bool,
    held: Vec<String>,
    faults: Faults,
}

impl Storm {
    fn roll(&mut self, sides: u64) -> u64 {
        self.dice = self.dice.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.dice >> 33) % sides
    }

    fn fate_of(&mut self, request: &str) -> Fate {
        if self.crashed_agent.is_some() || self.has_hub_crashed {
            return Fate::RequestLost;
        }
        let is_linked = link_message_in(request).is_some();
        self.faults.linked_reports += u32::from(is_linked);
        if !self.is_raging || self.roll(5) > 0 {
            return Fate::Answered;
        }
        let fate = if self.roll(2) == 0 { Fate::RequestLost } else { Fate::ResponseLost };
        *if fate == Fate::RequestLost { &mut self.faults.lost_requests } else { &mut self.faults.lost_responses } += 1;
        match self.roll(20) {
            0..8 => self.crashed_agent = Some(STATE_FILES.map(|name| fs::read(self.state_dir.join(name)).ok())),
            8 => self.has_hub_crashed = true,
            // A plain token carries no time, so a minute's delay is just what the alarm is for.
            9..15 if is_linked || request.contains("signature-input") => self.held.push(request.to_owned()),
            _ => {}
        }
        fate
    }
}

/// Plays out what the storm decided during a round.
async fn aftermath(mut hub: TestHub, relay: &Relay, storm: &Mutex<Storm>, machine: &mut Machine) -> TestHub {
    let (has_hub_crashed, late) = {
        let storm = &mut *storm.lock().unwrap();
        if let Some(files) = storm.crashed_agent.take() {
            for (path, content) in STATE_FILES.map(|name| storm.state_dir.join(name)).into_iter().zip(files) {
                let _ = fs::remove_file(&path);
                content.into_iter().for_each(|content| fs::write(&path, content).unwrap());
            }
            machine.0.restart();
            storm.faults.agent_crashes += 1;
        }
        let pause = if storm.roll(8) == 0 { 90 } else { 10 };
        hub.clock.advance(Duration::from_secs(pause));
        let late = if storm.roll(3) == 0 { storm.held.pop() } else { None };
        storm.faults.late_requests += u32::from(late.is_some());
        storm.faults.hub_crashes += u32::from(storm.has_hub_crashed);
        (std::mem::take(&mut storm.has_hub_crashed), late)
    };
    if has_hub_crashed {
        hub = hub.restart().await;
        relay.point_at(&hub);
    }
    if let Some(request) = late {
        tokio::task::block_in_place(|| relay.forward(&request)).unwrap();
    }
    hub
}

/// A fleet from its first day on. Gives how many registrations and rotations it came through.
async fn weather_a_fleet(storm: &Arc<Mutex<Storm>>) -> u64 {
    let mut hub = TestHub::start().await;
    let relay = Relay::to(&hub);
    let script = storm.clone();
    relay.follow(move |request| script.lock().unwrap().fate_of(request));
    storm.lock().unwrap().held.clear();
    let mut machines = Vec::new();
    for name in (0..HOSTS_A_HUB).map(|index| format!("host-{index}")) {
        let is_pasted = storm.lock().unwrap().roll(3) == 0;
        let token = if is_pasted { pasted_token(&hub, &name).await } else { registration_token(&hub, 1).await };
        machines.push(Machine::new(&relay, name, &token));
    }
    for day in 0..=DAYS_A_HUB {
        for machine in &mut machines {
            storm.lock().unwrap().state_dir = machine.0.state_dir();
            storm.lock().unwrap().is_raging = true;
            for _ in 0..STORMY_ROUNDS {
                let is_done = machine.report() && machine.rotations(&hub) == Some(day);
                hub = aftermath(hub, &relay, storm, machine).await;
                if is_done {
                    break;
                }
            }
            storm.lock().unwrap().is_raging = false;
            machine.settle(&hub, day);
        }
        hub.clock.advance(DAY);
    }
    assert_eq!(audited(&hub, "host.alarm_raised").await, 0);
    assert_eq!(hub.hub.hosts(&admin(&hub)).len(), HOSTS_A_HUB);
    let enrollments = audited(&hub, "agent.registered").await + audited(&hub, "agent.hardened").await;
    assert_eq!(enrollments, HOSTS_A_HUB as i64);
    let steps = enrollments + audited(&hub, "agent.token.rotated_on_schedule").await;
    hub.hub.stop().await.unwrap();
    steps as u64
}

/// `SIMULATION_STEPS=10000` is the full run, and `SIMULATION_SEED` picks another storm.
#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn no_lost_message_or_crash_strands_an_agent_or_raises_an_alarm() {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse::<u64>().unwrap());
    let wanted = setting("SIMULATION_STEPS", 200);
    let seed = setting("SIMULATION_SEED", 1);
    let storm = Arc::new(Mutex::new(Storm { dice: seed, ..Storm::default() }));
    let mut steps = 0;
    while steps < wanted {
        steps += weather_a_fleet(&storm).await;
    }
    let storm = storm.lock().unwrap();
    println!("seed {seed}: {steps} registrations and rotations, through {:?}", storm.faults);
    let Faults { lost_requests, lost_responses, late_requests, agent_crashes, hub_crashes, linked_reports } =
        storm.faults;
    assert!(u64::from(linked_reports) >= steps);
    assert!([lost_requests, lost_responses, late_requests, agent_crashes, hub_crashes].iter().all(|count| *count > 0));
}

/// Stops the hub, lets `handle` at its database file, and starts it again.
async fn with_hub_stopped(hub: TestHub, relay: &Relay, handle: impl FnOnce(&Path)) -> TestHub {
    hub.hub.stop().await.unwrap();
    handle(&hub.database.folder.path().join("fleetward.db"));
    let hub = TestHub::open(hub.setup.clone(), hub.database.clone(), hub.clock.clone()).await;
    relay.point_at(&hub);
    hub
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_hub_restored_from_a_week_old_backup_takes_its_agents_back() {
    let hub = TestHub::start().await;
    let relay = Relay::to(&hub);
    let fleet_token = registration_token(&hub, 10).await;
    let mut veteran = Machine::new(&relay, "veteran".into(), &registration_token(&hub, 1).await);
    for rotations in 0..3 {
        hub.clock.advance(DAY);
        veteran.settle(&hub, rotations);
    }
    // These two are bound only after the backup.
    let mut newcomer = Machine::new(&relay, "newcomer".into(), &fleet_token);
    let mut pasted = Machine::new(&relay, "pasted".into(), &pasted_token(&hub, "pasted").await);
    let mut backup = Vec::new();
    let mut hub = with_hub_stopped(hub, &relay, |file| backup = fs::read(file).unwrap()).await;
    for day in 0..7 {
        hub.clock.advance(DAY);
        veteran.settle(&hub, 3 + day);
        newcomer.settle(&hub, day);
        pasted.settle(&hub, day);
    }

    // The second time, the agents also hold tokens from a history that never was.
    for _ in 0..2 {
        hub = with_hub_stopped(hub, &relay, |file| fs::write(file, &backup).unwrap()).await;
        assert_eq!(hub.hub.hosts(&admin(&hub)).len(), 2);
        for day in 0..2 {
            hub.clock.advance(DAY);
            veteran.settle(&hub, 3 + day);
            newcomer.settle(&hub, day);
            pasted.settle(&hub, day);
        }
        assert_eq!(audited(&hub, "host.alarm_raised").await, 0);
    }
}
