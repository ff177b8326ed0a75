//! A payload's secrets must reach the agent, through whichever hub it asks, and must not be in the database.

use fleetward_access::CommandId;
use serde_json::Value;

use crate::Hub;

const PURPOSE: &str = "command payload";

impl Hub {
    pub(super) fn seal_payload(&self, id: CommandId, payload: &Value) -> Vec<u8> {
        self.secret_key.seal(PURPOSE, &id.to_string(), payload)
    }

    /// `None` if the secret key has changed since.
    pub(super) fn unseal_payload(&self, id: CommandId, sealed: Vec<u8>) -> Option<Value> {
        self.secret_key.unseal(PURPOSE, &id.to_string(), &sealed)
    }
}
