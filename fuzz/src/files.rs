//! The files that seeds come from, and a folder for the parsers that read only from disk.

use std::path::{Path, PathBuf};
use std::{env, fs, process};

/// By its path in the repository.
pub fn fixture(path: &str) -> Vec<u8> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path);
    fs::read(&path).unwrap_or_else(|error| panic!("cannot read {}: {error}", path.display()))
}

/// Bodies that Lumen's agent really sent.
pub fn recorded_reports() -> Vec<Vec<u8>> {
    let read = |name| fixture(&format!("crates/fleetward/tests/fixtures/lumen/ingest-{name}.json"));
    ["first", "full", "steady"].map(read).into()
}

/// Empty at first, and gone once it is dropped.
pub struct Scratch(pub PathBuf);

impl Scratch {
    pub fn new() -> Self {
        let path = env::temp_dir().join(format!("fleetward-fuzz-{}", process::id()));
        fs::create_dir(&path).unwrap();
        Self(path)
    }

    pub fn write(&self, name: &str, content: &[u8]) {
        let path = self.0.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        fs::remove_dir_all(&self.0).unwrap();
    }
}
