//! Detects two machines that alternate on one token.
//!
//! After a restart the earlier run never reports again, except for a request that was held up on the way. So a turn
//! counts only if the report is its machine's newest, and took as long to come as the one before it.

use fleetward_wire::report::Run;
use fleetward_wire::{Report, Timestamp};
use serde::{Deserialize, Serialize};

use super::WINDOW;

/// So many machines are kept for having spoken last, and so many more for having come back.
const RECENT_MACHINES: usize = 4;
const SUSPECT_MACHINES: usize = 4;
const LAG_JITTER_MS: u64 = 2_000;
const BOOT_JITTER_MS: u64 = 10_000;
/// Longer than the longest interval, so that a machine this silent has ended.
const GONE_AFTER_MS: i64 = 2 * 3600 * 1000;

#[derive(Clone, Copy, Serialize, Deserialize)]
enum MachineMark {
    Run(Run),
    /// Other agents name no run, but each machine has its own moment of booting.
    BootedAt(i64),
}

impl MachineMark {
    fn of(report: &Report) -> Option<Self> {
        report.run.map(Self::Run).or_else(|| {
            let uptime_ms = i64::try_from(report.system.as_ref()?.uptime_seconds?).ok()?.checked_mul(1000)?;
            Some(Self::BootedAt(report.ts?.millis().checked_sub(uptime_ms)?))
        })
    }

    fn is_same_machine(self, other: Self) -> bool {
        match (self, other) {
            (Self::Run(one), Self::Run(other)) => one.id == other.id,
            (Self::BootedAt(one), Self::BootedAt(other)) => one.abs_diff(other) <= BOOT_JITTER_MS,
            _ => false,
        }
    }
}

/// Who sent a request, and when by both clocks.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Observation {
    mark: MachineMark,
    sent_ms: i64,
    seen_ms: i64,
}

impl Observation {
    fn is_newer_than(&self, last: &Self) -> bool {
        self.sent_ms > last.sent_ms
            || matches!((self.mark, last.mark), (MachineMark::Run(now), MachineMark::Run(then)) if now.request > then.request)
    }

    fn lag_ms(&self) -> i64 {
        self.seen_ms - self.sent_ms
    }
}

struct Machine {
    last: Observation,
    /// Counts up from 1, in the order in which machines were first seen.
    number: u32,
    comebacks: u8,
}

#[derive(Default)]
pub(crate) struct CloneDetector {
    /// The one that had the last turn comes first.
    machines: Vec<Machine>,
}

impl CloneDetector {
    pub fn observation(reports: &[Report], now: Timestamp) -> Option<Observation> {
        let report = reports.last()?;
        Some(Observation {
            mark: MachineMark::of(report)?,
            sent_ms: report.sent_at.or(report.ts)?.millis(),
            seen_ms: now.millis(),
        })
    }

    /// Whether this run has sent the same request, or a later one, while its signature could be fresh.
    pub fn is_replay(&self, observation: &Observation) -> bool {
        self.machines.iter().any(|Machine { last, .. }| {
            matches!(last.mark, MachineMark::Run(_))
                && last.mark.is_same_machine(observation.mark)
                && !observation.is_newer_than(last)
                && observation.seen_ms - last.seen_ms <= 2 * WINDOW.as_millis() as i64
        })
    }

    /// True once two machines have each come back after the other, one of them twice.
    pub fn note(&mut self, observation: Observation) -> bool {
        self.machines.retain(|machine| observation.seen_ms - machine.last.seen_ms < GONE_AFTER_MS);
        let Some(index) = self.machines.iter().position(|known| known.last.mark.is_same_machine(observation.mark))
        else {
            self.add(observation);
            return false;
        };
        let last = self.machines[index].last;
        let other = self.machines[0].last;
        if !observation.is_newer_than(&last) {
            return false;
        }
        self.machines[index].last = observation;
        // Without a run, a backlog from before a reboot looks just like a machine, but for being from the past.
        let is_backlog = matches!(observation.mark, MachineMark::BootedAt(_))
            && observation.sent_ms.saturating_add(BOOT_JITTER_MS as i64) < other.sent_ms;
        if index == 0 || is_backlog || observation.lag_ms().abs_diff(last.lag_ms()) > LAG_JITTER_MS {
            return false;
        }
        self.machines[..=index].rotate_right(1);
        self.machines[0].comebacks = self.machines[0].comebacks.saturating_add(1);
        let spoke_in_between = &self.machines[1..=index];
        self.machines[0].comebacks >= 2 && spoke_in_between.iter().any(|other| other.comebacks >= 1)
    }

