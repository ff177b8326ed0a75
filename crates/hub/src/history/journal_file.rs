//! With `flush_every`, the journal of a SQLite hub is a file that only grows until it is sorted.
//!
//! A commit writes some 50 kB however little it holds: pages of the tree, of the free list and of the log's index.
//! Adding to a file writes what was added, and one page more.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fleetward_store::{JournalRow, Store};
use parking_lot::Mutex;

use super::{new_row_id, off_thread};
use crate::{Error, Result};

/// Even, which no running hub's number is.
const EARLIER_WRITER: i64 = 2;

/// The file's pages, as rows of the journal. A crash may have cut the last one short, and then it is left out.
pub fn read_journal_file(path: &Path) -> io::Result<Vec<JournalRow>> {
    let content = match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        content => content?,
    };
    let mut rest = &content[..];
    let mut rows = Vec::new();
    while let Some((length, after)) = rest.split_first_chunk()
        && let Some((data, after)) = after.split_at_checked(u32::from_le_bytes(*length) as usize)
        && !data.is_empty()
    {
        rows.push(JournalRow { id: new_row_id(), writer: EARLIER_WRITER, written_ms: 0, data: data.to_vec() });
        rest = after;
    }
    Ok(rows)
}

pub(super) struct JournalFile {
    path: Arc<Path>,
    /// When its first page was written, and how long its whole pages are.
    extent: Mutex<Option<(i64, u64)>>,
}

fn open(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.create(true).append(true).open(path)
}

/// Makes the file's creation last through a power cut. Not every system can.
fn sync_folder_of(path: &Path) {
    if let Some(folder) = path.parent() {
        File::open(folder).and_then(|folder| folder.sync_all()).ok();
    }
}

/// Its callers take turns.
impl JournalFile {
    pub fn at(path: PathBuf) -> Self {
        Self { path: path.into(), extent: Mutex::default() }
    }

    async fn with_path<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Path) -> io::Result<T> + Send + 'static,
    ) -> Result<T> {
        let path = self.path.clone();
        let outcome = off_thread(move || work(&path)).await?;
        outcome.map_err(|cause| Error::unavailable("the hub cannot use its journal file").caused_by(cause))
    }

    pub fn since_ms(&self) -> Option<i64> {
        self.extent.lock().map(|(since_ms, _)| since_ms)
    }

    pub async fn add(&self, now_ms: i64, data: Vec<u8>) -> Result<()> {
        let (since_ms, length) = self.extent.lock().unwrap_or((now_ms, 0));
        let entry = [&(data.len() as u32).to_le_bytes()[..], &data].concat();
        let new_length = length + entry.len() as u64;
        self.with_path(move |path| {
            let mut file = open(path)?;
            // Part of a page, left by a full disk, would hide all that follows it.
            if file.metadata()?.len() > length {
                OpenOptions::new().write(true).open(path)?.set_len(length)?;
            }
            file.write_all(&entry)?;
            file.sync_data()?;
            if length == 0 {
                sync_folder_of(path);
            }
            Ok(())
        })
        .await?;
        *self.extent.lock() = Some((since_ms, new_length));
        Ok(())
    }

    /// If a crash undoes this, the samples are stored twice, and count once.
    pub async fn clear(&self) -> Result<()> {
        self.with_path(|path| if path.exists() { fs::remove_file(path) } else { Ok(()) }).await?;
        *self.extent.lock() = None;
        Ok(())
    }

    pub async fn move_into(&self, store: &Store) -> Result<()> {
        let rows = self.with_path(read_journal_file).await?;
        if rows.is_empty() {
            return Ok(());
        }
        let mut db = store.begin().await?;
        db.save_all(&rows).await?;
        db.commit().await?;
        self.clear().await
    }
}
