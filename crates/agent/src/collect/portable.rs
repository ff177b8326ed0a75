//! macOS and Windows, read through the `sysinfo` library.

use std::collections::HashSet;
use std::time::Instant;

use anyhow::Result;
use fleetward_wire::Report;
use fleetward_wire::report::{Drive, Interface, Memory, Process, Sensor, System};
use sysinfo::{Components, Disks, Networks, ProcessRefreshKind, ProcessesToUpdate, UpdateKind, Users};

use super::isolated::{Isolated, Probe};
use super::numbers::{MIB, Rates, rounded, total};
use super::summary::{Filesystem, Space, is_plausible_temperature, keep_busiest, set_disks};
use super::{Options, Round};

/// Windows names that mark an adapter whose traffic also crosses a real one, or never leaves the machine.
const VIRTUAL_ADAPTER_WORDS: [&str; 7] =
    ["vethernet", "loopback", "vmnet", "virtualbox", "vpn", "tailscale", "wireguard"];
const NETWORK_TYPES: [&str; 4] = ["smbfs", "nfs", "afpfs", "webdav"];

pub struct Machine {
    system: sysinfo::System,
    has_cpu_times: bool,
    networks: Networks,
    traffic: Rates<2>,
    volumes: Isolated<Volumes>,
    sensors: Isolated<Sensors>,
    processes: Isolated<Processes>,
}

impl Machine {
    pub fn new(options: &Options) -> Self {
        let processes = Processes { system: sysinfo::System::new(), count: options.top_processes };
        Self {
            system: sysinfo::System::new(),
            has_cpu_times: false,
            networks: Networks::new(),
            traffic: Rates::default(),
            volumes: Isolated::new("file systems", Volumes(Rates::default())),
            sensors: Isolated::new("temperatures", Sensors),
            processes: Isolated::new("processes", processes),
        }
    }

    pub fn hostname(_: &Options) -> Option<String> {
        sysinfo::System::host_name()
    }

    pub fn read(&mut self, report: &mut Report, round: &mut Round) {
        self.read_cpu(report);
        report.memory = self.read_memory();
        self.read_network(round.now, report);
        report.system = Some(self.facts());

        self.volumes.start(round.now);
        self.sensors.start(round.now);
        self.processes.start(round.now);
        if let Some((filesystems, drives)) = self.volumes.finish(round) {
            set_disks(report, filesystems);
            report.disk_r_bps = total(drives.iter().map(|drive| drive.read_bps));
            report.disk_w_bps = total(drives.iter().map(|drive| drive.write_bps));
            report.drives = Some(drives);
        }
        report.sensors = self.sensors.finish(round);
        report.processes = self.processes.finish(round);
    }

    fn read_cpu(&mut self, report: &mut Report) {
        self.system.refresh_cpu_usage();
        if std::mem::replace(&mut self.has_cpu_times, true) && !self.system.cpus().is_empty() {
            report.cpu_pct = Some(rounded(self.system.global_cpu_usage().into()));
            report.cpu_per_core = Some(self.system.cpus().iter().map(|cpu| rounded(cpu.cpu_usage().into())).collect());
        }
        // Windows has no load average.
        if cfg!(unix) {
            let load = sysinfo::System::load_average();
            [report.load1, report.load5, report.load15] = [load.one, load.five, load.fifteen].map(rounded).map(Some);
        }
    }

    fn read_memory(&mut self) -> Option<Memory> {
        self.system.refresh_memory();
        (self.system.total_memory() > 0).then(|| Memory {
            total_bytes: Some(self.system.total_memory()),
            used_bytes: Some(self.system.used_memory()),
            swap_total_bytes: Some(self.system.total_swap()),
            swap_used_bytes: Some(self.system.used_swap()),
            ..Memory::default()
        })
    }

    fn read_network(&mut self, now: Instant, report: &mut Report) {
        self.networks.refresh(true);
        self.traffic.next_round();
        let mut interfaces = Vec::new();
        for (name, data) in &self.networks {
            let bytes = [data.total_received(), data.total_transmitted()];
            let [rx_bps, tx_bps] = self.traffic.of(name, now, bytes);
            if bytes != [0, 0] {
                interfaces.push(Interface { name: name.clone(), rx_bps, tx_bps });
            }
        }
        interfaces.sort_by(|a, b| a.name.cmp(&b.name));
        let counted = || interfaces.iter().filter(|interface| is_outward(&interface.name));
        report.net_rx_bps = total(counted().map(|interface| interface.rx_bps));
        report.net_tx_bps = total(counted().map(|interface| interface.tx_bps));
        report.interfaces = Some(interfaces);
    }

