//! The background round that evaluates every host and check. Among hubs on one database, only the leader runs it.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::{Duration, Instant};

use fleetward_access::{AccountId, HostId};
use fleetward_store::{AlertEnding, LeaderLease};
use fleetward_wire::Timestamp;
use tokio::sync::Mutex;

use super::Alerts;
use super::check_round::CheckRound;
use super::cluster_holds::ClusterHolds;
use super::condition::ParsedPolicy;
use super::evaluate::{Input, PendingState, evaluate};
use super::findings::REBOOT_SHOWS_FOR;
use super::follow_ups::follow_ups;
use super::steps::{Decision, awaits_notification};
use crate::Result;
use crate::alert_log::REBOOT;
use crate::cache::{KnownHost, StateCache};
use crate::caller::Author;
use crate::hosts::HostStatus;

const TICK: Duration = Duration::from_secs(1);
/// A large fleet is checked less often, up to this.
const SLOWEST_ROUND: Duration = Duration::from_secs(5);
const PAUSE_PER_HOST: Duration = Duration::from_millis(1);
/// A hub that had no round for this long was suspended or cut off, and so heard no hosts either.
const LONGEST_BREAK: Duration = Duration::from_secs(30);
const TIME_TO_FINISH: Duration = Duration::from_secs(3);
const PRUNE_ROUND: Duration = Duration::from_mins(10);
/// These two bound how long the state cache and the database's writer are held.
const HOSTS_AT_ONCE: usize = 500;
const DECISIONS_AT_ONCE: usize = 200;
/// A large fleet's round comes every few seconds.
const LEADS_FOR: Duration = Duration::from_secs(15);

#[derive(Default)]
pub(crate) struct Alerting {
    evaluator: Mutex<Option<Evaluator>>,
    /// Apart from `evaluator`, which a round that hangs keeps locked.
    last_round: parking_lot::Mutex<Option<(Instant, RoundBy)>>,
}

/// Who a good round has found to be evaluating alerts.
#[derive(Clone, Copy, PartialEq)]
enum RoundBy {
    ThisHub,
    AnotherHub,
}

struct Evaluator {
    lease: LeaderLease,
    since: Timestamp,
    /// By the system's clock, which also runs while the machine sleeps.
    last_round_at: Timestamp,
    policies: HashMap<AccountId, Arc<ParsedPolicy>>,
    /// Boxed, because the map's nodes are half empty.
    hosts: BTreeMap<HostId, Box<HostEvaluation>>,
    /// Off until `hosts` knows the reboots that have had their alerts.
    has_recalled: bool,
    checks: CheckRound,
    cluster_holds: ClusterHolds,
}

#[derive(Default)]
struct HostEvaluation {
    /// The version of the live state, and the policy, that were last evaluated.
    evaluated: Option<(u64, Arc<ParsedPolicy>)>,
    pending: PendingState,
}

impl Alerts {
    pub(crate) async fn start_alerts(self: &Arc<Self>) -> Result<()> {
        self.check_alerts().await?;
        self.core.repeat(self, "evaluating alert rules", TICK, |this| async move {
            let outcome = this.alert_round(false).await;
            // What is in the outbox goes out even if no new alert can be stored.
            this.dispatch_notifications().await;
            outcome
        });
        self.core.repeat(self, "pruning alerts", PRUNE_ROUND, |this| async move {
            this.core.store().write().await?.prune_alerts(this.core.now() - this.host_history.retention().1).await?;
            this.uptime.prune_uptime().await?;
            this.notifications.prune_notifications().await
        });
        Ok(())
    }

    pub(crate) async fn stop_alerts(&self) {
        // The next hub would repeat a message that this one is still sending.
        let _ = tokio::time::timeout(TIME_TO_FINISH, self.notifications.wait_for_deliveries()).await;
        if let Some(mut evaluator) = self.alerting.evaluator.lock().await.take() {
            self.end_watch(&mut evaluator.checks).await;
            evaluator.lease.resign().await;
        }
    }

