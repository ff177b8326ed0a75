//! Reads the files of `/etc/pve`.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use serde::de::DeserializeOwned;

use crate::permission::{Denied, is_denial};

pub struct ClusterFiles(PathBuf);

impl ClusterFiles {
    pub fn new(host_root: &Path) -> Self {
        Self(host_root.join("etc/pve"))
    }

    /// `None` if there is no such file.
    pub fn find(&self, name: &str) -> Result<Option<String>> {
        let path = self.0.join(name);
        match std::fs::read(&path) {
            Ok(bytes) => Ok(Some(String::from_utf8_lossy(&bytes).trim_end_matches('\0').to_owned())),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(unreadable(&path, error)),
        }
    }

    pub fn required(&self, name: &str) -> Result<String> {
        self.find(name)?.with_context(|| format!("/etc/pve/{name} is missing; check that pve-cluster is running"))
    }

    /// Proxmox creates most files only when they have something to hold.
    pub fn optional(&self, name: &str) -> Result<String> {
        self.find(name).map(Option::unwrap_or_default)
    }

    pub fn json<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        serde_json::from_str(&self.required(name)?)
            .map_err(|error| anyhow!("/etc/pve/{name} has an unexpected format at line {}", error.line()))
    }
}

pub fn unreadable(path: &Path, error: io::Error) -> anyhow::Error {
    if is_denial(&error) {
        return anyhow::Error::new(error).context(Denied::path(path));
    }
    anyhow::Error::new(error).context(format!("cannot read {}", path.display()))
}
