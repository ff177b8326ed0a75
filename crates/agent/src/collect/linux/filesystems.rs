//! Mounted file systems. Each is listed once, however often it is mounted, and one that hangs is left out.

use std::collections::{BTreeMap, HashSet};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::Result;
use fleetward_wire::Report;

use super::files::{self, Root};
use crate::collect::Round;
use crate::collect::isolated::{Isolated, Probe};
use crate::collect::summary::{Filesystem, Space, set_disks};

const NETWORK_TYPES: [&str; 10] =
    ["nfs", "nfs4", "cifs", "smb3", "ceph", "lustre", "9p", "virtiofs", "fuse.glusterfs", "fuse.sshfs"];
const LOCAL_TYPES_WITHOUT_DEVICE: [&str; 3] = ["zfs", "ubifs", "bcachefs"];
/// Images are always full, and the rest is memory.
const IGNORED_TYPES: [&str; 8] = ["squashfs", "iso9660", "udf", "erofs", "cramfs", "tmpfs", "devtmpfs", "overlay"];
const CONTAINER_LAYERS: [&str; 2] = ["/var/lib/docker/zfs/graph/", "/var/lib/containers/storage/zfs/"];

type Measure = fn(&Path) -> io::Result<Space>;

struct Size {
    path: PathBuf,
    measure: Measure,
}

impl Probe for Size {
    type Reading = Space;

    fn read(&mut self, _: Instant) -> Result<Space> {
        Ok((self.measure)(&self.path)?)
    }
}

fn statvfs(path: &Path) -> io::Result<Space> {
    let stats = rustix::fs::statvfs(path)?;
    let bytes = |blocks: u64| blocks.saturating_mul(stats.f_frsize);
    Ok(Space {
        total_bytes: bytes(stats.f_blocks),
        used_bytes: bytes(stats.f_blocks.saturating_sub(stats.f_bfree)),
        available_bytes: bytes(stats.f_bavail),
    })
}

pub struct Mount {
    path: PathBuf,
    device_number: String,
    pub filesystem: Filesystem,
}

pub struct Filesystems {
    root: Root,
    /// The agent's own mounts: only those can be measured. A host's show there below the root.
    mountinfo: PathBuf,
    measure: Measure,
    sizes: BTreeMap<PathBuf, Isolated<Size>>,
}

impl Filesystems {
    pub fn new(root: &Root) -> Self {
        Self { root: root.clone(), mountinfo: "/proc/self/mountinfo".into(), measure: statvfs, sizes: BTreeMap::new() }
    }

    pub fn read(&mut self, report: &mut Report, round: &mut Round) {
        let Some(mountinfo) = round.keep("file systems", files::read(&self.mountinfo)) else { return };
        let mounts = distinct_mounts(&mountinfo, self.root.path());
        self.sizes.retain(|path, _| mounts.iter().any(|mount| mount.path == *path));
        for Mount { path, filesystem, .. } in &mounts {
            let size = Size { path: path.clone(), measure: self.measure };
            let name = || format!("file system {}", filesystem.mount);
            self.sizes.entry(path.clone()).or_insert_with(|| Isolated::new(name(), size)).start(round.now);
        }
        let measured = mounts.into_iter().filter_map(|mount| {
            let space = self.sizes.get_mut(&mount.path)?.finish(round)?;
            (space.total_bytes > 0).then_some((mount.filesystem, space))
        });
        set_disks(report, measured.collect());
    }
}

/// One mount for each file system: the one with the shortest path.
pub fn distinct_mounts(mountinfo: &str, root: &Path) -> Vec<Mount> {
    // A later mount hides an earlier one in the same place.
    let visible: BTreeMap<&str, &str> = mountinfo.lines().filter_map(|l| Some((l.split(' ').nth(4)?, l))).collect();
    let mut mounts: Vec<Mount> = visible.into_values().filter_map(parse).collect();
    // With only the host's /proc and /sys mounted, the container's own volumes are all there is to see.
    if mounts.iter().any(|mount| mount.path.starts_with(root)) {
        mounts.retain_mut(|mount| {
            let on_host = mount.path.strip_prefix(root).map(|path| format!("/{}", path.display()));
            on_host.map(|path| mount.filesystem.mount = path).is_ok()
        });
    }
    mounts.retain(|mount| !CONTAINER_LAYERS.iter().any(|folder| mount.filesystem.mount.starts_with(folder)));
    mounts.sort_by_key(|mount| mount.filesystem.mount.len());
    let mut places = HashSet::new();
    mounts.retain(|mount| mount.path.is_absolute() && places.insert(mount.path.clone()));
    // Btrfs subvolumes share a device but not always its number, and `/dev/root` is the other way round.
    let mut seen = HashSet::new();
    mounts.retain(|mount| seen.insert(mount.device_number.clone()) & seen.insert(mount.filesystem.device.clone()));
    mounts
}

