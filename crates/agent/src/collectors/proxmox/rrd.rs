//! `.rrd`: the newest figures of each node, guest and active storage, under the keys of Proxmox VE 8 and 9.
//!
//! A node renews its own lines with or without quorum. A line that nobody renews stays for five minutes.

use std::collections::HashMap;

use fleetward_wire::Timestamp;

use crate::sorted;

/// Figures are renewed every ten seconds, but a slow storage holds a round up.
pub const STALE_AFTER_SECONDS: i64 = 90;
const MAX_UNKNOWN_KEYS: usize = 3;
const MAX_KEY_CHARS: usize = 40;

/// The places of a guest's values.
pub mod guest {
    pub const UPTIME: usize = 0;
    pub const NAME: usize = 1;
    pub const STATUS: usize = 2;
    pub const TIME: usize = 4;
    pub const CORES: usize = 5;
    pub const CPU: usize = 6;
    pub const MEMORY_SIZE: usize = 7;
    pub const MEMORY_USED: usize = 8;
    pub const DISK_SIZE: usize = 9;
    pub const DISK_USED: usize = 10;
    /// Received, sent, read and written.
    pub const TOTALS: [usize; 4] = [11, 12, 13, 14];
}

pub mod node {
    pub const UPTIME: usize = 0;
    pub const TIME: usize = 2;
}

pub mod storage {
    pub const TIME: usize = 0;
    pub const SIZE: usize = 1;
    pub const USED: usize = 2;
}

#[derive(Clone, Copy, Default)]
pub struct Row<'a> {
    /// When it was measured, in Unix seconds.
    pub time: i64,
    values: &'a str,
}

impl<'a> Row<'a> {
    fn new(values: &'a str, time_place: usize) -> Self {
        let time = Self { time: 0, values }.number(time_place).unwrap_or(0.0);
        Self { time: time as i64, values }
    }

    pub fn text(self, place: usize) -> Option<&'a str> {
        self.values.split(':').nth(place).filter(|text| !matches!(*text, "" | "U"))
    }

    pub fn number(self, place: usize) -> Option<f64> {
        self.text(place)?.parse().ok().filter(|number: &f64| number.is_finite() && *number >= 0.0)
    }

    pub fn count(self, place: usize) -> Option<u64> {
        self.number(place).map(|number| number as u64)
    }

    /// After an upgrade, or a migration between versions, the same thing has a line under each key.
    fn keep_newer(&mut self, other: Self) {
        if other.time >= self.time {
            *self = other;
        }
    }
}

#[derive(Default)]
pub struct Figures<'a> {
    /// A guest's key does not name the node, so a line may come from the one that it has just left.
    pub guests: HashMap<u32, Row<'a>>,
    pub own_node: Row<'a>,
    pub own_storages: HashMap<&'a str, Row<'a>>,
    pub unknown_keys: Vec<String>,
    now: i64,
}

impl<'a> Figures<'a> {
    pub fn parse(text: &'a str, own_node: &str, now: Timestamp) -> Self {
        let mut figures = Self { now: now.seconds(), ..Self::default() };
        for (key, values) in text.lines().filter_map(|line| line.split_once(':')) {
            let (kind, name) = key.split_once('/').unwrap_or((key, ""));
            match kind {
                "pve2.3-vm" | "pve-vm-9.0" => {
                    if let Ok(id) = name.parse() {
                        figures.guests.entry(id).or_default().keep_newer(Row::new(values, guest::TIME));
                    }
                }
                "pve2-node" | "pve-node-9.0" => {
                    if name == own_node {
                        figures.own_node.keep_newer(Row::new(values, node::TIME));
                    }
                }
                "pve2-storage" | "pve-storage-9.0" => {
                    if let Some((_, id)) = name.split_once('/').filter(|(node, _)| *node == own_node) {
                        figures.own_storages.entry(id).or_default().keep_newer(Row::new(values, storage::TIME));
                    }
                }
                unknown => figures.note_unknown(unknown),
            }
        }
        figures
    }

    pub fn is_fresh(&self, row: Row<'_>) -> bool {
        self.now.saturating_sub(row.time) <= STALE_AFTER_SECONDS
    }

    fn note_unknown(&mut self, key: &str) {
        let key: String = key.chars().take(MAX_KEY_CHARS).collect();
        if self.unknown_keys.len() < MAX_UNKNOWN_KEYS {
            sorted::insert(&mut self.unknown_keys, key);
        }
    }
}
