//! Disk I/O. The host's total counts real drives only, so a write through LVM or RAID is not counted again.

use std::time::Instant;

use anyhow::Result;
use fleetward_wire::Report;
use fleetward_wire::report::Drive;

use super::files::{Root, numbers};
use crate::collectors::numbers::{Rates, total};

/// The unit of `/proc/diskstats`, whatever the drive's own sector size.
const SECTOR_BYTES: u64 = 512;

#[derive(Default)]
pub struct Drives {
    rates: Rates<2>,
}

impl Drives {
    pub fn read(&mut self, root: &Root, now: Instant, report: &mut Report) -> Result<()> {
        self.rates.next_round();
        let mut drives = Vec::new();
        let mut real = Vec::new();
        for (name, bytes) in root.read("proc/diskstats")?.lines().filter_map(parse) {
            let [read_bps, write_bps] = self.rates.of(name, now, bytes);
            let folder = format!("sys/block/{}", name.replace('/', "!"));
            // Partitions have no folder there.
            if bytes == [0, 0] || name.starts_with("loop") || !root.has(&folder) {
                continue;
            }
            // One path to an NVMe drive, whose I/O the drive's own entry has too.
            if name.starts_with("nvme") && name.contains('c') {
                continue;
            }
            let is_stacked = name.starts_with("dm-") || name.starts_with("md");
            if !is_stacked && root.has(&format!("{folder}/device")) {
                real.push((read_bps, write_bps));
            }
            drives.push(Drive { name: name.to_owned(), read_bps, write_bps, ..Drive::default() });
        }
        report.disk_r_bps = total(real.iter().map(|rates| rates.0));
        report.disk_w_bps = total(real.iter().map(|rates| rates.1));
        report.drives = Some(drives);
        Ok(())
    }
}

fn parse(line: &str) -> Option<(&str, [u64; 2])> {
    let (name, row) = line.trim_start_matches(|c: char| c == ' ' || c.is_ascii_digit()).split_once(' ')?;
    let [_, _, read, _, _, _, written] = *numbers(row).first_chunk()?;
    Some((name, [read, written].map(|sectors| sectors.saturating_mul(SECTOR_BYTES))))
}
