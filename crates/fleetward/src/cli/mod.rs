//! The command line. Admin commands work on the data directory, whether or not the hub is running.

mod apply;
mod audit;
mod credentials;
mod hosts;
mod manual;
mod output;
mod remote;
mod remote_hosts;
mod scan;
mod tls;
mod tokens;
mod users;

use std::collections::BTreeMap;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{Args, Parser, Subcommand};
use fleetward_access::Labels;
use fleetward_config::Settings;
use fleetward_hub::{Caller, Hub};

pub(crate) use self::output::Output;
use self::remote::RemoteFlags;
use crate::config::{self, Config, DataFlags, LocalAgent, ServeFlags};
use crate::data_dir::DataDir;
use crate::service_manager::{announce_failure, misconfigured};

/// Monitors a fleet of servers, containers and services.
#[derive(Parser)]
#[command(name = "fleetward", version)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    data: DataFlags,
}

#[derive(Subcommand)]
enum Command {
    /// Run the hub and its web UI
    Serve(Box<ServeFlags>),
    /// Check the config, the keys, the database and the audit log. The hub may be running
    Check,
    /// Run the privileged collector for the hub's own machine, as root. The package has a service for it
    Collector,
    /// Write man pages and shell completions into a folder
    Manual { folder: std::path::PathBuf },
    /// Manage hosts and their tokens
    Host {
        #[command(flatten)]
        admin: Admin<hosts::Command>,
        #[command(flatten)]
        remote: RemoteFlags,
    },
    /// Print rules, channels, checks, status pages and trust rules as YAML, without their secrets
    Export {
        #[command(flatten)]
        flags: AdminFlags,
        #[command(flatten)]
        remote: RemoteFlags,
    },
    /// Apply a file of rules, channels, checks, status pages and trust rules. After an error, nothing has changed
    Apply {
        #[command(flatten)]
        apply: apply::ApplyFlags,
        #[command(flatten)]
        flags: AdminFlags,
        #[command(flatten)]
        remote: RemoteFlags,
    },
    /// Manage API, popout and registration tokens
    Token(Admin<tokens::Command>),
    /// See what a token or session did, and revoke it with everything that it issued
    Credential(Admin<credentials::Command>),
    /// Manage users
    User(Admin<users::Command>),
    /// Check the audit log
    Audit(Admin<audit::Command>),
    /// Show and rotate the hub's own TLS key, which agents pin
    Tls(Admin<tls::Command>),
    /// Scan files for leaked Fleetward tokens, offline. Fails if it finds any
    Scan(scan::Flags),
    /// Import hosts, users, tokens and history from Lumen, Pulse or Opstage
    Import(crate::compat::import::Import),
    /// Back up all data to one file. The hub may be running
    Backup(crate::backup::Backup),
    /// Restore a backup into a new data directory or an empty PostgreSQL database
    Restore(crate::backup::Restore),
}

#[derive(Args)]
struct Admin<C: Subcommand> {
    #[command(subcommand)]
    command: C,
    #[command(flatten)]
    flags: AdminFlags,
}

#[derive(Args)]
struct AdminFlags {
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
    /// The account's name or id [default: the hub's first]
    #[arg(long, global = true)]
    account: Option<String>,
}

pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let outcome = match cli.command {
        // With no runtime, because it must give up its privileges before any thread starts.
        Command::Collector => serve_privileged(cli.data),
        _ => crate::runtime::start().context("cannot start").and_then(|runtime| runtime.block_on(run(cli))),
    };
    outcome.unwrap_or_else(|error| {
        let text = describe(&error);
        eprintln!("error: {text}");
        announce_failure(&error, &text)
    })
}

/// It opens none of the files that hold the hub's secrets.
fn serve_privileged(data: DataFlags) -> Result<ExitCode> {
    let settings = Settings::load(config::KEYS, data.config.as_deref())?;
    LocalAgent::from_settings(&settings)?.unwrap_or_default().serve_privileged(data.config)?;
    Ok(ExitCode::SUCCESS)
}

/// With the hub's advice, and without the causes that a library repeats.
pub(crate) fn describe(error: &anyhow::Error) -> String {
    let mut parts: Vec<String> = Vec::new();
    for cause in error.chain() {
        let text = cause.to_string();
        if !parts.last().is_some_and(|before| before.ends_with(&text)) {
            parts.push(text);
        }
        parts.extend(cause.downcast_ref::<fleetward_hub::Error>().and_then(|it| it.detail).map(str::to_owned));
    }
    parts.join(": ")
}

