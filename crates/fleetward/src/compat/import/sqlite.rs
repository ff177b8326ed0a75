//! Opens another product's SQLite database without changing it, or says what is wrong with it.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result, bail, ensure};
use fleetward_store::ForeignDatabase;
use serde::de::DeserializeOwned;

use super::write_ahead_log::committed_frames;

const MAGIC: &[u8] = b"SQLite format 3\0";
const HEADER_BYTES: u64 = 100;
const COPY_ATTEMPTS: usize = 3;
const IN_USE: &str = "it changed while it was being read; stop the program that uses it, and try again";
/// Bookkeeping tables, which are skipped without a note.
const IGNORED_TABLES: [&str; 3] = ["goose_db_version", "workspaces", "_prisma_migrations"];

pub struct Source {
    pub db: ForeignDatabase,
    tables: Vec<String>,
    /// The original, if it is read in place and so must stay as it was.
    in_place: Option<(PathBuf, Stamp)>,
}

/// Changes when the file does.
type Stamp = (u64, SystemTime);

fn stamp(path: &Path) -> Result<Stamp> {
    let metadata = fs::metadata(path)?;
    Ok((metadata.len(), metadata.modified()?))
}

fn beside(database: &Path, suffix: &str) -> PathBuf {
    let mut name = database.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

fn holds_data(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|metadata| metadata.len() > 0)
}

impl Source {
    pub async fn open(path: &Path, scratch: &Path) -> Result<Self> {
        // SQLite's other files lie beside a link's target.
        let path = &fs::canonicalize(path)?;
        let log = beside(path, "-wal");
        let before = stamp(path)?;
        let expected_bytes = expected_bytes(path)?;
        ensure!(
            !holds_data(&beside(path, "-journal")),
            "a write to it was interrupted (its -journal file is there); start and stop the program that uses it"
        );
        ensure!(
            log.exists() || !beside(path, "-shm").exists(),
            "its -shm file is there but its -wal file, with the newest rows, is not; copy that too"
        );
        let (mut db, in_place) = if holds_data(&log) {
            (open_copy(path, &log, &scratch.join("source.db")).await?, None)
        } else {
            ensure!(
                before.0 >= expected_bytes,
                "it is truncated, at {} of {expected_bytes} bytes; copy it again",
                before.0
            );
            (ForeignDatabase::open_untouched(path).await.context("it is damaged")?, Some((path.clone(), before)))
        };
        if let Some(damage) = db.damage().await.context("it is damaged or truncated")? {
            bail!("it is damaged or truncated: {damage}");
        }
        Ok(Self { tables: db.tables().await?, db, in_place })
    }

    pub fn ensure_unchanged(&self) -> Result<()> {
        let Some((path, before)) = &self.in_place else { return Ok(()) };
        ensure!(stamp(path)? == *before && !holds_data(&beside(path, "-wal")), "{}: {IN_USE}", path.display());
        Ok(())
    }

    pub fn require_tables(&self, product: &str, tables: &[&str]) -> Result<()> {
        let Some(missing) = tables.iter().find(|table| !self.has(table)) else { return Ok(()) };
        let hint = match () {
            () if self.has("snapshots") => "it looks like Lumen's",
            () if self.has("agent_tokens") => "it looks like Opstage's",
            () if self.has("credentials") => "it looks like Fleetward's own",
            () => "if it is a copy, its -wal file may be missing",
        };
        bail!("it has no table {missing:?}, so it is not {product}'s database; {hint}")
    }

    fn has(&self, table: &str) -> bool {
        self.tables.iter().any(|known| known == table)
    }

    /// None if the table is missing, as in an older version.
    pub async fn rows<T: DeserializeOwned>(&mut self, table: &str) -> Result<Vec<T>> {
        let rows = if self.has(table) { self.db.rows(table).await? } else { Vec::new() };
        let read = |(number, row): (usize, serde_json::Value)| {
            serde_path_to_error::deserialize(row).with_context(|| format!("row {number} of the table {table:?}"))
        };
        (1..).zip(rows).map(read).collect()
    }

    /// Names the tables with rows, other than those that were read.
    pub async fn note_on_the_rest(&mut self, read: &[&str]) -> Result<Option<String>> {
        let mut rest = Vec::new();
        for table in self.tables.iter().filter(|table| !read.iter().chain(&IGNORED_TABLES).any(|name| name == table)) {
            match self.db.count(table).await? {
                0 => {}
                rows => rest.push(format!("{} ({rows})", table.escape_debug())),
            }
        }
        Ok((!rest.is_empty()).then(|| format!("The rows of these tables were not imported: {}.", rest.join(", "))))
    }
}

/// The size that the file's own header gives.
fn expected_bytes(path: &Path) -> Result<u64> {
    let mut header = Vec::new();
    File::open(path)?.take(HEADER_BYTES).read_to_end(&mut header)?;
    ensure!(!header.is_empty(), "it is empty");
    ensure!(header.iter().zip(MAGIC).all(|(found, wanted)| found == wanted), "it is not an SQLite database");
    ensure!(header.len() as u64 == HEADER_BYTES, "it is truncated, at {} bytes; copy it again", header.len());
    let page_bytes = match u16::from_be_bytes([header[16], header[17]]) {
        1 => 65_536,
        bytes => u64::from(bytes),
    };
    Ok(page_bytes * u64::from(u32::from_be_bytes([header[28], header[29], header[30], header[31]])))
}

/// SQLite writes beside a database to read its log, so it gets a copy of both.
async fn open_copy(path: &Path, log: &Path, copy: &Path) -> Result<ForeignDatabase> {
    let log_copy = beside(copy, "-wal");
    // Not `fs::copy`, which would keep a read-only mode.
    let copy_file = |from: &Path, to: &Path| {
        let copied = File::open(from).and_then(|mut from| std::io::copy(&mut from, &mut File::create(to)?));
        copied.with_context(|| format!("cannot copy {} to {}", from.display(), to.display()))
    };
    for _ in 0..COPY_ATTEMPTS {
        // A running program may add to the log during the long copy, as long as it moves nothing into the database.
        let before = stamp(path)?;
        copy_file(path, copy)?;
        let log_before = stamp(log)?;
        copy_file(log, &log_copy)?;
        if (stamp(path)?, stamp(log)?) == (before, log_before) {
            let committed = committed_frames(&log_copy)?;
            let (db, sound) = ForeignDatabase::open_copy(copy).await.context("it is damaged or truncated")?;
            ensure!(sound >= committed, "its -wal file is damaged after {sound} of {committed} pages; copy it again");
            return Ok(db);
        }
    }
    bail!(IN_USE)
}
