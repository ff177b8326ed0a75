//! The space and inodes of file systems and ZFS pools. One that hangs costs only itself, and no byte counts twice.

use std::collections::{BTreeMap, HashSet};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::Result;
use fleetward_wire::problem::collector::FILE_SYSTEM;
use fleetward_wire::{Metric, Problem, Report};

use super::files::Root;
use super::guest::Guest;
use super::kernel_file::KernelFile;
use super::mounts::{Mount, distinct_mounts};
use super::zfs::{self, Pools, pool_of};
use crate::collectors::Round;
use crate::collectors::isolated::{HARDWARE_CHECK_EVERY, Isolated, Probe};
use crate::collectors::numbers::percent;
use crate::collectors::summary::{Filesystem, Space, set_disks};
use crate::permission::{Denied, is_denial};

type Measured = Vec<(Filesystem, Space)>;
type Measure = fn(&Path) -> io::Result<Usage>;

#[derive(Clone)]
struct Usage {
    space: Space,
    inodes_used_pct: Option<f64>,
}

struct Size {
    path: PathBuf,
    measure: Measure,
}

impl Probe for Size {
    type Reading = Usage;

    fn read(&mut self, _: Instant) -> Result<Usage> {
        (self.measure)(&self.path).map_err(|error| {
            match is_denial(&error).then(|| Denied::folder_above(&self.path)).flatten() {
                Some(folder) => anyhow::Error::new(error).context(folder),
                None => error.into(),
            }
        })
    }
}

/// Btrfs, FAT and many network file systems count no inodes, and say so with 0 or the largest number.
fn inodes_used_pct(total: u64, free: u64) -> Option<f64> {
    percent(total.checked_sub(free).filter(|_| total != u64::MAX)? as f64, total as f64)
}

fn statvfs(path: &Path) -> io::Result<Usage> {
    let stats = rustix::fs::statvfs(path)?;
    let bytes = |blocks: u64| blocks.saturating_mul(stats.f_frsize);
    let space = Space {
        total_bytes: bytes(stats.f_blocks),
        used_bytes: bytes(stats.f_blocks.saturating_sub(stats.f_bfree)),
        available_bytes: bytes(stats.f_bavail),
    };
    Ok(Usage { space, inodes_used_pct: inodes_used_pct(stats.f_files, stats.f_ffree) })
}

pub struct Filesystems {
    root: Root,
    /// The agent's own mounts: only those can be measured. A host's show there below the root.
    mountinfo: KernelFile,
    mounts: Vec<(Mount, Isolated<Size>)>,
    knows_mounts: bool,
    pool_places: BTreeMap<String, String>,
    listed_at: Option<Instant>,
    measure: Measure,
    is_guest: bool,
    pools: Isolated<Pools>,
    /// The pools whose own figures have been read.
    measured_pools: HashSet<String>,
}

impl Filesystems {
    pub fn new(root: &Root) -> Self {
        Self {
            root: root.clone(),
            mountinfo: KernelFile::at("/proc/self/mountinfo".into()),
            mounts: Vec::new(),
            knows_mounts: false,
            pool_places: BTreeMap::new(),
            listed_at: None,
            measure: statvfs,
            is_guest: Guest::detect(root).is_some(),
            pools: Isolated::new(FILE_SYSTEM, Pools(crate::program::find("zfs"))),
            measured_pools: HashSet::new(),
        }
    }

    pub fn start(&mut self, round: &mut Round) {
        self.knows_mounts = round.keep(FILE_SYSTEM, self.follow_mounts(round.now)).is_some();
        self.mounts.iter_mut().for_each(|(_, size)| size.start(round.now));
        // Without ZFS in use, its command would load the kernel module.
        if !self.pool_places.is_empty() {
            self.pools.start(round.now);
        }
    }

    pub fn finish(&mut self, report: &mut Report, round: &mut Round) {
        if !self.knows_mounts {
            return;
        }
        let mut measured = Measured::new();
        let mut inodes = Vec::new();
        for (Mount { filesystem, .. }, size) in &mut self.mounts {
            let Some(usage) = size.finish(round).filter(|usage| usage.space.total_bytes > 0) else { continue };
            inodes.push((filesystem.mount.clone(), usage.inodes_used_pct));
            measured.push((filesystem.clone(), usage.space));
        }
        if !self.pool_places.is_empty() {
            self.add_pools(self.pool_places.clone(), &mut measured, round);
        }
        set_disks(report, measured);
        for disk in report.disks.iter_mut().flatten() {
            let used_pct = inodes.iter().find(|(mount, _)| *mount == disk.mount).and_then(|(_, used_pct)| *used_pct);
            disk.extra_metrics.set(Metric::Inodes, used_pct);
        }
    }

