//! Sends results to the hub, and gets the list of checks in return.

use std::thread;
use std::time::{Duration, Instant};

use fleetward_wire::Token;
use fleetward_wire::check::{AgentResult, Assignments, CHECKS_PATH, CheckExchange, MAX_CHECKS_PER_AGENT};
use serde_json::Value;

use super::Checks;
use super::task::Task;
use crate::client::{Backoff, Failure, Kind, Request};
use crate::log::{self, RecurringWarning};
use crate::runtime::Session;

/// Also how long a result waits for others to go with it.
const MIN_SPACING: Duration = Duration::from_secs(1);
const MAX_SPACING: Duration = Duration::from_secs(10);
const RETRY_OLD_HUB_AFTER: Duration = Duration::from_secs(300);
const MAX_RESULTS_PER_REQUEST: usize = 200;

struct Exchanger<'a> {
    checks: &'a Checks,
    list_revision: Option<u32>,
    backoff: Backoff,
    warning: RecurringWarning,
    has_warned_of_no_support: bool,
}

pub fn serve(checks: &Checks) {
    let mut exchanger = Exchanger {
        checks,
        list_revision: None,
        backoff: Backoff::default(),
        warning: RecurringWarning::default(),
        has_warned_of_no_support: false,
    };
    loop {
        let pause = exchanger.step();
        thread::sleep(pause);
    }
}

impl Exchanger<'_> {
    /// Gives the time until the next step.
    fn step(&mut self) -> Duration {
        let agent = &self.checks.agent;
        let Some(Session { token, host_id: Some(_) }) = agent.session() else {
            if agent.session().is_some_and(|session| session.host_id.is_none()) {
                self.warn_once("they need a host token, not a shared or API token");
            }
            self.stop_checks();
            return MIN_SPACING.min(agent.interval());
        };
        let spacing = agent.interval().clamp(MIN_SPACING, MAX_SPACING);
        match self.exchange_all(&token) {
            Ok(()) => {
                self.backoff.reset();
                self.warning.clear();
                self.has_warned_of_no_support = false;
                let mut schedule = self.checks.schedule.lock();
                self.checks.changed.wait_while_for(&mut schedule, |it| !it.has_unsent(), spacing - MIN_SPACING);
                MIN_SPACING
            }
            Err(failure) => self.recover(&failure, spacing),
        }
    }

    fn recover(&mut self, failure: &Failure, spacing: Duration) -> Duration {
        // A hub that has sent a list is not an old one. Some proxies return 404 while it restarts.
        let is_old_hub = matches!(failure.status, Some(404 | 405)) && self.list_revision.is_none();
        if is_old_hub {
            self.warn_once("the hub does not support them; update it");
            return RETRY_OLD_HUB_AFTER;
        }
        if matches!(failure.kind, Kind::BadToken | Kind::Forbidden) {
            self.stop_checks();
        }
        self.warning.report(format_args!("cannot exchange uptime checks: {failure}"));
        let longest = if failure.retry_after.is_some() { Duration::MAX } else { MAX_SPACING };
        self.backoff.after(failure, spacing).clamp(MIN_SPACING, longest)
    }

    fn exchange_all(&mut self, token: &Token) -> Result<(), Failure> {
        let results = self.checks.schedule.lock().take_unsent(Instant::now());
        let mut rest = results.as_slice();
        loop {
            let (batch, later) = rest.split_at(rest.len().min(MAX_RESULTS_PER_REQUEST));
            if let Err(failure) = self.exchange(token, batch) {
                let mut schedule = self.checks.schedule.lock();
                rest.iter().for_each(|result| schedule.send_again(result.check_id));
                return Err(failure);
            }
            if later.is_empty() {
                return Ok(());
            }
            rest = later;
        }
    }

    fn exchange(&mut self, token: &Token, results: &[AgentResult]) -> Result<(), Failure> {
        let body = CheckExchange { list_revision: self.list_revision, results: results.to_vec() };
        let body = serde_json::to_string(&body).map_err(|error| Failure::new(Kind::Rejected, error))?;
        let request = Request::post(CHECKS_PATH, &body).with_token(token);
        let Assignments::<Value> { list_revision, checks, missing } = self.checks.agent.client.send(request)?.json()?;
        if checks.as_ref().is_some_and(|all| all.len() > MAX_CHECKS_PER_AGENT) {
            log::warn(format_args!("the hub assigned too many checks; running the first {MAX_CHECKS_PER_AGENT}"));
        }
        let tasks = checks.map(|all| all.iter().take(MAX_CHECKS_PER_AGENT).map(Task::new).collect());

        let now = Instant::now();
        let mut schedule = self.checks.schedule.lock();
        schedule.renew(now);
        if let Some(tasks) = tasks {
            schedule.assign(tasks, now);
            self.list_revision = Some(list_revision);
        }
        missing.iter().take(MAX_CHECKS_PER_AGENT).for_each(|&check_id| schedule.send_again(check_id));
        self.checks.changed.notify_all();
        Ok(())
    }

    fn stop_checks(&mut self) {
        if self.list_revision.take().is_some() {
            self.checks.schedule.lock().assign(Vec::new(), Instant::now());
        }
    }

    fn warn_once(&mut self, cause: &str) {
        if !std::mem::replace(&mut self.has_warned_of_no_support, true) {
            log::warn(format_args!("uptime checks are disabled: {cause}"));
        }
    }
}
