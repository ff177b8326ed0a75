//! A hub that is reached over its API, with a token.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::Args;
use fleetward_agent::ApiClient;
use fleetward_config::{clean, read_secret_file};
use fleetward_wire::Token;
use secrecy::ExposeSecret;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::http::NO_SUCH_ROUTE;

const TOKEN_VARIABLE: &str = "FLEETWARD_API_TOKEN";

/// Only a flag turns to another hub. The agent's variables may be set on a hub's own machine.
#[derive(Args)]
#[command(next_help_heading = "Remote hub")]
pub struct RemoteFlags {
    /// Work on the hub at this URL, with the token in FLEETWARD_API_TOKEN or --token-file
    #[arg(long, alias = "hub", global = true, value_name = "URL", conflicts_with_all = ["account", "data_dir", "database_url"])]
    hub_url: Option<String>,
    /// Read the API token from this file
    #[arg(long, global = true, value_name = "FILE", requires = "hub_url")]
    token_file: Option<PathBuf>,
    /// Trust the hub's own TLS key, as `fleetward tls show` prints it [env: FLEETWARD_HUB_PIN]
    #[arg(long, global = true, value_name = "PIN", requires = "hub_url")]
    hub_pin: Option<String>,
    /// Trust this certificate authority [env: FLEETWARD_CA_FILE]
    #[arg(long, global = true, value_name = "FILE", requires = "hub_url")]
    ca_file: Option<String>,
}

pub struct Remote(ApiClient);

/// The hub's own words for why it refused.
#[derive(Debug)]
pub struct Refusal {
    pub status: u16,
    pub detail: String,
}

impl std::fmt::Display for Refusal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.detail)
    }
}

impl std::error::Error for Refusal {}

impl RemoteFlags {
    /// `None` if the command is for the data directory.
    pub fn connect(self) -> Result<Option<Remote>> {
        let Some(hub_url) = self.hub_url else { return Ok(None) };
        let token = match &self.token_file {
            Some(file) => read_secret_file(file)?.value.expose_secret().to_owned(),
            None => clean(&std::env::var(TOKEN_VARIABLE).unwrap_or_default()).to_owned(),
        };
        if Token::from(token.clone()).is_identity_token() {
            bail!("this is an identity token: exchange it for an API token first, at /v1/token-exchange");
        }
        if token.is_empty() {
            bail!("--hub-url needs an API token: set {TOKEN_VARIABLE}, or give --token-file");
        }
        let variable = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
        let (pin, ca_file) = match (self.hub_pin, self.ca_file) {
            (None, None) => (variable("FLEETWARD_HUB_PIN"), variable("FLEETWARD_CA_FILE")),
            given => given,
        };
        let settings = [("hub_url", Some(hub_url)), ("hub_pin", pin), ("ca_file", ca_file)];
        let settings = settings.into_iter().filter_map(|(key, value)| Some((key, value?)));
        Ok(Some(Remote(ApiClient::new(settings, token.into())?)))
    }
}

impl Remote {
    /// A null body is none, and so is a null response.
    pub fn call<T: DeserializeOwned>(&self, method: &str, path: &str, body: &Value) -> Result<T> {
        let (status, response) = self.0.call(method, path, body)?;
        if let Some(detail) = response["detail"].as_str().filter(|_| status >= 400) {
            if detail == NO_SUCH_ROUTE {
                bail!("the hub has no such route. Give --hub-url without /v1, and check that the hub is up to date");
            }
            return Err(Refusal { status, detail: detail.replace(char::is_control, " ") }.into());
        }
        serde_json::from_value(response).context("the hub's response cannot be read; it may be of another version")
    }

    /// Every page.
    pub fn list<T: DeserializeOwned>(&self, path: &str, filter: &[(&str, &str)]) -> Result<Vec<T>> {
        let mut items = Vec::new();
        let mut cursor = String::new();
        loop {
            let query = serde_urlencoded::to_string([filter, &[("limit", "1000"), ("cursor", &cursor)]].concat())?;
            let mut page: Value = self.call("GET", &format!("{path}?{query}"), &Value::Null)?;
            items.extend(serde_json::from_value::<Vec<T>>(page["items"].take())?);
            let Some(next) = page["next_cursor"].as_str() else { return Ok(items) };
            cursor = next.to_owned();
        }
    }
}