    fn follow_mounts(&mut self, now: Instant) -> Result<()> {
        // Renaming a mount point or a dataset changes the table with no signal.
        let is_due = self.listed_at.is_none_or(|listed_at| now >= listed_at + HARDWARE_CHECK_EVERY);
        if !is_due && !self.mountinfo.may_have_changed() {
            return Ok(());
        }
        let mounts = distinct_mounts(&self.mountinfo.read()?, self.root.path());
        self.listed_at = Some(now);
        self.pool_places = self.find_pool_places(&mounts);
        let mut known = std::mem::take(&mut self.mounts);
        for mut mount in mounts {
            mount.filesystem.is_local &= !self.is_image_on_another(&mount.filesystem);
            // A call that hangs stays with its mount, and is not made again.
            let size = match known.iter().position(|(known, _)| known.path == mount.path) {
                Some(place) => known.swap_remove(place).1,
                None => {
                    let size = Size { path: mount.path.clone(), measure: self.measure };
                    Isolated::of_item(FILE_SYSTEM, &mount.filesystem.mount, size)
                }
            };
            self.mounts.push((mount, size));
        }
        Ok(())
    }

    /// A guest's volumes may be loop devices too, but their files are on the outer machine.
    fn is_image_on_another(&self, filesystem: &Filesystem) -> bool {
        filesystem.device.starts_with("/dev/loop") && filesystem.mount != "/" && !self.is_guest
    }

    /// Each pool, and the name under which it is listed: where its top dataset is mounted, or else its own.
    fn find_pool_places(&self, mounts: &[Mount]) -> BTreeMap<String, String> {
        // A guest sees the outer machine's pools, and has only its datasets' share of them.
        if self.is_guest {
            return BTreeMap::new();
        }
        let mut places = BTreeMap::new();
        places.extend(zfs::pool_names(&self.root).into_iter().map(|pool| (pool.clone(), pool)));
        for dataset in mounts.iter().map(|mount| &mount.filesystem).filter(|it| it.fs_type == "zfs") {
            let pool = pool_of(&dataset.device);
            let place = places.entry(pool.to_owned()).or_insert_with(|| pool.to_owned());
            if dataset.device == pool {
                place.clone_from(&dataset.mount);
            }
        }
        places
    }

