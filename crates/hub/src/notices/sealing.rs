//! A channel's address and secret are stored encrypted.

use fleetward_access::ChannelId;
use serde::{Deserialize, Serialize};

use crate::Hub;

const PURPOSE: &str = "channel";
pub(super) const UNREADABLE: &str =
    "its address and secret were saved under another FLEETWARD_SECRET_KEY: enter them again";

/// Has no `Debug`, so that it cannot slip into a log.
#[derive(Serialize, Deserialize)]
pub(super) struct Destination {
    pub url: String,
    pub secret: Option<String>,
}

impl Hub {
    pub(super) fn seal_destination(&self, id: ChannelId, destination: &Destination) -> Vec<u8> {
        self.secret_key.seal(PURPOSE, &id.to_string(), destination)
    }

    pub(super) fn unseal_destination(&self, id: ChannelId, sealed: &[u8]) -> Option<Destination> {
        self.secret_key.unseal(PURPOSE, &id.to_string(), sealed)
    }
}
