//! The token that the agent got by registering, as it is kept on disk.

use anyhow::Result;
use fleetward_wire::Token;
use serde::{Deserialize, Serialize};

use crate::state::StateDir;

const FILE: &str = "identity.json";
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
pub struct Identity {
    pub host_id: String,
    #[serde(with = "in_the_clear")]
    pub token: Token,
    /// The digest of the registration token that was spent, to tell a fresh one from it.
    registered_with: String,
}

impl Identity {
    pub fn new(host_id: String, token: Token, registration: &Token) -> Self {
        Self { host_id, token, registered_with: crate::hex(&registration.digest().0) }
    }

    pub fn came_from(&self, registration: &Token) -> bool {
        self.registered_with == crate::hex(&registration.digest().0)
    }

    pub fn load(state: &StateDir) -> Result<Option<Self>> {
        state.load(FILE, FORMAT)
    }

    pub fn save(&self, state: &StateDir) -> Result<()> {
        state.save(FILE, FORMAT, self)
    }
}

mod in_the_clear {
    use fleetward_wire::Token;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(token: &Token, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(token.expose_secret())
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Token, D::Error> {
        String::deserialize(deserializer).map(Token::from)
    }
}
