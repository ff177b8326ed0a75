//! The busiest processes, by name. Command lines may hold secrets, and are never read.

use std::os::unix::fs::MetadataExt;
use std::time::Instant;

use anyhow::Result;
use fleetward_wire::report::Process;

use super::files::{Root, sum};
use crate::collectors::isolated::Probe;
use crate::collectors::numbers::{MIB, Rates, rounded};
use crate::collectors::summary::keep_busiest;

pub struct Processes {
    root: Root,
    count: usize,
    ticks: Rates<1>,
}

impl Processes {
    pub fn new(root: &Root, count: usize) -> Self {
        Self { root: root.clone(), count, ticks: Rates::default() }
    }

    fn read_one(&mut self, pid: i64, now: Instant) -> Option<Process> {
        let stat = self.root.read(&format!("proc/{pid}/stat")).ok()?;
        // The name may itself hold spaces and brackets.
        let (name, rest) = stat.split_once('(')?.1.rsplit_once(") ")?;
        let fields: Vec<&str> = rest.split(' ').collect();
        // Numbered as in proc_pid_stat(5).
        let field = |number: usize| fields.get(number - 3)?.parse::<u64>().ok();
        let used_ticks = sum([field(14)?, field(15)?]);
        let started_at = field(22)?;
        let resident_pages = field(24)?;
        let [rate] = self.ticks.of(&format!("{pid} {started_at}"), now, [used_ticks]);
        Some(Process {
            pid,
            name: name.to_owned(),
            user: None,
            cpu_pct: rate.map(|ticks| rounded(100.0 * ticks / rustix::param::clock_ticks_per_second() as f64)),
            rss_mb: Some(resident_pages.saturating_mul(rustix::param::page_size() as u64) / MIB),
        })
    }

    fn owner(&self, pid: i64, passwd: &str) -> Option<String> {
        let uid = self.root.path().join(format!("proc/{pid}")).metadata().ok()?.uid().to_string();
        let account = passwd.lines().find(|line| line.split(':').nth(2) == Some(&uid));
        Some(account.and_then(|line| line.split(':').next()).unwrap_or(&uid).to_owned())
    }
}

impl Probe for Processes {
    type Reading = Vec<Process>;

    fn is_present(&self) -> bool {
        self.count > 0
    }

    fn read(&mut self, now: Instant) -> Result<Vec<Process>> {
        self.ticks.next_round();
        let names = self.root.list("proc");
        let mut processes = names.iter().filter_map(|name| self.read_one(name.parse().ok()?, now)).collect();
        keep_busiest(&mut processes, self.count);
        let passwd = self.root.read("etc/passwd").unwrap_or_default();
        for process in &mut processes {
            process.user = self.owner(process.pid, &passwd);
        }
        Ok(processes)
    }
}
