//! A payload's secrets must reach the agent, through whichever hub it asks, and must not be in the database.

use fleetward_access::CommandId;
use serde_json::Value;

use super::Commands;

const PURPOSE: &str = "command payload";

impl Commands {
    pub(super) fn encrypt_payload(&self, id: CommandId, payload: &Value) -> Vec<u8> {
        self.secret_key.encrypt(PURPOSE, &id.to_string(), payload)
    }

    /// `None` if the secret key has changed since.
    pub(super) fn decrypt_payload(&self, id: CommandId, sealed: Vec<u8>) -> Option<Value> {
        self.secret_key.decrypt(PURPOSE, &id.to_string(), &sealed)
    }
}
