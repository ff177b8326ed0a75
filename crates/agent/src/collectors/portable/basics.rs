//! CPU, load, memory and the facts about the machine, which the library reads through one handle.

use anyhow::Result;
use fleetward_wire::{Report, report};
use sysinfo::{Cpu, CpuRefreshKind, System};

use crate::collectors::numbers::rounded;

#[derive(Default)]
pub struct Basics {
    system: Option<System>,
}

impl Basics {
    pub fn read(&mut self, report: &mut Report) -> Result<()> {
        let has_earlier_times = self.system.is_some();
        let system = self.system.take().map_or_else(System::new, Ok)?;
        let system = self.system.insert(system);
        system.refresh_cpu_specifics(if cfg!(windows) {
            CpuRefreshKind::nothing()
        } else {
            CpuRefreshKind::nothing().with_usage()
        });
        system.refresh_memory();
        let cpus = system.cpus();
        if cfg!(unix) && has_earlier_times && !cpus.is_empty() {
            report.cpu_pct = Some(rounded(system.global_cpu_usage().into()));
            report.cpu_per_core = Some(cpus.iter().map(|cpu| rounded(cpu.usage().into())).collect());
        }
        // Windows has no load average, and the library would make one up.
        if let Some(Ok(load)) = cfg!(unix).then(System::load_average) {
            [report.load1, report.load5, report.load15] = [load.one, load.five, load.fifteen].map(rounded).map(Some);
        }
        report.memory = (system.total_memory() > 0).then(|| report::Memory {
            total_bytes: Some(system.total_memory()),
            used_bytes: Some(system.used_memory()),
            swap_total_bytes: Some(system.total_swap()),
            swap_used_bytes: Some(system.used_swap()),
            ..report::Memory::default()
        });
        report.system = Some(facts(cpus));
        Ok(())
    }
}

fn facts(cpus: &[Cpu]) -> report::System {
    report::System {
        os: System::long_os_version().ok(),
        hostname: System::host_name().ok(),
        kernel: System::kernel_version().ok(),
        cpu_model: cpus.first().map(|cpu| cpu.brand().trim().to_owned()),
        cpu_count: u32::try_from(cpus.len()).ok().filter(|&count| count > 0),
        uptime_seconds: System::uptime().ok(),
        ..report::System::default()
    }
}
