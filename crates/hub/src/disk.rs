//! The data directory's disk. A reserve file holds room, which a full disk gives up bit by bit to logins and changes.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::{fs, io};

use fleetward_store::AlertLevel;
use parking_lot::Mutex;

const MIB: u64 = 1 << 20;
const RESERVE_FILE: &str = "reserve";
const RESERVE_BYTES: u64 = 32 * MIB;
/// Enough for a start, a login or a revocation. No more is given up, since whatever filled the disk may take it.
const WORKING_ROOM: u64 = MIB / 2;
const FULL_BELOW: u64 = 2 * MIB;
const RESUME_FROM: u64 = 4 * MIB;
const LOW_BELOW_PCT: u64 = 15;
/// A large disk with this much left is not low, whatever the share.
const PLENTY: u64 = 5 << 30;

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DiskSpace {
    pub available_bytes: u64,
    pub size_bytes: u64,
}

impl DiskSpace {
    #[cfg(unix)]
    pub fn of(folder: &Path) -> Option<Self> {
        let found = rustix::fs::statvfs(folder).ok().filter(|found| found.f_blocks > 0)?;
        Some(Self { available_bytes: found.f_bavail * found.f_frsize, size_bytes: found.f_blocks * found.f_frsize })
    }

    #[cfg(not(unix))]
    pub fn of(_: &Path) -> Option<Self> {
        None
    }

    fn low_mark(self) -> u64 {
        PLENTY.min(self.size_bytes / 100 * LOW_BELOW_PCT)
    }

    pub fn is_full(self) -> bool {
        self.available_bytes < FULL_BELOW
    }

    pub fn is_low(self) -> bool {
        self.available_bytes < self.low_mark()
    }
}

pub struct DataDisk {
    folder: PathBuf,
    is_low: AtomicBool,
    is_full: AtomicBool,
    resizing: Mutex<()>,
}

impl DataDisk {
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), is_low: false.into(), is_full: false.into(), resizing: Mutex::default() }
    }

    pub fn space(&self) -> Option<DiskSpace> {
        DiskSpace::of(&self.folder)
    }

    pub(crate) fn is_full(&self) -> bool {
        self.is_full.load(Ordering::Relaxed)
    }

    fn reserved_bytes(&self) -> u64 {
        fs::metadata(self.folder.join(RESERVE_FILE)).map_or(0, |file| file.len())
    }

    /// Also before the database is opened.
    pub fn make_room(&self) {
        if self.space().is_none_or(|space| space.available_bytes >= WORKING_ROOM / 2) {
            return;
        }
        let _alone = self.resizing.lock();
        self.is_full.store(true, Ordering::Relaxed);
        let path = self.folder.join(RESERVE_FILE);
        let left = self.reserved_bytes().saturating_sub(WORKING_ROOM);
        // A file system that copies on write may need room to shorten a file.
        let _ = File::options()
            .write(true)
            .open(&path)
            .and_then(|file| file.set_len(left))
            .or_else(|_| fs::remove_file(&path));
    }

    fn refill(&self, space: DiskSpace) -> io::Result<()> {
        let _alone = self.resizing.lock();
        let reserved = self.reserved_bytes();
        let missing = RESERVE_BYTES.min(space.size_bytes / 8).saturating_sub(reserved);
        let more = missing.min(space.available_bytes.saturating_sub(RESUME_FROM));
        if more == 0 {
            return Ok(());
        }
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let mut file = options.create(true).append(true).open(self.folder.join(RESERVE_FILE))?;
        #[cfg(target_os = "linux")]
        if rustix::fs::fallocate(&file, rustix::fs::FallocateFlags::empty(), reserved, more).is_ok()
            && self.space().is_some_and(|now| now.available_bytes < space.available_bytes)
        {
            return Ok(());
        }
        // Random, because ZFS would compress zeros away.
        file.set_len(reserved)?;
        io::copy(&mut File::open("/dev/urandom")?.take(more), &mut file).map(drop)
    }

    pub(crate) fn check(&self) -> Option<(AlertLevel, String)> {
        if let Err(error) = self.refill(self.space()?) {
            tracing::debug!("cannot refill the reserved disk space: {error}");
        }
        let space = self.space()?;
        let is_full = space.available_bytes < if self.is_full() { RESUME_FROM } else { FULL_BELOW };
        self.is_full.store(is_full, Ordering::Relaxed);
        // A tenth more ends the warning, so that it does not come and go.
        let margin = if self.is_low.load(Ordering::Relaxed) { space.low_mark() / 10 } else { 0 };
        let is_low = space.available_bytes < space.low_mark() + margin;
        self.is_low.store(is_low, Ordering::Relaxed);
        let folder = self.folder.display();
        if is_full {
            let message = format!(
                "The disk of {folder} is full. The hub stores no reports and evaluates no alerts, so hosts look \
                 offline. Agents keep their reports. Free some space, and it goes on by itself."
            );
            return Some((AlertLevel::Critical, message));
        }
        let left = space.available_bytes / MIB;
        is_low.then(|| {
            (
                AlertLevel::Warning,
                format!("The disk of {folder} has {left} MiB left. Free some space, or keep less history."),
            )
        })
    }
}
