//! CPU use from a kernel's counts of busy and idle time.

use fleetward_wire::Report;

use super::numbers::percent;

#[derive(Clone, Copy, Default)]
pub struct Ticks {
    pub busy: u64,
    pub idle: u64,
    /// The part of the idle time in which a task waited for I/O.
    pub waiting: u64,
    /// Taken by the hypervisor, which counts as busy.
    pub stolen: u64,
}

/// A guest that got less than this share of its time could not have reported, so the counter has wrapped.
const MAX_STOLEN_TO_OWN: u64 = 10_000;

/// Parts of the time between two counts.
pub struct Shares {
    used_pct: Option<f64>,
    pub waiting_pct: Option<f64>,
    pub stolen_pct: Option<f64>,
}

#[derive(Default)]
pub struct CpuUse {
    all: Option<Ticks>,
    /// In the order of their numbers.
    cores: Vec<(u32, Ticks)>,
}

impl CpuUse {
    /// Sets the use since the last call, and returns the whole machine's shares.
    pub fn update(&mut self, all: Ticks, cores: &[(u32, Ticks)], report: &mut Report) -> Option<Shares> {
        let used_pct = |&(number, ticks): &(u32, Ticks)| {
            let place = self.cores.binary_search_by_key(&number, |(number, _)| *number).ok()?;
            shares(self.cores[place].1, ticks)?.used_pct
        };
        report.cpu_per_core = cores.iter().map(used_pct).collect();
        report.cpu_per_core.take_if(|cores| cores.is_empty());
        cores.clone_into(&mut self.cores);
        let shares = shares(self.all.replace(all)?, all)?;
        report.cpu_pct = shares.used_pct;
        Some(shares)
    }
}

fn shares(before: Ticks, now: Ticks) -> Option<Shares> {
    let busy = now.busy.checked_sub(before.busy)?;
    // Linux lets iowait fall a little, and some hypervisors' steal counters run backwards.
    let idle = now.idle.saturating_sub(before.idle);
    let waiting = now.waiting.saturating_sub(before.waiting).min(idle);
    let own = busy.saturating_add(idle);
    let stolen = now.stolen.checked_sub(before.stolen).filter(|stolen| stolen / MAX_STOLEN_TO_OWN <= own);
    let used = busy as f64 + stolen.unwrap_or(0) as f64;
    let whole = used + idle as f64;
    Some(Shares {
        used_pct: percent(used, whole),
        waiting_pct: percent(waiting as f64, whole),
        stolen_pct: stolen.and_then(|stolen| percent(stolen as f64, whole)),
    })
}
