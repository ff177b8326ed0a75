//! Which of the kernel's mounts are file systems worth listing. Each is listed once, however often it is mounted.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use crate::collectors::summary::Filesystem;
use crate::sorted::sort_by;

const NETWORK_TYPES: [&str; 16] = [
    "nfs",
    "nfs4",
    "cifs",
    "smb3",
    "ceph",
    "lustre",
    "beegfs",
    "gpfs",
    "9p",
    "virtiofs",
    "fuse.ceph-fuse",
    "fuse.glusterfs",
    "fuse.juicefs",
    "fuse.mfs",
    "fuse.rclone",
    "fuse.sshfs",
];
/// These join other mounts, which hold their data.
const UNION_TYPES: [&str; 4] = ["fuse.mergerfs", "fuse.mhddfs", "fuse.shfs", "fuse.unionfs"];
const LOCAL_TYPES_WITHOUT_DEVICE: [&str; 3] = ["zfs", "ubifs", "bcachefs"];
/// Images are always full, and the rest is memory.
const IGNORED_TYPES: [&str; 8] = ["squashfs", "iso9660", "udf", "erofs", "cramfs", "tmpfs", "devtmpfs", "overlay"];
const CONTAINER_LAYERS: [&str; 2] = ["/var/lib/docker/zfs/graph/", "/var/lib/containers/storage/zfs/"];

pub struct Mount {
    pub(super) path: PathBuf,
    device_number: String,
    pub filesystem: Filesystem,
}

/// One mount for each file system: the one with the shortest path.
pub fn distinct_mounts(mountinfo: &str, root: &Path) -> Vec<Mount> {
    // A later mount hides an earlier one in the same place.
    let mut lines: Vec<_> = mountinfo.lines().rev().filter_map(|line| Some((line.split(' ').nth(4)?, line))).collect();
    sort_by(&mut lines, |a, b| a.0.cmp(b.0));
    lines.dedup_by_key(|(place, _)| *place);
    let mut mounts: Vec<Mount> = lines.into_iter().filter_map(|(_, line)| parse(line)).collect();
    // With only the host's /proc and /sys mounted, the container's own volumes are all there is to see.
    if mounts.iter().any(|mount| mount.path.starts_with(root)) {
        mounts.retain_mut(|mount| {
            let on_host = mount.path.strip_prefix(root).map(|path| format!("/{}", path.display()));
            on_host.map(|path| mount.filesystem.mount = path).is_ok()
        });
    }
    mounts.retain(|mount| !CONTAINER_LAYERS.iter().any(|folder| mount.filesystem.mount.starts_with(folder)));
    sort_by(&mut mounts, |a, b| a.filesystem.mount.len().cmp(&b.filesystem.mount.len()));
    let mut places = HashSet::new();
    mounts.retain(|mount| mount.path.is_absolute() && places.insert(mount.path.clone()));
    // Btrfs subvolumes share a device but not always its number, and `/dev/root` is the other way round.
    let mut seen = HashSet::new();
    mounts.retain(|Mount { device_number, filesystem, .. }| {
        // A union's source is any name, and people give several the same.
        let is_union = UNION_TYPES.contains(&filesystem.fs_type.as_str());
        seen.insert(device_number.clone()) & (is_union || seen.insert(filesystem.device.clone()))
    });
    mounts
}

fn parse(line: &str) -> Option<Mount> {
    let (place, source) = line.split_once(" - ")?;
    let mut source = source.split(' ');
    let fs_type = source.next()?;
    let device = source.next()?;
    let is_elsewhere = NETWORK_TYPES.contains(&fs_type) || UNION_TYPES.contains(&fs_type);
    let has_device = device.starts_with("/dev/") && device != "/dev/fuse" && !IGNORED_TYPES.contains(&fs_type);
    let is_snapshot = fs_type == "zfs" && device.contains('@');
    if is_snapshot || !(is_elsewhere || has_device || LOCAL_TYPES_WITHOUT_DEVICE.contains(&fs_type)) {
        return None;
    }
    let mut place = place.split(' ');
    let device_number = place.nth(2)?.to_owned();
    let mount = unescape(place.nth(1)?);
    let path = PathBuf::from(&mount);
    let filesystem =
        Filesystem { mount, device: unescape(device), fs_type: fs_type.to_owned(), is_local: !is_elsewhere };
    Some(Mount { path, device_number, filesystem })
}

fn unescape(text: &str) -> String {
    text.replace(r"\040", " ").replace(r"\011", "\t").replace(r"\012", "\n").replace(r"\134", "\\")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_place_is_listed_once_however_it_is_spelt_and_never_if_it_is_relative() {
        let listed = |places: &[&str]| {
            let line = |(n, place)| format!("1 1 8:{n} / {place} rw - ext4 /dev/sd{n} rw\n");
            let table: String = places.iter().enumerate().map(line).collect();
            distinct_mounts(&table, Path::new("/")).into_iter().map(|it| it.filesystem.mount).collect::<Vec<_>>()
        };
        assert_eq!(listed(&["/a", "/a/", "//a"]), ["/a"]);
        assert!(listed(&["a", ""]).is_empty());
    }
}
