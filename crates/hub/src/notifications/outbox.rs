//! Delivers the outbox. Each channel has its own delivery worker, so a slow or dead one holds up nothing else.
//!
//! A notification leaves the outbox only after its channel accepted it. A crash between the two repeats the
//! notification, under the same id.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use fleetward_access::ChannelId;
use fleetward_store::{Channel, ChannelFailure, Notification};
use fleetward_wire::Timestamp;
use tokio::sync::Mutex;

use super::destination::UNREADABLE;
use super::kinds::Sender;
use super::wording::Message;
use super::{Client, Delivered, Notifications, Undelivered};
use crate::Result;
use crate::caller::Author;

/// Hosts that fail together are detected over one interval, so a message waits for a pause this long in new alerts.
const BATCH_PAUSE: Duration = Duration::from_secs(10);
const MAX_BATCH_DELAY: Duration = Duration::from_mins(1);
const MAX_BATCH_SIZE: usize = 1000;
const FIRST_RETRY_DELAY: Duration = Duration::from_secs(5);
const MAX_RETRY_DELAY: Duration = Duration::from_mins(5);
const GIVE_UP_AFTER: Duration = Duration::from_hours(7 * 24);

#[derive(Default)]
pub(crate) struct DeliveryWorkers {
    public_url: OnceLock<String>,
    by_channel: parking_lot::Mutex<HashMap<ChannelId, Arc<Mutex<DeliveryWorker>>>>,
}

#[derive(Default)]
struct DeliveryWorker {
    failures: u32,
    /// When to try again, and the version of the channel that failed.
    retry_at: Option<(Timestamp, Timestamp)>,
    /// Notifications that went out and are still in the outbox, because the store failed.
    delivered: Option<(Vec<Notification>, Delivered)>,
}

pub(super) fn backoff(failures: u32) -> Duration {
    MAX_RETRY_DELAY.min(FIRST_RETRY_DELAY * 2u32.pow(failures.min(10)))
}

fn is_due(notifications: &[Notification], now: Timestamp) -> bool {
    notifications.first().zip(notifications.last()).is_some_and(|(oldest, newest)| {
        oldest.is_urgent || now >= newest.queued_at + BATCH_PAUSE || now >= oldest.queued_at + MAX_BATCH_DELAY
    })
}

impl Notifications {
    /// For the links in notifications. It ends in a slash.
    pub fn set_public_url(&self, url: &str) {
        self.delivery.public_url.get_or_init(|| url.to_owned());
    }

    fn delivery_workers(&self) -> Vec<(Arc<Channel>, Arc<Mutex<DeliveryWorker>>)> {
        let cache = self.core.cache();
        let mut workers = self.delivery.by_channel.lock();
        workers.retain(|id, _| cache.alerts.channels.contains_key(id));
        let enabled = cache.alerts.channels.values().filter(|channel| channel.enabled);
        enabled.map(|channel| (channel.clone(), workers.entry(channel.id).or_default().clone())).collect()
    }

    /// Starts each worker that is not busy. Only the leader may.
    pub(crate) fn start_deliveries(self: &Arc<Self>) {
        for (channel, worker) in self.delivery_workers() {
            let Ok(mut worker) = worker.try_lock_owned() else { continue };
            let this = self.clone();
            tokio::spawn(async move {
                if let Err(error) = this.deliver_to(&channel, &mut worker).await {
                    tracing::debug!(channel_id = %channel.id, "notification delivery is postponed: {error:#}");
                }
            });
        }
    }

    /// Waits for the messages that are being sent.
    pub async fn wait_for_deliveries(&self) {
        for (_, worker) in self.delivery_workers() {
            drop(worker.lock().await);
        }
    }

