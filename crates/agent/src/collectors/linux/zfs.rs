//! The space of ZFS pools. A mount shows only its own dataset's, without volumes, snapshots and unmounted datasets.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::files::Root;
use crate::collectors::isolated::Probe;
use crate::collectors::summary::Space;
use crate::program::{self, Capture};

pub const POOLS: &str = "proc/spl/kstat/zfs";
/// Unlike `zpool list`, this leaves out parity, and what ZFS holds back.
const QUERY: [&str; 7] = ["list", "-H", "-p", "-d", "0", "-o", "name,used,avail"];

/// Those that the kernel has imported.
pub fn pool_names(root: &Root) -> Vec<String> {
    root.list(POOLS).into_iter().filter(|name| root.has(&format!("{POOLS}/{name}/state"))).collect()
}

pub fn pool_of(dataset: &str) -> &str {
    dataset.split('/').next().unwrap_or_default()
}

pub struct Pools(pub Option<PathBuf>);

impl Probe for Pools {
    type Reading = Vec<(String, Space)>;

    const KEEP_FOR: Duration = Duration::from_secs(30);

    fn read(&mut self, _: Instant) -> Result<Self::Reading> {
        let tool = self.0.as_deref().context("the zfs command is not installed here")?;
        let finished = program::run(tool, &QUERY, Capture::OutputAndErrors, Duration::from_secs(20))?;
        let pools: Vec<_> = finished.output.lines().filter_map(parse).collect();
        ensure!(finished.exit_code == Some(0) || !pools.is_empty(), "zfs failed: {}", finished.output.trim());
        Ok(pools)
    }
}

fn parse(line: &str) -> Option<(String, Space)> {
    let mut fields = line.split('\t');
    let name = fields.next().filter(|name| !name.contains('/'))?;
    let used_bytes: u64 = fields.next()?.parse().ok()?;
    let available_bytes = fields.next()?.parse().ok()?;
    let total_bytes = used_bytes.saturating_add(available_bytes);
    Some((name.to_owned(), Space { total_bytes, used_bytes, available_bytes }))
}
