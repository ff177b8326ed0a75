//! CPU use from a kernel's counts of busy and idle time.

use std::collections::HashMap;

use fleetward_wire::Report;

use super::numbers::percent;

#[derive(Clone, Copy)]
pub struct Ticks {
    pub busy: u64,
    pub idle: u64,
    /// Taken by the hypervisor, which counts as busy.
    pub stolen: u64,
}

/// A guest that got less than this share of its time could not have reported, so the counter has wrapped.
const MAX_STOLEN_TO_OWN: u64 = 10_000;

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
        // Linux lets iowait fall a little, and some hypervisors' steal counters run backwards.
        let idle = now.idle.saturating_sub(before.idle);
        let own = busy.saturating_add(idle);
        let stolen = now.stolen.checked_sub(before.stolen).filter(|stolen| stolen / MAX_STOLEN_TO_OWN <= own);
        let busy = busy as f64 + stolen.unwrap_or(0) as f64;
        percent(busy, busy + idle as f64)
    }
}
