//! The agent's own credential and client code, in the test's process, one report at a time.

use std::fs;
use std::path::PathBuf;

use fleetward_agent::parts::{Client, Config, Credential, Failure};
use tempfile::TempDir;

use super::*;

pub struct AgentLogic {
    folder: TempDir,
    pub name: String,
    credential: Credential,
    pub client: Client,
}

impl AgentLogic {
    /// With `harden`, and whatever else `settings` has.
    pub fn new(name: &str, token: &str, mut settings: Value) -> Self {
        let folder = TempDir::new().unwrap();
        for (key, value) in [("name", name), ("token", token), ("state_dir", "state"), ("harden", "true")] {
            settings[key] = json!(value);
        }
        let lines = settings.as_object().unwrap().iter().map(|(key, value)| format!("{key}: {value}\n"));
        fs::write(folder.path().join("agent.yaml"), lines.collect::<String>()).unwrap();
        let (credential, client) = Self::boot(&folder);
        Self { folder, name: name.to_owned(), credential, client }
    }

    /// Registered, and past its first report.
    pub async fn enroll(owner: &Api, name: &str, settings: Value) -> (i64, Self) {
        let mut agent = Self::new(name, &owner.registration_token(json!({})).await.1, settings);
        agent.report(json!({ "load5": 1 })).unwrap();
        (owner.host_named(name).await.unwrap()["id"].as_i64().unwrap(), agent)
    }

    fn boot(folder: &TempDir) -> (Credential, Client) {
        let config = Config::load(Some(folder.path().join("agent.yaml"))).unwrap();
        (Credential::load(&config).unwrap(), Client::new(&config.network).unwrap())
    }

    pub fn restart(&mut self) {
        (self.credential, self.client) = Self::boot(&self.folder);
    }

    pub fn state_dir(&self) -> PathBuf {
        self.folder.path().join("state")
    }

    pub fn token(&self) -> String {
        self.credential.activate(&self.client).unwrap().expose_secret().to_owned()
    }

    /// A client of its own with the token that is in force now, for this hub or another one.
    pub fn copy_for(&self, hub_url: &str) -> AgentCopy {
        let mut network = Config::load(Some(self.folder.path().join("agent.yaml"))).unwrap().network;
        network.hub_url = hub_url.replace("http:", "https:");
        let client = Client::new(&network).unwrap();
        let token = self.credential.activate(&client).unwrap();
        AgentCopy { client, token, name: self.name.clone() }
    }

    /// One round of the agent's sender.
    pub fn report(&mut self, report: Value) -> Result<(), Failure> {
        self.send(report, false)
    }

    /// As if the hub's response had asked for a rotation, which then precedes a later report.
    pub fn report_and_plan_rotation(&mut self, report: Value) -> Result<(), Failure> {
        self.send(report, true)
    }

    fn send(&mut self, report: Value, plans_rotation: bool) -> Result<(), Failure> {
        tokio::task::block_in_place(|| {
            let token = self.credential.token(&self.client)?;
            let mut outcome = self.client.deliver(&token, &self.name, &[report.to_string()]);
            if let Ok(delivered) = &mut outcome {
                delivered.asks_to_rotate |= plans_rotation;
            }
            self.credential.record_outcome(&outcome);
            outcome.map(drop)
        })
    }

    pub fn fetch_policy(&self) {
        tokio::task::block_in_place(|| self.client.policy(&self.token().into())).unwrap();
    }
}

/// Holds an agent's token and key as they were at one moment.
#[derive(Clone)]
pub struct AgentCopy {
    client: Client,
    token: fleetward_wire::Token,
    name: String,
}

impl AgentCopy {
    pub fn report(&self) -> Result<(), Failure> {
        let report = json!({ "cpu_pct": 1 }).to_string();
        tokio::task::block_in_place(|| self.client.deliver(&self.token, &self.name, &[report]).map(drop))
    }
}

/// The settings that the hub's install command gives an agent.
pub async fn pinned_settings(owner: &Api) -> Value {
    let command = owner.post("/api/install/command", json!({})).await.expect(200);
    json!({ "hub_url": owner.url.replace("http:", "https:"), "hub_pin": command["hub_pin"] })
}
