//! Each drive's SMART health status. A drive that is asleep or inaccessible has not failed.

mod smartctl;
#[cfg(all(test, unix))]
mod tests;
mod wear;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use fleetward_wire::Problem;
use fleetward_wire::problem::collector::SMART;
use fleetward_wire::report::{DriveWear, SmartHealth};
use smartctl::{Drive, Response, Scan};

use super::Round;
use super::isolated::Isolated;
use crate::program;

const USUAL_TOOL: &str = "/usr/sbin/smartctl";
/// How long a drive that has left the scan is reported as missing. It may have been taken out on purpose.
const MISSED_FOR: Duration = Duration::from_hours(24);
/// These indicate a broken drive even if the agent has never seen it work.
const HARDWARE_FAULTS: [&str; 3] = ["INQUIRY failed", "Input/output error", "Read Device Identity failed: scsi error"];

pub struct Smart {
    scan: Isolated<Scan>,
    /// By name.
    drives: BTreeMap<String, Watched>,
}

struct Watched {
    probe: Isolated<Drive>,
    is_removable: bool,
    found_at: Instant,
    /// Its last health status.
    health: Option<SmartHealth>,
    serial: Option<String>,
    /// It changes slowly, so the last one holds while the drive sleeps or fails.
    wear: Option<DriveWear>,
}

impl Watched {
    fn new(name: &str, drive: Drive, now: Instant) -> Self {
        let is_removable = drive.is_removable;
        Self {
            probe: Isolated::of_item(SMART, name, drive),
            is_removable,
            found_at: now,
            health: None,
            serial: None,
            wear: None,
        }
    }

    fn read(&mut self, name: &str, round: &mut Round) -> Option<SmartHealth> {
        let mut problem = match (self.found_at == round.now).then(|| self.probe.outcome(round)).flatten() {
            Some(Ok(Response::Verdict { passed, model, serial, temp_c, wear })) => {
                self.wear = wear;
                self.serial = serial;
                self.health = Some(SmartHealth { device: name.to_owned(), model, passed: Some(passed), temp_c });
                return self.health.clone();
            }
            Some(Ok(Response::Asleep)) => {
                if self.health.is_none() {
                    round.problems.push(Problem::new(SMART, Some(name), "it is asleep, and is read once it wakes"));
                }
                return self.health.clone().map(|health| SmartHealth { temp_c: None, ..health });
            }
            Some(Err(problem)) => problem,
            None => Problem::new(SMART, Some(name), "it is gone. If it was taken out on purpose, restart the agent"),
        };
        problem.is_failure = self.health.is_some() || HARDWARE_FAULTS.iter().any(|it| problem.reason.contains(it));
        round.problems.push(problem);
        self.health.clone().map(|health| SmartHealth { passed: None, temp_c: None, ..health })
    }
}

impl Smart {
    pub fn find(host_root: &Path) -> Self {
        Self::with_tool(program::find("smartctl"), host_root)
    }

    /// For a host whose settings ask for SMART, where a missing `smartctl` is a problem to show.
    pub fn required(host_root: &Path) -> Self {
        Self::with_tool(program::find("smartctl").or_else(|| Some(USUAL_TOOL.into())), host_root)
    }

    fn with_tool(tool: Option<PathBuf>, host_root: &Path) -> Self {
        let scan = Scan { tool, host_root: host_root.to_owned() };
        Self { scan: Isolated::new(SMART, scan), drives: BTreeMap::new() }
    }

    pub fn start(&mut self, now: Instant) {
        self.scan.start(now);
    }

    pub fn finish(&mut self, round: &mut Round) -> Option<Vec<SmartHealth>> {
        let now = round.now;
        for drive in self.scan.finish(round)? {
            let name = drive.name();
            let watched = self.drives.entry(name.clone()).or_insert_with(|| Watched::new(&name, drive, now));
            watched.found_at = now;
            watched.probe.start(now);
        }
        // Those that are there come first, since one of them may be an absent one under a new name.
        let mut drives = self.read_drives(round, true);
        self.forget_absent_drives(now);
        drives.extend(self.read_drives(round, false));
        Some(drives)
    }

    /// As of the last `finish`.
    pub fn wear(&self) -> Vec<DriveWear> {
        self.drives.values().filter_map(|drive| drive.wear.clone()).collect()
    }

    fn read_drives(&mut self, round: &mut Round, are_present: bool) -> Vec<SmartHealth> {
        let now = round.now;
        let drives = self.drives.iter_mut().filter(|(_, drive)| (drive.found_at == now) == are_present);
        drives.filter_map(|(name, drive)| drive.read(name, round)).collect()
    }

    fn forget_absent_drives(&mut self, now: Instant) {
        let present = self.drives.values().filter(|drive| drive.found_at == now);
        let serials: Vec<_> = present.filter_map(|drive| drive.serial.clone()).collect();
        self.drives.retain(|_, drive| {
            let has_new_name = drive.serial.as_ref().is_some_and(|serial| serials.contains(serial));
            let is_missed = drive.health.is_some() && !drive.is_removable && !has_new_name;
            drive.found_at == now || (is_missed && now < drive.found_at + MISSED_FOR)
        });
    }
}
