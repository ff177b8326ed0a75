//! Disk I/O. The host's total counts real drives only, so a write through LVM or RAID is not counted again.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use anyhow::Result;
use fleetward_wire::report::Drive;
use fleetward_wire::{Metric, Report};

use super::files::{Root, numbers, sum};
use super::kernel_file::KernelFile;
use crate::collectors::numbers::{Rates, percent, rounded, total};

/// The unit of `/proc/diskstats`, whatever the drive's own sector size.
const SECTOR_BYTES: u64 = 512;
/// A name can pass to another kind of device.
const KEEP_KINDS_FOR: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Real,
    /// Its I/O ends up on other drives, or in memory.
    Virtual,
    Unlisted,
}

struct Row<'a> {
    name: &'a str,
    bytes: [u64; 2],
    /// Finished reads and writes, the milliseconds that they took, and those in which the drive had requests.
    times: Option<[u64; 3]>,
}

pub struct Drives {
    file: KernelFile,
    /// An LXC guest sees the outer machine's drives, and one that is slow would alert in every guest.
    is_guest: bool,
    bytes: Rates<2>,
    /// Apart from the bytes, because milliseconds wrap at 32 bits.
    times: Rates<3>,
    kinds: HashMap<String, Kind>,
    kinds_since: Option<Instant>,
}

impl Drives {
    pub fn new(root: &Root, is_guest: bool) -> Self {
        Self {
            file: KernelFile::new(root, "proc/diskstats"),
            is_guest,
            bytes: Rates::default(),
            times: Rates::default(),
            kinds: HashMap::new(),
            kinds_since: None,
        }
    }

    pub fn read(&mut self, root: &Root, now: Instant, report: &mut Report) -> Result<()> {
        self.bytes.next_round();
        self.times.next_round();
        if self.kinds_since.is_none_or(|since| now > since + KEEP_KINDS_FOR) {
            self.kinds.clear();
            self.kinds_since = Some(now);
        }
        let mut drives = Vec::new();
        let mut real = Vec::new();
        for Row { name, bytes, times } in self.file.read()?.lines().filter_map(parse) {
            let [read_bps, write_bps] = self.bytes.of(name, now, bytes);
            let kind = if bytes == [0, 0] { Kind::Unlisted } else { self.kind(root, name) };
            match kind {
                Kind::Unlisted => continue,
                Kind::Real => real.push((read_bps, write_bps)),
                Kind::Virtual => {}
            }
            let mut drive = Drive { name: name.to_owned(), read_bps, write_bps, ..Drive::default() };
            // Some virtual devices, such as md arrays on older kernels, keep no times.
            if let Some(times) = times.filter(|[.., busy_ms]| *busy_ms > 0 && !self.is_guest) {
                self.add_times(&mut drive, now, times);
            }
            drives.push(drive);
        }
        report.disk_r_bps = total(real.iter().map(|rates| rates.0));
        report.disk_w_bps = total(real.iter().map(|rates| rates.1));
        report.drives = Some(drives);
        Ok(())
    }

    fn add_times(&mut self, drive: &mut Drive, now: Instant, times: [u64; 3]) {
        let Some((seconds, [requests, waited_ms, busy_ms])) = self.times.growth(&drive.name, now, times) else {
            return;
        };
        drive.extra_metrics.set(Metric::DriveBusy, percent(busy_ms, seconds * 1000.0));
        drive.extra_metrics.set(Metric::DriveLatency, (requests > 0.0).then(|| rounded(waited_ms / requests)));
    }

    fn kind(&mut self, root: &Root, name: &str) -> Kind {
        if let Some(kind) = self.kinds.get(name) {
            return *kind;
        }
        let kind = look_up(root, name);
        self.kinds.insert(name.to_owned(), kind);
        kind
    }
}

fn look_up(root: &Root, name: &str) -> Kind {
    let folder = format!("sys/block/{}", name.replace('/', "!"));
    // One path to an NVMe drive, whose I/O the drive's own entry has too.
    let is_path = name.starts_with("nvme") && name.contains('c');
    // Partitions have no folder there.
    if is_path || !root.has(&folder) {
        return Kind::Unlisted;
    }
    let is_stacked = name.starts_with("dm-") || name.starts_with("md");
    if !is_stacked && root.has(&format!("{folder}/device")) { Kind::Real } else { Kind::Virtual }
}

fn parse(line: &str) -> Option<Row<'_>> {
    let (name, row) = line.trim_start_matches(|c: char| c == ' ' || c.is_ascii_digit()).split_once(' ')?;
    if name.starts_with("loop") {
        return None;
    }
    let [_, _, read, _, _, _, written] = numbers(row)?;
    let times = numbers(row).map(|[reads, _, _, read_ms, writes, _, _, write_ms, _, busy_ms]| {
        [sum([reads, writes]), sum([read_ms, write_ms]), busy_ms]
    });
    Some(Row { name, bytes: [read, written].map(|sectors| sectors.saturating_mul(SECTOR_BYTES)), times })
}
