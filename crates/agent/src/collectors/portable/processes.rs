//! The busiest processes, by name. Command lines may hold secrets, and are never asked for.

use std::time::Instant;

use anyhow::{Context, Result};
use fleetward_wire::report::Process;
use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System, UpdateKind, Users};

use crate::collectors::isolated::Probe;
use crate::collectors::numbers::{MIB, rounded};
use crate::collectors::summary::keep_busiest;

pub struct Processes {
    system: Option<System>,
    count: usize,
}

impl Processes {
    pub fn new(count: usize) -> Self {
        Self { system: System::new().ok(), count }
    }
}

impl Probe for Processes {
    type Reading = Vec<Process>;

    fn is_present(&self) -> bool {
        self.count > 0
    }

    fn read(&mut self, _: Instant) -> Result<Vec<Process>> {
        let system = self.system.as_mut().context("the system does not list them")?;
        let wanted = ProcessRefreshKind::nothing().with_cpu().with_memory().with_user(UpdateKind::OnlyIfNotSet);
        system.refresh_processes_specifics(ProcessesToUpdate::All, true, wanted);
        // On a Windows domain controller, listing the users means listing the whole domain.
        let users = cfg!(unix).then(Users::new_with_refreshed_list).and_then(Result::ok);
        let processes = system.processes().values().map(|process| Process {
            pid: process.pid().as_u32().into(),
            name: process.name().to_string_lossy().into_owned(),
            user: process
                .user_id()
                .and_then(|id| users.as_ref()?.get_user_by_id(id))
                .map(|user| user.name().to_owned()),
            cpu_pct: Some(rounded(process.cpu_usage().into())),
            rss_mb: Some(process.memory() / MIB),
        });
        let mut processes = processes.collect();
        keep_busiest(&mut processes, self.count);
        Ok(processes)
    }
}
