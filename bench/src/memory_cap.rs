//! A hard limit on a process's memory, by a control group inside this process's own.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};

/// Drop it after the process has ended, or its folder stays behind.
pub struct MemoryCap(PathBuf);

impl MemoryCap {
    pub fn impose(process_id: u32, bytes: u64) -> Result<Self> {
        let groups = fs::read_to_string("/proc/self/cgroup")?;
        let version_1 = groups.lines().find_map(|line| Some(line.split_once(":memory:")?.1));
        let (parent, limits) = match version_1 {
            Some(own) => (format!("/sys/fs/cgroup/memory{own}"), ["memory.limit_in_bytes", "memory.swappiness"]),
            // There a group that holds processes can have no limited child, so the new one is its sibling.
            None => {
                let own = groups.trim().trim_start_matches("0::");
                let parent = own.rsplit_once('/').map_or("", |(parent, _)| parent);
                (format!("/sys/fs/cgroup{parent}"), ["memory.max", "memory.swap.max"])
            }
        };
        let cap = Self(PathBuf::from(parent).join(format!("fleetward-bench-{process_id}")));
        let set_up = || {
            fs::create_dir(&cap.0)?;
            fs::write(cap.0.join(limits[0]), bytes.to_string())?;
            fs::write(cap.0.join(limits[1]), "0")?;
            fs::write(cap.0.join("cgroup.procs"), process_id.to_string())
        };
        set_up().with_context(|| format!("cannot limit memory with {}; run this part as root", cap.0.display()))?;
        Ok(cap)
    }
}

impl Drop for MemoryCap {
    fn drop(&mut self) {
        fs::remove_dir(&self.0).ok();
    }
}