    fn facts(&self) -> System {
        let outward = self.networks.iter().filter(|(name, _)| is_outward(name));
        let busiest = outward.map(|(_, data)| data).max_by_key(|data| data.total_received());
        let mut addresses = busiest.into_iter().flat_map(|data| data.ip_networks()).map(|network| network.addr);
        System {
            os: sysinfo::System::long_os_version(),
            hostname: sysinfo::System::host_name(),
            primary_ip: addresses.find(|address| address.is_ipv4()).map(|address| address.to_string()),
            kernel: sysinfo::System::kernel_version(),
            cpu_model: self.system.cpus().first().map(|cpu| cpu.brand().trim().to_owned()),
            cpu_count: u32::try_from(self.system.cpus().len()).ok().filter(|&count| count > 0),
            uptime_seconds: Some(sysinfo::System::uptime()),
            ..System::default()
        }
    }
}

fn is_outward(name: &str) -> bool {
    let name = name.to_lowercase();
    if cfg!(windows) { !VIRTUAL_ADAPTER_WORDS.iter().any(|word| name.contains(word)) } else { name.starts_with("en") }
}

struct Volumes(Rates<2>);

impl Probe for Volumes {
    type Reading = (Vec<(Filesystem, Space)>, Vec<Drive>);

    fn read(&mut self, now: Instant) -> Result<Self::Reading> {
        self.0.next_round();
        let mut disks = Disks::new_with_refreshed_list();
        disks.sort_by_key(|disk| disk.mount_point().as_os_str().len());
        let (mut filesystems, mut drives) = (Vec::new(), Vec::new());
        let mut seen = HashSet::new();
        for disk in disks.iter().filter(|disk| disk.total_space() > 0) {
            let mount = disk.mount_point().display().to_string();
            let fs_type = disk.file_system().to_string_lossy().into_owned();
            let (total_bytes, available_bytes) = (disk.total_space(), disk.available_space());
            // The volumes of one APFS container each claim all of it. Discs and images are always full.
            let is_image = disk.is_read_only() && mount != "/";
            if is_image || (fs_type == "apfs" && !seen.insert(total_bytes)) {
                continue;
            }
            let bytes = [disk.usage().total_read_bytes, disk.usage().total_written_bytes];
            let [read_bps, write_bps] = self.0.of(&mount, now, bytes);
            if bytes != [0, 0] {
                drives.push(Drive { name: mount.clone(), read_bps, write_bps });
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

struct Sensors;

impl Probe for Sensors {
    type Reading = Vec<Sensor>;

    /// Windows answers through WMI, which is slow.
    const KEEP_FOR: std::time::Duration = std::time::Duration::from_secs(30);

    fn read(&mut self, _: Instant) -> Result<Vec<Sensor>> {
        let components = Components::new_with_refreshed_list();
        let sensors = components.iter().filter_map(|component| {
            let celsius = f64::from(component.temperature()?);
            let name = component.label().to_owned();
            is_plausible_temperature(celsius).then(|| Sensor { name, temp_c: Some(rounded(celsius)) })
        });
        Ok(sensors.collect())
    }
}

struct Processes {
    system: sysinfo::System,
    count: usize,
}

impl Probe for Processes {
    type Reading = Vec<Process>;

    fn is_present(&self) -> bool {
        self.count > 0
    }

    fn read(&mut self, _: Instant) -> Result<Vec<Process>> {
        let wanted = ProcessRefreshKind::nothing().with_cpu().with_memory().with_user(UpdateKind::OnlyIfNotSet);
        self.system.refresh_processes_specifics(ProcessesToUpdate::All, true, wanted);
        let users = Users::new_with_refreshed_list();
        let processes = self.system.processes().values().map(|process| Process {
            pid: process.pid().as_u32().into(),
            name: process.name().to_string_lossy().into_owned(),
            user: process.user_id().and_then(|id| users.get_user_by_id(id)).map(|user| user.name().to_owned()),
            cpu_pct: Some(rounded(process.cpu_usage().into())),
            rss_mb: Some(process.memory() / MIB),
        });
        let mut processes = processes.collect();
        keep_busiest(&mut processes, self.count);
        Ok(processes)
    }
}
