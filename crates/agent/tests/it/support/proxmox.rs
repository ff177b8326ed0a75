//! A made-up Proxmox VE cluster of three nodes, as each node's files show it. The hub's tests use this file too.
//!
//! | Guest | Name | Kind | Node | Notes |
//! |---|---|---|---|---|
//! | 100 | db | qemu | pve1 | Starts at boot, has tags and a snapshot, and is in the backup job |
//! | 101 | cache | lxc | pve1 | Stopped on purpose, and in no job |
//! | 102 | web | qemu | pve2 | Kept started by high availability, and in the job |
//! | 103 | dns | lxc | pve3 | Starts at boot, and is in the job |
//! | 9000 | base | qemu | pve1 | A template |
//!
//! Each node has the storages `local` and `local-lvm`, and all share `nas`. All are a quarter full.

#![allow(dead_code, reason = "each test suite uses a part")]

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde_json::{Value, json};
use tempfile::TempDir;

pub const NODES: [&str; 3] = ["pve1", "pve2", "pve3"];
/// It is in guests' settings and in backup logs, and must be in no report.
pub const SECRET: &str = "hunter2";
/// What a running guest receives, sends, reads and writes in a second.
pub const GUEST_RATES: [u64; 4] = [1000, 2000, 3000, 4000];
pub const STORAGE_BYTES: u64 = 1000 * GIB;

const GIB: u64 = 1 << 30;
/// The figures are dated ahead, so that they do not go stale while a slow test runs.
const HEAD_START_SECONDS: u64 = 3600;
const STORAGES: &str = "dir: local\n\tpath /var/lib/vz\n\tcontent iso,vztmpl,backup\n\n\
    lvmthin: local-lvm\n\tthinpool data\n\tvgname pve\n\tcontent rootdir,images\n\n\
    nfs: nas\n\texport /tank\n\tpath /mnt/pve/nas\n\tserver 192.0.2.9\n\tcontent backup,images\n\n\
    dir: retired\n\tdisable\n\tpath /mnt/retired\n";
