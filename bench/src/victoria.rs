//! VictoriaMetrics and vmauth from Debian, with their default tuning.

use std::fmt::Write;
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use fleetward_series::Sample;
use rustls::{ClientConfig, RootCertStore};
use serde_json::json;
use tempfile::TempDir;
use tokio_rustls::TlsConnector;

use crate::client::Client;
use crate::process::{Server, free_port, scratch_folder};
use crate::readings::{influx_line, sample, zone_of};

const LINES_A_REQUEST: usize = 2_000;
const BYTES_A_REQUEST: usize = 4 << 20;

pub struct Victoria {
    pub server: Server,
    pub folder: TempDir,
}

/// A certificate for a peer, and a client that trusts it.
pub struct PeerTls {
    folder: TempDir,
    pub connector: TlsConnector,
}

impl PeerTls {
    /// P-256 and X25519, as between the agent and the hub.
    pub fn generate() -> Result<Self> {
        let key = rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256)?;
        let certificate = rcgen::CertificateParams::new(["localhost".to_owned()])?.self_signed(&key)?;
        let folder = scratch_folder()?;
        std::fs::write(folder.path().join("cert"), certificate.pem())?;
        std::fs::write(folder.path().join("key"), key.serialize_pem())?;
        let mut roots = RootCertStore::empty();
        roots.add(certificate.der().clone())?;
        #[allow(deprecated, reason = "the provider that the hub uses")]
        let mut provider = rustls::crypto::ring::default_provider();
        provider.kx_groups = vec![rustls::crypto::ring::kx_group::X25519];
        let config = ClientConfig::builder_with_provider(Arc::new(provider));
        let config = config.with_safe_default_protocol_versions()?.with_root_certificates(roots).with_no_client_auth();
        Ok(Self { folder, connector: Arc::new(config).into() })
    }
}

async fn start(program: &str, tls: Option<&PeerTls>, flags: &[String]) -> Result<Server> {
    let port = free_port()?;
    let mut command = Command::new(program);
    command.arg(format!("-httpListenAddr=127.0.0.1:{port}")).arg("-loggerLevel=ERROR").args(flags);
    if let Some(folder) = tls.map(|tls| tls.folder.path().display()) {
        command.args(["-tls".to_owned(), format!("-tlsCertFile={folder}/cert"), format!("-tlsKeyFile={folder}/key")]);
    }
    Server::start_with(tls.map(|tls| &tls.connector), &mut command, port, "/health").await
}

impl Victoria {
    pub async fn start() -> Result<Self> {
        Self::start_with(None).await
    }

    pub async fn start_with(tls: Option<&PeerTls>) -> Result<Self> {
        let folder = scratch_folder()?;
        let flags = [format!("-storageDataPath={}/data", folder.path().display()), "-retentionPeriod=2y".into()];
        Ok(Self { server: start("victoria-metrics", tls, &flags).await?, folder })
    }

    /// vmauth in front of this server, with one user for each token.
    pub async fn guard(&self, tls: Option<&PeerTls>, tokens: &[String]) -> Result<Server> {
        let mut config = String::from("users:\n");
        for token in tokens {
            writeln!(config, "- {{bearer_token: {token}, url_prefix: 'http://127.0.0.1:{}'}}", self.server.port)?;
        }
        let path = self.folder.path().join("vmauth.yaml");
        std::fs::write(&path, config)?;
        start("vmauth", tls, &[format!("-auth.config={}", path.display())]).await
    }

    pub async fn import(&self, host: usize, mut samples: impl Iterator<Item = Sample>) -> Result<()> {
        let mut client = Client::connect(self.server.port).await?;
        loop {
            let lines: String =
                samples.by_ref().take(LINES_A_REQUEST).map(|sample| influx_line(host, &sample)).collect();
            if lines.is_empty() {
                return Ok(());
            }
            client.post("/write", lines).await?;
        }
    }

    /// Each host's CPU use at these times, in the JSON format, which loads far faster than lines do.
    pub async fn import_cpu(&self, hosts: usize, times: impl Iterator<Item = i64>) -> Result<()> {
        let times: Vec<_> = times.collect();
        let mut client = Client::connect(self.server.port).await?;
        let mut lines = String::new();
        let timestamps = json!(times).to_string();
        for host in 0..hosts {
            let metric = json!({ "__name__": "node_cpu_pct", "host": format!("host-{host}"), "zone": zone_of(host) });
            let values: Vec<_> = times.iter().map(|at_ms| sample(host, *at_ms).readings[0]).collect();
            let values = serde_json::to_string(&values)?;
            writeln!(lines, r#"{{"metric":{metric},"values":{values},"timestamps":{timestamps}}}"#)?;
            if lines.len() >= BYTES_A_REQUEST || host + 1 == hosts {
                client.post("/api/v1/import", std::mem::take(&mut lines)).await?;
            }
        }
        Ok(())
    }

    /// Has it merge what it was sent into its smallest and fastest form.
    pub async fn settle(&self) -> Result<()> {
        let mut client = Client::connect(self.server.port).await?;
        for path in ["/internal/force_flush", "/internal/force_merge"] {
            tokio::time::sleep(Duration::from_secs(2)).await;
            client.get(path).await?;
        }
        loop {
            tokio::time::sleep(Duration::from_secs(2)).await;
            if self.metric("vm_active_force_merges").await? == 0.0 {
                return Ok(());
            }
        }
    }

    /// The sum of its own metrics whose lines start so.
    pub async fn metric(&self, prefix: &str) -> Result<f64> {
        let page = Client::connect(self.server.port).await?.get("/metrics").await?;
        let lines = str::from_utf8(&page)?.lines().filter(|line| line.starts_with(prefix));
        Ok(lines.filter_map(|line| line.rsplit(' ').next()?.parse::<f64>().ok()).sum())
    }
}
