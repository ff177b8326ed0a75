//! The folder where the agent keeps its token, unsent reports and updates. Only the agent can read what is in it.

#[cfg(unix)]
#[path = "unix.rs"]
mod private;
#[cfg(windows)]
#[path = "windows.rs"]
mod private;

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
pub use private::default_path;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// An agent that was just told to stop may need a moment.
const LOCK_WAIT: Duration = Duration::from_secs(2);

#[derive(Clone, Debug)]
pub struct StateDir(PathBuf);

/// Holds the folder for one agent until it is dropped or the process ends.
pub struct Lock(#[expect(dead_code, reason = "closing the file releases the lock")] File);

#[derive(Serialize)]
struct Versioned<T> {
    format: u32,
    #[serde(flatten)]
    content: T,
}

impl StateDir {
    /// Touches nothing.
    pub fn at(path: &Path) -> Self {
        Self(path.to_owned())
    }

    pub fn create(&self) -> Result<()> {
        private::create_folder(&self.0).with_context(|| format!("cannot make the state folder {}", self.0.display()))
    }

    pub fn folder(&self, name: &str) -> Self {
        Self(self.path(name))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).into_iter().flatten().flatten();
        entries.filter_map(|entry| entry.file_name().into_string().ok()).collect()
    }

    pub fn lock(&self) -> Result<Lock> {
        self.create()?;
        let file = private::open(&self.path("lock")).with_context(|| self.unwritable())?;
        let started = Instant::now();
        loop {
            match file.try_lock() {
                Err(TryLockError::WouldBlock) if started.elapsed() < LOCK_WAIT => std::thread::sleep(LOCK_WAIT / 40),
                Err(TryLockError::WouldBlock) => bail!("another agent is using the state folder {}", self.0.display()),
                // Some file systems have no locks, which is no reason not to report.
                Ok(()) | Err(TryLockError::Error(_)) => return Ok(Lock(file)),
            }
        }
    }

    /// Tries a file in the folder, or where the folder would be made, and removes it again.
    pub fn check_writable(&self) -> Result<&Path> {
        let existing = self.0.ancestors().find(|path| path.exists()).unwrap_or(Path::new("."));
        let probe = existing.join(format!(".fleetward-probe-{}", std::process::id()));
        // Root may run this in the agent's own folder, and must not follow a link that waits there.
        let _ = fs::remove_file(&probe);
        File::create_new(&probe).map(drop).and_then(|()| fs::remove_file(&probe)).with_context(|| self.unwritable())?;
        Ok(&self.0)
    }

    #[cfg(unix)]
    pub fn belongs_to_another_user(&self) -> bool {
        let own_user = rustix::process::geteuid().as_raw();
        self.0.metadata().is_ok_and(|folder| std::os::unix::fs::MetadataExt::uid(&folder) != own_user)
    }

    fn unwritable(&self) -> String {
        format!("cannot write to the state folder {}", self.0.display())
    }

    pub fn append(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        private::open(&self.path(name))?.write_all(bytes)
    }

    /// After a crash or a power cut the file is wholly old or wholly new.
    pub fn replace(&self, name: &str, bytes: &[u8]) -> Result<()> {
        let path = self.path(name);
        let draft = self.path(&format!("{name}.new"));
        let write = || {
            let _ = fs::remove_file(&draft);
            let mut file = private::open(&draft)?;
            file.write_all(bytes)?;
            file.sync_all()?;
            drop(file);
            fs::rename(&draft, &path)?;
            private::sync_folder(&self.0)
        };
        write().with_context(|| format!("cannot write {}", path.display()))
    }

    pub fn replace_with_program(&self, name: &str, bytes: &[u8]) -> Result<()> {
        self.replace(name, bytes)?;
        Ok(private::allow_running(&self.path(name))?)
    }

    pub fn save(&self, name: &str, format: u32, content: &impl Serialize) -> Result<()> {
        self.replace(name, &serde_json::to_vec(&Versioned { format, content })?)
    }

    /// Refuses a file from a later agent, which this one might damage.
    pub fn load<T: DeserializeOwned>(&self, name: &str, format: u32) -> Result<Option<T>> {
        let path = self.path(name);
        let bytes = match fs::read(&path) {
            Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {
                return Ok(None);
            }
            read => read.with_context(|| format!("cannot read {}", path.display()))?,
        };
        // The parser's own message could quote a token.
        let damaged = || format!("{} is damaged; restore or delete it", path.display());
        let found = serde_json::from_slice::<serde_json::Value>(&bytes).ok().with_context(damaged)?;
        let found_format = found["format"].as_u64().with_context(damaged)?;
        ensure!(found_format <= format.into(), "{} was written by a newer agent; upgrade this one", path.display());
        serde_json::from_value(found).ok().map(Some).with_context(damaged)
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn the_check_for_writing_follows_no_link() {
        let folder = tempfile::tempdir().unwrap();
        let probe = folder.path().join(format!(".fleetward-probe-{}", std::process::id()));
        std::os::unix::fs::symlink(folder.path().join("elsewhere"), probe).unwrap();
        let state = StateDir::at(folder.path());
        state.check_writable().unwrap();
        assert!(state.names().is_empty());
    }
}
