//! Uptime checks. One thread talks to the hub and another starts probes, so that neither waits for the other.

mod exchange;
mod runner;
mod schedule;
mod task;

use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Instant;

use anyhow::Result;
use fleetward_probe::Trust;
use fleetward_probe::blocking::Blocking;
use parking_lot::{Condvar, Mutex};
use schedule::Schedule;

use crate::build_info::VERSION;
use crate::config::CheckRules;
use crate::runtime::Agent;

struct Checks {
    agent: Arc<Agent>,
    trust: Trust,
    runtime: Blocking,
    schedule: Mutex<Schedule>,
    /// Signals a new list or a finished probe.
    changed: Condvar,
}

pub fn start(agent: &Arc<Agent>, trust: Trust) -> [JoinHandle<()>; 2] {
    let checks = Arc::new(Checks {
        agent: Arc::clone(agent),
        trust,
        runtime: Blocking::default(),
        schedule: Mutex::new(Schedule::new(Instant::now())),
        changed: Condvar::new(),
    });
    let for_runner = Arc::clone(&checks);
    [thread::spawn(move || exchange::serve(&checks)), thread::spawn(move || runner::serve(&for_runner))]
}

#[cfg(feature = "tls")]
pub fn trust(rules: &CheckRules) -> Result<Trust> {
    use anyhow::Context;

    use crate::certificates::{public_roots, read_ca_file};

    let private = rules.ca_file.as_deref().map(read_ca_file).transpose().context("check_ca_file")?;
    let roots = || {
        let mut roots = public_roots();
        roots.add_parsable_certificates(private.unwrap_or_default());
        roots
    };
    Ok(Trust::lazy(roots, &user_agent()))
}

#[cfg(not(feature = "tls"))]
pub fn trust(rules: &CheckRules) -> Result<Trust> {
    anyhow::ensure!(rules.ca_file.is_none(), "check_ca_file: this build of the agent has no TLS");
    Ok(Trust::without_tls(&user_agent()))
}

fn user_agent() -> String {
    format!("fleetward-agent/{VERSION}")
}