fn parse(line: &str) -> Option<Mount> {
    let (place, source) = line.split_once(" - ")?;
    let (mut place, mut source) = (place.split(' '), source.split(' '));
    let (fs_type, device) = (source.next()?, source.next()?);
    let is_network = NETWORK_TYPES.contains(&fs_type);
    let has_device = device.starts_with("/dev/") && device != "/dev/fuse" && !IGNORED_TYPES.contains(&fs_type);
    if !is_network && !has_device && !LOCAL_TYPES_WITHOUT_DEVICE.contains(&fs_type) {
        return None;
    }
    let (device_number, mount) = (place.nth(2)?.to_owned(), unescape(place.nth(1)?));
    let path = PathBuf::from(&mount);
    let filesystem = Filesystem { mount, device: unescape(device), fs_type: fs_type.to_owned(), is_local: !is_network };
    Some(Mount { path, device_number, filesystem })
}

fn unescape(text: &str) -> String {
    text.replace(r"\040", " ").replace(r"\011", "\t").replace(r"\012", "\n").replace(r"\134", "\\")
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};
    use std::time::Duration;

    use super::*;

    const GB: u64 = 1_000_000_000;

    fn space(used: u64, available: u64) -> io::Result<Space> {
        Ok(Space { total_bytes: (used + available) * GB, used_bytes: used * GB, available_bytes: available * GB })
    }

    fn filesystems(root: &str, measure: Measure) -> Filesystems {
        let mountinfo = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/mountinfo");
        Filesystems { mountinfo, measure, ..Filesystems::new(&Root::new(Path::new(root))) }
    }

    fn read(filesystems: &mut Filesystems, patience: Duration) -> (Report, Vec<String>, Vec<String>) {
        let mut round = Round { now: Instant::now(), deadline: Instant::now() + patience, problems: Vec::new() };
        let mut report = Report::default();
        filesystems.read(&mut report, &mut round);
        let mounts = report.disks.iter().flatten().map(|disk| disk.mount.clone()).collect();
        (report, mounts, round.problems)
    }

    #[test]
    fn f25_a_device_and_a_pool_each_count_once() {
        let measure: Measure = |path| match path.to_str().unwrap() {
            path if path.starts_with("/host/tank") => space(100, 4100),
            "/host/mnt/my nas" => space(7000, 1000),
            _ => space(40, 60),
        };
        let (report, mounts, _) = read(&mut filesystems("/host", measure), Duration::from_secs(30));
        assert_eq!(report.disk_total_bytes, Some(100 * GB + 5000 * GB));
        assert_eq!(report.disk_used_bytes, Some(40 * GB + 900 * GB));
        assert_eq!(mounts.iter().filter(|mount| !mount.starts_with("/tank")).collect::<Vec<_>>(), ["/", "/mnt/my nas"]);
        assert_eq!(mounts.len(), 2 + 9);
    }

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

    #[test]
    fn absurd_sizes_do_not_overflow_the_total() {
        let huge: Measure = |_| Ok(Space { total_bytes: u64::MAX, used_bytes: u64::MAX, available_bytes: u64::MAX });
        let (report, ..) = read(&mut filesystems("/host", huge), Duration::from_secs(30));
        assert_eq!(report.disk_total_bytes, Some(u64::MAX));
    }

    #[test]
    fn f26_a_mount_that_hangs_is_left_out_and_asked_only_once() {
        static STUCK_CALLS: AtomicUsize = AtomicUsize::new(0);
        let mut filesystems = filesystems("/host", |path| {
            if path.ends_with("my nas") {
                STUCK_CALLS.fetch_add(1, Ordering::SeqCst);
                std::thread::sleep(Duration::MAX);
            }
            space(40, 60)
        });
        // Later rounds would sit out the hour if they waited for the stuck call.
        for patience in [2, 3600, 3600].map(Duration::from_secs) {
            let (_, mounts, problems) = read(&mut filesystems, patience);
            assert_eq!(mounts.len(), 1 + 9);
            assert_eq!(problems, ["file system /mnt/my nas: no answer in time"]);
        }
        assert_eq!(STUCK_CALLS.load(Ordering::SeqCst), 1);
    }
}
