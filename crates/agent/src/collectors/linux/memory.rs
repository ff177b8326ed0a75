//! Memory and swap. Used memory is what programs could not get back, as `free` counts it.

use anyhow::{Context, Result};
use fleetward_wire::report::Memory;

use super::files::{Root, field, sum};

pub fn read(root: &Root) -> Result<Memory> {
    let meminfo = root.read("proc/meminfo")?;
    let bytes = |name| field(&meminfo, name).map(|kib| kib.saturating_mul(1024));
    let total = bytes("MemTotal").context("/proc/meminfo has no MemTotal")?;
    let cache =
        bytes("Cached").map(|cached| sum([cached, bytes("Buffers").unwrap_or(0), bytes("SReclaimable").unwrap_or(0)]));
    let available = bytes("MemAvailable").or_else(|| Some(sum([bytes("MemFree")?, cache?])));

    // The kernel counts all of ZFS's cache as used, though ZFS gives back whatever is above its floor.
    let arcstats = root.read("proc/spl/kstat/zfs/arcstats").unwrap_or_default();
    let arc = field(&arcstats, "size");
    let spare_arc = arc.zip(field(&arcstats, "c_min")).map_or(0, |(size, floor)| size.saturating_sub(floor));

    let swap_total = bytes("SwapTotal");
    Ok(Memory {
        total_bytes: Some(total),
        used_bytes: available.map(|available| total.saturating_sub(available).saturating_sub(spare_arc)),
        cache_bytes: cache,
        zfs_arc_bytes: arc,
        swap_total_bytes: swap_total,
        swap_used_bytes: swap_total.zip(bytes("SwapFree")).map(|(total, free)| total.saturating_sub(free)),
    })
}
