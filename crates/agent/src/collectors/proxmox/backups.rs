//! The outcome of each guest's last backup, from the log that `vzdump` overwrites at each run.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::Result;
use fleetward_wire::report::Backup;

use super::files::unreadable;
use super::membership::GuestList;
use crate::collectors::numbers::timestamp_of;
use crate::sorted;

/// Only the rest of an error and the output of a hook follow the line with the outcome.
const TAIL_BYTES: u64 = 256 << 10;

pub struct Backups {
    folder: PathBuf,
    logs: HashMap<u32, Log>,
}

#[derive(Default)]
struct Log {
    /// The file's time and size when it was read.
    read_as: Option<(SystemTime, u64)>,
    last: Option<Backup>,
}

impl Backups {
    pub fn new(host_root: &Path) -> Self {
        Self { folder: host_root.join("var/log/vzdump"), logs: HashMap::new() }
    }

    pub fn read(&mut self, listed: &GuestList) -> Result<Vec<Backup>> {
        self.logs.retain(|id, _| listed.contains_key(id));
        let entries = match fs::read_dir(&self.folder) {
            // The first backup creates it.
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            other => Some(other.map_err(|error| unreadable(&self.folder, error))?),
        };
        for entry in entries.into_iter().flatten().flatten() {
            let Some(id) = entry.file_name().to_str().and_then(|name| guest_of(name, listed)) else { continue };
            let path = entry.path();
            match self.logs.entry(id).or_default().refresh(&path, id) {
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(unreadable(&path, error)),
                _ => {}
            }
        }
        let ids = sorted::collect(self.logs.keys().copied());
        Ok(ids.iter().filter_map(|id| self.logs[id].last).collect())
    }
}

/// A log outlives its guest, whose number a guest of the other kind may have taken.
fn guest_of(file_name: &str, listed: &GuestList) -> Option<u32> {
    let (kind, id) = file_name.strip_suffix(".log")?.split_once('-')?;
    let id = id.parse().ok()?;
    (listed.get(&id)?.kind == kind).then_some(id)
}

impl Log {
    fn refresh(&mut self, path: &Path, id: u32) -> io::Result<()> {
        let found = fs::metadata(path)?;
        if !found.is_file() || self.read_as == Some((found.modified()?, found.len())) {
            return Ok(());
        }
        let mut file = File::open(path)?;
        file.seek(SeekFrom::Start(found.len().saturating_sub(TAIL_BYTES)))?;
        let mut tail = Vec::new();
        (&file).take(TAIL_BYTES).read_to_end(&mut tail)?;
        self.read_as = Some((found.modified()?, found.len()));
        if let Some(failed) = has_failed(&String::from_utf8_lossy(&tail), id) {
            let backup = self.last.get_or_insert_default();
            backup.guest_id = id;
            // The log's own times are local, and name no zone.
            backup.ended_at = timestamp_of(file.metadata()?.modified()?);
            backup.failed = failed;
            if !failed {
                backup.last_success_at = Some(backup.ended_at);
            }
        }
        Ok(())
    }
}

/// `None` while the backup runs. A good one can have warnings, and even errors that `vzdump` got past.
pub fn has_failed(log: &str, id: u32) -> Option<bool> {
    let success = format!("INFO: Finished Backup of VM {id} (");
    let failure = format!("ERROR: Backup of VM {id} failed");
    // The date and the time come first.
    let mut messages = log.lines().rev().filter_map(|line| line.splitn(3, ' ').nth(2));
    messages.find(|it| it.starts_with(&success) || it.starts_with(&failure)).map(|it| it.starts_with(&failure))
}
