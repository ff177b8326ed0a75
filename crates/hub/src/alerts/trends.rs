//! What rules need to remember between reports: how disks grow, how often containers restart, and the last uptime.

use std::collections::{HashMap, HashSet, VecDeque};
use std::time::Duration;

use fleetward_wire::Timestamp;
use fleetward_wire::report::{Container, Disk};

const DISK_STEP: Duration = Duration::from_hours(1);
const DISK_POINTS: std::ops::RangeInclusive<usize> = 4..=13;
const MAX_ABSENT_DISKS: usize = 32;
const MAX_ABSENT_CONTAINERS: usize = 64;
pub(super) const MAX_RESTARTS: u32 = 100;
/// Where uptime follows the wall clock, it steps back a little when that is set.
const UPTIME_JITTER_SECONDS: u64 = 30;

#[derive(Default)]
pub(super) struct Trends {
    /// By mount point.
    disks: HashMap<Box<str>, DiskTrend>,
    restarts: HashMap<String, Restarts>,
    uptime_seconds: Option<u64>,
}

#[derive(Default)]
pub(super) struct DiskTrend {
    /// Percent used, oldest first.
    points: VecDeque<(Timestamp, f64)>,
}

/// In percent a day.
pub(super) struct Growth {
    pub overall: f64,
    /// That of the slower half of the window, so that one big copy is no trend.
    pub steady: f64,
}

pub(super) struct Restarts {
    pub watched_since: Timestamp,
    count: u64,
    times: VecDeque<Timestamp>,
}

impl DiskTrend {
    pub fn growth(&self) -> Option<Growth> {
        let last = Some(self.points.len()).filter(|count| DISK_POINTS.contains(count))? - 1;
        let rate = |from: usize, to: usize| {
            let ((then, before), (now, after)) = (self.points[from], self.points[to]);
            (after - before) / now.since(then).as_secs_f64() * 86_400.0
        };
        Some(Growth { overall: rate(0, last), steady: rate(0, last / 2).min(rate(last / 2, last)) })
    }
}

impl Restarts {
    pub fn since(&self, then: Timestamp) -> usize {
        self.times.iter().filter(|at| **at >= then).count()
    }
}

impl Trends {
    pub fn note_disk(&mut self, mount: &str, used_pct: f64, at: Timestamp) -> &DiskTrend {
        if !self.disks.contains_key(mount) {
            self.disks.insert(mount.into(), DiskTrend::default());
        }
        let trend = self.disks.get_mut(mount).expect("it was just added");
        let points = &mut trend.points;
        if points.back().is_none_or(|(last, _)| at >= *last + DISK_STEP) {
            if points.len() == *DISK_POINTS.end() {
                points.pop_front();
            }
            points.reserve_exact(1);
            points.push_back((at, used_pct));
        }
        trend
    }

    /// A few disks may miss a report and keep their trend. More would let new names pile up without end.
    pub fn forget_absent_disks(&mut self, present: &[Disk], at: Timestamp) {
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
    pub fn forget_absent_containers(&mut self) {
        if self.restarts.len() > MAX_ABSENT_CONTAINERS {
            self.restarts = HashMap::new();
        }
    }

    pub fn note_restarts(&mut self, containers: &[Container], at: Timestamp) {
        let mut before = std::mem::replace(&mut self.restarts, HashMap::with_capacity(containers.len()));
        for (container, count) in containers.iter().filter_map(|it| Some((it, it.restart_count?))) {
            let first = || (container.name.clone(), Restarts { watched_since: at, count, times: VecDeque::new() });
            let (name, mut restarts) = before.remove_entry(&container.name).unwrap_or_else(first);
            let new = count.saturating_sub(restarts.count).min(MAX_RESTARTS.into());
            restarts.times.extend((0..new).map(|_| at));
            restarts.times.drain(..restarts.times.len().saturating_sub(MAX_RESTARTS as usize));
            restarts.count = count;
            self.restarts.insert(name, restarts);
        }
    }

    pub fn restarts_of(&self, container: &Container) -> Option<&Restarts> {
        self.restarts.get(&container.name)
    }

    /// Whether uptime has started over.
    pub fn note_uptime(&mut self, seconds: Option<u64>) -> bool {
        let Some(seconds) = seconds else { return false };
        self.uptime_seconds
            .replace(seconds)
            .is_some_and(|before| seconds < before.saturating_sub(UPTIME_JITTER_SECONDS))
    }
}
