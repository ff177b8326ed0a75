//! The background round that checks every host. Among hubs on one database, only the one that holds the lead runs it.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::Duration;

use fleetward_access::{AccountId, HostId};
use fleetward_store::{AlertEnding, AlertPolicy, Lead};
use fleetward_wire::Timestamp;
use tokio::sync::Mutex;

use super::watch::{Decision, HostWatch, Round};
use crate::change::Author;
use crate::notices::Couriers;
use crate::{Hub, Result};

const TICK: Duration = Duration::from_secs(1);
/// A large fleet is checked less often, up to this.
const SLOWEST_ROUND: Duration = Duration::from_secs(5);
const PAUSE_A_HOST: Duration = Duration::from_millis(1);
/// A hub that had no round for this long was suspended or cut off, and so heard no hosts either.
const LONGEST_BREAK: Duration = Duration::from_secs(30);
const LEAD_PATIENCE: Duration = Duration::from_secs(10);
const TIME_TO_FINISH: Duration = Duration::from_secs(3);
const PRUNE_ROUND: Duration = Duration::from_mins(10);
/// These two bound how long the directory and the database's writer are held.
const HOSTS_AT_ONCE: usize = 500;
const DECISIONS_AT_ONCE: usize = 200;

#[derive(Default)]
pub(crate) struct Alerting {
    watcher: Mutex<Option<Watcher>>,
    pub couriers: Couriers,
}

struct Watcher {
    lead: Lead,
    since: Timestamp,
    /// By the system's clock, which also runs while the machine sleeps.
    last_round_at: Timestamp,
    policies: HashMap<AccountId, Arc<AlertPolicy>>,
    hosts: BTreeMap<HostId, HostWatch>,
}

impl Hub {
    pub(crate) async fn start_alerts(self: &Arc<Self>) -> Result<()> {
        self.check_alerts().await?;
        self.repeat("checking alerts", TICK, |hub| async move {
            let outcome = hub.alert_round(false).await;
            // What is in the outbox goes out even if no new alert can be stored.
            hub.dispatch_notices().await;
            outcome
        });
        self.repeat("pruning alerts", PRUNE_ROUND, |hub| async move {
            hub.store.write().await?.prune_alerts(hub.now() - hub.retention().1).await?;
            hub.prune_notices().await
        });
        Ok(())
    }

    pub(crate) async fn stop_alerts(&self) {
        // The next hub would repeat a message that this one leaves on its way.
        let _ = tokio::time::timeout(TIME_TO_FINISH, self.wait_for_couriers()).await;
        self.alerting.watcher.lock().await.take();
    }

    /// Does a round now, if this hub has the lead.
    pub async fn check_alerts(&self) -> Result<()> {
        self.save_deferred().await?;
        self.alert_round(true).await
    }

    pub async fn leads_alerts(&self) -> bool {
        self.alerting.watcher.lock().await.is_some()
    }

    async fn alert_round(&self, at_once: bool) -> Result<()> {
        let mut slot = self.alerting.watcher.lock().await;
        if let Some(watcher) = slot.as_mut()
            && !tokio::time::timeout(LEAD_PATIENCE, watcher.lead.is_held()).await.unwrap_or(false)
        {
            *slot = None;
        }
        if slot.is_none() {
            *slot = self.store.try_to_lead().await?.map(|lead| {
                let (policies, hosts) = Default::default();
                Watcher { lead, since: self.now(), last_round_at: Timestamp::now(), policies, hosts }
            });
        }
        let Some(watcher) = slot.as_mut() else { return Ok(()) };
        let pause = Timestamp::now().since(watcher.last_round_at);
        let wanted = SLOWEST_ROUND.min(PAUSE_A_HOST * watcher.hosts.len() as u32);
        if !at_once && pause < wanted && Timestamp::now() >= watcher.last_round_at {
            return Ok(());
        }
        // The second case is a clock that was set back.
        if pause > LONGEST_BREAK || watcher.since > self.now() {
            watcher.since = self.now();
        }
        let decisions = self.judge_hosts(watcher).await;
        let outcome = Box::pin(self.carry_out(decisions)).await;
        if outcome.is_err() {
            // A hub that cannot write refuses reports too, so their absence says nothing about the hosts.
            watcher.since = self.now();
            watcher.hosts.clear();
        }
        watcher.last_round_at = Timestamp::now();
        outcome
    }

    async fn judge_hosts(&self, watcher: &mut Watcher) -> Vec<Decision> {
        let mut decisions = Vec::new();
        let hosts: Vec<_> = {
            let directory = self.directory();
            for account in directory.accounts() {
                // An unchanged policy keeps its address, by which unchanged hosts are passed over.
                let policy = directory.alerts.policy(account.id);
                if watcher.policies.get(&account.id) != Some(&policy) {
                    watcher.policies.insert(account.id, policy);
                }
            }
            directory.hosts().cloned().collect()
        };
        for batch in hosts.chunks(HOSTS_AT_ONCE) {
            {
                let (directory, now) = (&*self.directory(), self.now());
                let mut round =
                    Round { hub: self, directory, now, watching_since: watcher.since, decisions: &mut decisions };
                for host in batch {
                    round.watch(host, &watcher.policies[&host.account_id], watcher.hosts.entry(host.id).or_default());
                }
            }
            tokio::task::yield_now().await;
        }

        let (directory, now) = (self.directory(), self.now());
        if watcher.hosts.len() > hosts.len() {
            watcher.hosts.retain(|id, _| directory.host(*id).is_some());
        }
        for alert in directory.alerts.active().filter(|alert| alert.rule_id.is_some()) {
            if alert.host_id.is_some_and(|id| directory.host(id).is_none()) {
                decisions.push(Decision::End(alert.clone(), AlertEnding::Withdrawn));
            } else if alert.announced_at.is_none()
                && alert.acknowledged_at.is_none()
                && watcher.policies.get(&alert.account_id).is_some_and(|it| !directory.is_silenced(it, alert, now))
            {
                decisions.push(Decision::Announce(alert.clone()));
            }
        }
        decisions
    }

    async fn carry_out(&self, decisions: Vec<Decision>) -> Result<()> {
        let mut decisions = decisions.into_iter();
        while decisions.len() > 0 {
            let mut change = self.begin_as(Author::hub(self.first_account_id())).await?;
            for decision in decisions.by_ref().take(DECISIONS_AT_ONCE) {
                change.carry_out(decision).await?;
            }
            change.commit().await?;
        }
        Ok(())
    }
}
