//! macOS and Windows, read through the `sysinfo` library.

mod basics;
mod network;
mod processes;
mod sensors;
mod volumes;
#[cfg(windows)]
mod windows_cpu;

use fleetward_wire::Report;
use fleetward_wire::problem::collector;
use fleetward_wire::report::Gpu;

use super::isolated::Isolated;
use super::numbers::total;
use super::summary::set_disks;
use super::traffic::Counters;
use super::usage::Usage;
use super::{Options, Round};

pub struct Machine {
    basics: basics::Basics,
    #[cfg(windows)]
    cpu: super::ticks::CpuUse,
    network: network::Network,
    volumes: Isolated<volumes::Volumes>,
    sensors: Isolated<sensors::Sensors>,
    processes: Isolated<processes::Processes>,
}

impl Machine {
    pub fn new(options: &Options) -> Self {
        Self {
            basics: basics::Basics::default(),
            #[cfg(windows)]
            cpu: super::ticks::CpuUse::default(),
            network: network::Network::default(),
            volumes: Isolated::new(collector::FILE_SYSTEM, volumes::Volumes::default()),
            sensors: Isolated::new(collector::TEMPERATURE, sensors::Sensors),
            processes: Isolated::new(collector::PROCESSES, processes::Processes::new(options.top_processes)),
        }
    }

    pub fn hostname(_: &Options) -> Option<String> {
        sysinfo::System::host_name().ok()
    }

    /// Only Linux's package managers are known.
    pub fn watch_packages(&mut self, _: Option<&Usage>) {}

    /// Those of the interfaces that make up the host's total, as of the last `read`.
    pub fn traffic_counters(&self) -> &[Counters] {
        &self.network.counters
    }

    /// Without one, a reboot shows as counters that fall.
    pub fn boot_id(&self) -> Option<&str> {
        None
    }

    /// They are read only on Linux.
    pub fn intel_gpus(&mut self, _: &mut Round) -> Option<Vec<Gpu>> {
        None
    }

    pub fn read(&mut self, report: &mut Report, round: &mut Round) {
        let now = round.now;
        round.keep(collector::MEMORY, self.basics.read(report));
        #[cfg(windows)]
        round.keep(collector::CPU, windows_cpu::read(&mut self.cpu, report));
        round.keep(collector::NETWORK, self.network.read(now, report));

        self.volumes.start(now);
        self.sensors.start(now);
        self.processes.start(now);
        if let Some((filesystems, drives)) = self.volumes.finish(round) {
            set_disks(report, filesystems);
            report.disk_r_bps = total(drives.iter().map(|drive| drive.read_bps));
            report.disk_w_bps = total(drives.iter().map(|drive| drive.write_bps));
            report.drives = Some(drives);
        }
        report.sensors = self.sensors.finish(round);
        report.processes = self.processes.finish(round);
    }
}
