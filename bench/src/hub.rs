//! A hub's data directory with a fleet in it, and the real program on top.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result};
use fleetward_access::{CredentialId, CredentialKind, HostId};
use fleetward_hub::{Clock, History, HistoryOptions, Retention, import_history};
use fleetward_series::Sample;
use fleetward_store::{Account, Binding, Credential, Host, Location, Store};
use fleetward_wire::{HostKey, Timestamp, Token, TokenDigest, TokenPrefix};
use hyper::Method;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::client::Client;
use crate::process::{Server, built, free_port, scratch_folder};

pub struct Fleet {
    folder: TempDir,
    password: Token,
    /// Host `n` has the id `n + 1`.
    pub tokens: Vec<String>,
}

/// Made from the token, so that the load needs no list of keys. A real key is random.
pub fn key_of(token: TokenDigest) -> HostKey {
    HostKey::from_seed(token.0)
}

impl Fleet {
    /// Adds one host through the API, and the others as copies of its rows, which is far quicker.
    pub async fn create(hosts: usize) -> Result<Self> {
        let mut fleet = Self { folder: scratch_folder()?, password: Token::random(), tokens: Vec::new() };
        let hub = fleet.start(|_| {}).await?;
        let response = fleet.log_in(&hub).await?.post("/api/hosts", json!({ "name": "host-0" }).to_string()).await?;
        let token = serde_json::from_slice::<Value>(&response)?["token"].as_str().context("no token")?.to_owned();
        fleet.tokens.push(token);
        drop(hub);

        let store = fleet.open().await?;
        let mut db = store.begin().await?;
        let host: Host = db.load(HostId(1)).await?.context("the first host is missing")?;
        let mut found = Vec::new();
        db.for_each(|credential: Credential| found.push(credential)).await?;
        let credential = found.iter().find(|found| found.kind == CredentialKind::Host).context("no host token")?;
        for index in 1..hosts {
            let id = HostId(index as i64 + 1);
            let token = Token::mint(TokenPrefix::Host);
            db.save(&Host { id, name: format!("host-{index}"), ..host.clone() }).await?;
            let host_id = Some(id);
            let digest = token.digest();
            db.save(&Credential { id: CredentialId::random(), host_id, digest, ..credential.clone() }).await?;
            fleet.tokens.push(token.expose_secret().to_owned());
        }
        db.commit().await?;
        store.close().await;
        Ok(fleet)
    }

    /// Adds one API token through the API, and the others as copies of its row.
    pub async fn add_api_tokens(&self, count: usize) -> Result<()> {
        let hub = self.start(|_| {}).await?;
        add_api_token(&mut self.log_in(&hub).await?, "first").await?;
        drop(hub);
        self.rewrite(CredentialKind::Api, |tokens| {
            let first = tokens[0].clone();
            tokens.resize_with(count, || {
                let digest = Token::mint(TokenPrefix::Api).digest();
                Credential { id: CredentialId::random(), digest, ..first.clone() }
            });
        })
        .await
    }

    /// Binds each host's token to a key of its own.
    pub async fn bind(&self) -> Result<()> {
        self.rewrite(CredentialKind::Host, |tokens| {
            for token in tokens {
                let key = key_of(token.digest).public();
                let rotated_at = token.created_at;
                token.binding = Some(Box::new(Binding { key, rotations: 0, rotated_at, next: None, leaked: None }));
            }
        })
        .await
    }

    async fn rewrite(&self, kind: CredentialKind, change: impl FnOnce(&mut Vec<Credential>)) -> Result<()> {
        let store = self.open().await?;
        let mut db = store.begin().await?;
        let mut tokens = Vec::new();
        db.for_each(|credential: Credential| tokens.push(credential)).await?;
        tokens.retain(|token| token.kind == kind);
        change(&mut tokens);
        db.save_all(&tokens).await?;
        db.commit().await?;
        store.close().await;
        Ok(())
    }

    pub async fn start(&self, adjust: impl FnOnce(&mut Command)) -> Result<Server> {
        self.start_on(free_port()?, adjust).await
    }

    pub async fn start_on(&self, port: u16, adjust: impl FnOnce(&mut Command)) -> Result<Server> {
        let mut command = Command::new(built("fleetward")?);
        command.args(["serve", "--no-local-agent", "--listen", &format!("127.0.0.1:{port}"), "--data-dir"]);
        command.arg(self.data_folder()).env_clear();
        command.env("FLEETWARD_ADMIN_USERNAME", "bench").env("FLEETWARD_ADMIN_PASSWORD", self.password.expose_secret());
        adjust(&mut command);
        Server::start(&mut command, port, "/readyz").await
    }

    pub async fn log_in(&self, hub: &Server) -> Result<Client> {
        let mut client = Client::connect(hub.port).await?;
        let login = json!({ "username": "bench", "password": self.password.expose_secret() });
        client.post("/api/login", login.to_string()).await?;
        Ok(client)
    }

    fn data_folder(&self) -> PathBuf {
        self.folder.path().join("data")
    }

    async fn open(&self) -> Result<Store> {
        Ok(Store::open(&Location::Sqlite(self.data_folder().join("fleetward.db"))).await?)
    }

