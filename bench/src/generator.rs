//! More agents than a machine can run: each has the agent's own client, key and TLS session, and they share threads.
//!
//! Each does as the agent's sender does: the newest report first, the policy if it is due, then the backlog.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU32, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::Result;
use fleetward_agent::parts::{Auth, Backoff, Client, Config, Failure, PolicyStatus};
use fleetward_wire::{Timestamp, Token};

use crate::hub::{Fleet, agent_settings, key_of};
use crate::load::Latencies;
use crate::machines::Machine;
use crate::process::{Server, scratch_folder};

/// Each has one request under way.
const THREADS: usize = 1000;
const HOSTS_JOINING_A_SECOND: usize = 500;
const STACK_BYTES: usize = 256 << 10;

/// What can be seen of a host while it runs.
#[derive(Default)]
pub struct Progress {
    pub acknowledged: AtomicU32,
    pub last_acknowledged_ms: AtomicI64,
}

struct Agent {
    host: usize,
    client: Client,
    token: Token,
    backoff: Backoff,
    /// Of the oldest report that the hub has not accepted.
    due_at: Instant,
    wake_at: Instant,
}

/// What the threads share.
struct Control {
    machine: Machine,
    interval: Duration,
    is_timing: AtomicBool,
    is_stopped: AtomicBool,
}

pub struct Running {
    pub hosts: Arc<[Progress]>,
    pub started_at: Timestamp,
    control: Arc<Control>,
    threads: Vec<JoinHandle<Tally>>,
}

#[derive(Default)]
struct Tally {
    latencies: Vec<Duration>,
    failures: usize,
}

pub struct Outcome {
    /// From when each report was due, so that falling behind counts in full.
    pub latencies: Latencies,
    pub failed_requests: usize,
}

impl Agent {
    /// The newest is last. Those that were accepted are removed.
    fn deliver(&mut self, reports: &mut Vec<String>) -> Result<(), Failure> {
        let name = format!("host-{}", self.host);
        self.client.deliver(&self.token, &name, &reports[reports.len() - 1..])?;
        if self.client.policy_status() == PolicyStatus::Outdated {
            self.client.policy(&self.token)?;
        }
        reports.pop();
        if reports.is_empty() { Ok(()) } else { self.client.deliver(&self.token, &name, reports).map(drop) }
    }

    fn take_turn(&mut self, control: &Control, progress: &Progress, tally: &mut Tally) {
        let Control { machine, interval, .. } = *control;
        let is_timing = control.is_timing.load(Ordering::Relaxed);
        let now = Instant::now();
        let due: Vec<_> = (0..).map(|n| self.due_at + interval * n).take_while(|due_at| *due_at <= now).collect();
        let report =
            |due_at: &Instant| machine.report(self.host, Timestamp::now() - due_at.elapsed(), interval.as_secs());
        match self.deliver(&mut due.iter().map(report).collect()) {
            Ok(()) => {
                tally.latencies.extend(due.iter().filter(|_| is_timing).map(Instant::elapsed));
                progress.acknowledged.fetch_add(due.len() as u32, Ordering::Relaxed);
                progress.last_acknowledged_ms.store(Timestamp::now().millis(), Ordering::Relaxed);
                self.backoff.reset();
                self.due_at += interval * due.len() as u32;
                self.wake_at = self.due_at;
            }
            Err(failure) => {
                tally.failures += usize::from(is_timing);
                self.wake_at = Instant::now() + self.backoff.after(&failure, interval);
            }
        }
    }
}

/// As the hub's install command leaves it.
pub async fn agent_config(fleet: &Fleet, hub: &Server) -> Result<Config> {
    let folder = scratch_folder()?;
    let file = folder.path().join("agent.yaml");
    let settings = agent_settings(&mut fleet.log_in(hub).await?, hub).await?;
    let lines = settings.map(|(key, value)| format!("{key}: {value}\n")).concat();
    std::fs::write(&file, lines + "state_dir: state\n")?;
    Config::load(Some(file))
}

/// The fleet must be bound to its keys.
async fn agents_of(fleet: &Fleet, hub: &Server) -> Result<Vec<Agent>> {
    let network = agent_config(fleet, hub).await?.network;
    let agent = |(host, token): (usize, &String)| {
        let token = Token::from(token.clone());
        let client = Client::new(&network)?;
        client.set_auth(Auth { token: token.clone(), key: Some((key_of(token.digest()), 0)) });
        let now = Instant::now();
        Ok(Agent { host, client, token, backoff: Backoff::default(), due_at: now, wake_at: now })
    };
    fleet.tokens.iter().enumerate().map(agent).collect()
}

fn run_share(mut share: Vec<Agent>, control: &Control, hosts: &[Progress]) -> Tally {
    let mut tally = Tally::default();
    while let Some(agent) = share.iter_mut().min_by_key(|agent| agent.wake_at) {
        thread::sleep(agent.wake_at.saturating_duration_since(Instant::now()));
        if control.is_stopped.load(Ordering::Relaxed) {
            break;
        }
        agent.take_turn(control, &hosts[agent.host], &mut tally);
    }
    tally
}

impl Running {
    /// Hosts join in waves, with their turns spread evenly over the interval. Timing begins an interval after the last.
    pub async fn start(fleet: &Fleet, hub: &Server, machine: Machine, interval: Duration) -> Result<Self> {
        let agents = agents_of(fleet, hub).await?;
        let hosts: Arc<[Progress]> = agents.iter().map(|_| Progress::default()).collect();
        let control = Arc::new(Control { machine, interval, is_timing: false.into(), is_stopped: false.into() });
        let started_at = Timestamp::now();
        // Once the threads are up.
        let start = Instant::now() + Duration::from_secs(1);
        let waves = hosts.len().div_ceil(HOSTS_JOINING_A_SECOND * interval.as_secs() as usize);
        let mut shares: Vec<Vec<Agent>> = (0..THREADS.min(hosts.len())).map(|_| Vec::new()).collect();
        for agent in agents {
            let wave = (agent.host + agent.host / THREADS) % waves;
            let due_at = start + interval * wave as u32 + interval * agent.host as u32 / hosts.len() as u32;
            shares[agent.host % THREADS].push(Agent { due_at, wake_at: due_at, ..agent });
        }
        let spawn = |share: Vec<Agent>| {
            let hosts = hosts.clone();
            let control = control.clone();
            thread::Builder::new().stack_size(STACK_BYTES).spawn(move || run_share(share, &control, &hosts))
        };
        let threads = shares.into_iter().map(spawn).collect::<Result<_, _>>()?;
        tokio::time::sleep_until((start + interval * (waves as u32 + 1)).into()).await;
        control.is_timing.store(true, Ordering::Relaxed);
        Ok(Self { hosts, started_at, control, threads })
    }

    pub fn acknowledged(&self) -> f64 {
        self.hosts.iter().map(|host| f64::from(host.acknowledged.load(Ordering::Relaxed))).sum()
    }

    pub fn stop(&mut self) -> Outcome {
        self.control.is_stopped.store(true, Ordering::Relaxed);
        let join = |thread: JoinHandle<Tally>| thread.join().expect("the generator does not panic");
        let tallies: Vec<_> = self.threads.drain(..).map(join).collect();
        Outcome {
            failed_requests: tallies.iter().map(|tally| tally.failures).sum(),
            latencies: Latencies::new(tallies.into_iter().flat_map(|tally| tally.latencies).collect()),
        }
    }
}
