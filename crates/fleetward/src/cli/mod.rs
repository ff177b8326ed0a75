//! The command line. Admin commands work on the data directory, whether or not the hub is running.

mod audit;
mod credentials;
mod hosts;
mod manual;
mod output;
mod scan;
mod tls;
mod tokens;
mod users;

use std::collections::BTreeMap;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{Args, Parser, Subcommand};
use fleetward_access::Labels;
use fleetward_hub::{Caller, Hub};

pub(crate) use self::output::Output;
use crate::config::{Config, DataFlags, ServeFlags};
use crate::data_dir::DataDir;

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
    /// Write man pages and shell completions into a folder
    Manual { folder: std::path::PathBuf },
    /// Manage hosts and their tokens
    Host(Admin<hosts::Command>),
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
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
    /// The account's name or id [default: the hub's first]
    #[arg(long, global = true)]
    account: Option<String>,
}

pub fn main() -> ExitCode {
    let cli = Cli::parse();
    match tokio::runtime::Runtime::new().context("cannot start").and_then(|runtime| runtime.block_on(run(cli))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {}", describe(&error));
            ExitCode::FAILURE
        }
    }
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

async fn run(Cli { command, data }: Cli) -> Result<()> {
    match command {
        Command::Serve(flags) => crate::serve::run(Config::load(data, *flags)?).await,
        Command::Check => crate::check::run(Config::load(data, ServeFlags::default())).await,
        Command::Manual { folder } => manual::write_into(&folder).context("cannot write the manual"),
        Command::Host(admin) => admin.run(data, hosts::run).await,
        Command::Token(admin) => admin.run(data, tokens::run).await,
        Command::Credential(admin) => admin.run(data, credentials::run).await,
        Command::Audit(admin) => admin.run(data, audit::run).await,
        Command::User(admin) => admin.run(data, users::run).await,
        Command::Tls(admin) => admin.run(data, tls::run).await,
        Command::Scan(flags) => scan::run(&flags),
        Command::Backup(backup) => backup.run(Config::load(data, ServeFlags::default())?).await,
        Command::Restore(restore) => restore.run(Config::load(data, ServeFlags::default())?).await,
        Command::Import(import) => import.run(Config::load(data, ServeFlags::default())?).await,
    }
}

impl<C: Subcommand> Admin<C> {
    async fn run(self, data: DataFlags, work: impl AsyncFnOnce(&Hub, &Caller, C) -> Result<Output>) -> Result<()> {
        let config = Config::load(data, ServeFlags::default())?;
        let hub = DataDir::attach(&config.data_dir).open_hub(&config).await?;
        let output = work(&hub, &caller_in(&hub, self.account.as_deref())?, self.command).await?;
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
