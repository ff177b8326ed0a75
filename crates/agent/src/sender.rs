//! Delivers reports: the newest first, so that the hub's live view is right at once, then the backlog in batches.

use std::sync::Arc;
use std::time::{Duration, Instant};

use fleetward_config::parse_duration;
use fleetward_wire::Token;

use crate::client::{Backoff, Failure, Kind, PolicyStatus};
use crate::config::{MAX_INTERVAL, MIN_INTERVAL};
use crate::identity::Credential;
use crate::log::{self, RecurringWarning};
use crate::runtime::{Agent, Session};
use crate::spool::Batch;
use crate::updates::{self, Updater};

const POLICY_EVERY: Duration = Duration::from_secs(60);

pub struct Sender {
    agent: Arc<Agent>,
    credential: Credential,
    updater: Option<Updater>,
    backoff: Backoff,
    warning: RecurringWarning,
    /// What is left of the batch that is on its way, and how much of it to send at once.
    batch: Option<Batch>,
    batch_limit: usize,
    /// The hub accepted the last live report. Only then does a rejection mean that a report itself is invalid.
    is_accepted: bool,
    has_reported: bool,
    policy_due_at: Instant,
}

impl Sender {
    pub fn new(agent: Arc<Agent>, credential: Credential, updater: Option<Updater>) -> Self {
        Self {
            agent,
            credential,
            updater,
            backoff: Backoff::default(),
            warning: RecurringWarning::default(),
            batch: None,
            batch_limit: usize::MAX,
            is_accepted: false,
            has_reported: false,
            policy_due_at: Instant::now(),
        }
    }

    pub fn run(mut self) {
        loop {
            self.agent.outbox.wait_for_work();
            self.credential.follow_file();
            match self.credential.token(&self.agent.client).and_then(|token| self.send(&token)) {
                Ok(()) => self.backoff.reset(),
                Err(failure) => self.back_off(&failure),
            }
        }
    }

    fn back_off(&mut self, failure: &Failure) {
        self.agent.outbox.flush();
        // A rate limit is expected while catching up, so it is not logged.
        if self.needs_a_person(failure) {
            self.warning.report_as_error(self.credential.explain(failure));
        } else if failure.retry_after.is_none() || !self.is_accepted {
            self.warning.report(self.credential.explain(failure));
        }
        let deadline = Instant::now() + self.backoff.after(failure, self.agent.interval());
        while Instant::now() < deadline && !self.credential.follow_file() {
            self.agent.outbox.wait_until(deadline);
        }
    }

    /// The installer stops waiting for the first report when it sees an error in the log.
    fn needs_a_person(&self, failure: &Failure) -> bool {
        !self.has_reported && failure.kind != Kind::Unavailable && !self.credential.has_another_token_to_try()
    }

    fn send(&mut self, token: &Token) -> Result<(), Failure> {
        let Some(latest) = self.agent.outbox.latest() else { return self.send_backlog(token) };
        let outcome = self.agent.client.deliver(token, &self.agent.config.sampling.name, std::slice::from_ref(&latest));
        self.credential.record_outcome(&outcome);
        self.is_accepted = outcome.is_ok();
        outcome?;
        self.agent.outbox.delivered(latest);
        if !std::mem::replace(&mut self.has_reported, true) {
            updates::announce_first_report();
            self.warning.clear();
            log::info("the hub accepted the first report");
        } else if self.warning.clear() {
            log::info("the hub accepts reports again");
        }
        self.follow_policy(token);
        // One batch for each live report, or a slow link would never get to the backlog.
        self.send_backlog(token)
    }

    fn send_backlog(&mut self, token: &Token) -> Result<(), Failure> {
        if !self.is_accepted {
            self.agent.outbox.wait_until(Instant::now() + self.agent.interval());
            return Ok(());
        }
        self.batch = self.batch.take().or_else(|| self.agent.outbox.oldest_batch());
        let Some(batch) = &mut self.batch else {
            self.batch_limit = usize::MAX;
            return Ok(());
        };
        let count = batch.reports.len().min(self.batch_limit);
        if count > 0 {
            match self.agent.client.deliver(token, &self.agent.config.sampling.name, &batch.reports[..count]) {
                Ok(_) => self.batch_limit = self.batch_limit.saturating_add(count.div_ceil(4)),
                Err(failure) if failure.kind != Kind::Rejected => return Err(failure),
                // Too large, or one bad report among good ones: halving finds out which.
                Err(_) if count > 1 => {
                    self.batch_limit = count / 2;
                    return Ok(());
                }
                Err(failure) => log::warn(failure.during("dropping one spooled report")),
            }
            batch.reports.drain(..count);
        }
        if let Some(batch) = self.batch.take_if(|batch| batch.reports.is_empty()) {
            self.agent.outbox.remove(&batch);
        }
        Ok(())
    }

    /// A policy that cannot be fetched changes nothing: a failed report logs the same cause.
    fn follow_policy(&mut self, token: &Token) {
        let is_same_token = self.agent.session().is_none_or(|session| session.token.digest() == token.digest());
        let is_due = match self.agent.client.policy_status() {
            PolicyStatus::Unknown => Instant::now() >= self.policy_due_at,
            PolicyStatus::Current(_) => false,
            PolicyStatus::Outdated => true,
        };
        if is_same_token && !is_due {
            return;
        }
        if !is_same_token {
            self.agent.set_session(None);
        }
        if let Ok(policy) = self.agent.client.policy(token) {
            let asked = policy.collection_interval.and_then(|text| parse_duration(&text).ok()).filter(|d| !d.is_zero());
            let own = self.agent.config.sampling.interval;
            self.agent.set_interval(asked.map_or(own, |asked| asked.clamp(MIN_INTERVAL, MAX_INTERVAL)));
            self.agent.set_session(Some(Session { token: token.clone(), host_id: policy.host_id }));
            if let Some((updater, offer)) = self.updater.as_mut().zip(policy.update) {
                updater.consider(offer, &self.agent);
            }
        }
        self.policy_due_at = Instant::now() + POLICY_EVERY.min(self.agent.interval() * 6);
    }
}
