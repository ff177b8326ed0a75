//! What rules need to remember between reports: how disks grow, how often containers restart, the last boot, and migrations.

use std::collections::{HashMap, HashSet, VecDeque};
use std::time::Duration;

use fleetward_wire::Timestamp;
use fleetward_wire::report::{Container, Disk, Guest};

use super::findings::disks;
use super::snapshot::Snapshot;
use crate::growth::Growth;

const DISK_STEP: Duration = Duration::from_hours(1);
const MAX_DISK_POINTS: usize = 13;
const MAX_ABSENT_DISKS: usize = 32;
const MAX_ABSENT_CONTAINERS: usize = 64;
pub(super) const MAX_RESTARTS: u32 = 100;
/// Where uptime follows the wall clock, it steps back a little when that is set.
const UPTIME_JITTER: Duration = Duration::from_secs(30);

#[derive(Clone, Copy)]
pub(super) struct Event {
    pub at: Timestamp,
    /// Whether this evaluation is the first to know of it.
    pub is_new: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Boot {
    pub event: Event,
    /// Whether uptime has just been seen to fall.
    pub started_over: bool,
    /// Absent if the boot is known only from its alert.
    uptime: Option<Duration>,
}

#[derive(Default)]
pub(super) struct Trends {
    /// By mount point.
    disks: HashMap<Box<str>, DiskTrend>,
    restarts: HashMap<String, Restarts>,
    boot: Option<Boot>,
    /// Those in the last report, by guest.
    migrations: Box<[(u32, Event)]>,
}

#[derive(Default)]
struct DiskTrend {
    /// Percent used, oldest first.
    points: VecDeque<(Timestamp, f64)>,
}

pub(super) struct Restarts {
    pub watched_since: Timestamp,
    pub latest: Option<Event>,
    count: u64,
    counted_at: Timestamp,
    times: VecDeque<Timestamp>,
}

impl DiskTrend {
    fn growth(&self) -> Option<Growth> {
        Growth::of(self.points.len(), |place| self.points[place])
    }
}

impl Restarts {
    pub fn since(&self, then: Timestamp) -> usize {
        self.times.iter().filter(|at| **at >= then).count()
    }
}

impl Trends {
    pub fn note(&mut self, snapshot: &Snapshot, at: Timestamp, wants_disks: bool) {
        let report = snapshot.report.as_deref();
        self.note_uptime(report.and_then(|report| report.system.as_ref()?.uptime_seconds), snapshot.report_at);
        if let Some(guests) = report.and_then(|report| report.proxmox.as_ref()?.guests.as_deref()) {
            self.note_migrations(guests);
        }
        match &snapshot.containers {
            Some(containers) => self.note_restarts(containers, at),
            None => self.forget_absent_containers(),
        }
        for (mount, used_pct) in report.filter(|_| wants_disks).into_iter().flat_map(disks) {
            used_pct.into_iter().for_each(|used_pct| self.note_disk(mount, used_pct, at));
        }
        self.forget_absent_disks(report.and_then(|report| report.disks.as_deref()).unwrap_or_default(), at);
    }

    fn note_migrations(&mut self, guests: &[Guest]) {
        let event = |guest: &Guest| {
            let at = guest.migration.as_ref()?.at;
            Some((guest.id, Event { at, is_new: self.migration_of(guest).is_none_or(|known| known.at != at) }))
        };
        self.migrations = guests.iter().filter_map(event).collect();
    }

    pub fn migration_of(&self, guest: &Guest) -> Option<Event> {
        self.migrations.iter().find(|(id, _)| *id == guest.id).map(|(_, event)| *event)
    }

    pub fn growth_of(&self, mount: &str) -> Option<Growth> {
        self.disks.get(mount)?.growth()
    }

