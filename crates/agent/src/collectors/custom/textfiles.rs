//! The `*.prom` files of one folder. A file is parsed again only when it has changed.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use anyhow::{Context, Result, anyhow, ensure};
use fleetward_wire::Problem;
use fleetward_wire::problem::collector::TEXTFILES;
use fleetward_wire::report::{CustomSeries, Textfile};

use super::counters::Counters;
use super::exposition::{self, Content};
use crate::collectors::isolated::Probe;
use crate::collectors::numbers::timestamp_of;
use crate::collectors::problems::Partial;
use crate::sorted;

const MAX_FILES: usize = 200;
const MAX_FILE_BYTES: u64 = 1 << 20;

pub struct Textfiles {
    folder: PathBuf,
    max_age: Option<Duration>,
    files: HashMap<OsString, Cached>,
}

#[derive(Clone)]
pub struct ReadFile {
    pub summary: Textfile,
    pub content: Arc<Content>,
}

#[derive(Default)]
struct Cached {
    parsed: Option<Parsed>,
    /// They outlast a broken version of the file.
    counters: Counters,
}

struct Parsed {
    version: Version,
    room: usize,
    outcome: Result<Arc<Content>, String>,
}

#[derive(PartialEq)]
struct Version {
    modified_at: SystemTime,
    bytes: u64,
    /// It tells two files apart that were moved into place within one tick of the clock.
    #[cfg(unix)]
    inode: u64,
}

impl Version {
    fn of(file: &Metadata) -> io::Result<Self> {
        Ok(Self {
            modified_at: file.modified()?,
            bytes: file.len(),
            #[cfg(unix)]
            inode: std::os::unix::fs::MetadataExt::ino(file),
        })
    }
}

impl Textfiles {
    pub fn new(folder: &Path, max_age: Option<Duration>) -> Self {
        Self { folder: folder.to_owned(), max_age, files: HashMap::new() }
    }

    /// The first names in order, with one more than is read if there are too many.
    fn list(&self) -> io::Result<Vec<OsString>> {
        let mut names = Vec::new();
        for entry in fs::read_dir(&self.folder)? {
            let name = entry?.file_name();
            if name.as_encoded_bytes().ends_with(b".prom") {
                sorted::insert(&mut names, name);
                names.truncate(MAX_FILES + 1);
            }
        }
        Ok(names)
    }

    fn read_file(&mut self, name: OsString, room: usize, summary: &mut Textfile) -> Result<Arc<Content>> {
        let path = self.folder.join(&name);
        let cached = self.files.entry(name).or_default();
        let found = fs::metadata(&path).context("cannot read it")?;
        let version = Version::of(&found)?;
        summary.modified_at = Some(timestamp_of(version.modified_at));
        ensure!(found.is_file(), "it is not a regular file");
        ensure!(found.len() <= MAX_FILE_BYTES, "it is larger than {} MiB", MAX_FILE_BYTES >> 20);
        let age = version.modified_at.elapsed().unwrap_or_default();
        let is_stale = self.max_age.is_some_and(|max_age| age > max_age);
        // Taken out, so that a file which gives no series holds none in memory.
        let known = cached.parsed.take().filter(|parsed| parsed.version == version && parsed.fits(room));
        ensure!(!is_stale, "it is stale: it has not changed for longer than textfile_max_age");
        let parsed = match known {
            Some(parsed) => parsed,
            None => Parsed::read(&path, room, &mut cached.counters).context("cannot read it")?,
        };
        cached.parsed.insert(parsed).outcome.clone().map_err(|reason| anyhow!(reason))
    }
}

impl Parsed {
    fn read(path: &Path, room: usize, counters: &mut Counters) -> io::Result<Self> {
        let file = open_without_blocking(path)?;
        // From the open file, because a newer one may have been moved into place.
        let version = Version::of(&file.metadata()?)?;
        let mut bytes = Vec::new();
        file.take(version.bytes.min(MAX_FILE_BYTES)).read_to_end(&mut bytes)?;
        let outcome = match fleetward_config::decode(&bytes).and_then(|text| exposition::parse(&text, room)) {
            Ok(mut content) => {
                let written_at = version.modified_at.duration_since(UNIX_EPOCH).unwrap_or_default();
                counters.advance(written_at, &mut content.samples.iter_mut().map(|sample| &mut sample.series));
                Ok(Arc::new(content))
            }
            Err(error) => Err(format!("{error:#}")),
        };
        Ok(Self { version, room, outcome })
    }

    /// False if the files before it now leave another amount of room, and that matters.
    fn fits(&self, room: usize) -> bool {
        let is_whole = |content: &Arc<Content>| !content.is_cut && content.samples.len() <= room;
        room == self.room || self.outcome.as_ref().ok().is_none_or(is_whole)
    }
}

/// A FIFO that replaces the file at the last moment would wait for a writer.
fn open_without_blocking(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, rustix::fs::OFlags::NONBLOCK.bits().cast_signed());
    options.read(true).open(path)
}

impl Probe for Textfiles {
    type Reading = Partial<Vec<ReadFile>>;

    fn read(&mut self, _: Instant) -> Result<Self::Reading> {
        let mut names = self.list().with_context(|| format!("cannot list {}", self.folder.display()))?;
        let mut read = Partial::<Vec<_>>::default();
        if let Some(first) = names.get(MAX_FILES) {
            let reason = format!("only the first {MAX_FILES} files are read, so this and any after it are not");
            read.problems.push(Problem::new(TEXTFILES, Some(&first.to_string_lossy()), reason));
            names.truncate(MAX_FILES);
        }
        self.files.retain(|name, _| names.binary_search(name).is_ok());
        let mut room = CustomSeries::MAX_COUNT;
        for name in names {
            let mut summary = Textfile::default();
            summary.name = name.to_string_lossy().into_owned();
            let content = self.read_file(name, room, &mut summary).unwrap_or_else(|error| {
                summary.error = Some(format!("{error:#}"));
                Arc::default()
            });
            room -= content.samples.len();
            read.value.push(ReadFile { summary, content });
        }
        Ok(read)
    }
}
