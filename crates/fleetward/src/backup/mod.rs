//! `fleetward backup` and `restore`. Both are atomic.

mod destination;
mod encryption;
mod file;
mod later;
mod schedule;

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Args;
use fleetward_store::{DatabaseFailure, JournalRow, Location, Record, Restoring, Snapshot, StoreError};

use self::file::{Header, Line, Reader, Writer};
use self::later::LaterDatabase;
pub use self::schedule::Schedule;
use crate::config::Config;
use crate::data_dir::{DataDir, Key};
use crate::scratch::{Scratch, until_interrupted};

#[derive(Args)]
pub struct Backup {
    /// The file to write
    file: PathBuf,
    /// Replace the file, once the new backup is complete
    #[arg(long)]
    overwrite: bool,
}

#[derive(Args)]
pub struct Restore {
    /// A file that `fleetward backup` wrote
    file: PathBuf,
    /// The old data directory, its database file or its postgres:// address. What was revoked there stays revoked
    #[arg(long, value_name = "FOLDER|URL")]
    revocations_from: Option<String>,
    /// For a scheduled backup: the file with its age private key
    #[arg(long, value_name = "FILE")]
    identity: Option<PathBuf>,
}

fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes a rename survive a power failure, where the system supports it.
fn sync_folder(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

/// An error in reading the hub's data, as opposed to writing the backup file.
#[derive(Debug)]
struct Unreadable(String);

impl std::fmt::Display for Unreadable {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

fn describe_source(location: &Location, error: StoreError) -> anyhow::Error {
    let about = match (location, &error) {
        (_, StoreError::Output(_)) => return error.into(),
        (Location::Sqlite(file), _) if error.failure() == Some(DatabaseFailure::ReadOnly) => format!(
            "cannot read the database {}: SQLite must be able to write in its folder. Run this as the hub's user, \
             or on a copy of the folder",
            file.display()
        ),
        (Location::Sqlite(file), _) => format!("cannot read the database {}", file.display()),
        (Location::Postgres(_), _) => "cannot read the PostgreSQL database".to_owned(),
    };
    anyhow::Error::new(error).context(Unreadable(about))
}

/// Returns the output and the number of rows.
async fn write_rows<W: Write + Send>(data_dir: &DataDir, location: &Location, output: W) -> Result<(W, u64)> {
    // First, because samples move from this file to the database.
    let journal_file = data_dir.journal_file();
    let unreadable = || Unreadable(format!("cannot read {}", journal_file.display()));
    let filed = fleetward_hub::read_journal_file(&journal_file).with_context(unreadable)?;
    let mut snapshot = Snapshot::take(location).await.map_err(|error| describe_source(location, error))?;
    ensure!(!snapshot.migrations.is_empty(), Unreadable("the database has no Fleetward data".to_owned()));
    let mut writer = Writer::new(output);
    let mut rows = 0;
    writer.line(&Header::new(snapshot.migrations.clone()))?;
    for table in std::mem::take(&mut snapshot.tables) {
        writer.line(&table)?;
        let reading = snapshot.read_rows(&table, |row| writer.row(row).map(|()| rows += 1));
        reading.await.map_err(|error| describe_source(location, error))?;
        if table.name == JournalRow::TABLE {
            filed.iter().try_for_each(|row| writer.row(row.to_values()).map(|()| rows += 1))?;
        }
    }
    Ok((writer.finish()?, rows))
}

impl Backup {
    pub async fn run(self, config: Config) -> Result<()> {
        let data_dir = DataDir::attach(&config.data_dir);
        data_dir.require_hub(&config)?;
        let rows = until_interrupted(self.write(&data_dir, &config)).await.map_err(|error| {
            match error.is::<Unreadable>() {
                true => error,
                false => error.context(format!("cannot write the backup {}", self.file.display())),
            }
        })?;
        println!(
            "Wrote {rows} rows to {}.\n\nIt contains no unencrypted key. Keep a copy of these, in a safer place:",
            self.file.display()
        );
        for Key { variable, file, is_configured, without_it } in data_dir.keys(&config) {
            let place = if is_configured { variable.to_owned() } else { file.display().to_string() };
            let missing = if is_configured || file.exists() { "" } else { " (it is missing)" };
            println!("- {place}{missing}: without it, {without_it}.");
        }
        Ok(())
    }

    async fn write(&self, data_dir: &DataDir, config: &Config) -> Result<u64> {
        if self.file.exists() {
            ensure!(self.overwrite, "it exists; choose another name, or pass --overwrite");
            // A typo must not overwrite the database or a key, and a rename would replace a device.
            ensure!(self.file.is_file() && file::may_be_backup(&self.file)?, "it exists, and is not a backup");
        }
        let folder = folder_of(&self.file);
        let draft = tempfile::Builder::new().prefix(".fleetward-backup-").tempfile_in(folder)?;
        let (file, rows) = write_rows(data_dir, &data_dir.location(config), draft.as_file()).await?;
        file.sync_all()?;
        draft.persist(&self.file)?;
        sync_folder(folder);
        Ok(rows)
    }
}

impl Restore {
    pub async fn run(self, config: Config) -> Result<()> {
        let restored = until_interrupted(self.restore(&config)).await;
        let (header, Filled { rows, carried_over }) =
            restored.with_context(|| format!("nothing was restored from {}", self.file.display()))?;
        let taken_at = header.taken_at.to_whole_seconds();
        println!("Restored {rows} rows as of {taken_at}. Everyone must log in again.");
        match carried_over {
            Some(count) => {
                println!("Later revocations were carried over to {count} tokens, users, hosts and accounts.")
            }
            None => println!(
                "Whatever was revoked after that must be revoked again, unless you restore with --revocations-from."
            ),
        }
        for Key { variable, file, is_configured, without_it } in DataDir::attach(&config.data_dir).keys(&config) {
            if !is_configured && !file.exists() {
                println!(
                    "- Before you start the hub, put back {} or set {variable}. Without it, {without_it}.",
                    file.display()
                );
            }
        }
        Ok(())
    }

    async fn restore(&self, config: &Config) -> Result<(Header, Filled)> {
        let identities = self.identity.as_deref().map(encryption::read_identities).transpose()?;
        let (reader, header) = Reader::open(&self.file, &identities.unwrap_or_default())?;
        let later = match &self.revocations_from {
            Some(source) => Some(LaterDatabase::copy(source).await.context("cannot read --revocations-from; if that database is lost, leave the option out and revoke again by hand")?),
            None => None,
        };
        let rows = match DataDir::attach(&config.data_dir).location(config) {
            Location::Sqlite(target) => {
                let mut scratch = Scratch::create(&config.data_dir)?;
                scratch.claim_data_dir()?;
                // A log or journal that was left behind would be applied to the new file.
                for old in
                    [target.clone(), target.with_extension("db-wal"), DataDir::attach(&config.data_dir).journal_file()]
                {
                    let is_blank = !old.metadata().is_ok_and(|found| found.len() > 0);
                    ensure!(is_blank, "{} is in the way; move it, or choose a new --data-dir", old.display());
                }
                let draft = tempfile::NamedTempFile::new_in(scratch.path())?.into_temp_path();
                let rows = fill(&Location::Sqlite(draft.to_path_buf()), reader, &header, later).await?;
                fs::rename(&draft, &target)?;
                sync_folder(&config.data_dir);
                scratch.keep_data_dir();
                rows
            }
            postgres => fill(&postgres, reader, &header, later).await?,
        };
        DataDir::attach(&config.data_dir).forget_audit_anchor();
        Ok((header, rows))
    }
}

struct Filled {
    rows: u64,
    carried_over: Option<u32>,
}

async fn fill(
    location: &Location,
    mut reader: Reader,
    header: &Header,
    mut later: Option<LaterDatabase>,
) -> Result<Filled> {
    let mut restoring = Restoring::begin(location, &header.migrations).await?;
    let mut rows = 0;
    while let Some(line) = reader.next_line()? {
        match line {
            Line::Table(table) => restoring.begin_table(&table).await?,
            Line::Row(row) => {
                restoring.add_row(row).await?;
                rows += 1;
            }
        }
    }
    let later = match &mut later {
        Some(later) => Some(later.records().await?),
        None => None,
    };
    let carried_over = fleetward_hub::finish_restore(restoring.migrate().await?, header.taken_at, later).await?;
    restoring.commit().await?;
    Ok(Filled { rows, carried_over })
}
