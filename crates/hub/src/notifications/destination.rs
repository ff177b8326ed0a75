//! A channel's address and secret are stored encrypted.

use fleetward_access::ChannelId;
use fleetward_store::Channel;
use serde::{Deserialize, Serialize};
use url::Url;

use super::Notifications;
use crate::Result;

const PURPOSE: &str = "channel";
pub(super) const UNREADABLE: &str =
    "its address and secret were saved under another FLEETWARD_SECRET_KEY: enter them again";

/// Has no `Debug`, so that it cannot slip into a log.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Destination {
    pub url: String,
    pub secret: Option<String>,
}

impl Destination {
    pub fn parsed_url(&self) -> Result<Url, &'static str> {
        Url::parse(&self.url).map_err(|_| "its URL is invalid")
    }
}

impl Notifications {
    /// Whether two states of one channel send to the same URL, whatever their secrets.
    pub(crate) fn have_same_url(&self, one: &Channel, other: &Channel) -> bool {
        let url_of = |channel: &Channel| self.decrypt_destination(channel.id, &channel.sealed).map(|it| it.url);
        url_of(one) == url_of(other)
    }

    pub(super) fn encrypt_destination(&self, id: ChannelId, destination: &Destination) -> Vec<u8> {
        self.secret_key.encrypt(PURPOSE, &id.to_string(), destination)
    }

    pub(super) fn decrypt_destination(&self, id: ChannelId, sealed: &[u8]) -> Option<Destination> {
        self.secret_key.decrypt(PURPOSE, &id.to_string(), sealed)
    }
}
