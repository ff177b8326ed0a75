//! Linux, read from `/proc` and `/sys` below a root that can be a mounted host or a folder of fixtures.

mod amd;
mod batteries;
mod cpu;
mod drives;
mod fans;
mod files;
mod filesystems;
mod guest;
mod hwmon;
mod intel;
mod kernel_file;
mod memory;
mod mounts;
mod network;
mod oom;
mod packages;
mod pressure;
mod processes;
mod raid;
mod reboot;
mod sensors;
mod system;
mod units;
mod zfs;

use files::Root;
use fleetward_wire::problem::collector;
use fleetward_wire::report::Gpu;
use fleetward_wire::{Metric, Report};
pub use mounts::distinct_mounts;

use super::isolated::Isolated;
use super::traffic::Counters;
use super::usage::Usage;
use super::{Options, Round, hardware};

pub struct Machine {
    root: Root,
    boot_id: Option<String>,
    cpu: cpu::Cpu,
    memory: memory::MemoryUse,
    pressure: pressure::Pressure,
    oom_kills: oom::OomKills,
    /// Set inside an LXC guest, where `/proc` may show the outer machine.
    guest: Option<guest::Guest>,
    drives: drives::Drives,
    network: network::Network,
    filesystems: filesystems::Filesystems,
    facts: system::Facts,
    sensors: Isolated<sensors::Sensors>,
    fans: Isolated<fans::Fans>,
    batteries: Isolated<batteries::Batteries>,
    amd: Isolated<amd::Amd>,
    intel: Isolated<intel::Intel>,
    raid: Isolated<raid::Raid>,
    units: Isolated<units::Units>,
    processes: Isolated<processes::Processes>,
    updates: Option<(packages::Packages, Isolated<reboot::Reboot>)>,
}

impl Machine {
    pub fn new(options: &Options) -> Self {
        let root = Root::new(&options.host_root);
        let guest = guest::Guest::detect(&root);
        let is_guest = guest.is_some();
        let mut machine = Self {
            boot_id: root.value("proc/sys/kernel/random/boot_id"),
            cpu: cpu::Cpu::new(&root),
            memory: memory::MemoryUse::new(&root),
            pressure: pressure::Pressure::new(&root, is_guest),
            oom_kills: oom::OomKills::new(&root, is_guest),
            guest,
            drives: drives::Drives::new(&root, is_guest),
            network: network::Network::new(&root),
            filesystems: filesystems::Filesystems::new(&root),
            facts: system::Facts::new(&root),
            sensors: Isolated::new(collector::TEMPERATURE, sensors::Sensors::new(&root)),
            fans: Isolated::new(collector::FANS, fans::Fans::new(&root)),
            batteries: Isolated::new(collector::BATTERY, batteries::Batteries(root.clone())),
            amd: Isolated::new(collector::GPU, amd::Amd::find(&root)),
            intel: Isolated::new(collector::GPU, intel::Intel::find(&root)),
            raid: Isolated::new(collector::RAID, raid::Raid::new(&root)),
            units: Isolated::new(collector::UNITS, units::Units::find(&root)),
            processes: Isolated::new(collector::PROCESSES, processes::Processes::new(&root, options.top_processes)),
            updates: None,
            root,
        };
        machine.watch_packages(Some(&Usage::Continuous(None)));
        machine
    }

    /// `None` turns it off.
    pub fn watch_packages(&mut self, usage: Option<&Usage>) {
        let root = &self.root;
        // Without the host's files, the packages are those of the agent's own image.
        let usage = usage.filter(|_| root.is_mounted() || !system::is_application_container(root));
        let reboot = || Isolated::new(collector::UPDATES, reboot::Reboot::new(root));
        self.updates = usage.map(|usage| (packages::Packages::new(root, usage), reboot()));
    }

    /// Those of the interfaces that make up the host's total, as of the last `read`.
    pub fn traffic_counters(&self) -> &[Counters] {
        &self.network.counters
    }

    pub fn boot_id(&self) -> Option<&str> {
        self.boot_id.as_deref()
    }

    /// Call it after `read`.
    pub fn intel_gpus(&mut self, round: &mut Round) -> Option<Vec<Gpu>> {
        self.intel.finish(round)
    }

    pub fn hostname(options: &Options) -> Option<String> {
        system::hostname(&Root::new(&options.host_root))
    }

    pub fn read(&mut self, report: &mut Report, round: &mut Round) {
        let root = &self.root;
        let now = round.now;
        // First, so that they are usually done by the time this thread would wait for them.
        self.filesystems.start(round);
        self.sensors.start(now);
        self.fans.start(now);
        self.batteries.start(now);
        self.amd.start(now);
        self.intel.start(now);
        self.raid.start(now);
        self.units.start(now);
        self.processes.start(now);
        self.updates.iter_mut().for_each(|(_, reboot)| reboot.start(now));

        let facts = self.facts.read(root, now);
        let is_virtual = facts.virt_type.as_deref().is_some_and(system::is_hypervisor);
        report.system = Some(facts);
        if let Some(address) = &self.facts.primary_mac {
            report.hardware.get_or_insert_default().primary_mac = Some(address.clone());
        }
        round.keep(collector::CPU, self.cpu.read(is_virtual, report));
        round.keep(collector::LOAD, self.cpu.read_load(report));
        report.memory = round.keep(collector::MEMORY, self.memory.read(now));
        self.pressure.read(report, round);
        self.oom_kills.read(now, report);
        round.keep(collector::DISK_IO, self.drives.read(root, now, report));
        round.keep(collector::NETWORK, self.network.read(root, now, report));
        if let Some(guest) = &mut self.guest {
            guest.narrow(root, now, report);
        }

        self.filesystems.finish(report, round);
        let sensors = self.sensors.finish(round);
        report.sensors = round.keep_partial(sensors);
        let fans = self.fans.finish(round);
        hardware::set(report, |it| &mut it.fans, round.keep_partial(fans));
        let batteries = self.batteries.finish(round);
        hardware::set(report, |it| &mut it.batteries, round.keep_partial(batteries));
        report.gpus = self.amd.finish(round);
        let arrays = self.raid.finish(round);
        report.raid = round.keep_partial(arrays);
        report.failed_units = self.units.finish(round);
        report.processes = self.processes.finish(round);
        if let Some((packages, reboot)) = &mut self.updates {
            report.extra_metrics.set(Metric::RebootRequired, reboot.finish(round).flatten().map(f64::from));
            packages.read(report, round);
        }
    }
}
