//! Starts each probe when it is due, on a thread that ends with it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::thread;
use std::time::Instant;

use fleetward_probe::blocking::block_on;
use fleetward_wire::check::{ProbeOutcome, ProbeResult};
use parking_lot::MutexGuard;

use super::Checks;
use super::schedule::Next;
use super::task::Task;

const STACK_BYTES: usize = 256 << 10;

pub fn serve(checks: &Arc<Checks>) {
    let mut schedule = checks.schedule.lock();
    loop {
        match schedule.next(Instant::now()) {
            Next::Run(task) => MutexGuard::unlocked(&mut schedule, || spawn(checks, &task)),
            Next::WaitUntil(due_at) => drop(checks.changed.wait_until(&mut schedule, due_at)),
            Next::WaitForChange => checks.changed.wait(&mut schedule),
        }
    }
}

fn spawn(checks: &Arc<Checks>, task: &Arc<Task>) {
    let own_checks = Arc::clone(checks);
    let own_task = Arc::clone(task);
    let work = move || {
        // Otherwise a crash would leave the check running for ever.
        let result = catch_unwind(AssertUnwindSafe(|| run(&own_checks, &own_task)));
        finish(&own_checks, &own_task, result.unwrap_or_else(|_| not_run("The probe crashed; see the agent's log")));
    };
    if thread::Builder::new().stack_size(STACK_BYTES).spawn(work).is_err() {
        finish(checks, task, not_run("The agent cannot start a thread"));
    }
}

fn run(checks: &Checks, task: &Task) -> ProbeResult {
    match (&task.probe, &checks.agent.config.checks) {
        (Ok(probe), Some(rules)) => block_on(probe.run(&checks.runtime, rules, &checks.trust)),
        (Ok(_), None) => not_run("This host has no check_targets"),
        (Err(reason), _) => not_run(reason),
    }
}

fn finish(checks: &Checks, task: &Arc<Task>, result: ProbeResult) {
    checks.schedule.lock().finish(task, result, Instant::now());
    checks.changed.notify_all();
}

fn not_run(reason: &str) -> ProbeResult {
    ProbeResult::without_a_vote(ProbeOutcome::NotRun, reason)
}
