//! Ephemeral hosts leave by themselves, so that autoscaling does not grow the hub.
//!
//! A silent one is first deleted, with its tokens. Its record and its blocks go once its last samples are compacted.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use fleetward_store::Host;
use fleetward_wire::Timestamp;

use crate::Result;
use crate::cache::{KnownCredential, KnownHost, StateCache, Update};
use crate::caller::Author;
use crate::core::Core;
use crate::host_history::HostHistory;

const ROUND: Duration = Duration::from_secs(60);
/// Its reports are refused meanwhile, so its silence says nothing.
const WAITS_FOR_APPROVAL: Duration = Duration::from_hours(24);
/// Samples are in blocks after an hour in the journal and another in pages, at most.
const ERASED_AFTER: Duration = Duration::from_hours(3);
/// Few enough that other hubs follow each change by itself.
const HOSTS_A_CHANGE: usize = 200;

pub(crate) struct EphemeralHosts {
    core: Arc<Core>,
    host_history: Arc<HostHistory>,
    /// Since when this hub has been able to hear hosts without a break, and when it last looked.
    watch: parking_lot::Mutex<(Timestamp, Timestamp)>,
}

impl StateCache {
    /// One that an operator has disabled, or that has a security alert, is evidence, and stays.
    fn has_left(&self, host: &KnownHost, watching_since: Timestamp, timeout: Duration, now: Timestamp) -> bool {
        let has_alarm = || self.alerts.active_on(Some(host.id)).iter().any(|alert| alert.rule_id.is_none());
        if !host.is_ephemeral || (host.disabled && !host.awaits_approval) || has_alarm() {
            return false;
        }
        let live = host.live();
        let heard_at = self.offline_at(host, &live).unwrap_or_default().max(host.updated_at).max(watching_since);
        now >= heard_at + if host.awaits_approval { WAITS_FOR_APPROVAL } else { timeout }
    }

    /// The newest host's record stays, so that its id is never given out again.
    fn may_erase(&self, host: &Host, now: Timestamp) -> bool {
        host.is_ephemeral
            && host.id != self.last_host_id()
            && host.deleted_at.is_some_and(|at| now >= at + ERASED_AFTER)
    }
}

impl EphemeralHosts {
    pub fn new(core: &Arc<Core>, host_history: &Arc<HostHistory>) -> Arc<Self> {
        let watch = parking_lot::Mutex::new((core.now(), Timestamp::now()));
        Arc::new(Self { core: core.clone(), host_history: host_history.clone(), watch })
    }

    pub(crate) fn start_removal(self: &Arc<Self>) {
        let pause = ROUND.min(self.core.security_options().ephemeral_timeout);
        self.core.repeat(self, "removing ephemeral hosts", pause, |this| async move { this.remove_departed().await });
    }

    /// A hub that was suspended, or refused reports, cannot tell who has left.
    fn watching_since(&self) -> Timestamp {
        let mut watch = self.watch.lock();
        let (since, looked_at) = &mut *watch;
        if self.host_history.rejects_reports() || Timestamp::now().since(*looked_at) > 5 * ROUND {
            *since = self.core.now();
        }
        *looked_at = Timestamp::now();
        *since
    }

    fn some_hosts(&self, is_wanted: impl Fn(&StateCache, &KnownHost) -> bool) -> Vec<Arc<KnownHost>> {
        let cache = self.core.cache();
        cache.hosts_even_deleted().filter(|host| is_wanted(&cache, host)).take(HOSTS_A_CHANGE).cloned().collect()
    }

    pub(crate) async fn remove_departed(&self) -> Result<()> {
        self.core.ensure_current().await?;
        let since = self.watching_since();
        while Box::pin(self.delete_silent(since)).await? {}
        while Box::pin(self.erase_deleted()).await? {}
        Ok(())
    }

    /// Its tokens are forgotten and not revoked, so an agent that was only cut off enrolls again by itself.
    async fn delete_silent(&self, since: Timestamp) -> Result<bool> {
        let timeout = self.core.security_options().ephemeral_timeout;
        let silent = || {
            self.some_hosts(|cache, it| it.deleted_at.is_none() && cache.has_left(it, since, timeout, self.core.now()))
        };
        if silent().is_empty() {
            return Ok(false);
        }
        let mut change = self.core.begin_as(Author::hub(self.core.first_account_id())).await?;
        for host in silent() {
            change.author = Author::hub(host.account_id);
            let tokens = self.core.cache().host_tokens(host.id).to_vec();
            change.delete_host(&Host { may_reenroll: true, ..host.record.clone() }).await?;
            tokens.iter().for_each(|token| change.save(Update::CredentialDeleted(token.id)));
            change.db.forget_retired_tokens_of(host.id).await?;
        }
        change.commit().await.map(|()| true)
    }

    async fn erase_deleted(&self) -> Result<bool> {
        let due = || self.some_hosts(|cache, host| cache.may_erase(host, self.core.now()));
        let hosts = due();
        if hosts.is_empty() {
            return Ok(false);
        }
        // First, because nothing would lead to the blocks afterwards.
        let keys: Vec<_> = hosts.iter().map(|host| host.id.0).collect();
        self.host_history.history()?.drop_blocks_of(&keys).await?;
        let mut change = self.core.begin_as(Author::hub(self.core.first_account_id())).await?;
        let mut hosts = due();
        hosts.retain(|host| keys.contains(&host.id.0));
        let ids: HashSet<_> = hosts.iter().map(|host| host.id).collect();
        let is_theirs = |token: &&Arc<KnownCredential>| token.host_id.is_some_and(|id| ids.contains(&id));
        let tokens: Vec<_> = self.core.cache().credentials().filter(is_theirs).map(|token| token.id).collect();
        tokens.into_iter().for_each(|id| change.save(Update::CredentialDeleted(id)));
        hosts.iter().for_each(|host| change.save(Update::HostErased(host.id)));
        change.commit().await.map(|()| true)
    }
}
