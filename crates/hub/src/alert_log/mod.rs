//! Raises and ends alerts within a change, together with their notifications. Rules and security alerts both use it.

mod lifecycle;
mod routing;
mod security;
mod sensitive_changes;
mod silenced;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

pub(crate) use lifecycle::{GUEST_MIGRATED, REBOOT, notification_of};
pub(crate) use routing::{has_follow_ups, is_quiet, wants};
pub(crate) use security::hub_alert;
pub(crate) use silenced::is_silenced;

use crate::Result;
use crate::caller::Author;
use crate::core::Core;

const DEFERRED_ROUND: Duration = Duration::from_secs(1);

pub(crate) struct AlertLog {
    core: Arc<Core>,
}

impl AlertLog {
    pub fn new(core: &Arc<Core>) -> Arc<Self> {
        Arc::new(Self { core: core.clone() })
    }

    /// Call it before responding, so that what a request gave rise to is on record by then.
    pub async fn save_deferred_if_due(&self) {
        if self.core.take_deferred_is_due()
            && let Err(error) = Box::pin(self.save_deferred()).await
        {
            tracing::debug!("saving audit entries and security alerts failed, and will be retried: {error:#}");
        }
    }

    pub(crate) async fn save_deferred(&self) -> Result<()> {
        if !self.core.has_deferred() {
            return Ok(());
        }
        let mut change = self.core.begin_as(Author::hub(self.core.first_account_id())).await?;
        let waiting = self.core.deferred();
        waiting.entries.iter().for_each(|entry| change.log(entry.clone()));
        for (account_id, alert) in &waiting.alerts {
            change.author.account_id = *account_id;
            change.raise_security_alert(alert.clone()).await?;
        }
        for id in waiting.addresses.iter().collect::<BTreeSet<_>>() {
            let row = self.core.cache().any_credential(*id).map(|credential| credential.address_row());
            change.db.save_all(row.as_slice()).await?;
        }
        change.commit_and_then(|| self.core.forget_deferred(&waiting)).await
    }

    pub(crate) fn start_saving_deferred(self: &Arc<Self>) {
        self.core.repeat(
            self,
            "saving security alerts",
            DEFERRED_ROUND,
            |this| async move { this.save_deferred().await },
        );
    }
}
