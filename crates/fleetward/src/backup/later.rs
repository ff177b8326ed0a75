//! The database that a restore replaces, as the source of what was revoked after the backup.

use std::path::Path;

use anyhow::{Result, ensure};
use fleetward_store::{Account, Credential, Db, Host, Location, Record, Restoring, Snapshot, User};
use tempfile::TempDir;

use crate::data_dir::DataDir;

const TABLES: [&str; 4] = [Account::TABLE, User::TABLE, Host::TABLE, Credential::TABLE];

/// A copy of the few tables that matter. It can be migrated, whichever version wrote the original.
pub struct LaterDatabase {
    copy: Restoring,
    _folder: TempDir,
}

fn location_of(source: &str) -> Result<Location> {
    if ["postgres://", "postgresql://"].iter().any(|scheme| source.starts_with(scheme)) {
        return Ok(Location::Postgres(source.to_owned()));
    }
    let path = Path::new(source);
    let file = if path.is_dir() { DataDir::attach(path).database_file() } else { path.to_owned() };
    ensure!(file.is_file(), "there is no database at {}", file.display());
    Ok(Location::Sqlite(file))
}

impl LaterDatabase {
    /// The original is only read.
    pub async fn copy(source: &str) -> Result<Self> {
        let mut snapshot = Snapshot::take(&location_of(source)?).await?;
        ensure!(!snapshot.migrations.is_empty(), "that database has no Fleetward data");
        let folder = tempfile::tempdir()?;
        let mut copy =
            Restoring::begin(&Location::Sqlite(folder.path().join("later.db")), &snapshot.migrations).await?;
        for table in std::mem::take(&mut snapshot.tables).iter().filter(|table| TABLES.contains(&table.name.as_str())) {
            let mut rows = Vec::new();
            snapshot
                .read_rows(table, |row| {
                    rows.push(row);
                    Ok(())
                })
                .await?;
            copy.begin_table(table).await?;
            for row in rows {
                copy.add_row(row.into_iter().map(Some).collect()).await?;
            }
        }
        Ok(Self { copy, _folder: folder })
    }

    pub async fn records(&mut self) -> Result<&mut Db> {
        Ok(self.copy.migrate().await?)
    }
}
