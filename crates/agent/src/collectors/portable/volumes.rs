//! File systems and their I/O. The library measures all of them in one call.

use std::collections::HashSet;
use std::time::Instant;

use anyhow::Result;
use fleetward_wire::report::Drive;
use sysinfo::Disks;

use crate::collectors::isolated::Probe;
use crate::collectors::numbers::Rates;
use crate::collectors::summary::{Filesystem, Space};

const NETWORK_TYPES: [&str; 4] = ["smbfs", "nfs", "afpfs", "webdav"];

#[derive(Default)]
pub struct Volumes(Rates<2>);

impl Probe for Volumes {
    type Reading = (Vec<(Filesystem, Space)>, Vec<Drive>);

    fn read(&mut self, now: Instant) -> Result<Self::Reading> {
        self.0.next_round();
        let mut disks = Disks::new_with_refreshed_list()?;
        disks.sort_by_key(|disk| disk.mount_point().as_os_str().len());
        let mut filesystems = Vec::new();
        let mut drives = Vec::new();
        let mut seen = HashSet::new();
        for disk in disks.iter().filter(|disk| disk.total_space() > 0) {
            let mount = disk.mount_point().display().to_string();
            let fs_type = disk.file_system().to_string_lossy().into_owned();
            let total_bytes = disk.total_space();
            let available_bytes = disk.available_space();
            // The volumes of one APFS container each claim all of it. Discs and images are always full.
            let is_image = disk.is_read_only() && mount != "/";
            if is_image || (fs_type == "apfs" && !seen.insert(total_bytes)) {
                continue;
            }
            let bytes = [disk.usage().total_read_bytes, disk.usage().total_written_bytes];
            let [read_bps, write_bps] = self.0.of(&mount, now, bytes);
            if bytes != [0, 0] {
                drives.push(Drive { name: mount.clone(), read_bps, write_bps, ..Drive::default() });
            }
            let is_local = !NETWORK_TYPES.contains(&fs_type.as_str());
            let filesystem =
                Filesystem { mount, device: disk.name().to_string_lossy().into_owned(), fs_type, is_local };
            let space = Space { total_bytes, used_bytes: total_bytes.saturating_sub(available_bytes), available_bytes };
            filesystems.push((filesystem, space));
        }
        Ok((filesystems, drives))
    }
}