    fn add_pools(&mut self, places: BTreeMap<String, String>, measured: &mut Measured, round: &mut Round) {
        let Some(outcome) = self.pools.outcome(round) else { return };
        self.measured_pools.retain(|pool| places.contains_key(pool));
        for (pool, mount) in places {
            let listed = outcome.as_ref().ok().and_then(|pools| pools.iter().find(|(name, _)| *name == pool));
            if listed.is_some() {
                self.measured_pools.insert(pool.clone());
            } else {
                let why = outcome.as_ref().err().map_or("zfs does not list it", |problem| &problem.reason);
                let reason = format!("the pool's volumes and snapshots are not counted: {why}");
                round.problems.push(Problem::new(FILE_SYSTEM, Some(&mount), reason));
            }
            // Once the pool's figures have been given, the dataset's smaller ones would pass for relief.
            if !self.measured_pools.contains(&pool) {
                continue;
            }
            measured.retain(|(filesystem, _)| filesystem.mount != mount);
            for (filesystem, _) in measured.iter_mut() {
                let is_dataset = filesystem.fs_type == "zfs" && pool_of(&filesystem.device) == pool;
                let is_volume = ["/dev/zd", "/dev/zvol/"].iter().any(|start| filesystem.device.starts_with(start));
                filesystem.is_local &= !is_dataset && !is_volume;
            }
            let filesystem = Filesystem { mount, device: pool, fs_type: "zfs".to_owned(), is_local: true };
            measured.extend(listed.map(|(_, space)| (filesystem, *space)));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};
    use std::time::Duration;

    use super::*;

    const GB: u64 = 1_000_000_000;

    fn space(used: u64, available: u64) -> io::Result<Usage> {
        let space =
            Space { total_bytes: (used + available) * GB, used_bytes: used * GB, available_bytes: available * GB };
        Ok(Usage { space, inodes_used_pct: None })
    }

    fn filesystems(root: &str, measure: Measure) -> Filesystems {
        let mountinfo = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/mountinfo");
        Filesystems { mountinfo: KernelFile::at(mountinfo), measure, ..Filesystems::new(&Root::new(Path::new(root))) }
    }

    fn read(filesystems: &mut Filesystems, patience: Duration) -> (Report, Vec<String>, Vec<String>) {
        let mut round = Round { now: Instant::now(), deadline: Instant::now() + patience, problems: Vec::new() };
        let mut report = Report::default();
        filesystems.start(&mut round);
        filesystems.finish(&mut report, &mut round);
        let mounts = report.disks.iter().flatten().map(|disk| disk.mount.clone()).collect();
        (report, mounts, round.problems.iter().map(Problem::to_string).collect())
    }

    #[test]
    fn a_device_and_a_pool_each_count_once() {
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

    /// Each mount is its place, its type and its source.
    fn machine(folder: &Path, mounts: &[[&str; 3]], measure: Measure) -> Filesystems {
        let line =
            |(n, [place, kind, source]): (usize, &[&str; 3])| format!("1 1 8:{n} / {place} rw - {kind} {source} rw\n");
        let mountinfo = folder.join("mountinfo");
        std::fs::write(&mountinfo, mounts.iter().enumerate().map(line).collect::<String>()).unwrap();
        Filesystems { mountinfo: KernelFile::at(mountinfo), measure, ..Filesystems::new(&Root::new(folder)) }
    }

    fn used_pct(report: &Report, mount: &str) -> Option<f64> {
        report.disks.iter().flatten().find(|disk| disk.mount == mount)?.used_pct
    }

    #[test]
    fn unions_and_images_are_listed_and_not_added_again() {
        let folder = tempfile::tempdir().unwrap();
        let mounts = [
            ["/mnt/a", "ext4", "/dev/sdb1"],
            ["/mnt/b", "ext4", "/dev/sdc1"],
            ["/srv/pool", "fuse.mergerfs", "mergerfs"],
            ["/srv/slow", "fuse.mergerfs", "mergerfs"],
            ["/mnt/image", "ext4", "/dev/loop0"],
        ];
        let measure: Measure = |path| if path.starts_with("/srv") { space(10, 10) } else { space(5, 5) };
        let (report, listed, _) = read(&mut machine(folder.path(), &mounts, measure), Duration::from_secs(30));
        assert_eq!(listed, mounts.map(|[place, ..]| place));
        assert_eq!((report.disk_total_bytes, used_pct(&report, "/srv/pool")), (Some(20 * GB), Some(50.0)));
    }

    #[test]
    fn a_pool_has_its_own_figures_whatever_is_mounted_from_it_and_none_while_zfs_fails() {
        let folder = tempfile::tempdir().unwrap();
        let mounts = [
            ["/vms", "zfs", "vms"],
            ["/vms/iso", "zfs", "vms/iso"],
            ["/vms/.zfs/snapshot/old", "zfs", "vms@old"],
            ["/mnt/guest", "ext4", "/dev/zd0"],
        ];
        let mut machine = machine(folder.path(), &mounts, |_| space(0, 5));
        let unmounted = folder.path().join(zfs::POOLS).join("spare");
        std::fs::create_dir_all(&unmounted).unwrap();
        std::fs::write(unmounted.join("state"), "ONLINE\n").unwrap();
        let zfs = |body: &str| Isolated::new(FILE_SYSTEM, Pools(Some(crate::program::script(folder.path(), body))));

        machine.pools = zfs(&format!("printf 'spare\\t0\\t{}\\nvms\\t{}\\t{}\\n'", 100 * GB, 95 * GB, 5 * GB));
        let (report, listed, problems) = read(&mut machine, Duration::from_secs(30));
        assert_eq!(
            (listed, problems),
            (["/vms/iso", "/mnt/guest", "spare", "/vms"].map(String::from).to_vec(), vec![])
        );
        assert_eq!((used_pct(&report, "/vms"), report.disk_total_bytes), (Some(95.0), Some(200 * GB)));

        machine.pools = zfs("echo 'pool I/O is currently suspended'; exit 1");
        let (report, _, problems) = read(&mut machine, Duration::from_secs(30));
        assert_eq!(used_pct(&report, "/vms"), None);
        assert!(problems[1].starts_with("file system /vms: ") && problems[1].ends_with("suspended"), "{problems:?}");
    }

    #[test]
    fn only_a_file_system_that_counts_inodes_has_inode_usage() {
        assert_eq!(inodes_used_pct(400, 300), Some(25.0));
        for (total, free) in [(0, 0), (1000, 1_000_000), (u64::MAX, u64::MAX)] {
            assert_eq!(inodes_used_pct(total, free), None, "{free} of {total} free");
        }

        let folder = tempfile::tempdir().unwrap();
        let mounts = [["/mnt/a", "btrfs", "/dev/sdb1"], ["/mnt/b", "ext4", "/dev/sdc1"]];
        let measure: Measure =
            |path| Ok(Usage { inodes_used_pct: path.ends_with("b").then_some(25.0), ..space(5, 5)? });
        let (report, ..) = read(&mut machine(folder.path(), &mounts, measure), Duration::from_secs(30));
        let readings: Vec<_> = report.disks.iter().flatten().map(|it| it.extra_metrics.get(Metric::Inodes)).collect();
        assert_eq!(readings, [None, Some(25.0)]);
    }

    #[test]
    fn absurd_sizes_do_not_overflow_the_total() {
        const HUGE: Space = Space { total_bytes: u64::MAX, used_bytes: u64::MAX, available_bytes: u64::MAX };
        let huge: Measure = |_| Ok(Usage { space: HUGE, inodes_used_pct: None });
        let (report, ..) = read(&mut filesystems("/host", huge), Duration::from_secs(30));
        assert_eq!(report.disk_total_bytes, Some(u64::MAX));
    }

    #[test]
    fn a_mount_that_hangs_is_left_out_and_asked_only_once() {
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
            assert_eq!(problems[0], "file system /mnt/my nas: timed out");
        }
        assert_eq!(STUCK_CALLS.load(Ordering::SeqCst), 1);
    }
}
