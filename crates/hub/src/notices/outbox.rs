//! Delivers the outbox. Each channel has its own courier, so a slow or dead one holds up nothing else.
//!
//! A notice leaves the outbox only after its channel took it. A crash between the two repeats the notice, under the
//! same id.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use fleetward_access::ChannelId;
use fleetward_store::{Channel, ChannelFault, ChannelKind, Notice};
use fleetward_wire::Timestamp;
use tokio::sync::Mutex;

use super::sealing::UNREADABLE;
use super::wording::Message;
use super::{Delivered, Undelivered, http, mail};
use crate::change::Author;
use crate::{Hub, Result};

/// Hosts that fail together are noticed over one interval, so a message waits until the news has paused this long.
const QUIET: Duration = Duration::from_secs(10);
const LONGEST_GATHERING: Duration = Duration::from_mins(1);
const NOTICES_A_MESSAGE: usize = 1000;
const FIRST_RETRY: Duration = Duration::from_secs(5);
const SLOWEST_RETRY: Duration = Duration::from_mins(5);
const GIVE_UP_AFTER: Duration = Duration::from_hours(7 * 24);

#[derive(Default)]
pub(crate) struct Couriers {
    public_url: OnceLock<String>,
    by_channel: parking_lot::Mutex<HashMap<ChannelId, Arc<Mutex<Courier>>>>,
}

#[derive(Default)]
struct Courier {
    failures: u32,
    /// When to try again, and the version of the channel that failed.
    resting: Option<(Timestamp, Timestamp)>,
    /// Notifications that went out and are still in the outbox, because the store failed.
    delivered: Option<(Vec<Notice>, Delivered)>,
}

pub(super) fn backoff(failures: u32) -> Duration {
    SLOWEST_RETRY.min(FIRST_RETRY * 2u32.pow(failures.min(10)))
}

fn is_due(notices: &[Notice], now: Timestamp) -> bool {
    notices.first().zip(notices.last()).is_some_and(|(oldest, newest)| {
        oldest.is_urgent || now >= newest.queued_at + QUIET || now >= oldest.queued_at + LONGEST_GATHERING
    })
}

impl Hub {
    /// For the links in notices. It ends in a slash.
    pub fn set_public_url(&self, url: &str) {
        self.alerting.couriers.public_url.get_or_init(|| url.to_owned());
    }

    fn couriers(&self) -> Vec<(Arc<Channel>, Arc<Mutex<Courier>>)> {
        let (directory, mut couriers) = (self.directory(), self.alerting.couriers.by_channel.lock());
        couriers.retain(|id, _| directory.alerts.channels.contains_key(id));
        let enabled = directory.alerts.channels.values().filter(|channel| channel.enabled);
        enabled.map(|channel| (channel.clone(), couriers.entry(channel.id).or_default().clone())).collect()
    }

    /// Starts each courier that is not busy, if this hub has the lead.
    pub async fn dispatch_notices(self: &Arc<Self>) {
        if !self.leads_alerts().await {
            return;
        }
        for (channel, courier) in self.couriers() {
            let (hub, Ok(mut courier)) = (self.clone(), courier.try_lock_owned()) else { continue };
            tokio::spawn(async move {
                if let Err(error) = hub.deliver_to(&channel, &mut courier).await {
                    tracing::debug!("the outbox of channel {} must wait: {error:#}", channel.id);
                }
            });
        }
    }

    /// Waits for the messages that are on their way.
    pub async fn wait_for_couriers(&self) {
        for (_, courier) in self.couriers() {
            drop(courier.lock().await);
        }
    }

    async fn deliver_to(&self, channel: &Arc<Channel>, courier: &mut Courier) -> Result<()> {
        self.strike_off(channel, courier).await?;
        if courier.resting.is_some_and(|(until, version)| self.now() < until && version == channel.updated_at) {
            return Ok(());
        }
        let mut notices = self.store.read().await?.waiting_notices(channel.id, NOTICES_A_MESSAGE).await?;
        if notices.is_empty() && channel.former_of.is_some() {
            return Box::pin(self.delete_former_channel(channel)).await;
        }
        if !is_due(&notices, self.now()) {
            return Ok(());
        }
        notices.sort_by_cached_key(|it| (it.queued_at, it.content.ending.is_some(), it.content.host.clone()));
        match self.send_notices(channel.clone(), notices.clone()).await {
            Ok(delivered) => {
                *courier = Courier { delivered: Some((notices, delivered)), ..Courier::default() };
                self.strike_off(channel, courier).await
            }
            Err(Undelivered { reason, retry_after }) => {
                let backoff = backoff(courier.failures);
                courier.failures += 1;
                courier.resting = Some((self.now() + backoff.max(retry_after.unwrap_or_default()), channel.updated_at));
                self.set_fault(channel, Some(reason)).await
            }
        }
    }

    async fn strike_off(&self, channel: &Channel, courier: &mut Courier) -> Result<()> {
        let Some((notices, delivered)) = &courier.delivered else { return Ok(()) };
        let mut change = self.begin_as(Author::hub(channel.account_id)).await?;
        for notice in notices {
            change.db.delete::<Notice>(notice.id.clone()).await?;
        }
        if !delivered.deferred.is_empty() {
            change.defer_to(channel, &delivered.deferred, notices).await?;
        }
        change.commit().await?;
        let Delivered { complaint, new_chat_id, .. } = courier.delivered.take().unwrap_or_default().1;
        self.follow_moved_chat(channel, new_chat_id).await?;
        self.set_fault(channel, complaint).await
    }

    /// Writes only what is news, however often the channel is tried.
    pub(super) async fn set_fault(&self, channel: &Channel, message: Option<String>) -> Result<()> {
        let known: Option<ChannelFault> = self.store.read().await?.load(channel.id).await?;
        if known.as_ref().map(|known| &known.message) == message.as_ref() {
            return Ok(());
        }
        let Some(message) = message else {
            return Ok(self.store.write().await?.delete::<ChannelFault>(channel.id).await?);
        };
        tracing::warn!(channel_id = %channel.id, "notifications for the channel {:?} do not all arrive: {message}", channel.name);
        let since = known.map_or_else(|| self.now(), |known| known.since);
        Ok(self.store.write().await?.save(&ChannelFault { channel_id: channel.id, since, message }).await?)
    }

    pub(super) async fn send_notices(
        &self,
        channel: Arc<Channel>,
        notices: Vec<Notice>,
    ) -> Result<Delivered, Undelivered> {
        let destination = self.unseal_destination(channel.id, &channel.sealed).ok_or(UNREADABLE)?;
        let hub_url = self.alerting.couriers.public_url.get().unwrap_or(&channel.hub_url).clone();
        let message = Message { notices, hub_url, now: self.now() };
        let may_reach_private = channel.may_reach_private || self.security.allow_private_channels;
        let channel = Channel { may_reach_private, ..Arc::unwrap_or_clone(channel) };
        let outbound = self.security.outbound.clone();
        let sending = tokio::task::spawn_blocking(move || match channel.kind {
            ChannelKind::Smtp => mail::send(&outbound, &channel, &destination, &message),
            _ => http::send(&outbound, &channel, &destination, &message),
        });
        sending.await.map_err(|_| "the hub failed while sending")?
    }

    pub(crate) async fn prune_notices(&self) -> Result<()> {
        let dropped = self.store.write().await?.prune_notices(self.now() - GIVE_UP_AFTER).await?;
        if dropped > 0 {
            tracing::warn!("gave up on {dropped} notices that no channel took for a week");
        }
        Ok(())
    }
}