async fn run(Cli { command, data }: Cli) -> Result<ExitCode> {
    let load = |data: DataFlags| Config::load(data.or_packaged()?, ServeFlags::default());
    match command {
        Command::Serve(flags) => return crate::serve::run(Config::load(data, *flags).map_err(misconfigured)?).await,
        Command::Collector => return serve_privileged(data),
        Command::Manual { folder } => manual::write_into(&folder).context("cannot write the manual"),
        Command::Scan(flags) => scan::run(&flags),
        Command::Check => match load(data) {
            Ok(config) => on_data(config, async |config| crate::check::run(Ok(config)).await).await,
            invalid => crate::check::run(invalid).await,
        },
        Command::Host { admin, remote } => match remote.connect()? {
            Some(remote) => remote_hosts::run(&remote, admin.command)?.print(admin.flags.json),
            None => on_data(load(data)?, async |config| admin.run(config, hosts::run).await).await,
        },
        Command::Export { flags, remote } => match remote.connect()? {
            Some(remote) => apply::export_remote(&remote)?.print(flags.json),
            None => {
                let export = async |hub: &Hub, caller: &Caller| apply::export(hub, caller);
                on_data(load(data)?, async |config| flags.run(config, export).await).await
            }
        },
        Command::Apply { apply, flags, remote } => match remote.connect()? {
            Some(remote) => apply.run_remote(&remote)?.print(flags.json),
            None => {
                let config = load(data)?;
                let hub_url = config.site.public_url.as_ref().map_or_else(|| "/".to_owned(), ToString::to_string);
                let apply = async |hub: &Hub, caller: &Caller| apply.run(hub, caller, &hub_url).await;
                on_data(config, async |config| flags.run(config, apply).await).await
            }
        },
        Command::Token(admin) => on_data(load(data)?, async |config| admin.run(config, tokens::run).await).await,
        Command::Credential(admin) => {
            on_data(load(data)?, async |config| admin.run(config, credentials::run).await).await
        }
        Command::Audit(admin) => on_data(load(data)?, async |config| admin.run(config, audit::run).await).await,
        Command::User(admin) => on_data(load(data)?, async |config| admin.run(config, users::run).await).await,
        Command::Tls(admin) => on_data(load(data)?, async |config| admin.run(config, tls::run).await).await,
        Command::Backup(backup) => on_data(load(data)?, async |config| backup.run(config).await).await,
        Command::Restore(restore) => on_data(load(data)?, async |config| restore.run(config).await).await,
        Command::Import(import) => on_data(load(data)?, async |config| import.run(config).await).await,
    }?;
    Ok(ExitCode::SUCCESS)
}

async fn on_data(config: Config, command: impl AsyncFnOnce(Config) -> Result<()>) -> Result<()> {
    let data_dir = DataDir::attach(&config.data_dir);
    let outcome = command(config).await;
    outcome.and(data_dir.hand_back_roots_files())
}

impl<C: Subcommand> Admin<C> {
    async fn run(self, config: Config, work: impl AsyncFnOnce(&Hub, &Caller, C) -> Result<Output>) -> Result<()> {
        self.flags.run(config, async |hub: &Hub, caller: &Caller| work(hub, caller, self.command).await).await
    }
}

impl AdminFlags {
    async fn run(self, config: Config, work: impl AsyncFnOnce(&Hub, &Caller) -> Result<Output>) -> Result<()> {
        let hub = DataDir::attach(&config.data_dir).open_hub(&config).await?;
        let output = work(&hub, &caller_in(&hub, self.account.as_deref())?).await?;
        // So that a revocation has taken effect by the time it is reported.
        hub.wait_for_running_hubs().await?;
        output.print(self.json)?;
        Ok(hub.stop().await?)
    }
}

pub(crate) fn caller_in(hub: &Hub, account: Option<&str>) -> Result<Caller> {
    let first = Caller::command_line(hub.first_account_id());
    let Some(wanted) = account else { return Ok(first) };
    let mut accounts = hub.accounts(&first).into_iter();
    let found = accounts.find(|account| account.name.eq_ignore_ascii_case(wanted) || account.id.to_string() == wanted);
    Ok(Caller::command_line(found.with_context(|| format!("there is no account {wanted:?}"))?.id))
}

/// `env=prod,zone=eu`. An empty text is no labels.
fn parse_labels(text: &str) -> Result<Labels> {
    let pair = |pair: &str| -> Result<_> {
        let (key, value) = pair.split_once('=').with_context(|| format!("{pair:?} is not name=value"))?;
        Ok((key.trim().to_owned(), value.trim().to_owned()))
    };
    let pairs = text.split(',').filter(|pair| !pair.trim().is_empty()).map(pair);
    Ok(pairs.collect::<Result<BTreeMap<_, _>>>()?.try_into()?)
}
