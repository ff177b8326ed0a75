//! `run`: one thread takes reports on time, another sends them, and others run commands and checks if allowed.

use std::convert::Infallible;
use std::sync::Arc;
use std::thread;
use std::time::Instant;

use anyhow::{Context, Result};

use crate::build_info::VERSION;
use crate::client::Client;
use crate::collectors::{Collector, Usage};
use crate::config::{Config, Sampling};
use crate::identity::Credential;
use crate::runtime::Agent;
use crate::sender::Sender;
use crate::spool::{Outbox, Spool};
use crate::updates::{self, Updater};
use crate::{boot_clock, checks, commands, log, signals};

/// What would stop `run` at its start. The unit asks first, so that `systemctl restart` fails on a mistake.
pub fn check(config: &Config) -> Result<()> {
    Credential::load(config)?;
    config.checks.as_ref().map(checks::trust).transpose()?;
    Client::new(&config.network).map(drop)
}

pub fn run(config: Config) -> Result<Infallible> {
    signals::exit_when_asked()?;
    let credential = Credential::load(&config)?;
    if let Some(key) = &config.update_key
        && !updates::follow_supervisor()
    {
        return updates::supervise(&config, key);
    }
    let client = Client::new(&config.network)?;
    let check_trust = config.checks.as_ref().map(checks::trust).transpose()?;
    let lock = match config.state.lock() {
        Ok(lock) => Some(lock),
        // A pasted token needs no disk, so a read-only container still reports.
        Err(error) if !config.state_is_chosen && !credential.needs_state() && config.update_key.is_none() => {
            log::warn(format_args!("{error:#}; set FLEETWARD_STATE_DIR to keep reports while the hub is unreachable"));
            None
        }
        Err(error) => return Err(error),
    };
    let spool = (lock.is_some() && config.spool_bytes > 0).then(|| Spool::open(&config.state, config.spool_bytes));
    let Sampling { name, interval, .. } = &config.sampling;
    log::info(format_args!("fleetward-agent {VERSION} on {name}: reporting to {} every {interval:?}", client.route()));

    let updater = Updater::new(&config);
    let agent = Arc::new(Agent::new(config, client, Outbox::new(spool)));
    let sender = Sender::new(Arc::clone(&agent), credential, updater);
    let mut workers = vec![thread::spawn(|| sender.run())];
    if agent.config.allows_commands() {
        let agent = Arc::clone(&agent);
        workers.push(thread::spawn(move || commands::serve(&agent)));
    }
    if let Some(trust) = check_trust {
        workers.extend(checks::start(&agent, trust));
    }
    let usage = Usage::Continuous(lock.is_some().then(|| agent.config.state.clone()));
    let mut collector = agent.config.sampling.collector_for(&usage);
    let mut due_at = Instant::now();
    // Exit, so that the service manager restarts the agent. With a thread missing it would never report again.
    while !workers.iter().any(thread::JoinHandle::is_finished) {
        sample(&agent, &mut collector)?;
        due_at = sleep_one_interval(&agent, due_at);
    }
    anyhow::bail!("a thread of the agent crashed")
}

fn sample(agent: &Agent, collector: &mut Collector) -> Result<()> {
    let known_problems = collector.problems().to_vec();
    let mark = boot_clock::mark();
    let mut report = collector.collect();
    collector.problems().iter().filter(|problem| !known_problems.contains(problem)).for_each(log::warn);
    agent.config.sampling.label(&mut report, agent.interval());
    let json = serde_json::to_string(&report).context("cannot write a report")?;
    agent.outbox.push(mark + &json[1..]);
    Ok(())
}

/// Keeps to the schedule, however long a sample took. After a stall it starts a new schedule instead of catching up.
fn sleep_one_interval(agent: &Agent, last_due_at: Instant) -> Instant {
    let sampled_at = Instant::now();
    loop {
        let interval = agent.interval();
        let due_at = (last_due_at + interval).max(sampled_at + interval / 2);
        match due_at.checked_duration_since(Instant::now()) {
            Some(left) => thread::park_timeout(left),
            None => return due_at,
        }
    }
}
