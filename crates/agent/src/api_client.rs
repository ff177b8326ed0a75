//! The hub's API for its command line, which so reaches a hub as an agent does: by pin, private CA or proxy.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use anyhow::{Result, anyhow};
use fleetward_config::Settings;
use fleetward_wire::Token;
use serde_json::Value;

use crate::client::{Auth, Client, GATEWAY_ADVICE, Request};
use crate::config::{KEYS, Network};
use crate::state::StateDir;

const TIMEOUT: Duration = Duration::from_mins(2);
const MAX_RESPONSE_BYTES: u64 = 64 << 20;
const API_GATEWAY_ADVICE: &str = "Check the hub's address; if a gateway asks for a login, exempt the routes under /v1";

pub struct ApiClient {
    client: Client,
    auth: Auth,
}

impl ApiClient {
    /// `flags` are the agent's settings `hub_url`, `hub_pin` and `ca_file`.
    pub fn new<'a>(flags: impl IntoIterator<Item = (&'a str, String)>, token: Token) -> Result<Self> {
        let settings = Settings::from_sources(KEYS, None, BTreeMap::new())?.with_flags(flags);
        // No folder can be there, so no announced pin is read.
        let no_state = StateDir::at(Path::new("/nonexistent/fleetward"));
        Ok(Self { client: Client::new(&Network::read(&settings, &no_state)?)?, auth: Auth::plain(&token) })
    }

    /// Returns the status and the JSON of the hub's own response, whatever the status. A null body is none.
    pub fn call(&self, method: &str, path: &str, body: &Value) -> Result<(u16, Value)> {
        let request = if body.is_null() { Request::get(path) } else { Request::post(path, body) };
        let request = request.with_method(method.parse()?).with_auth(&self.auth);
        let response =
            self.client.send_once(&request.with_timeout(TIMEOUT).with_max_response_bytes(MAX_RESPONSE_BYTES));
        let outcome = response.and_then(|response| response.into_status_and_json());
        outcome.map_err(|failure| anyhow!(failure.to_string().replace(GATEWAY_ADVICE, API_GATEWAY_ADVICE)))
    }
}
