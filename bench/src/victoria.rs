//! VictoriaMetrics and vmauth from Debian, with their default tuning.

use std::fmt::Write;
use std::process::Command;
use std::time::Duration;

use anyhow::Result;
use fleetward_series::Sample;
use tempfile::TempDir;

use crate::client::Client;
use crate::process::{Server, free_port, scratch_folder};
use crate::readings::influx_line;

const LINES_A_REQUEST: usize = 20_000;

pub struct Victoria {
    pub server: Server,
    pub folder: TempDir,
}

async fn start(program: &str, flags: &[String]) -> Result<Server> {
    let port = free_port()?;
    let mut command = Command::new(program);
    command.arg(format!("-httpListenAddr=127.0.0.1:{port}")).arg("-loggerLevel=ERROR").args(flags);
    Server::start(&mut command, port, "/health").await
}

impl Victoria {
    pub async fn start() -> Result<Self> {
        let folder = scratch_folder()?;
        let flags = [format!("-storageDataPath={}/data", folder.path().display()), "-retentionPeriod=2y".into()];
        Ok(Self { server: start("victoria-metrics", &flags).await?, folder })
    }

    /// vmauth in front of this server, with one user for each token.
    pub async fn guard(&self, tokens: &[String]) -> Result<Server> {
        let mut config = String::from("users:\n");
        for token in tokens {
            writeln!(config, "- {{bearer_token: {token}, url_prefix: 'http://127.0.0.1:{}'}}", self.server.port)?;
        }
        let path = self.folder.path().join("vmauth.yaml");
        std::fs::write(&path, config)?;
        start("vmauth", &[format!("-auth.config={}", path.display())]).await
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
