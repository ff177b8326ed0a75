//! Random reports, gaps, edits, silences and restarts. The checks use what really happened to the machine.

use std::collections::HashMap;

use fleetward_store::{AlertLevel, Direction};
use proptest::prelude::*;
use serde_json::json;

use super::*;

const LOOP_WINDOW: Duration = Duration::from_secs(300);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Item {
    Read(u8),
    Absent,
    Unreadable,
}

/// A drive passes, and a container runs, below 90.
#[derive(Clone, Copy, Debug)]
struct Readings {
    disk: Item,
    drive: Item,
    container: Item,
    new_restarts: u64,
    has_rebooted: bool,
}

#[derive(Clone, Debug)]
enum Step {
    Report(Readings),
    Gap,
    SetThreshold(u8),
    Silence(u64),
    RestartHub,
    ClearAll,
}

fn step() -> impl Strategy<Value = (u64, Step)> {
    let value = prop::sample::select(&[40, 87, 92, 92, 98][..]).prop_map(Item::Read);
    let item = prop_oneof![5 => value, 1 => Just(Item::Absent), 1 => Just(Item::Unreadable)];
    let restarts = prop::sample::select(&[0, 0, 0, 1, 3][..]);
    let report = (item.clone(), item.clone(), item, restarts, prop::bool::weighted(0.1)).prop_map(
        |(disk, drive, container, new_restarts, has_rebooted)| {
            Step::Report(Readings { disk, drive, container, new_restarts, has_rebooted })
        },
    );
    let step = prop_oneof![
        14 => report,
        2 => Just(Step::Gap),
        1 => prop::sample::select(&[86, 90, 95][..]).prop_map(Step::SetThreshold),
        2 => (5..400_u64).prop_map(Step::Silence),
        1 => Just(Step::RestartHub),
        1 => Just(Step::ClearAll),
    ];
    (prop::sample::select(&[2, 10, 10, 40, 70, 320, 700][..]), step)
}

struct Run {
    /// The disk rule's. For `below`, its levels and the disk's readings are mirrored, so the checks stay the same.
    direction: Direction,
    world: World,
    newest: Option<(Timestamp, Readings)>,
    booted_at: Timestamp,
    restart_count: u64,
    /// The count in the last report that listed the container, and when a report last showed it higher.
    restarts_shown: (u64, Timestamp),
    /// By rule: the highest level that was sent for its present alert.
    sent: HashMap<String, AlertLevel>,
    notified_boots: Vec<Timestamp>,
}

fn mirrored(direction: Direction, percent: f64) -> f64 {
    if direction == Direction::Below { 100.0 - percent } else { percent }
}

impl Run {
    fn new(direction: Direction) -> Self {
        let mut world = World::new();
        let rule = world.rule("disk_pct");
        rule.direction = direction;
        for level in [&mut rule.threshold, &mut rule.clear, &mut rule.critical] {
            *level = level.map(|level| mirrored(direction, level));
        }
        let booted_at = world.now - Duration::from_hours(24);
        let restarts_shown = (0, Timestamp::MIN);
        Self {
            direction,
            world,
            newest: None,
            booted_at,
            restart_count: 0,
            restarts_shown,
            sent: HashMap::new(),
            notified_boots: Vec::new(),
        }
    }

    fn report(&mut self, readings: Readings) {
        let now = self.world.now;
        // Uptime tells a reboot from a clock that is set only if it falls by more than half a minute.
        let heard_at = self.newest.map(|(at, _)| at).filter(|at| at.since(self.booted_at).as_secs() > 70);
        if let Some(heard_at) = heard_at.filter(|_| readings.has_rebooted) {
            // The first report comes a while after the boot, perhaps when a silence is over.
            self.booted_at = (heard_at + Duration::from_secs(1)).max(now - Duration::from_secs(30));
        }
        self.restart_count += readings.new_restarts;
        let mut report = json!({ "system": { "uptime_seconds": now.since(self.booted_at).as_secs() } });
        let mut problems = Vec::new();
        let mut add = |list: &str, collector: &str, item: Item, entry: &dyn Fn(u8) -> Value| {
            report[list] = if let Item::Read(value) = item { json!([entry(value)]) } else { json!([]) };
            problems.extend((item == Item::Unreadable).then(|| json!({ "collector": collector })));
        };
        let disk = |used: u8| json!({ "mount": "/", "used_pct": mirrored(self.direction, used.into()) });
        add("disks", "file system", readings.disk, &disk);
        add("smart", "SMART", readings.drive, &|value| json!({ "device": "sda", "passed": value < 90 }));
        let state = |value| if value < 90 { "running" } else { "exited" };
        let container = |value| json!({ "name": "app", "state": state(value), "restart_count": self.restart_count });
        add("containers", "containers", readings.container, &container);
        report["problems"] = problems.into();
        if matches!(readings.container, Item::Read(_)) && self.restart_count > self.restarts_shown.0 {
            self.restarts_shown = (self.restart_count, now);
        }
        self.newest = Some((now, readings));
        self.world.hear(report);
    }

