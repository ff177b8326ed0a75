//! Temporary space for atomic commands. What they created is deleted unless they finish.

use std::collections::HashSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use crate::data_dir::{DataDir, create_private_folder, lock_file};

const FOLDER: &str = "scratch";

/// A folder inside the data directory, because the system's temporary one is often small or in memory.
pub struct Scratch {
    path: PathBuf,
    data_dir: PathBuf,
    data_dir_is_new: bool,
    /// What the data directory held before a hub was created in it.
    earlier_entries: Option<HashSet<PathBuf>>,
    claimed: Option<DataDir>,
    _lock: File,
}

fn entries(folder: &Path) -> HashSet<PathBuf> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect()
}

fn remove(path: &Path) {
    let _ = fs::remove_dir_all(path).or_else(|_| fs::remove_file(path));
}

impl Scratch {
    pub fn create(data_dir: &Path) -> Result<Self> {
        let path = data_dir.join(FOLDER);
        let data_dir_is_new = !data_dir.exists();
        let unwritable = || format!("cannot write to the data directory {}", data_dir.display());
        create_private_folder(&path).with_context(unwritable)?;
        let lock_path = path.join("lock");
        let Some(lock) = lock_file(&lock_path).with_context(unwritable)? else {
            bail!("another import, restore or scheduled backup is using the data directory {}", data_dir.display());
        };
        // Left by one that was killed.
        entries(&path).iter().filter(|entry| **entry != lock_path).for_each(|entry| remove(entry));
        Ok(Self {
            path,
            data_dir: data_dir.to_owned(),
            data_dir_is_new,
            earlier_entries: None,
            claimed: None,
            _lock: lock,
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Keeps hubs out from now on. New files there are deleted too, unless [`Self::keep_data_dir`] is called.
    pub fn claim_data_dir(&mut self) -> Result<&DataDir> {
        let earlier = entries(&self.data_dir);
        let data_dir = DataDir::claim(&self.data_dir)?;
        self.earlier_entries = Some(earlier);
        Ok(self.claimed.insert(data_dir))
    }

    pub fn keep_data_dir(&mut self) {
        self.earlier_entries = None;
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        remove(&self.path);
        if let Some(earlier) = &self.earlier_entries {
            entries(&self.data_dir).difference(earlier).for_each(|entry| remove(entry));
        }
        if self.data_dir_is_new {
            // This removes only an empty folder.
            let _ = fs::remove_dir(&self.data_dir);
        }
    }
}

/// Turns Ctrl-C into an error, so that the scratch folder is cleared.
pub async fn until_interrupted<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    tokio::select! {
        outcome = work => outcome,
        _ = tokio::signal::ctrl_c() => bail!("interrupted"),
    }
}
