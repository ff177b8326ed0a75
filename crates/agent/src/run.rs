//! `run`: one thread takes reports on time, another sends them, and a third takes commands if any are allowed.

use std::convert::Infallible;
use std::sync::Arc;
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use fleetward_wire::Token;
use parking_lot::Mutex;

use crate::client::Client;
use crate::config::Config;
use crate::credential::Credential;
use crate::outbox::Outbox;
use crate::sender::Sender;
use crate::spool::Spool;
use crate::update::{self, Updater};
use crate::{Collector, VERSION, boot_clock, commands, log};

/// A token that the hub has accepted.
#[derive(Clone)]
pub struct Session {
    pub token: Token,
    /// Only a host token has one.
    pub host_id: Option<i64>,
}

/// What the threads share.
pub struct Agent {
    pub config: Config,
    pub client: Client,
    pub outbox: Outbox,
    interval: Mutex<Duration>,
    session: Mutex<Option<Session>>,
    sampler: Thread,
}

impl Agent {
    pub fn interval(&self) -> Duration {
        *self.interval.lock()
    }

    pub fn set_interval(&self, interval: Duration) {
        if std::mem::replace(&mut *self.interval.lock(), interval) != interval {
            log::info(format_args!("now reporting every {interval:?}, by the hub's policy"));
            self.sampler.unpark();
        }
    }

    pub fn session(&self) -> Option<Session> {
        self.session.lock().clone()
    }

    pub fn set_session(&self, session: Option<Session>) {
        *self.session.lock() = session;
    }
}

pub fn run(config: Config) -> Result<Infallible> {
    exit_when_asked()?;
    let credential = Credential::load(&config)?;
    if let Some(key) = &config.update_key
        && !update::follow_supervisor()
    {
        return update::supervise(&config, key);
    }
    let client = Client::new(&config.network)?;
    let lock = match config.state.lock() {
        Ok(lock) => Some(lock),
        // A pasted token needs no disk, so a read-only container still reports.
        Err(error) if !config.state_is_chosen && !credential.needs_state() && config.update_key.is_none() => {
            log::warn(format_args!("{error:#}; set FLEETWARD_STATE_DIR to keep reports while the hub is away"));
            None
        }
        Err(error) => return Err(error),
    };
    let spool = (lock.is_some() && config.spool_bytes > 0).then(|| Spool::open(&config.state, config.spool_bytes));
    let (name, interval) = (&config.sampling.name, config.sampling.interval);
    log::info(format_args!("fleetward-agent {VERSION} reports {name} to {} every {interval:?}", client.route()));

    let updater = Updater::new(&config);
    let agent = Arc::new(Agent {
        config,
        client,
        outbox: Outbox::new(spool),
        interval: Mutex::new(interval),
        session: Mutex::new(None),
        sampler: thread::current(),
    });
    let sender = Sender::new(Arc::clone(&agent), credential, updater);
    let mut workers = vec![thread::spawn(|| sender.run())];
    if agent.config.allows_commands() {
        let agent = Arc::clone(&agent);
        workers.push(thread::spawn(move || commands::serve(&agent)));
    }
    let mut collector = Collector::new(&agent.config.sampling.collect);
    let mut due_at = Instant::now();
    // Ending lets the service manager start a whole agent again. Half of one would stay silent for ever.
    while !workers.iter().any(thread::JoinHandle::is_finished) {
        sample(&agent, &mut collector)?;
        due_at = sleep_one_interval(&agent, due_at);
    }
    anyhow::bail!("a part of the agent has crashed")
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

/// Keeps the beat, however long a sample took. After a stall it starts a new beat instead of hurrying.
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

/// A container's first process ignores these signals unless it handles them. Every write survives a sudden end.
fn exit_when_asked() -> Result<()> {
    #[cfg(unix)]
    for signal in [signal_hook::consts::SIGTERM, signal_hook::consts::SIGINT] {
        signal_hook::flag::register_conditional_shutdown(signal, 0, Arc::new(true.into()))?;
    }
    Ok(())
}
