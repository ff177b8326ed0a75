//! `fleetward backup` and `restore`. Each leaves its whole result or none.

mod file;
mod later;

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Args;
use fleetward_store::{JournalRow, Location, Record, Restoring, Snapshot};

use self::file::{Header, Line, Reader, Writer};
use self::later::LaterDatabase;
use crate::config::Config;
use crate::data_dir::{DataDir, Key};
use crate::scratch::{Scratch, until_interrupted};

#[derive(Args)]
pub struct Backup {
    /// The file to write
    file: PathBuf,
    /// Replace the file, once the new backup is whole
    #[arg(long)]
    overwrite: bool,
}

#[derive(Args)]
pub struct Restore {
    /// A file that `fleetward backup` wrote
    file: PathBuf,
    /// The old data folder, its database file or its postgres:// address. What was revoked there stays revoked
    #[arg(long, value_name = "FOLDER|URL")]
    revocations_from: Option<String>,
}

fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes a rename last through a power cut. Not every system can.
fn sync_folder(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

impl Backup {
    pub async fn run(self, config: Config) -> Result<()> {
        let data_dir = DataDir::visit(&config.data_dir);
        data_dir.require_hub(&config)?;
        let written = until_interrupted(self.write(&data_dir, &config)).await;
        let rows = written.with_context(|| format!("cannot write the backup {}", self.file.display()))?;
        println!(
            "Wrote {rows} rows to {}.\n\nIt holds no key in the clear. Keep a copy of these, in a safer place:",
            self.file.display()
        );
        for Key { variable, file, is_configured, without_it } in data_dir.keys(&config) {
            let place = if is_configured { variable.to_owned() } else { file.display().to_string() };
            println!("- {place}: without it, {without_it}.");
        }
        Ok(())
    }

    async fn write(&self, data_dir: &DataDir, config: &Config) -> Result<u64> {
        if self.file.exists() {
            ensure!(self.overwrite, "it exists; choose another name, or pass --overwrite");
            // A slip must not cost the database or a key, and a rename would replace a device.
            ensure!(self.file.is_file() && file::may_be_backup(&self.file)?, "it exists, and is not a backup");
        }
        // First, because samples move from this file to the database.
        let filed = fleetward_hub::read_journal_file(&data_dir.journal_file())?;
        let mut snapshot = Snapshot::take(&data_dir.location(config)).await?;
        ensure!(!snapshot.migrations.is_empty(), "the database holds no hub");
        let folder = folder_of(&self.file);
        let draft = tempfile::Builder::new().prefix(".fleetward-backup-").tempfile_in(folder)?;
        let (mut writer, mut rows) = (Writer::new(draft.as_file()), 0);
        writer.line(&Header::new(snapshot.migrations.clone()))?;
        for table in std::mem::take(&mut snapshot.tables) {
            writer.line(&table)?;
            snapshot.read_rows(&table, |row| writer.row(row).map(|()| rows += 1)).await?;
            if table.name == JournalRow::TABLE {
                filed.iter().try_for_each(|row| writer.row(row.to_values()).map(|()| rows += 1))?;
            }
        }
        writer.finish()?;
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
        for Key { variable, file, is_configured, without_it } in DataDir::visit(&config.data_dir).keys(&config) {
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
        let (reader, header) = Reader::open(&self.file)?;
        let later = match &self.revocations_from {
            Some(source) => Some(LaterDatabase::copy(source).await.context("cannot read --revocations-from")?),
            None => None,
        };
        let rows = match DataDir::visit(&config.data_dir).location(config) {
            Location::Sqlite(target) => {
                let mut scratch = Scratch::create(&config.data_dir)?;
                scratch.claim_data_dir()?;
                // A log or journal that was left behind would be laid over the new file.
                for old in
                    [target.clone(), target.with_extension("db-wal"), DataDir::visit(&config.data_dir).journal_file()]
                {
                    ensure!(!old.exists(), "{} is in the way; move it, or choose a new --data-dir", old.display());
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
        DataDir::visit(&config.data_dir).forget_audit_anchor();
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
    let (mut restoring, mut rows) = (Restoring::begin(location, &header.migrations).await?, 0);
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
