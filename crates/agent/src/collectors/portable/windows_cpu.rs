//! CPU use on Windows, from the kernel. The library asks the performance counters, and reads zero where they are broken.

#![expect(unsafe_code, reason = "a call into Windows")]

use anyhow::{Result, ensure};
use fleetward_wire::Report;
use windows_sys::Wdk::System::SystemInformation::{NtQuerySystemInformation, SystemProcessorPerformanceInformation};

use crate::collectors::ticks::{CpuUse, Ticks};

/// The call covers one processor group.
const MAX_CORES: usize = 64;

/// `SYSTEM_PROCESSOR_PERFORMANCE_INFORMATION`: idle, kernel and user time, then reserved fields.
type CoreTimes = [u64; 6];

pub fn read(cpu_use: &mut CpuUse, report: &mut Report) -> Result<()> {
    let mut times = [CoreTimes::default(); MAX_CORES];
    let room = size_of_val(&times) as u32;
    let mut filled = 0;
    // SAFETY: the buffer is `room` bytes long, and any bytes are valid in it.
    let status = unsafe {
        NtQuerySystemInformation(SystemProcessorPerformanceInformation, times.as_mut_ptr().cast(), room, &mut filled)
    };
    ensure!(status >= 0, "Windows gives no processor times (status {status:#x})");
    // Kernel time includes idle time.
    let ticks = |&[idle, kernel, user, ..]: &CoreTimes| Ticks {
        busy: (kernel + user).saturating_sub(idle),
        idle,
        ..Ticks::default()
    };
    let count = filled as usize / size_of::<CoreTimes>();
    let cores: Vec<(u32, Ticks)> = (0..).zip(times.iter().take(count).map(ticks)).collect();
    let sum = |part: fn(&Ticks) -> u64| cores.iter().map(|(_, ticks)| part(ticks)).sum();
    cpu_use.update(
        Ticks { busy: sum(|ticks| ticks.busy), idle: sum(|ticks| ticks.idle), ..Ticks::default() },
        &cores,
        report,
    );
    Ok(())
}
