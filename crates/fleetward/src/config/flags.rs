//! The options that have a flag.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::Args;

pub(super) const DEFAULT_DATA_DIR: &str = "./fleetward-data";
const PACKAGED_CONFIG: &str = "/etc/fleetward/hub.yaml";

/// Where the data is. Every command takes these.
#[derive(Args, Default)]
#[command(next_help_heading = "Data")]
pub struct DataFlags {
    /// A YAML file of options [default, except for serve: /etc/fleetward/hub.yaml, if no other hub is named or found]
    #[arg(long, global = true, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// The folder for the database and keys [default: ./fleetward-data]
    #[arg(long, global = true, value_name = "FOLDER")]
    pub(super) data_dir: Option<String>,
    /// Use PostgreSQL. If the URL contains a password, set FLEETWARD_DATABASE_URL instead
    #[arg(long, global = true, value_name = "URL")]
    pub(super) database_url: Option<String>,
}

impl DataFlags {
    /// Turns to the package's config if nothing else leads to a hub.
    pub fn or_packaged(self) -> Result<Self> {
        let variables = ["FLEETWARD_DATA_DIR", "FLEETWARD_DATABASE_URL", "FLEETWARD_DATABASE_URL_FILE"];
        let has_variable = variables.iter().any(|name| std::env::var_os(name).is_some_and(|value| !value.is_empty()));
        let has_flag = self.config.is_some() || self.data_dir.is_some() || self.database_url.is_some();
        if has_flag || has_variable || Path::new(DEFAULT_DATA_DIR).exists() {
            return Ok(self);
        }
        match std::fs::File::open(PACKAGED_CONFIG) {
            Ok(_) => Ok(Self { config: Some(PACKAGED_CONFIG.into()), ..self }),
            Err(error) if error.kind() == std::io::ErrorKind::PermissionDenied => {
                bail!("cannot read {PACKAGED_CONFIG}: run this with sudo, or name another hub with --data-dir")
            }
            Err(_) => Ok(self),
        }
    }
}

#[derive(Args, Default)]
pub struct ServeFlags {
    /// The address to listen on [default: 0.0.0.0:8090]
    #[arg(long, value_name = "ADDRESS")]
    pub(super) listen: Option<String>,
    /// A second address to listen on, which serves only agents and their installers
    #[arg(long, value_name = "ADDRESS")]
    pub(super) agent_listen: Option<String>,
    /// The URL that install commands give to agents [default: the hub's own, with the port of --agent-listen]
    #[arg(long, value_name = "URL")]
    pub(super) agent_url: Option<String>,
    /// The URL that people and agents use, which may have a path
    #[arg(long, value_name = "URL")]
    pub(super) public_url: Option<String>,
    /// Comma-separated addresses or ranges of reverse proxies whose X-Forwarded-* headers are trusted
    #[arg(long, value_name = "RANGES")]
    pub(super) trusted_proxies: Option<String>,
    /// Comma-separated origins that may embed an overlay in a frame [default: any]
    #[arg(long, value_name = "ORIGINS")]
    pub(super) frame_origins: Option<String>,
    /// Buffer reports and write them this often, such as 60s. A crash loses the buffered ones
    #[arg(long, value_name = "DURATION")]
    pub(super) flush_every: Option<String>,
    /// Keep history in a Prometheus-compatible cluster, with this remote write URL
    #[arg(long, value_name = "URL")]
    pub(super) history_write_url: Option<String>,
    /// That cluster's query URL, without /api/v1
    #[arg(long, value_name = "URL")]
    pub(super) history_query_url: Option<String>,
    /// Do not monitor the machine that the hub runs on
    #[arg(long)]
    pub(super) no_local_agent: bool,
    /// A folder of agent builds for the installers, named like fleetward-agent-linux-aarch64
    #[arg(long, value_name = "FOLDER")]
    pub(super) agent_dir: Option<String>,
    /// The minisign public key that uploaded agent builds must be signed with. New agents are given it
    #[arg(long, value_name = "KEY")]
    pub(super) update_key: Option<String>,
    /// error, warn, info or debug, which logs each request [default: info]
    #[arg(long, value_name = "LEVEL")]
    pub(super) log_level: Option<String>,
    /// text, or json for one object a line [default: text]
    #[arg(long, value_name = "FORMAT")]
    pub(super) log_format: Option<String>,
    /// Serve HTTPS with this certificate chain, in PEM. A renewed file is reloaded automatically
    #[arg(long, value_name = "FILE")]
    pub(super) tls_cert: Option<String>,
    /// The certificate's private key, in PEM
    #[arg(long, value_name = "FILE")]
    pub(super) tls_key: Option<String>,
    /// Serve HTTPS on port 443 with a Let's Encrypt certificate for this name. This accepts their terms of service
    #[arg(long, value_name = "NAME")]
    pub(super) acme_domain: Option<String>,
    /// Start even if the secret key does not match the database. What the old key encrypted is lost
    #[arg(long)]
    pub(super) accept_lost_key: bool,
}
