//! What rules need to remember between reports: how disks grow, how often containers restart, and the last uptime.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use fleetward_wire::Timestamp;
use fleetward_wire::report::Container;

const DISK_STEP: Duration = Duration::from_hours(1);
const DISK_POINTS: std::ops::RangeInclusive<usize> = 4..=13;
pub(super) const MAX_RESTARTS: u32 = 100;
/// Where uptime follows the wall clock, it steps back a little when that is set.
const UPTIME_JITTER_SECONDS: u64 = 30;

#[derive(Default)]
pub(super) struct Trends {
    disks: Vec<DiskTrend>,
    restarts: HashMap<String, Restarts>,
    uptime_seconds: Option<u64>,
}

pub(super) struct DiskTrend {
    mount: Box<str>,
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
    /// `place` is where the disk stands in its report, which is nearly always where it stood before.
    pub fn note_disk(&mut self, place: usize, mount: &str, used_pct: f64, at: Timestamp) -> &DiskTrend {
        let is_it = |disk: &DiskTrend| &*disk.mount == mount;
        let known = self.disks.get(place).is_some_and(is_it).then_some(place);
        let place = known.or_else(|| self.disks.iter().position(is_it)).unwrap_or_else(|| {
            self.disks.retain(|disk| disk.points.back().is_some_and(|(last, _)| at < *last + 2 * DISK_STEP));
            self.disks.reserve_exact(1);
            self.disks.push(DiskTrend { mount: mount.into(), points: VecDeque::new() });
            self.disks.len() - 1
        });
        let points = &mut self.disks[place].points;
        if points.back().is_none_or(|(last, _)| at >= *last + DISK_STEP) {
            if points.len() == *DISK_POINTS.end() {
                points.pop_front();
            }
            points.reserve_exact(1);
            points.push_back((at, used_pct));
        }
        &self.disks[place]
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