    /// Does a round now, if this hub holds the leader lease.
    pub async fn check_alerts(&self) -> Result<()> {
        self.alert_log.save_deferred().await?;
        self.alert_round(true).await
    }

    pub async fn leads_alerts(&self) -> bool {
        match self.alerting.evaluator.lock().await.as_mut() {
            Some(evaluator) => evaluator.lease.is_held().await,
            None => false,
        }
    }

    async fn alert_round(&self, at_once: bool) -> Result<()> {
        let mut slot = self.alerting.evaluator.lock().await;
        if let Some(evaluator) = slot.as_mut()
            && !evaluator.lease.is_held().await
        {
            tracing::warn!("this hub has lost the leader lease");
            *slot = None;
        }
        if slot.is_none() {
            *slot = self.core.store().try_to_lead().await?.map(|lease| Evaluator {
                lease,
                since: self.core.now(),
                last_round_at: Timestamp::now(),
                policies: HashMap::new(),
                hosts: BTreeMap::new(),
                has_recalled: false,
                checks: CheckRound::default(),
                cluster_holds: ClusterHolds::default(),
            });
            slot.iter().for_each(|evaluator| self.checks.probe_under(evaluator.lease.view()));
        }
        let Some(evaluator) = slot.as_mut() else {
            *self.alerting.last_round.lock() = Some((Instant::now(), RoundBy::AnotherHub));
            return Ok(());
        };
        let pause = Timestamp::now().since(evaluator.last_round_at);
        let wanted = SLOWEST_ROUND.min(PAUSE_PER_HOST * evaluator.hosts.len() as u32);
        if !at_once && pause < wanted && Timestamp::now() >= evaluator.last_round_at {
            return Ok(());
        }
        let clock_was_set_back = evaluator.since > self.core.now();
        let had_a_break = pause > LONGEST_BREAK || clock_was_set_back;
        if had_a_break {
            self.end_watch(&mut evaluator.checks).await;
        }
        if had_a_break || self.host_history.rejects_reports() {
            evaluator.since = self.core.now();
        }
        if !evaluator.has_recalled {
            Box::pin(self.recall_reboots(evaluator)).await?;
        }
        let outcome = Box::pin(self.evaluate_and_act(evaluator)).await;
        if outcome.is_err() {
            // A hub that cannot write refuses reports too, so their absence says nothing about the hosts.
            evaluator.since = self.core.now();
            evaluator.hosts.clear();
            evaluator.has_recalled = false;
            self.end_watch(&mut evaluator.checks).await;
        } else {
            *self.alerting.last_round.lock() = Some((Instant::now(), RoundBy::ThisHub));
        }
        evaluator.last_round_at = Timestamp::now();
        outcome
    }

    async fn evaluate_and_act(&self, evaluator: &mut Evaluator) -> Result<()> {
        let decisions = self.evaluate_hosts(evaluator).await;
        let mut decisions = evaluator.cluster_holds.apply(&self.core.cache(), decisions, self.core.now());
        self.watch_checks(&mut evaluator.checks).await?;
        decisions.extend(self.evaluate_checks(&mut evaluator.checks, &evaluator.policies, evaluator.since));
        self.carry_out(self.hold_for_parents(&mut evaluator.checks, decisions)).await?;
        let due = follow_ups(&self.core.cache(), self.core.now());
        self.carry_out(due).await?;
        self.record_uptime(&mut evaluator.checks).await
    }

    /// Without this, a reboot whose alert was cleared would notify again after a restart.
    async fn recall_reboots(&self, evaluator: &mut Evaluator) -> Result<()> {
        let ended =
            self.core.store().read().await?.alerts_ended_since(REBOOT, self.core.now() - REBOOT_SHOWS_FOR).await?;
        let cache = self.core.cache();
        let active = cache.alerts.active().map(|alert| &**alert).filter(|alert| alert.kind == REBOOT);
        for alert in ended.iter().chain(active) {
            let Some(host_id) = alert.host_id else { continue };
            evaluator.hosts.entry(host_id).or_default().pending.trends.recall_boot(alert.started_at);
        }
        evaluator.has_recalled = true;
        Ok(())
    }

