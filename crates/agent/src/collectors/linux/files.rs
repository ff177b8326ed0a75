//! Reads the kernel's small text files.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::{Context, Result};

/// A router's tables can run to hundreds of megabytes.
const MAX_FILE_BYTES: u64 = 8 << 20;

/// The folder in which the machine's `/` is seen.
#[derive(Clone, Debug)]
pub struct Root(PathBuf);

impl Root {
    pub fn new(path: &Path) -> Self {
        Self(std::path::absolute(path).unwrap_or_else(|_| path.to_owned()))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Whether the agent sees the machine from a container, through a mount.
    pub fn is_mounted(&self) -> bool {
        self.0 != Path::new("/")
    }

    pub fn has(&self, file: &str) -> bool {
        self.0.join(file).exists()
    }

    pub fn read(&self, file: &str) -> Result<String> {
        read(&self.0.join(file))
    }

    /// `/proc/net` follows the reader's own namespace. The host's is that of its first process.
    pub fn read_net(&self, file: &str) -> Result<String> {
        self.read(&format!("proc/{}net/{file}", if self.is_mounted() { "1/" } else { "" }))
    }

    /// The content of a file that holds one value.
    pub fn value<T: FromStr>(&self, file: &str) -> Option<T> {
        Some(self.read(file).ok()?.trim()).filter(|text| !text.is_empty())?.parse().ok()
    }

    /// The names in a folder, sorted so that `temp2` comes before `temp10`.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.0.join(folder)).into_iter().flatten().flatten();
        let mut names: Vec<String> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
        names.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
        names
    }
}

/// These files claim a size of zero. With a large buffer, most take one read instead of many small ones.
fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    // On the stack, because musl's allocator would map and unmap this much for each file.
    let mut buffer = [0; 8192];
    let mut file = File::open(path)?.take(MAX_FILE_BYTES);
    let mut bytes = Vec::new();
    loop {
        match file.read(&mut buffer) {
            Ok(0) => return Ok(bytes),
            Ok(length) => bytes.extend_from_slice(&buffer[..length]),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}

pub fn read(path: &Path) -> Result<String> {
    let bytes = read_bytes(path).with_context(|| format!("cannot read {}", path.display()))?;
    Ok(String::from_utf8(bytes).unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned()))
}

/// The number that ends the line named `name`, in a table such as `meminfo`, `memory.stat` or `arcstats`.
pub fn field(table: &str, name: &str) -> Option<u64> {
    let rest = table.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix([':', ' ']))?;
    rest.split_ascii_whitespace().rev().find_map(|word| word.parse().ok())
}

/// Adds counters up. One that is absurdly large must not overflow the sum.
pub fn sum<const N: usize>(counters: [u64; N]) -> u64 {
    counters.into_iter().fold(0, u64::saturating_add)
}

/// The leading numbers of a row.
pub fn numbers(row: &str) -> Vec<u64> {
    row.split_ascii_whitespace().map_while(|word| word.parse().ok()).collect()
}
