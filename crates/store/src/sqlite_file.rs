//! Detects that a SQLite file was deleted or replaced. SQLite would go on writing to it, and all would be gone at the next stop.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::{DatabaseFailure, StoreError};

pub(crate) struct SqliteFile {
    path: PathBuf,
    opened: Option<u64>,
    is_gone: AtomicBool,
}

/// Elsewhere an open file cannot be deleted.
fn inode(path: &std::path::Path) -> Option<u64> {
    #[cfg(unix)]
    return path.metadata().ok().map(|found| std::os::unix::fs::MetadataExt::ino(&found));
    #[cfg(not(unix))]
    path.exists().then_some(0)
}

impl SqliteFile {
    pub fn opened_at(path: PathBuf) -> Self {
        Self { opened: inode(&path), path, is_gone: AtomicBool::new(false) }
    }

    pub fn probe(&self) -> Result<(), StoreError> {
        self.is_gone.store(inode(&self.path) != self.opened, Ordering::Relaxed);
        self.require()
    }

    /// As the last probe found it.
    pub fn require(&self) -> Result<(), StoreError> {
        match self.is_gone.load(Ordering::Relaxed) {
            true => Err(StoreError::Unusable(DatabaseFailure::Deleted, self.path.display().to_string())),
            false => Ok(()),
        }
    }
}