    fn evaluate_host(
        &self,
        cache: &StateCache,
        host: &KnownHost,
        evaluator: &mut Evaluator,
        now: Timestamp,
    ) -> Vec<Decision> {
        let policy = &evaluator.policies[&host.account_id];
        let watch = evaluator.hosts.entry(host.id).or_default();
        let active = cache.alerts.active_on(Some(host.id));
        let live = host.live();
        let is_unchanged =
            |(version, by): &(u64, Arc<ParsedPolicy>)| *version == live.version && Arc::ptr_eq(by, policy);
        if watch.evaluated.as_ref().is_some_and(is_unchanged)
            && cache.status_of(host, &live, now) == HostStatus::Online
            && !active.iter().any(|alert| awaits_notification(alert))
        {
            return Vec::new();
        }
        watch.evaluated = Some((live.version, policy.clone()));
        let snapshot = &cache.snapshot(host, &live, now);
        drop(live);
        let services = cache.services(host.id);
        let input = Input { host, snapshot, services, policy, active, now, watching_since: evaluator.since };
        evaluate(&input, &mut watch.pending, &mut |quota, count| {
            self.quotas.charge_alert(cache, host, quota, count, now)
        })
    }

    async fn evaluate_hosts(&self, evaluator: &mut Evaluator) -> Vec<Decision> {
        let mut decisions = Vec::new();
        let hosts: Vec<_> = {
            let cache = self.core.cache();
            for account in cache.accounts() {
                // An unchanged policy keeps its address, by which unchanged hosts are passed over.
                let policy = cache.alerts.policy(account.id);
                if evaluator.policies.get(&account.id).is_none_or(|known| known.stored != policy) {
                    evaluator.policies.insert(account.id, Arc::new(ParsedPolicy::parse(policy)));
                }
            }
            cache.hosts().cloned().collect()
        };
        for batch in hosts.chunks(HOSTS_AT_ONCE) {
            {
                let cache = self.core.cache();
                let now = self.core.now();
                for host in batch {
                    decisions.extend(self.evaluate_host(&cache, host, evaluator, now));
                }
            }
            tokio::task::yield_now().await;
        }

        let cache = self.core.cache();
        if evaluator.hosts.len() > hosts.len() {
            evaluator.hosts.retain(|id, _| cache.host(*id).is_some());
        }
        for alert in cache.alerts.active().filter(|alert| alert.rule_id.is_some()) {
            if alert.host_id.is_some_and(|id| cache.host(id).is_none()) {
                decisions.push(Decision::End(alert.clone(), AlertEnding::Withdrawn));
            }
        }
        decisions
    }

    async fn carry_out(&self, decisions: Vec<Decision>) -> Result<()> {
        let mut decisions = decisions.into_iter();
        while decisions.len() > 0 {
            let mut change = self.core.begin_as(Author::hub(self.core.first_account_id())).await?;
            for decision in decisions.by_ref().take(DECISIONS_AT_ONCE) {
                change.carry_out(decision).await?;
            }
            change.commit().await?;
        }
        Ok(())
    }

    /// Starts delivering what is in the outbox, if this hub is the leader.
    pub async fn dispatch_notifications(&self) {
        if self.leads_alerts().await {
            self.notifications.start_deliveries();
        }
    }

    /// How long ago a round went through, on this hub or another. `None` if none has.
    pub(crate) fn time_since_round(&self) -> Option<Duration> {
        self.alerting.last_round.lock().map(|(at, _)| at.elapsed())
    }

    /// Whether this hub leads, and its rounds go through. It never waits.
    pub fn is_evaluating_alerts(&self) -> bool {
        self.alerting.last_round.lock().is_some_and(|(at, by)| by == RoundBy::ThisHub && at.elapsed() < LEADS_FOR)
    }
}