    pub fn latest(&self) -> Option<Observation> {
        self.machines.iter().map(|machine| machine.last).max_by_key(|last| last.seen_ms)
    }

    /// Counts a turn that another hub saw, as clones may each keep to one hub. The next report here raises the alarm.
    pub fn learn(&mut self, observation: Observation) {
        if self.latest().is_none_or(|latest| latest.seen_ms < observation.seen_ms) {
            self.note(observation);
        }
    }

    /// Keeping only the latest would forget each of many clones just before its next turn. So the latest whose number
    /// ends in k zero bits stays too. It outlasts 2^(k+1) newcomers, so a round of any length meets one of them again.
    fn add(&mut self, last: Observation) {
        let number = self.machines.iter().map(|machine| machine.number).max().unwrap_or(0).wrapping_add(1);
        self.machines.reserve_exact(1);
        self.machines.insert(0, Machine { last, number, comebacks: 0 });
        let mut seen = 0;
        let mut suspects = 0;
        let mut ranks_kept = 0_u64;
        self.machines.retain(|machine| {
            seen += 1;
            let is_kept = if machine.comebacks > 0 {
                suspects += 1;
                suspects <= SUSPECT_MACHINES
            } else {
                let rank = 1 << machine.number.trailing_zeros();
                let before = ranks_kept;
                ranks_kept |= rank;
                before & rank == 0
            };
            is_kept || seen <= RECENT_MACHINES
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each report is a mark, when it was sent and when it came, in seconds. Returns the one that raises the alarm.
    fn alarm_at(reports: impl IntoIterator<Item = (MachineMark, i64, i64)>) -> Option<usize> {
        let mut clone_detector = CloneDetector::default();
        let observation = |(mark, sent, seen): (MachineMark, i64, i64)| Observation {
            mark,
            sent_ms: sent * 1000,
            seen_ms: seen * 1001,
        };
        reports.into_iter().position(|report| clone_detector.note(observation(report))).map(|index| index + 1)
    }

    fn run(id: i64) -> MachineMark {
        MachineMark::Run(Run { id: id as u32, request: 0 })
    }

    #[test]
    fn clones_show_by_the_fifth_report_whatever_their_clocks_say() {
        assert_eq!(alarm_at((0..9).map(|n| (run(n % 2), n * 5 + n % 2 * 3600, n * 5))), Some(5));
        assert_eq!(alarm_at((0..9).map(|n| (MachineMark::BootedAt(n % 2 * 90_000), n * 5, n * 5))), Some(5));
    }

    #[test]
    fn any_number_of_clones_in_strict_turns_show_within_five_rounds() {
        for (clones, restarts) in (2..130).chain([500, 1000]).flat_map(|clones| [0, 1, 7, 50].map(|n| (clones, n))) {
            let earlier_runs = (0..restarts).map(|n| (run(10_000 + n), 0, 0));
            let clone_detector = (0..5 * clones).map(|n| (run(n % clones), 1 + n / clones * 10, 1 + n / clones * 10));
            assert!(
                alarm_at(earlier_runs.chain(clone_detector)).is_some(),
                "{clones} clones after {restarts} restarts"
            );
        }
    }

    #[test]
    fn an_agent_that_restarts_without_end_costs_little_memory() {
        let mut clone_detector = CloneDetector::default();
        assert!(!(0..100_000).any(|n| clone_detector.note(Observation {
            mark: run(n),
            sent_ms: n * 50,
            seen_ms: n * 50
        })));
        assert!(clone_detector.machines.len() <= 20, "{}", clone_detector.machines.len());
    }

    #[test]
    fn restarts_held_up_requests_and_backlogs_are_one_machine() {
        assert_eq!(alarm_at((0..99).map(|n| (run(n / 2), n * 10, n * 10))), None);
        let held_up = [(1, 0, 0), (2, 40, 40), (1, 10, 45), (2, 50, 50), (1, 20, 51), (2, 60, 60), (1, 30, 70)];
        assert_eq!(alarm_at(held_up.map(|(id, sent, seen)| (run(id), sent, seen))), None);
        let before = MachineMark::BootedAt(0);
        let after = MachineMark::BootedAt(500_000);
        let backlog = (0..50).flat_map(|n| [(after, 600 + n * 5, 600 + n * 5), (before, 100 + n * 5, 600 + n * 5)]);
        assert_eq!(alarm_at(backlog), None);
    }
}
