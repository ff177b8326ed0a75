use fleetward_wire::check::Assignment;
use serde_json::Value;

use super::*;

struct Simulation {
    schedule: Schedule,
    now: Instant,
}

impl Simulation {
    fn new() -> Self {
        let now = Instant::now();
        let mut schedule = Schedule::new(now);
        schedule.renew(now);
        Self { schedule, now }
    }

    fn assign(&mut self, count: i64, revision: u32, interval_seconds: u32) {
        let task = |check_id| Task::new(&Assignment { check_id, revision, interval_seconds, probe: Value::Null });
        self.schedule.assign((0..count).map(task).collect(), self.now);
    }

    fn start_due(&mut self) -> Vec<Arc<Task>> {
        let next = || match self.schedule.next(self.now) {
            Next::Run(task) => Some(task),
            _ => None,
        };
        std::iter::from_fn(next).collect()
    }

    /// Counts the probes, each of which ends at once.
    fn run_for(&mut self, seconds: u32, outcome: ProbeOutcome) -> usize {
        let mut count = 0;
        for _ in 0..seconds * 10 {
            for task in self.start_due() {
                self.schedule.finish(&task, ProbeResult { outcome, ..ProbeResult::default() }, self.now);
                count += 1;
            }
            self.now += Duration::from_millis(100);
        }
        count
    }
}

#[test]
fn a_check_runs_at_once_then_each_interval_and_sooner_while_it_fails() {
    for (interval_seconds, outcome, expected) in
        [(120, ProbeOutcome::Passed, 3), (120, ProbeOutcome::Failed, 5), (0, ProbeOutcome::Passed, 300)]
    {
        let mut simulation = Simulation::new();
        simulation.assign(1, 1, interval_seconds);
        assert_eq!(simulation.run_for(300, outcome), expected);
        assert_eq!(simulation.schedule.take_unsent(simulation.now).len(), 1);
        assert!(!simulation.schedule.has_unsent());
    }
}

#[test]
fn a_new_list_restarts_only_what_changed() {
    let mut simulation = Simulation::new();
    simulation.assign(2, 1, 60);
    assert_eq!(simulation.run_for(1, ProbeOutcome::Passed), 2);
    simulation.assign(3, 1, 60);
    assert_eq!(simulation.run_for(1, ProbeOutcome::Passed), 1);
    simulation.assign(3, 2, 60);
    assert_eq!(simulation.run_for(1, ProbeOutcome::Passed), 3);
}

#[test]
fn changing_the_list_all_the_time_gains_no_probes() {
    let mut simulation = Simulation::new();
    let mut count = 0;
    for revision in 0..60 {
        simulation.assign(100, revision, 60);
        count += simulation.run_for(1, ProbeOutcome::Passed);
    }
    assert!((500..=600).contains(&count), "{count}");
}

#[test]
fn running_probes_count_against_the_limit_after_their_checks_change() {
    let mut simulation = Simulation::new();
    simulation.assign(100, 1, 1);
    simulation.now += Duration::from_secs(5);
    let running = simulation.start_due();
    assert_eq!(running.len(), MAX_RUNNING);
    simulation.assign(100, 2, 1);
    simulation.now += Duration::from_secs(5);
    assert!(simulation.start_due().is_empty());

    simulation.schedule.finish(&running[7], ProbeResult::default(), simulation.now);
    assert!(!simulation.schedule.has_unsent());
    assert_eq!(simulation.start_due().iter().map(|task| task.check_id).collect::<Vec<_>>(), [7]);
}

#[test]
fn probes_stop_ten_minutes_after_the_hubs_last_response() {
    let mut simulation = Simulation::new();
    simulation.assign(1, 1, 60);
    assert_eq!(simulation.run_for(1200, ProbeOutcome::Passed), 10);
    simulation.schedule.renew(simulation.now);
    assert_eq!(simulation.run_for(30, ProbeOutcome::Passed), 1);
}
