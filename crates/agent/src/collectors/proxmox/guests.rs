//! This node's guests. It remembers enough of each to give rates, and to tell a move or a backup from a stop.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use anyhow::Result;
use fleetward_wire::Timestamp;
use fleetward_wire::metric::Metric;
use fleetward_wire::report::{Guest, Migration};

use super::files::ClusterFiles;
use super::guest_config::GuestConfig;
use super::membership::{GuestList, Listed};
use super::rrd::{Figures, Row, guest as place};
use super::sections::{self, Section};
use crate::collectors::numbers::{percent, rounded};
use crate::sorted;

const SHOW_MIGRATION_FOR: Duration = Duration::from_secs(600);
/// The versions in `.vmlist` start again with `pve-cluster`, so one could come round twice.
const KEEP_CONFIG_FOR: Duration = Duration::from_secs(300);
/// Operations that stop or pause a guest for a while. Other locks, such as `suspended`, can last.
const PASSING_LOCKS: [&str; 6] = ["backup", "clone", "create", "migrate", "rollback", "snapshot"];
/// How long a guest has to start again after such an operation.
const RESTART_SECONDS: i64 = 45;
/// A line's time is taken before its uptime, and a busy node is slow to get from one to the other.
const UPTIME_SLACK_SECONDS: f64 = 5.0;
const RATES: [Metric; 4] =
    [Metric::GuestNetworkIn, Metric::GuestNetworkOut, Metric::GuestDiskRead, Metric::GuestDiskWrite];
const RUNNING: &str = "running";
const UNKNOWN: &str = "unknown";

#[derive(Default)]
pub struct Guests {
    /// The nodes of the other guests, at the last reading.
    elsewhere: HashMap<u32, String>,
    own: HashMap<u32, Tracked>,
}

#[derive(Default)]
struct Tracked {
    config: GuestConfig,
    /// The config's version, and when it was read.
    config_read: Option<(u64, Instant)>,
    migration: Option<(Migration, Instant)>,
    /// The time of the line that it arrived with, which the other node may have written.
    inherited_time: Option<i64>,
    /// The time of the figures when an operation last held it, until it is seen running again.
    held_at: Option<i64>,
    totals: Option<Totals>,
    rates: [Option<f64>; 4],
}

struct Totals {
    time: i64,
    uptime: f64,
    bytes: [Option<f64>; 4],
}

impl Guests {
    pub fn read(
        &mut self,
        files: &ClusterFiles,
        node: &str,
        listed: &GuestList,
        figures: &Figures<'_>,
        now: Instant,
    ) -> Result<Vec<Guest>> {
        let row_of = |id: u32| figures.guests.get(&id).copied().unwrap_or_default();
        let own = sorted::collect(listed.iter().filter(|(_, it)| it.node == node).map(|(&id, _)| id));
        self.own.retain(|id, _| own.binary_search(id).is_ok());
        for &id in &own {
            if let Some(from_node) = self.elsewhere.remove(&id) {
                self.own.insert(id, Tracked::arrived(from_node, row_of(id), figures, now));
            }
        }
        let others = listed.iter().filter(|(_, it)| it.node != node);
        self.elsewhere = others.map(|(&id, it)| (id, it.node.clone())).collect();

        let managed = files.optional("ha/resources.cfg")?;
        let managed = sections::parse(&managed);
        let mut guests = Vec::new();
        for id in own {
            let tracked = self.own.entry(id).or_default();
            if tracked.refresh_config(files, id, &listed[&id], now)? && !tracked.config.is_template {
                let mut guest = tracked.describe(id, &listed[&id], now);
                guest.should_run = is_kept_started(&managed, id).unwrap_or(tracked.config.starts_at_boot);
                tracked.measure(&mut guest, row_of(id), figures);
                guests.push(guest);
            }
        }
        Ok(guests)
    }
}

