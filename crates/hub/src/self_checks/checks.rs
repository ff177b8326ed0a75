//! The checks that the hub runs on its disk, database, leadership, history and channels.

use std::sync::Arc;
use std::time::{Duration, Instant};

use fleetward_store::AlertLevel::{Critical, Warning};
use fleetward_store::{AlertLevel, ChannelFailure, DatabaseFailure};

use super::{HubCheck, ROUND, SelfChecks};
use crate::disk::DataDisk;
use crate::outbound::quote;
use crate::{Error, Result};

const SLOW_ROUND: Duration = Duration::from_secs(5);
const NO_ROUND_FOR: Duration = Duration::from_secs(60);
const SLOW_COMMITS: u32 = 3;
const BACKLOG_TO_A_CLUSTER: Duration = Duration::from_mins(10);
/// A journal is normally sorted within the hour.
const BACKLOG: Duration = Duration::from_hours(3);
/// After a long stop the journal is old, which is no problem.
const TIME_TO_CATCH_UP: Duration = Duration::from_mins(5);

type Found = Option<(AlertLevel, String)>;

fn sentence(text: &str) -> String {
    text.chars().take(1).flat_map(char::to_uppercase).chain(text.chars().skip(1)).chain(['.']).collect()
}

impl SelfChecks {
    /// Each runs apart, since one that waits for the database must not hold up the others.
    pub(super) fn start_checks(self: &Arc<Self>) {
        self.check_disk();
        self.core.repeat(self, "checking the disk", ROUND, |this| async move {
            this.set_problem(HubCheck::Leadership, this.leadership_problem());
            let checking = tokio::task::spawn_blocking(move || this.check_disk());
            checking.await.map_err(|cause| Error::unavailable("the check failed").caused_by(cause))
        });
        self.core.repeat(self, "checking the database", ROUND, |this| async move {
            this.set_problem(HubCheck::Database, this.database_problem().await);
            this.set_problem(HubCheck::Latency, this.latency_problem());
            Ok(())
        });
        self.core.repeat(self, "checking history and channels", SLOW_ROUND, |this| async move {
            this.set_problem(HubCheck::History, this.history_problem().await?);
            this.set_problem(HubCheck::Channels, this.channel_problem().await?);
            Ok(())
        });
        let store = self.core.store().clone();
        self.core.spawn(async move {
            if let Err(error) = store.check_small_tables().await {
                tracing::error!("the database failed its check: {error}");
            }
        });
    }

    fn check_disk(&self) {
        let Some(disk) = self.core.disk() else { return };
        let found = disk.check();
        self.host_history.history().into_iter().for_each(|history| history.set_disk_full(disk.is_full()));
        self.set_problem(HubCheck::Disk, found);
    }

    async fn database_problem(&self) -> Found {
        let began = Instant::now();
        if let Err(error) = self.core.store().probe().await {
            let advice = sentence(error.failure().unwrap_or(DatabaseFailure::Unreachable).advice());
            return Some((Critical, format!("{advice} ({})", quote(&error.to_string(), &[]))));
        }
        *self.measurements.ping.lock() = self.core.store().is_postgres().then(|| began.elapsed());
        let is_reported_as_disk = self.core.disk().is_some_and(DataDisk::is_full);
        let failure = self
            .core
            .store()
            .recent_failure()
            .filter(|failure| *failure == DatabaseFailure::Damaged || !is_reported_as_disk)?;
        Some((Critical, sentence(failure.advice())))
    }

    fn latency_problem(&self) -> Found {
        let message = "The database takes over a second to store reports. Look at the load on it and on its disk.";
        (self.host_history.history().ok()?.slow_commits() >= SLOW_COMMITS).then(|| (Warning, message.to_owned()))
    }

    fn leadership_problem(&self) -> Found {
        let since_round = self.alerts.time_since_round().unwrap_or(self.core.uptime());
        let is_explained = self.standing.lock().contains_key(&HubCheck::Database);
        let message = "Alerts have not been evaluated for over a minute. The hub's log says why.";
        (since_round > NO_ROUND_FOR && !is_explained).then(|| (Critical, message.to_owned()))
    }

    async fn history_problem(&self) -> Result<Found> {
        let oldest_ms = self.core.store().read().await?.journal_since().await?;
        let age_ms = oldest_ms.map_or(0, |written_ms| self.core.now().millis() - written_ms);
        let age = Duration::from_millis(age_ms.max(0) as u64);
        *self.measurements.backlog.lock() = age;
        let history = self.host_history.history()?;
        let why = match history.shipping_failure() {
            Some(why) if age > BACKLOG_TO_A_CLUSTER => why,
            _ if age > BACKLOG && self.core.uptime() > TIME_TO_CATCH_UP => "the hub's log says why".to_owned(),
            _ => return Ok(None),
        };
        Ok(Some((Warning, format!("History has waited in the journal for {} minutes: {why}.", age.as_secs() / 60))))
    }

    async fn channel_problem(&self) -> Result<Found> {
        let mut failures = Vec::new();
        self.core.store().read().await?.for_each(|failure: ChannelFailure| failures.push(failure)).await?;
        let cache = self.core.cache();
        let account_id = cache.first_account().id;
        let mut failing = failures.iter().filter_map(|failure| {
            let channel = cache.alerts.channels.get(&failure.channel_id)?;
            (channel.account_id == account_id && channel.enabled && channel.former_of.is_none())
                .then_some((channel, failure))
        });
        Ok(failing.next().map(|(channel, failure)| {
            let others = match failing.count() {
                0 => String::new(),
                count => format!(" (and {count} more)"),
            };
            (Warning, format!("The channel {}{others} is failing: {}.", channel.name, failure.message))
        }))
    }
}
