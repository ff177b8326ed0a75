//! Memory and swap. Used memory is what programs could not get back, as `free` counts it.

use std::time::Instant;

use anyhow::{Context, Result};
use fleetward_wire::report::Memory;

use super::files::{Root, fields, sum};
use super::kernel_file::KernelFile;

pub struct MemoryUse {
    meminfo: KernelFile,
    arcstats: KernelFile,
}

impl MemoryUse {
    pub fn new(root: &Root) -> Self {
        Self {
            meminfo: KernelFile::new(root, "proc/meminfo"),
            arcstats: KernelFile::new(root, "proc/spl/kstat/zfs/arcstats"),
        }
    }

    pub fn read(&mut self, now: Instant) -> Result<Memory> {
        let meminfo = self.meminfo.read()?;
        let names =
            ["MemTotal", "MemFree", "MemAvailable", "Buffers", "Cached", "SReclaimable", "SwapTotal", "SwapFree"];
        let [total, free, available, buffers, cached, reclaimable, swap_total, swap_free] =
            fields(&meminfo, &names).map(|kib| Some(kib?.saturating_mul(1024)));
        let total = total.context("/proc/meminfo has no MemTotal")?;
        let cache = cached.map(|cached| sum([cached, buffers.unwrap_or(0), reclaimable.unwrap_or(0)]));
        let available = available.or_else(|| Some(sum([free?, cache?])));

        // The kernel counts all of ZFS's cache as used, though ZFS gives back whatever is above its floor.
        let arcstats = self.arcstats.read_if_present(now).unwrap_or_default();
        let [arc, arc_floor] = fields(&arcstats, &["size", "c_min"]);
        let spare_arc = arc.zip(arc_floor).map_or(0, |(size, floor)| size.saturating_sub(floor));

        Ok(Memory {
            total_bytes: Some(total),
            used_bytes: available.map(|available| total.saturating_sub(available).saturating_sub(spare_arc)),
            cache_bytes: cache,
            zfs_arc_bytes: arc,
            swap_total_bytes: swap_total,
            swap_used_bytes: swap_total.zip(swap_free).map(|(total, free)| total.saturating_sub(free)),
        })
    }
}
