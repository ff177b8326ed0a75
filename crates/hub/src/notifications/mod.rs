//! Notifications: channels, the outbox that feeds them, and the kinds of channel.

mod channel_edit;
mod channels;
mod destination;
mod form;
mod former;
mod from_memory;
mod http;
mod kinds;
mod outbox;
mod routing_edit;
mod saving;
mod template;
mod wording;

use std::sync::Arc;
use std::time::Duration;

pub use channel_edit::{ChannelEdit, ChannelExtras};
pub(crate) use channels::MAX_CHANNELS;
pub use channels::{ChannelView, TemplateView};
pub use form::{ChannelField, ChannelFieldName, ChannelForm, ChannelSecret};
use from_memory::MemoryOutbox;
use outbox::DeliveryWorkers;
pub use routing_edit::RoutingEdit;
pub use template::ContentType;

use crate::core::Core;
use crate::keys::Key;
use crate::outbound::{Limits, Outbound, Reach};

/// For an HTTP request, or for each step of an SMTP session.
const TIMEOUT: Duration = Duration::from_secs(15);

/// How one channel reaches the network.
struct Client {
    outbound: Outbound,
    may_reach_private: bool,
    /// To be kept out of errors.
    secrets: Vec<String>,
}

impl Client {
    fn limits(&self) -> Limits {
        let reach = if self.may_reach_private { Reach::NotLinkLocal } else { Reach::Internet };
        Limits { reach, timeout: TIMEOUT, max_response_bytes: 16 << 10, keeps_connections: false }
    }
}

/// A message has reached somebody.
#[derive(Default)]
struct Delivered {
    /// Which recipients did not get it, and why.
    partial_failure: Option<String>,
    /// Those of them whose server asked to try again later.
    deferred: Vec<String>,
    /// Where a Telegram chat has moved to.
    new_chat_id: Option<String>,
    /// Set if the later notifications did not go out, and stay in the outbox.
    remainder: Option<Remainder>,
}

#[derive(Clone, Copy)]
struct Remainder {
    /// How many notifications before it went out.
    sent: usize,
    /// How long it must wait.
    pause: Duration,
}

impl Delivered {
    fn only_first(count: usize, pause: Duration) -> Self {
        Self { remainder: Some(Remainder { sent: count, pause }), ..Self::default() }
    }
}

/// Why a message was not delivered. It holds no secret.
struct Undelivered {
    reason: String,
    retry_after: Option<Duration>,
}

impl<T: Into<String>> From<T> for Undelivered {
    fn from(reason: T) -> Self {
        Self { reason: reason.into(), retry_after: None }
    }
}

pub(crate) struct Notifications {
    core: Arc<Core>,
    delivery: DeliveryWorkers,
    memory_outbox: MemoryOutbox,
    secret_key: Key,
}

impl Notifications {
    pub fn new(core: &Arc<Core>, secret_key: Key) -> Arc<Self> {
        Arc::new(Self {
            core: core.clone(),
            delivery: DeliveryWorkers::default(),
            memory_outbox: MemoryOutbox::default(),
            secret_key,
        })
    }
}