/// `None` unless high availability manages the guest. If it does, `onboot` has no effect.
fn is_kept_started(managed: &[Section<'_>], id: u32) -> Option<bool> {
    match managed.iter().find(|resource| resource.id.parse() == Ok(id))?.get("state") {
        None | Some("started" | "enabled") => Some(true),
        Some("ignored") => None,
        Some(_) => Some(false),
    }
}

impl Tracked {
    fn arrived(from_node: String, row: Row<'_>, figures: &Figures<'_>, now: Instant) -> Self {
        let mut migration = Migration::default();
        migration.from_node = from_node;
        migration.at = Timestamp::now();
        Self {
            migration: Some((migration, now)),
            inherited_time: Some(row.time),
            // A guest that is recovered from a dead node comes with an old line, or none.
            held_at: Some(row.time.max(figures.own_node.time)),
            ..Self::default()
        }
    }

    /// False if the guest has left since `.vmlist` was read.
    fn refresh_config(&mut self, files: &ClusterFiles, id: u32, listed: &Listed, now: Instant) -> Result<bool> {
        if self.config_read.is_some_and(|(version, at)| version == listed.version && now < at + KEEP_CONFIG_FOR) {
            return Ok(true);
        }
        let folder = if listed.kind == "qemu" { "qemu-server" } else { &listed.kind };
        let Some(text) = files.find(&format!("nodes/{}/{folder}/{id}.conf", listed.node))? else { return Ok(false) };
        self.config = GuestConfig::parse(&text);
        self.config_read = Some((listed.version, now));
        Ok(true)
    }

    fn describe(&mut self, id: u32, listed: &Listed, now: Instant) -> Guest {
        self.migration.take_if(|(_, seen_at)| now >= *seen_at + SHOW_MIGRATION_FOR);
        let mut guest = Guest::default();
        guest.id = id;
        guest.kind = listed.kind.clone();
        guest.name = self.config.name.clone();
        guest.lock = self.config.lock.clone();
        guest.tags = self.config.tags.clone();
        guest.mac_addresses = self.config.mac_addresses.clone();
        guest.migration = self.migration.as_ref().map(|(migration, _)| migration.clone());
        guest
    }

    fn measure(&mut self, guest: &mut Guest, row: Row<'_>, figures: &Figures<'_>) {
        guest.name = guest.name.take().or_else(|| row.text(place::NAME).map(str::to_owned));
        // A container's limit can be a fraction of a core.
        guest.cpu_count = row.number(place::CORES).map(|cores| cores.ceil() as u32);
        guest.mem_total_bytes = row.count(place::MEMORY_SIZE);
        guest.disk_total_bytes = row.count(place::DISK_SIZE).filter(|&bytes| bytes > 0);
        guest.state = self.state(row, figures).to_owned();
        if guest.state != RUNNING {
            self.totals = None;
            return;
        }
        guest.uptime_seconds = row.count(place::UPTIME);
        guest.cpu_pct = row.number(place::CPU).and_then(|share| percent(share, 1.0));
        guest.mem_used_bytes = row.count(place::MEMORY_USED);
        guest.disk_used_bytes = row.count(place::DISK_USED).filter(|&bytes| bytes > 0);
        if self.inherited_time != Some(row.time) {
            self.update_rates(row);
        }
        for (metric, rate) in RATES.into_iter().zip(self.rates) {
            guest.extra_metrics.set(metric, rate);
        }
    }

    fn state<'a>(&mut self, row: Row<'a>, figures: &Figures<'_>) -> &'a str {
        let status = row.text(place::STATUS).filter(|_| figures.is_fresh(row)).unwrap_or(UNKNOWN);
        if self.config.lock.as_deref().is_some_and(|lock| PASSING_LOCKS.contains(&lock)) {
            self.held_at = Some(row.time);
        }
        let allowance = if status == RUNNING { 0 } else { RESTART_SECONDS };
        self.held_at.take_if(|held_at| row.time - *held_at > allowance);
        if self.held_at.is_some() && status != RUNNING { UNKNOWN } else { status }
    }

    /// The rates are held until the node renews the line.
    fn update_rates(&mut self, row: Row<'_>) {
        if self.totals.as_ref().is_some_and(|totals| totals.time == row.time) {
            return;
        }
        let uptime = row.number(place::UPTIME).unwrap_or(0.0);
        let bytes = place::TOTALS.map(|place| row.number(place));
        self.rates = [None; 4];
        let Some(before) = self.totals.replace(Totals { time: row.time, uptime, bytes }) else { return };
        let seconds = (row.time - before.time) as f64;
        // A new process has new totals, which may already be above the old ones.
        let is_same_process = uptime > before.uptime && uptime + UPTIME_SLACK_SECONDS >= seconds;
        if seconds > 0.0 && is_same_process {
            self.rates = std::array::from_fn(|index| {
                let growth = bytes[index]? - before.bytes[index]?;
                (growth >= 0.0).then(|| rounded(growth / seconds))
            });
        }
    }
}