    fn take(&mut self, seconds: u64, step: &Step) {
        self.world.wait(seconds);
        match *step {
            Step::Report(readings) => self.report(readings),
            Step::Gap => {}
            Step::SetThreshold(threshold) => {
                self.world.rule("disk_pct").threshold = Some(mirrored(self.direction, threshold.into()))
            }
            Step::Silence(seconds) => self.world.silence(seconds),
            Step::RestartHub => self.world.restart(),
            Step::ClearAll => {
                self.world.active.clear();
                self.sent.clear();
            }
        }
        self.world.evaluate().into_iter().for_each(|outcome| self.check(&outcome));
        let again = self.world.evaluate();
        assert!(again.is_empty(), "the same input led to more: {again:?}");
    }

    fn item_of(&self, alert: &Alert) -> Option<Item> {
        let (_, readings) = self.newest?;
        match alert.rule_id.as_deref()? {
            "disk_pct" | "disk_full" => Some(readings.disk),
            "smart_failing" => Some(readings.drive),
            "container_down" | "container_looping" => Some(readings.container),
            _ => None,
        }
    }

    fn has_recovered(&self, alert: &Alert) -> bool {
        let (at, _) = self.newest.unwrap();
        let is_fresh = at >= self.world.watching_since && self.world.now < at + OFFLINE_AFTER;
        is_fresh
            && match (alert.rule_id.as_deref().unwrap(), self.item_of(alert)) {
                ("host_offline", _) => at > alert.started_at,
                ("disk_pct", Some(Item::Read(used))) => used < 85,
                ("smart_failing" | "container_down", Some(Item::Read(value))) => value < 90,
                ("container_looping", Some(Item::Read(_))) => at >= self.restarts_shown.1 + LOOP_WINDOW,
                ("disk_full", Some(Item::Read(_))) => true,
                _ => false,
            }
    }

    fn check(&mut self, outcome: &Outcome) {
        match outcome {
            Outcome::Notified(alert) if alert.kind == REBOOT => {
                assert!(!self.world.is_silenced(self.booted_at), "a reboot inside a silence notified");
                assert!(!self.notified_boots.contains(&self.booted_at), "a reboot notified twice");
                self.notified_boots.push(self.booted_at);
            }
            // Its end notifies nobody.
            Outcome::Ended(alert, _) if alert.kind == REBOOT => {}
            Outcome::Notified(alert) => {
                let rule = alert.rule_id.clone().unwrap();
                let is_silenced_event = rule == "container_looping" && self.world.is_silenced(self.restarts_shown.1);
                assert!(!is_silenced_event, "restarts inside a silence notified");
                assert!(self.sent.insert(rule, alert.level) < Some(alert.level), "it notified twice: {alert:?}");
            }
            Outcome::Ended(alert, ending) => {
                self.sent.remove(alert.rule_id.as_ref().unwrap());
                assert!(self.item_of(alert) != Some(Item::Unreadable), "it ended while unreadable: {alert:?}");
                assert!(*ending != AlertEnding::Recovered || self.has_recovered(alert), "no evidence: {alert:?}");
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn nothing_resolves_without_evidence_notifies_twice_or_notifies_of_a_silenced_event(
        direction in prop::sample::select(Direction::ALL),
        steps in prop::collection::vec(step(), 0..80),
    ) {
        let mut run = Run::new(direction);
        for (seconds, step) in &steps {
            run.take(*seconds, step);
        }

        // Whatever came before, what is wrong from now on notifies, and what then recovers ends.
        let all = |value| {
            let item = Item::Read(value);
            Readings { disk: item, drive: item, container: item, new_restarts: 0, has_rebooted: false }
        };
        run.take(700, &Step::Report(all(40)));
        run.take(10, &Step::Report(Readings { has_rebooted: true, new_restarts: 3, ..all(98) }));
        run.take(59, &Step::Report(all(98)));
        run.take(10, &Step::Report(all(98)));
        for rule in ["disk_pct", "smart_failing", "container_down", "container_looping"] {
            prop_assert!(run.sent.contains_key(rule), "{} did not notify", rule);
        }
        prop_assert_eq!(run.sent["disk_pct"], AlertLevel::Critical);
        prop_assert_eq!(run.notified_boots.last(), Some(&run.booted_at));
        run.take(700, &Step::Report(all(40)));
        prop_assert!(run.world.active.iter().all(|alert| alert.kind == "disk-full"), "{:?}", run.world.active);
    }
}
