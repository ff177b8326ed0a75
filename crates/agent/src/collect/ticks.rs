//! CPU use from a kernel's counts of busy and idle time.

use std::collections::HashMap;

use fleetward_wire::Report;

use super::numbers::percent;

#[derive(Clone, Copy)]
pub struct Ticks {
    pub busy: u64,
    pub idle: u64,
}

#[derive(Default)]
pub struct CpuUse {
    /// By core number. `None` is the whole machine.
    previous: HashMap<Option<u32>, Ticks>,
}

impl CpuUse {
    /// Gives the use since the last call.
    pub fn update(&mut self, all: Ticks, cores: &[(u32, Ticks)], report: &mut Report) {
        report.cpu_pct = self.used_pct(None, all);
        report.cpu_per_core = cores.iter().map(|&(core, ticks)| self.used_pct(Some(core), ticks)).collect();
        report.cpu_per_core.take_if(|cores| cores.is_empty());
        self.previous = cores.iter().map(|&(core, ticks)| (Some(core), ticks)).chain([(None, all)]).collect();
    }

    fn used_pct(&self, core: Option<u32>, now: Ticks) -> Option<f64> {
        let before = self.previous.get(&core)?;
        let busy = now.busy.checked_sub(before.busy)?;
        // Linux lets iowait fall a little.
        percent(busy as f64, busy as f64 + now.idle.saturating_sub(before.idle) as f64)
    }
}
