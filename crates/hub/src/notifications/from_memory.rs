//! Notifications about the hub itself. They wait in memory, because the database may be what is wrong.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

use fleetward_access::ChannelId;
use fleetward_store::{Alert, Channel, Notification};
use parking_lot::Mutex;

use super::Notifications;
use super::outbox::backoff;
use crate::alert_log::{notification_of, wants};

/// For a channel that stays down. The oldest go first.
const MAX_WAITING: usize = 32;

#[derive(Default)]
pub(crate) struct MemoryOutbox(Mutex<HashMap<ChannelId, Queue>>);

#[derive(Default)]
struct Queue {
    waiting: Vec<Notification>,
    is_sending: bool,
    failures: u32,
    retry_at: Option<Instant>,
}

impl Notifications {
    pub(crate) fn queue_in_memory(&self, alert: &Alert) {
        let cache = self.core.cache();
        let mut queues = self.memory_outbox.0.lock();
        for channel in cache.alerts.channels.values().filter(|channel| wants(&cache, channel, alert)) {
            let waiting = &mut queues.entry(channel.id).or_default().waiting;
            waiting.push(notification_of(alert, channel.id, self.core.now()));
            waiting.drain(..waiting.len().saturating_sub(MAX_WAITING));
        }
    }

    pub(crate) fn send_from_memory(self: &Arc<Self>) {
        let cache = self.core.cache();
        self.memory_outbox.0.lock().retain(|id, queue| {
            let Some(channel) = cache.alerts.channels.get(id).filter(|it| it.enabled) else { return false };
            let is_due = !queue.is_sending && queue.retry_at.is_none_or(|at| at <= Instant::now());
            if is_due && !queue.waiting.is_empty() {
                queue.is_sending = true;
                tokio::spawn(self.clone().send_queue(channel.clone(), queue.waiting.clone()));
            }
            true
        });
    }

    async fn send_queue(self: Arc<Self>, channel: Arc<Channel>, mut notifications: Vec<Notification>) {
        let outcome = self.send_notifications(channel.clone(), notifications.clone()).await;
        let mut queues = self.memory_outbox.0.lock();
        let Some(queue) = queues.get_mut(&channel.id) else { return };
        queue.is_sending = false;
        match outcome {
            Ok(delivered) => {
                if let Some(remainder) = delivered.remainder {
                    notifications.truncate(remainder.sent);
                    queue.retry_at = Some(Instant::now() + remainder.pause);
                }
                queue.waiting.retain(|waiting| !notifications.contains(waiting));
                queue.failures = 0;
            }
            Err(failure) => {
                tracing::warn!(channel_id = %channel.id, "delivery of a notification about the hub failed, and will be retried: {}", failure.reason);
                let pause = backoff(queue.failures).max(failure.retry_after.unwrap_or_default());
                queue.retry_at = Some(Instant::now() + pause);
                queue.failures += 1;
            }
        }
    }
}
