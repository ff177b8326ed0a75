//! Ready-made ways to start an agent. Every value is checked first, so none can break out of its quotes.

use fleetward_hub::{Error, Result, check_host_name};
use fleetward_wire::Token;
use schemars::JsonSchema;
use serde::Serialize;

use crate::http::parse_public_url;

#[derive(Serialize, JsonSchema)]
pub struct AgentSetup {
    id: &'static str,
    title: &'static str,
    /// Absent for a command.
    file_name: Option<&'static str>,
    content: String,
    note: &'static str,
}

pub struct SetupValues {
    hub_url: String,
    host_name: String,
    token: Token,
}

impl SetupValues {
    pub fn new(hub_url: &str, host_name: &str, token: Token) -> Result<Self> {
        let url = parse_public_url(hub_url).map_err(|error| Error::invalid(format!("hub_url: {error}")))?;
        let text = token.expose_secret();
        if text.is_empty() || !text.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c)) {
            return Err(Error::invalid("token must be made of A-Z a-z 0-9 _ -"));
        }
        Ok(Self {
            hub_url: url.as_str().trim_end_matches('/').to_owned(),
            host_name: check_host_name(host_name)?,
            token,
        })
    }

    pub fn setups(&self) -> Vec<AgentSetup> {
        vec![self.compose(), self.shell()]
    }

    fn compose(&self) -> AgentSetup {
        let Self { hub_url, host_name, token } = self;
        let token = token.expose_secret();
        let content = format!(
            r#"services:
  fleetward-agent:
    image: fleetward-agent
    restart: unless-stopped
    network_mode: host
    environment:
      FLEETWARD_HUB_URL: "{hub_url}"
      FLEETWARD_NAME: "{host_name}"
      FLEETWARD_TOKEN: "{token}"
      FLEETWARD_STATE_DIR: /data
    volumes:
      - /:/host:ro,rslave
      - fleetward-agent:/data
volumes:
  fleetward-agent:
"#
        );
        let note = "Save it on the host where only you can read it, then run: docker compose up -d";
        AgentSetup { id: "compose", title: "Docker Compose", file_name: Some("compose.yaml"), content, note }
    }

    fn shell(&self) -> AgentSetup {
        let (hub_url, token) = (&self.hub_url, self.token.expose_secret());
        let content = format!("FLEETWARD_HUB_URL='{hub_url}' FLEETWARD_TOKEN='{token}' fleetward-agent run");
        let note = "For a host that has the fleetward-agent program.";
        AgentSetup { id: "shell", title: "Shell", file_name: None, content, note }
    }
}