    /// The sizes of the database and of its write-ahead log.
    pub fn file_bytes(&self) -> [f64; 2] {
        let size = |name| self.data_folder().join(name).metadata().map_or(0.0, |file| file.len() as f64);
        ["fleetward.db", "fleetward.db-wal"].map(size)
    }

    /// Does what the kernel does with pages that have been dirty for a while.
    pub fn write_back(&self) -> Result<()> {
        for file in std::fs::read_dir(self.data_folder())? {
            // The hub may just have removed it.
            if let Ok(file) = std::fs::File::open(file?.path()) {
                file.sync_data()?;
            }
        }
        Ok(())
    }

    /// Writes compacted blocks, as the hub does with each day's samples.
    pub async fn import<S>(&self, hosts: usize, samples_of: impl Fn(usize) -> S) -> Result<()>
    where
        S: Iterator<Item = Sample> + Send,
    {
        let store = self.open().await?;
        for host in 0..hosts {
            let mut db = store.begin().await?;
            import_history(&mut db, host as i64 + 1, samples_of(host), Retention::default(), Timestamp::now()).await?;
            db.commit().await?;
        }
        store.close().await;
        Ok(())
    }

    /// Stores a sample of each host at each time, by the path of reports: journal, pages and then blocks.
    pub async fn journal(&self, times: impl Iterator<Item = i64>, sample_of: fn(usize, i64) -> Sample) -> Result<()> {
        let store = self.open().await?;
        let options = HistoryOptions { flush_every: Some(Duration::from_millis(10)), ..HistoryOptions::default() };
        let history = History::start(store.clone(), Clock::default(), options).await?;
        for at_ms in times {
            for host in 0..self.tokens.len() {
                history.append(host as i64 + 1, vec![sample_of(host, at_ms)]).await?;
            }
            // Compaction must keep up, or the pages would not be as a running hub has them.
            tokio::time::sleep(Duration::from_millis(40)).await;
        }
        history.stop().await;
        drop(history);
        store.close().await;
        Ok(())
    }

    pub async fn label(&self, name: &str, value_of: fn(usize) -> String) -> Result<()> {
        let store = self.open().await?;
        let mut db = store.begin().await?;
        let mut hosts = Vec::new();
        db.for_each(|host: Host| hosts.push(host)).await?;
        for host in &mut hosts {
            host.labels = BTreeMap::from([(name.to_owned(), value_of(host.id.0 as usize - 1))]).try_into()?;
        }
        db.save_all(&hosts).await?;
        db.commit().await?;
        store.close().await;
        Ok(())
    }

    pub async fn keep_rollups_for(&self, days: u32) -> Result<()> {
        let store = self.open().await?;
        let mut db = store.begin().await?;
        let mut accounts = Vec::new();
        db.for_each(|account: Account| accounts.push(account)).await?;
        accounts.iter_mut().for_each(|account| account.settings.rollup_retention_days = days);
        db.save_all(&accounts).await?;
        db.commit().await?;
        store.close().await;
        Ok(())
    }

    /// Compacts all that a stopped hub left, in this process.
    pub async fn finish_compaction(&self) -> Result<()> {
        let store = self.open().await?;
        History::start(store.clone(), Clock::default(), HistoryOptions::default()).await?.maintain().await?;
        store.close().await;
        Ok(())
    }
}

/// The number of points in a host's chart.
pub async fn chart_points(client: &mut Client, host: usize, query: &str) -> Result<usize> {
    let response = client.get(&format!("/api/hosts/{}/metrics?{query}", host + 1)).await?;
    Ok(serde_json::from_slice::<Value>(&response)?["points"].as_array().context("no points")?.len())
}

/// The settings that the hub's own install command gives an agent.
pub async fn agent_settings(owner: &mut Client, hub: &Server) -> Result<[(&'static str, String); 2]> {
    let request = json!({ "hub_url": format!("http://127.0.0.1:{}", hub.port) });
    let command: Value = serde_json::from_slice(&owner.post("/api/install/command", request.to_string()).await?)?;
    let pin = command["hub_pin"].as_str().context("the install command has no pin")?;
    Ok([("hub_url", format!("https://127.0.0.1:{}", hub.port)), ("hub_pin", pin.to_owned())])
}

/// One of the hub's figures about itself, by its name after `fleetward_hub_`.
pub async fn own_metric(port: u16, token: &str, name: &str) -> Result<f64> {
    let page = Client::connect(port).await?.send(Method::GET, "/metrics", Some(token), String::new()).await?;
    let prefix = format!("fleetward_hub_{name} ");
    let value = str::from_utf8(&page)?.lines().find_map(|line| line.strip_prefix(&prefix));
    Ok(value.with_context(|| format!("the hub has no metric {prefix}"))?.parse()?)
}

pub async fn api_token(owner: &mut Client, scopes: &[&str]) -> Result<String> {
    let created = owner.post("/api/security/tokens", json!({ "scopes": scopes }).to_string()).await?;
    Ok(serde_json::from_slice::<Value>(&created)?["token"].as_str().context("no token")?.to_owned())
}

pub async fn add_api_token(client: &mut Client, name: &str) -> Result<()> {
    let body = json!({ "name": name, "scopes": ["monitoring:read"] });
    client.post("/api/security/tokens", body.to_string()).await.map(drop)
}
