//! Notices: channels, the outbox that feeds them, and the six ways to send.

mod channel_edit;
mod channels;
mod former;
mod from_memory;
mod http;
mod mail;
mod mail_login;
mod outbox;
mod sealing;
mod wording;

use std::time::Duration;

pub use channel_edit::ChannelEdit;
pub use channels::ChannelView;
use fleetward_store::Channel;
pub(crate) use from_memory::MemoryOutbox;
pub(crate) use outbox::Couriers;

pub(crate) use crate::outbound::addresses::looks_private;
use crate::outbound::{Limits, Reach};

/// For a request, or for each step of a mail.
const TIMEOUT: Duration = Duration::from_secs(15);

fn limits_of(channel: &Channel) -> Limits {
    let reach = if channel.may_reach_private { Reach::NotLinkLocal } else { Reach::Internet };
    Limits { reach, timeout: TIMEOUT, max_response_bytes: 16 << 10, keeps_connections: false }
}

/// A message has reached somebody.
#[derive(Default)]
struct Delivered {
    /// Which recipients did not get it, and why.
    complaint: Option<String>,
    /// Those of them whose server asked to try again later.
    deferred: Vec<String>,
    /// Where a Telegram chat has moved to.
    new_chat_id: Option<String>,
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
