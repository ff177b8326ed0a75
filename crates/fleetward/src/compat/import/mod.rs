//! `fleetward import`: reads another product's files, with one module per product, and passes their contents to the hub.

mod lumen;
mod opstage;
mod pulse;
mod sqlite;
mod summary;
mod write_ahead_log;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use clap::{Args, ValueEnum};
use fleetward_hub::{Hub, ImportData, ImportSummary};
use fleetward_store::{Location, Snapshot, Store};
use fleetward_wire::Timestamp;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use self::sqlite::Source;
use crate::cli::caller_in;
use crate::config::Config;
use crate::data_dir::DataDir;
use crate::scratch::{Scratch, until_interrupted};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Product {
    Lumen,
    Pulse,
    Opstage,
}

#[derive(Args)]
pub struct Import {
    product: Product,
    /// lumen.db, api_tokens.json or opstage.db, or the folder that holds it
    path: PathBuf,
    /// Show what would be imported, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// The account's name or id [default: the hub's first]
    #[arg(long)]
    account: Option<String>,
    /// The Pulse organisation whose tokens to import
    #[arg(long, default_value = pulse::DEFAULT_ORGANISATION, value_name = "ID")]
    org: String,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Import {
    pub async fn run(self, config: Config) -> Result<()> {
        let progress = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear);
        progress.enable_steady_tick(std::time::Duration::from_millis(100));
        let outcome = self.read_and_import(config, &progress).await;
        progress.finish_and_clear();
        summary::describe(&outcome.context("nothing was imported")?, self.dry_run).print(self.json)
    }

    async fn read_and_import(&self, config: Config, progress: &ProgressBar) -> Result<ImportSummary> {
        let mut scratch = Scratch::create(&config.data_dir)?;
        progress.set_message("Checking the source");
        let file = if self.path.is_dir() { self.path.join(self.product.file_name()) } else { self.path.clone() };
        let unreadable = || format!("cannot read {}", file.display());
        let (arrival, mut history) =
            until_interrupted(self.read(&file, scratch.path())).await.with_context(unreadable)?;

        let hub = self.open_hub(config, &mut scratch).await?;
        let outcome = self.import(&hub, &arrival, history.as_mut(), scratch.path(), progress).await;
        if outcome.is_ok() && !self.dry_run {
            scratch.keep_data_dir();
            if let Err(error) = hub.wait_for_running_hubs().await {
                progress.suspend(|| eprintln!("warning: a running hub may not have caught up yet: {error:#}"));
            }
        }
        hub.stop().await?;
        outcome
    }

    /// Creates a hub if there is none. A dry run creates it in the scratch folder.
    async fn open_hub(&self, mut config: Config, scratch: &mut Scratch) -> Result<Arc<Hub>> {
        let existing = DataDir::attach(&config.data_dir);
        let is_new = match existing.location(&config) {
            Location::Sqlite(_) => !existing.has_hub(&config),
            postgres => Snapshot::take(&postgres).await?.migrations.is_empty(),
        };
        if self.dry_run && is_new {
            config.database_url = None;
            return DataDir::claim(&scratch.path().join("trial"))?.open_hub(&config).await;
        }
        // The audit entries must not be authenticated with a key that is then lost.
        let lacks_key = config.secret_key.is_none() && !existing.has_secret_key();
        if is_new || (lacks_key && !self.dry_run) {
            return scratch.claim_data_dir()?.open_hub(&config).await;
        }
        existing.open_hub(&config).await
    }

    /// Also returns the database, if it has history.
    async fn read(&self, file: &Path, scratch: &Path) -> Result<(ImportData, Option<Source>)> {
        if self.product != Product::Pulse && self.org != pulse::DEFAULT_ORGANISATION {
            bail!("--org is only for Pulse");
        }
        Ok(match self.product {
            Product::Pulse => (pulse::read(file, &self.org)?, None),
            Product::Opstage => (opstage::read(&mut Source::open(file, scratch).await?).await?, None),
            Product::Lumen => {
                let mut source = Source::open(file, scratch).await?;
                (lumen::read(&mut source).await?, Some(source))
            }
        })
    }

    async fn import(
        &self,
        hub: &Hub,
        arrival: &ImportData,
        source: Option<&mut Source>,
        scratch: &Path,
        progress: &ProgressBar,
    ) -> Result<ImportSummary> {
        let caller = caller_in(hub, self.account.as_deref())?;
        let Some(source) = source else { return Ok(hub.import(&caller, arrival, None, self.dry_run).await?) };
        let store = Store::open(&Location::Sqlite(scratch.join("packed.db"))).await?;
        let mut history = hub.begin_packing(&caller, arrival, &store).await?;
        progress.set_style(ProgressStyle::with_template("{msg} {wide_bar} {human_pos}/{human_len}, {eta} left")?);
        progress.set_message("Packing history");
        until_interrupted(lumen::read_history(source, &mut history, progress)).await?;
        source.ensure_unchanged()?;
        progress.set_style(ProgressStyle::default_spinner());
        progress.set_message("Saving");
        Ok(hub.import(&caller, arrival, Some(history), self.dry_run).await?)
    }
}

impl Product {
    fn file_name(self) -> &'static str {
        match self {
            Self::Lumen => "lumen.db",
            Self::Pulse => "api_tokens.json",
            Self::Opstage => "opstage.db",
        }
    }
}

/// The error does not repeat the text, which may be a plaintext token.
fn parse_digest(text: &str) -> Result<[u8; 32]> {
    let mut digest = [0; 32];
    hex::decode_to_slice(text.trim(), &mut digest).ok().context("its hash is not 64 hexadecimal digits")?;
    Ok(digest)
}

/// RFC 3339, also with no colon in the offset, or SQLite's `YYYY-MM-DD HH:MM:SS` in UTC.
fn parse_time(text: &str) -> Option<Timestamp> {
    text.parse().ok().or_else(|| {
        let text = text.trim().replacen(' ', "T", 1);
        let (start, minutes) = text.split_at_checked(text.len().checked_sub(2)?)?;
        [format!("{text}Z"), format!("{start}:{minutes}"), text.clone()].iter().find_map(|form| form.parse().ok())
    })
}

/// For times that are only shown, and so are not worth an error.
fn shown_time(text: Option<&String>) -> Option<Timestamp> {
    parse_time(text?).filter(|at| at.millis() > 0)
}

/// An expiry that cannot be read must not become "never".
fn parse_expiry(text: Option<&String>) -> Result<Option<Timestamp>> {
    text.map(|text| parse_time(text).with_context(|| format!("its expiry {text:?} is not an RFC 3339 time")))
        .transpose()
}