const JOBS: &str = "vzdump: backup-nightly\n\tschedule 02:00\n\tenabled 1\n\tstorage nas\n\tvmid 100,102,103\n";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Version {
    Eight,
    Nine,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BackupLog {
    Good,
    GoodWithWarnings,
    Running,
    Failed,
}

struct Guest {
    name: &'static str,
    kind: &'static str,
    node: &'static str,
    settings: &'static str,
    /// By the cluster's clock. Absent while it is stopped.
    started_at: Option<u64>,
    lock: Option<&'static str>,
    /// As in `.vmlist`, where it grows with each change of the guest's settings.
    version: u64,
}

pub struct Cluster {
    folder: TempDir,
    version: Version,
    guests: BTreeMap<u32, Guest>,
    /// In Unix seconds.
    clock: u64,
    cut_off: Option<&'static str>,
    /// Absent while it is unreachable.
    shared_used_bytes: Option<u64>,
}

impl Cluster {
    pub fn new(version: Version) -> Self {
        let clock = unix_now() + HEAD_START_SECONDS;
        let running = Some(clock - 86_400);
        let guest = |name, kind, node, settings, started_at| Guest {
            name,
            kind,
            node,
            settings,
            started_at,
            lock: None,
            version: 1,
        };
        let guests = BTreeMap::from([
            (100, guest("db", "qemu", "pve1", "onboot: 1\ntags: prod;sql\n", running)),
            (101, guest("cache", "lxc", "pve1", "", None)),
            (102, guest("web", "qemu", "pve2", "", running)),
            (103, guest("dns", "lxc", "pve3", "onboot: 1\n", running)),
            (9000, guest("base", "qemu", "pve1", "template: 1\n", None)),
        ]);
        let folder = TempDir::new().unwrap();
        let cluster =
            Self { folder, version, guests, clock, cut_off: None, shared_used_bytes: Some(STORAGE_BYTES / 4) };
        for node in NODES {
            // An agent accepts a host root only if it has `proc/stat`.
            cluster.write(node, "proc/stat", "cpu  1 0 1 8 0 0 0 0 0 0\ncpu0 1 0 1 8 0 0 0 0 0 0\n");
            cluster.write(node, "proc/loadavg", "0.10 0.10 0.10 1/100 100\n");
            cluster.write(node, "proc/meminfo", "MemTotal: 67108864 kB\nMemAvailable: 50331648 kB\n");
            cluster.write(node, "etc/hostname", &format!("{node}\n"));
            cluster.write(node, "usr/bin/pveversion", "");
        }
        // The folder's name is random, so two clusters have different ids.
        let unique = cluster.folder.path().file_name().unwrap().to_string_lossy().into_owned();
        cluster
            .share("pve-root-ca.pem", &format!("-----BEGIN CERTIFICATE-----\n{unique}\n-----END CERTIFICATE-----\n"));
        cluster.share("storage.cfg", STORAGES);
        cluster.share("jobs.cfg", JOBS);
        cluster.share("ha/resources.cfg", "vm: 102\n\tstate started\n");
        cluster.publish();
        cluster
    }

    /// The node's `/`, for the agent's `host_root`.
    pub fn root(&self, node: &str) -> PathBuf {
        self.folder.path().join(node)
    }

    /// The address of a guest's network card, as a report has it.
    pub fn mac_address(id: u32) -> String {
        format!("bc:24:11:00:{:02x}:{:02x}", id >> 8, id & 0xff)
    }

    /// Ten seconds pass, and every node renews its figures. Each change below does this too.
    pub fn tick(&mut self) {
        self.clock += 10;
        self.publish();
    }

    /// A live migration, from start to end. The guest's uptime and totals start again.
    pub fn migrate(&mut self, id: u32, to: &'static str) {
        let clock = self.clock;
        let guest = self.guest(id);
        let old_file = guest.file(id);
        guest.node = to;
        guest.lock = None;
        guest.version += 1;
        guest.started_at = guest.started_at.map(|_| clock);
        self.tick();
        for node in NODES {
            fs::remove_file(self.root(node).join(&old_file)).unwrap();
        }
    }

    /// A minute passes, because a guest that has just been moved or backed up is given time to start.
    pub fn stop(&mut self, id: u32) {
        self.guest(id).started_at = None;
        self.clock += 50;
        self.tick();
    }

    pub fn start(&mut self, id: u32) {
        self.guest(id).started_at = Some(self.clock);
        self.tick();
    }

    /// Such as `backup` or `migrate`.
    pub fn set_lock(&mut self, id: u32, lock: Option<&'static str>) {
        let guest = self.guest(id);
        guest.lock = lock;
        guest.version += 1;
        self.tick();
    }

    pub fn destroy(&mut self, id: u32) {
        self.guests.remove(&id);
        self.tick();
    }

    /// Cuts one node off. It has no quorum, and the other two keep theirs and see it as offline.
    pub fn lose_quorum(&mut self, node: &'static str) {
        self.cut_off = Some(node);
        self.tick();
    }

    pub fn regain_quorum(&mut self) {
        self.cut_off = None;
        self.tick();
    }

    pub fn fill_shared_storage(&mut self, percent: u64) {
        self.shared_used_bytes = Some(STORAGE_BYTES / 100 * percent);
        self.tick();
    }

    /// Until it is filled again.
    pub fn disconnect_shared_storage(&mut self) {
        self.shared_used_bytes = None;
        self.tick();
    }

    /// Leaves figures that are three minutes old, as a hung `pvestatd` does, until the next change.
    pub fn stall(&self, node: &str) {
        self.write(node, "etc/pve/.rrd", &self.figures(node, unix_now() - 180));
    }

    /// Overwrites the guest's log on the node that it is on, as if the last line was written `age` ago.
    pub fn write_backup_log(&self, id: u32, log: BackupLog, age: Duration) {
        let Guest { kind, node, .. } = self.guests[&id];
        let finished = format!("INFO: Finished Backup of VM {id} (00:01:07)");
        let mut lines = vec![
            format!("INFO: Starting Backup of VM {id} ({kind})"),
            "INFO: status = running".to_owned(),
            format!("INFO: hook: logging in with {SECRET}"),
        ];
        lines.extend(match log {
            BackupLog::Good => vec![finished],
            BackupLog::GoodWithWarnings => {
                vec![
                    "ERROR: guest-fsfreeze-freeze failed - got timeout".into(),
                    "WARN: unable to add notes".into(),
                    finished,
                ]
            }
            BackupLog::Running => vec!["INFO:  42% (13.4 GiB of 32.0 GiB) in 28s".into()],
            BackupLog::Failed => vec![format!("ERROR: Backup of VM {id} failed - no space left on device")],
        });
        let text: String = lines.iter().map(|line| format!("2026-01-02 02:00:03 {line}\n")).collect();
        replace(&self.root(node).join(format!("var/log/vzdump/{kind}-{id}.log")), &text, SystemTime::now() - age);
    }

    /// Writes a file of `/etc/pve` on every node.
    pub fn share(&self, name: &str, text: &str) {
        for node in NODES {
            self.write(node, &format!("etc/pve/{name}"), text);
        }
    }

    pub fn write(&self, node: &str, file: &str, text: &str) {
        replace(&self.root(node).join(file), text, SystemTime::now());
    }

    fn guest(&mut self, id: u32) -> &mut Guest {
        self.guests.get_mut(&id).unwrap()
    }

    fn can_see(&self, node: &str, other: &str) -> bool {
        (self.cut_off == Some(node)) == (self.cut_off == Some(other))
    }

    /// Settings come before the list that names them, as a reader of the real file system finds them.
    fn publish(&self) {
        let listed = |guest: &Guest| json!({ "node": guest.node, "type": guest.kind, "version": guest.version });
        let ids: BTreeMap<_, _> = self.guests.iter().map(|(id, guest)| (id, listed(guest))).collect();
        for node in NODES {
            for (&id, guest) in &self.guests {
                self.write(node, &guest.file(id), &guest.config(id));
            }
            self.write(node, "etc/pve/.members", &self.members(node).to_string());
            self.write(node, "etc/pve/.vmlist", &json!({ "version": self.clock % 100_000, "ids": ids }).to_string());
            self.write(node, "etc/pve/.rrd", &self.figures(node, self.clock));
        }
    }

    fn members(&self, node: &str) -> Value {
        let member = |id: u32, other| json!({ "id": id, "online": u8::from(self.can_see(node, other)), "ip": format!("192.0.2.{id}") });
        let nodes: BTreeMap<_, _> = (1..).zip(NODES).map(|(id, other)| (other, member(id, other))).collect();
        let quorate = u8::from(self.cut_off != Some(node));
        json!({
            "nodename": node,
            "version": 5,
            "cluster": { "name": "lab", "version": 3, "nodes": NODES.len(), "quorate": quorate },
            "nodelist": nodes,
        })
    }

    /// A node without quorum still renews its own lines. Those of the nodes that it cannot see expire.
    fn figures(&self, node: &str, time: u64) -> String {
        let (node_key, guest_key, storage_key, more) = match self.version {
            Version::Eight => ("pve2-node", "pve2.3-vm", "pve2-storage", ""),
            Version::Nine => ("pve-node-9.0", "pve-vm-9.0", "pve-storage-9.0", ":U:0:0:0:0:0:0"),
        };
        let mut text = String::new();
        for other in NODES.into_iter().filter(|other| self.can_see(node, other)) {
            text += &format!("{node_key}/{other}:864000::{time}:0.1:16:0.05:0.001:64:16:8:0:100:10:5:5{more}\n");
            let quarter = Some(STORAGE_BYTES / 4);
            for (name, used) in [("local", quarter), ("local-lvm", quarter), ("nas", self.shared_used_bytes)] {
                text.extend(used.map(|used| format!("{storage_key}/{other}/{name}:{time}:{STORAGE_BYTES}:{used}\n")));
            }
            for (id, guest) in self.guests.iter().filter(|(_, guest)| guest.node == other) {
                text += &format!("{guest_key}/{id}:{}{more}\n", guest.figures(self.clock, time));
            }
        }
        text + "\0"
    }
}

impl Guest {
    fn file(&self, id: u32) -> String {
        let folder = if self.kind == "qemu" { "qemu-server" } else { "lxc" };
        format!("etc/pve/nodes/{}/{folder}/{id}.conf", self.node)
    }

    fn config(&self, id: u32) -> String {
        let Self { name, settings, .. } = self;
        let mac = Cluster::mac_address(id).to_uppercase();
        let own = match self.kind {
            "qemu" => format!("cipassword: {SECRET}\nname: {name}\nnet0: virtio={mac},bridge=vmbr0,firewall=1\n"),
            _ => format!("hostname: {name}\nnet0: name=eth0,bridge=vmbr0,hwaddr={mac},ip=dhcp,type=veth\n"),
        };
        let lock = self.lock.map(|lock| format!("lock: {lock}\n")).unwrap_or_default();
        format!(
            "#root password%3A {SECRET}\ncores: 4\n{lock}memory: 8192\n{own}{settings}\n\
             [PENDING]\nnet1: virtio=BC:24:11:FF:FF:01,bridge=vmbr1\n\n\
             [before-upgrade]\nnet0: virtio=BC:24:11:FF:FF:02,bridge=vmbr0\nonboot: 1\nsnaptime: 1767000000\ntags: old\n"
        )
    }

    fn figures(&self, clock: u64, time: u64) -> String {
        let name = self.name;
        let template = u8::from(self.settings.contains("template"));
        let [memory, memory_used, disk] = [8 * GIB, 5 * GIB, 32 * GIB];
        let Some(started_at) = self.started_at else {
            return format!("0:{name}:stopped:{template}:{time}:4:U:{memory}:U:{disk}:0:U:U:U:U");
        };
        let uptime = clock - started_at;
        let disk_used = if self.kind == "lxc" { 8 * GIB } else { 0 };
        let totals = GUEST_RATES.map(|rate| (rate * uptime).to_string()).join(":");
        format!("{uptime}:{name}:running:0:{time}:4:0.125:{memory}:{memory_used}:{disk}:{disk_used}:{totals}")
    }
}

fn unix_now() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs()
}

/// A running agent never sees half a file.
fn replace(path: &Path, text: &str, modified_at: SystemTime) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    let draft = path.with_extension("draft");
    let mut file = File::create(&draft).unwrap();
    file.write_all(text.as_bytes()).unwrap();
    file.set_modified(modified_at).unwrap();
    fs::rename(draft, path).unwrap();
}
