//! Linux, read from `/proc` and `/sys` below a root that can be a mounted host or a folder of fixtures.

mod amd;
mod cpu;
mod drives;
mod files;
mod filesystems;
mod guest;
mod memory;
mod mounts;
mod network;
mod processes;
mod raid;
mod sensors;
mod system;
mod units;
mod zfs;

use files::Root;
use fleetward_wire::Report;
use fleetward_wire::problem::collector;
pub use mounts::distinct_mounts;

use super::isolated::Isolated;
use super::ticks::CpuUse;
use super::{Options, Round};

pub struct Machine {
    root: Root,
    cpu: CpuUse,
    /// Set inside an LXC guest, where `/proc` may show the outer machine.
    guest: Option<guest::Guest>,
    drives: drives::Drives,
    network: network::Network,
    filesystems: filesystems::Filesystems,
    facts: system::Facts,
    sensors: Isolated<sensors::Sensors>,
    amd: Isolated<amd::Amd>,
    raid: Isolated<raid::Raid>,
    units: Isolated<units::Units>,
    processes: Isolated<processes::Processes>,
}

impl Machine {
    pub fn new(options: &Options) -> Self {
        let root = Root::new(&options.host_root);
        Self {
            cpu: CpuUse::default(),
            guest: guest::Guest::detect(&root),
            drives: drives::Drives::default(),
            network: network::Network::default(),
            filesystems: filesystems::Filesystems::new(&root),
            facts: system::Facts::default(),
            sensors: Isolated::new(collector::TEMPERATURE, sensors::Sensors::new(&root)),
            amd: Isolated::new(collector::GPU, amd::Amd::find(&root)),
            raid: Isolated::new(collector::RAID, raid::Raid::new(&root)),
            units: Isolated::new(collector::UNITS, units::Units::find(&root)),
            processes: Isolated::new(collector::PROCESSES, processes::Processes::new(&root, options.top_processes)),
            root,
        }
    }

    pub fn hostname(options: &Options) -> Option<String> {
        system::hostname(&Root::new(&options.host_root))
    }

    pub fn read(&mut self, report: &mut Report, round: &mut Round) {
        let root = &self.root;
        let now = round.now;
        round.keep(collector::CPU, cpu::read(root, &mut self.cpu, report));
        round.keep(collector::LOAD, cpu::read_load(root, report));
        report.memory = round.keep(collector::MEMORY, memory::read(root));
        round.keep(collector::DISK_IO, self.drives.read(root, now, report));
        round.keep(collector::NETWORK, self.network.read(root, now, report));
        report.system = Some(self.facts.read(root, now));
        if let Some(guest) = &mut self.guest {
            guest.narrow(root, now, report);
        }

        self.sensors.start(now);
        self.amd.start(now);
        self.raid.start(now);
        self.units.start(now);
        self.processes.start(now);
        self.filesystems.read(report, round);
        let sensors = self.sensors.finish(round);
        report.sensors = round.keep_partial(sensors);
        report.gpus = self.amd.finish(round);
        let arrays = self.raid.finish(round);
        report.raid = round.keep_partial(arrays);
        report.failed_units = self.units.finish(round);
        report.processes = self.processes.finish(round);
    }
}
