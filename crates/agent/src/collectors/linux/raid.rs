//! The health of software RAID arrays and ZFS pools.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use anyhow::Result;
use fleetward_wire::problem::collector;
use fleetward_wire::report::RaidArray;

use super::files::Root;
use super::zfs::{self, POOLS};
use crate::collectors::isolated::{HARDWARE_CHECK_EVERY, Probe};
use crate::collectors::problems::{Partial, problem_of};

const MDSTAT: &str = "proc/mdstat";
const OPERATIONS: [&str; 5] = ["recovery", "resync", "reshape", "check", "repair"];
/// A wider mirror is a NAS's system partition, with a slot for each drive that the box could ever take.
const MAX_DATA_MIRROR_SLOTS: usize = 4;

pub struct Raid {
    root: Root,
    /// By array: the most working members that it has had.
    most_members: HashMap<String, usize>,
}

/// One array's lines in `/proc/mdstat`.
#[derive(Default)]
struct Entry<'a> {
    device: &'a str,
    state: &'a str,
    level: &'a str,
    has_failed_member: bool,
    /// Holds firmware RAID's metadata, and is always inactive. Its volumes are arrays of their own.
    is_container: bool,
    /// `U` for a working member, and `_` for an empty slot.
    slots: &'a str,
    operation: Option<(&'a str, Option<f64>)>,
}

impl Raid {
    pub fn new(root: &Root) -> Self {
        Self { root: root.clone(), most_members: HashMap::new() }
    }

    fn describe(&mut self, entry: &Entry) -> RaidArray {
        let members = entry.slots.matches('U').count();
        let most = self.most_members.entry(entry.device.to_owned()).or_default();
        *most = members.max(*most);
        let has_slots_to_spare = entry.level == "raid1" && entry.slots.len() > MAX_DATA_MIRROR_SLOTS;
        let has_lost_none = members >= 2 && members == *most && !entry.has_failed_member;
        let lacks_member = entry.slots.contains('_') && !(has_slots_to_spare && has_lost_none);
        let is_down = matches!(entry.state, "inactive" | "broken");
        let state = match entry.operation {
            _ if is_down => entry.state,
            Some((operation, _)) => operation,
            None if lacks_member => "degraded",
            None => entry.state,
        };
        RaidArray {
            device: entry.device.to_owned(),
            level: entry.level.to_owned(),
            state: state.to_owned(),
            degraded: lacks_member || is_down,
            rebuild_pct: entry.operation.and_then(|(_, percent)| percent),
        }
    }
}

impl Probe for Raid {
    type Reading = Partial<Vec<RaidArray>>;

    const KEEP_FOR: Duration = Duration::from_secs(30);
    const KEEP_PRESENCE_FOR: Duration = HARDWARE_CHECK_EVERY;

    fn is_present(&self) -> bool {
        self.root.has(MDSTAT) || self.root.has(POOLS)
    }

    fn read(&mut self, _: Instant) -> Result<Self::Reading> {
        let mut arrays = Self::Reading::default();
        match self.root.has(MDSTAT).then(|| self.root.read(MDSTAT)) {
            Some(Ok(mdstat)) => {
                let entries = parse_mdstat(&mdstat);
                self.most_members.retain(|device, _| entries.iter().any(|entry| entry.device == device));
                arrays.value = entries.iter().filter(|it| !it.is_container).map(|it| self.describe(it)).collect();
            }
            Some(Err(error)) => arrays.problems.push(problem_of(collector::RAID, None, &error)),
            None => {}
        }
        for pool in zfs::pool_names(&self.root) {
            match self.root.read(&format!("{POOLS}/{pool}/state")) {
                Ok(state) => {
                    let state = state.trim().to_lowercase();
                    let degraded = state != "online";
                    arrays.value.push(RaidArray {
                        device: pool,
                        level: "zfs".into(),
                        degraded,
                        state,
                        rebuild_pct: None,
                    });
                }
                Err(error) => arrays.problems.push(problem_of(collector::RAID, Some(&pool), &error)),
            }
        }
        Ok(arrays)
    }
}

fn parse_mdstat(mdstat: &str) -> Vec<Entry<'_>> {
    let mut entries = Vec::new();
    for line in mdstat.lines() {
        if let Some((device, rest)) = line.split_once(" : ").filter(|(device, _)| device.starts_with("md")) {
            let mut words = rest.split(' ');
            entries.push(Entry {
                device,
                state: words.next().unwrap_or_default(),
                level: words.find(|word| word.starts_with("raid") || *word == "linear").unwrap_or_default(),
                has_failed_member: rest.contains("(F)"),
                ..Entry::default()
            });
        } else if let Some(entry) = entries.last_mut() {
            read_detail(line, entry);
        }
    }
    entries
}

/// Reads `... super external:imsm`, `... [2/1] [U_]` and `[=>...] recovery = 8.5% ...`.
fn read_detail<'a>(line: &'a str, entry: &mut Entry<'a>) {
    if let Some((_, metadata)) = line.split_once("super external:") {
        // A volume names its container, after `/`, or after `-` while it is frozen.
        entry.is_container = !metadata.starts_with(['/', '-']);
    }
    let last_brackets = line.trim_end().strip_suffix(']').and_then(|line| line.rsplit_once('['));
    if let Some((_, slots)) = last_brackets.filter(|(_, slots)| slots.chars().all(|mark| "U_".contains(mark))) {
        entry.slots = slots;
    }
    for operation in OPERATIONS {
        if let Some((_, progress)) = line.split_once(&format!("{operation} =")) {
            let percent = progress.split('%').next().and_then(|number| number.trim().parse().ok());
            entry.operation = Some((operation, percent));
        }
    }
}
