//! VictoriaMetrics over TLS, alone and behind vmauth, with a kept connection for each host.

use std::time::Duration;

use anyhow::Result;
use fleetward_wire::{Timestamp, Token, TokenPrefix};
use futures_util::future::try_join_all;
use hyper::Method;
use tempfile::TempDir;
use tokio::time::{Instant, sleep_until};
use tokio_rustls::TlsConnector;

use crate::client::Client;
use crate::process::Server;
use crate::victoria::{PeerTls, Victoria};

/// A host's lines at a time.
pub type Lines<'a> = &'a dyn Fn(usize, Timestamp) -> String;

pub struct Peer {
    pub name: &'static str,
    /// The load goes to the first.
    pub servers: Vec<Server>,
    hosts: Vec<(Client, Option<String>)>,
    tls: TlsConnector,
    _folder: TempDir,
}

impl Peer {
    /// It checks no token.
    pub async fn alone(tls: &PeerTls, hosts: usize) -> Result<Self> {
        let Victoria { server, folder } = Victoria::start_with(Some(tls)).await?;
        Self::connect("VictoriaMetrics", vec![server], folder, tls, vec![None; hosts]).await
    }

    /// The hop between the two is plain.
    pub async fn behind_vmauth(tls: &PeerTls, hosts: usize) -> Result<Self> {
        let tokens: Vec<_> = (0..hosts).map(|_| Token::mint(TokenPrefix::Host).expose_secret().to_owned()).collect();
        let victoria = Victoria::start().await?;
        let servers = vec![victoria.guard(Some(tls), &tokens).await?, victoria.server];
        let tokens = tokens.into_iter().map(Some).collect();
        Self::connect("vmauth and VictoriaMetrics", servers, victoria.folder, tls, tokens).await
    }

    async fn connect(
        name: &'static str,
        servers: Vec<Server>,
        folder: TempDir,
        tls: &PeerTls,
        tokens: Vec<Option<String>>,
    ) -> Result<Self> {
        let mut hosts = Vec::new();
        for token in tokens {
            hosts.push((Client::connect_with(Some(&tls.connector), servers[0].port).await?, token));
        }
        Ok(Self { name, servers, hosts, tls: tls.connector.clone(), _folder: folder })
    }

    /// Each host sends once an interval. Gives the number of requests, which all got a 2xx.
    pub async fn send(&mut self, lines: Lines<'_>, interval: Duration, lasts: Duration) -> Result<f64> {
        let start = Instant::now();
        let count = self.hosts.len() as u32;
        let rounds = (lasts.as_millis() / interval.as_millis()) as u32;
        let tls = Some(&self.tls);
        let port = self.servers[0].port;
        let hosts = self.hosts.iter_mut().enumerate().map(async |(host, (client, token))| {
            for round in 0..rounds {
                sleep_until(start + interval * round + interval * host as u32 / count).await;
                // They end each connection after about two minutes.
                if client.is_closed() {
                    *client = Client::connect_with(tls, port).await?;
                }
                client.send(Method::POST, "/write", token.as_deref(), lines(host, Timestamp::now())).await?;
            }
            anyhow::Ok(())
        });
        try_join_all(hosts).await?;
        Ok(f64::from(count * rounds))
    }
}