    fn note_disk(&mut self, mount: &str, used_pct: f64, at: Timestamp) {
        if !self.disks.contains_key(mount) {
            self.disks.insert(mount.into(), DiskTrend::default());
        }
        let trend = self.disks.get_mut(mount).expect("it was just added");
        let points = &mut trend.points;
        if points.back().is_none_or(|(last, _)| at >= *last + DISK_STEP) {
            if points.len() == MAX_DISK_POINTS {
                points.pop_front();
            }
            points.reserve_exact(1);
            points.push_back((at, used_pct));
        }
    }

    /// A few disks may miss a report and keep their trend. More would let new names pile up without end.
    fn forget_absent_disks(&mut self, present: &[Disk], at: Timestamp) {
        if self.disks.len() <= present.len() {
            return;
        }
        let has_room = self.disks.len() <= present.len() + MAX_ABSENT_DISKS;
        let is_recent = |trend: &DiskTrend| trend.points.back().is_some_and(|(last, _)| at < *last + 2 * DISK_STEP);
        let mounts: HashSet<_> = present.iter().map(|disk| disk.mount.as_str()).collect();
        self.disks.retain(|mount, trend| mounts.contains(&**mount) || (has_room && is_recent(trend)));
        self.disks.shrink_to_fit();
    }

    /// For a gap in the list of containers. As with disks, only a few are remembered through it.
    fn forget_absent_containers(&mut self) {
        if self.restarts.len() > MAX_ABSENT_CONTAINERS {
            self.restarts = HashMap::new();
        }
    }

    fn note_restarts(&mut self, containers: &[Container], at: Timestamp) {
        let mut before = std::mem::replace(&mut self.restarts, HashMap::with_capacity(containers.len()));
        for (container, count) in containers.iter().filter_map(|it| Some((it, it.restart_count?))) {
            let first = || Restarts { watched_since: at, latest: None, count, counted_at: at, times: VecDeque::new() };
            let (name, mut restarts) =
                before.remove_entry(&container.name).unwrap_or_else(|| (container.name.clone(), first()));
            let new = count.saturating_sub(restarts.count).min(MAX_RESTARTS.into());
            restarts.times.extend((0..new).map(|_| at));
            restarts.times.drain(..restarts.times.len().saturating_sub(MAX_RESTARTS as usize));
            restarts.latest = if new > 0 {
                // The host's clock is believed only within the time since the report before.
                let started_at = container.started_at.filter(|started| (restarts.counted_at..at).contains(started));
                Some(Event { at: started_at.unwrap_or(at), is_new: true })
            } else {
                restarts.latest.map(|event| Event { is_new: false, ..event })
            };
            restarts.count = count;
            restarts.counted_at = at;
            self.restarts.insert(name, restarts);
        }
    }

    pub fn restarts_of(&self, container: &Container) -> Option<&Restarts> {
        self.restarts.get(&container.name)
    }

    pub fn boot(&self) -> Option<Boot> {
        self.boot
    }

    /// For a boot that has had its alert, from this hub's last run or from another hub.
    pub fn recall_boot(&mut self, at: Timestamp) {
        if self.boot.is_none_or(|known| known.event.at < at) {
            self.boot = Some(Boot { event: Event { at, is_new: false }, started_over: false, uptime: None });
        }
    }

    fn note_uptime(&mut self, seconds: Option<u64>, taken_at: Timestamp) {
        let Some(uptime) = seconds.map(Duration::from_secs) else {
            if let Some(boot) = &mut self.boot {
                boot.event.is_new = false;
                boot.started_over = false;
            }
            return;
        };
        let at = taken_at - uptime;
        let started_over =
            self.boot.and_then(|known| known.uptime).is_some_and(|it| uptime < it.saturating_sub(UPTIME_JITTER));
        let is_new = started_over || self.boot.is_none_or(|known| at > known.event.at + UPTIME_JITTER);
        self.boot = Some(Boot { event: Event { at, is_new }, started_over, uptime: Some(uptime) });
    }
}