    async fn deliver_to(&self, channel: &Arc<Channel>, worker: &mut DeliveryWorker) -> Result<()> {
        self.remove_delivered(channel, worker).await?;
        if worker.retry_at.is_some_and(|(until, version)| self.core.now() < until && version == channel.updated_at) {
            return Ok(());
        }
        let mut notifications = self
            .core
            .store()
            .read()
            .await?
            .notifications_queued_by(self.core.now(), channel.id, MAX_BATCH_SIZE)
            .await?;
        if notifications.is_empty() && channel.former_of.is_some() {
            return Box::pin(self.delete_former_channel(channel)).await;
        }
        if !is_due(&notifications, self.core.now()) {
            return Ok(());
        }
        notifications.sort_by_cached_key(|it| (it.queued_at, it.content.ending.is_some(), it.content.host.clone()));
        match self.send_notifications(channel.clone(), notifications.clone()).await {
            Ok(delivered) => {
                *worker = DeliveryWorker::default();
                if let Some(remainder) = delivered.remainder {
                    notifications.truncate(remainder.sent);
                    worker.retry_at = Some((self.core.now() + remainder.pause, channel.updated_at));
                }
                worker.delivered = Some((notifications, delivered));
                self.remove_delivered(channel, worker).await
            }
            Err(Undelivered { reason, retry_after }) => {
                let backoff = backoff(worker.failures);
                worker.failures += 1;
                worker.retry_at =
                    Some((self.core.now() + backoff.max(retry_after.unwrap_or_default()), channel.updated_at));
                self.set_failure(channel, Some(reason)).await
            }
        }
    }

    async fn remove_delivered(&self, channel: &Channel, worker: &mut DeliveryWorker) -> Result<()> {
        let Some((notifications, delivered)) = &worker.delivered else { return Ok(()) };
        let mut change = self.core.begin_as(Author::hub(channel.account_id)).await?;
        for notification in notifications {
            change.db.delete::<Notification>(notification.id.clone()).await?;
        }
        if !delivered.deferred.is_empty() {
            self.defer_to(&mut change, channel, &delivered.deferred, notifications).await?;
        }
        change.commit().await?;
        let Delivered { partial_failure, new_chat_id, .. } = worker.delivered.take().unwrap_or_default().1;
        self.follow_moved_chat(channel, new_chat_id).await?;
        self.set_failure(channel, partial_failure).await
    }

    /// Writes only when the message changes, however often the channel is tried.
    pub(super) async fn set_failure(&self, channel: &Channel, message: Option<String>) -> Result<()> {
        let known: Option<ChannelFailure> = self.core.store().read().await?.load(channel.id).await?;
        if known.as_ref().map(|known| &known.message) == message.as_ref() {
            return Ok(());
        }
        let Some(message) = message else {
            return Ok(self.core.store().write().await?.delete::<ChannelFailure>(channel.id).await?);
        };
        tracing::warn!(channel_id = %channel.id, "notification delivery failed for channel {:?}: {message}", channel.name);
        let since = known.map_or_else(|| self.core.now(), |known| known.since);
        Ok(self.core.store().write().await?.save(&ChannelFailure { channel_id: channel.id, since, message }).await?)
    }

    pub(super) async fn send_notifications(
        &self,
        channel: Arc<Channel>,
        notifications: Vec<Notification>,
    ) -> Result<Delivered, Undelivered> {
        let destination = self.decrypt_destination(channel.id, &channel.sealed).ok_or(UNREADABLE)?;
        let hub_url = self.delivery.public_url.get().unwrap_or(&channel.hub_url).clone();
        let message = Message { notifications, hub_url, now: self.core.now() };
        let client = Client {
            outbound: self.core.security_options().outbound.clone(),
            may_reach_private: channel.may_reach_private || self.core.security_options().allow_private_channels,
            secrets: destination.secrets(),
        };
        let sender = Sender::parse(channel.kind, destination, &channel.addressing)?;
        let sending = tokio::task::spawn_blocking(move || sender.send(&client, &message));
        sending.await.map_err(|_| "internal error while sending")?
    }

    pub(crate) async fn prune_notifications(&self) -> Result<()> {
        let dropped = self.core.store().write().await?.prune_notifications(self.core.now() - GIVE_UP_AFTER).await?;
        if dropped > 0 {
            tracing::warn!("dropped {dropped} notifications that could not be delivered for a week");
        }
        Ok(())
    }
}
