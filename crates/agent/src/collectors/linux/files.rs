//! Reads the kernel's small text files.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::{Context, Result};

use crate::sorted::sort_by;

/// A router's tables can run to hundreds of megabytes.
const MAX_FILE_BYTES: usize = 8 << 20;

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
    pub fn net_file(&self, file: &str) -> String {
        format!("proc/{}net/{file}", if self.is_mounted() { "1/" } else { "" })
    }

    pub fn read_net(&self, file: &str) -> Result<String> {
        self.read(&self.net_file(file))
    }

    /// The content of a file that holds one value.
    pub fn value<T: FromStr>(&self, file: &str) -> Option<T> {
        Some(self.read(file).ok()?.trim()).filter(|text| !text.is_empty())?.parse().ok()
    }

    /// The names in a folder, sorted so that `temp2` comes before `temp10`.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.0.join(folder)).into_iter().flatten().flatten();
        let mut names: Vec<String> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
        sort_by(&mut names, |a, b| (a.len(), a).cmp(&(b.len(), b)));
        names
    }
}

/// These files claim a size of zero. With a large buffer, most take one read instead of many small ones.
pub fn read_from_start(file: &File) -> io::Result<String> {
    let mut buffer = [0; 8192];
    let mut bytes = Vec::new();
    while bytes.len() < MAX_FILE_BYTES {
        match file.read_at(&mut buffer, bytes.len() as u64) {
            Ok(0) => break,
            Ok(length) => bytes.extend_from_slice(&buffer[..length]),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(String::from_utf8(bytes).unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned()))
}

pub fn read(path: &Path) -> Result<String> {
    File::open(path).and_then(|file| read_from_start(&file)).with_context(|| format!("cannot read {}", path.display()))
}

/// The number that ends the line named `name`, in a table such as `meminfo`, `memory.stat` or `arcstats`.
pub fn field(table: &str, name: &str) -> Option<u64> {
    fields(table, &[name])[0]
}

/// Like [`field`], in one pass.
pub fn fields<const N: usize>(table: &str, names: &[&str; N]) -> [Option<u64>; N] {
    let mut values = [None; N];
    let mut missing = N;
    for line in table.split('\n') {
        for (name, value) in names.iter().zip(&mut values) {
            // Most lines differ in their first letter.
            if value.is_none() && line.as_bytes().first() == name.as_bytes().first() {
                let rest = line.strip_prefix(name).and_then(|rest| rest.strip_prefix([':', ' ']));
                *value = rest.and_then(|rest| rest.split_ascii_whitespace().rev().find_map(|word| word.parse().ok()));
                missing -= usize::from(value.is_some());
            }
        }
        if missing == 0 {
            break;
        }
    }
    values
}

/// Adds counters up. One that is absurdly large must not overflow the sum.
pub fn sum<const N: usize>(counters: [u64; N]) -> u64 {
    counters.into_iter().fold(0, u64::saturating_add)
}

/// The first `N` words of a row, if they are all numbers.
pub fn numbers<const N: usize>(row: &str) -> Option<[u64; N]> {
    let mut words = row.split_ascii_whitespace();
    let mut numbers = [0; N];
    for number in &mut numbers {
        *number = words.next()?.parse().ok()?;
    }
    Some(numbers)
}
