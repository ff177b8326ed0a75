//! The health of software RAID arrays and ZFS pools.

use std::time::{Duration, Instant};

use anyhow::Result;
use fleetward_wire::report::RaidArray;

use super::files::Root;
use crate::collect::isolated::Probe;

const POOLS: &str = "proc/spl/kstat/zfs";
const OPERATIONS: [&str; 4] = ["recovery", "resync", "reshape", "check"];

pub struct Raid(pub Root);

impl Probe for Raid {
    type Reading = Vec<RaidArray>;

    const KEEP_FOR: Duration = Duration::from_secs(30);

    fn is_present(&self) -> bool {
        self.0.has("proc/mdstat") || self.0.has(POOLS)
    }

    fn read(&mut self, _: Instant) -> Result<Vec<RaidArray>> {
        let mut arrays = parse_mdstat(&self.0.read("proc/mdstat").unwrap_or_default());
        arrays.extend(self.0.list(POOLS).into_iter().filter_map(|pool| {
            let state = self.0.value::<String>(&format!("{POOLS}/{pool}/state"))?.to_lowercase();
            Some(RaidArray { device: pool, level: "zfs".into(), degraded: state != "online", state, rebuild_pct: None })
        }));
        Ok(arrays)
    }
}

fn parse_mdstat(mdstat: &str) -> Vec<RaidArray> {
    let mut arrays: Vec<RaidArray> = Vec::new();
    for line in mdstat.lines() {
        if let Some((device, rest)) = line.split_once(" : ").filter(|(device, _)| device.starts_with("md")) {
            let mut words = rest.split(' ');
            let state = words.next().unwrap_or_default().to_owned();
            let level = words.find(|word| word.starts_with("raid") || *word == "linear").unwrap_or_default().to_owned();
            arrays.push(RaidArray {
                device: device.to_owned(),
                level,
                degraded: state == "broken",
                state,
                rebuild_pct: None,
            });
        } else if let Some(array) = arrays.last_mut() {
            read_detail(line, array);
        }
    }
    arrays
}

/// Reads `... [2/1] [U_]`, where `_` is a missing member, and `[=>...] recovery = 8.5% ...`.
fn read_detail(line: &str, array: &mut RaidArray) {
    let members = line.trim_end().strip_suffix(']').and_then(|line| line.rsplit_once('['));
    if members.is_some_and(|(_, marks)| marks.contains('_') && marks.chars().all(|mark| "U_".contains(mark))) {
        array.degraded = true;
        array.state = "degraded".into();
    }
    for operation in OPERATIONS {
        if let Some((_, progress)) = line.split_once(&format!("{operation} =")) {
            array.state = operation.into();
            array.rebuild_pct = progress.split('%').next().and_then(|number| number.trim().parse().ok());
        }
    }
}
