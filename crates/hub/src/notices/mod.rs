//! Notices: channels, the outbox that feeds them, and the six ways to send.

mod channel_edit;
mod channels;
mod former;
mod http;
mod mail;
mod network;
mod outbox;
mod sealing;
mod wording;

use std::time::Duration;

pub use channel_edit::ChannelEdit;
pub use channels::ChannelView;
pub(crate) use network::looks_private;
pub(crate) use outbox::Couriers;

/// Why a message was not delivered. It quotes neither the address nor the answer, since both may hold secrets.
struct Undelivered {
    reason: String,
    retry_after: Option<Duration>,
}

impl<T: Into<String>> From<T> for Undelivered {
    fn from(reason: T) -> Self {
        Self { reason: reason.into(), retry_after: None }
    }
}
