use fleetward_wire::Timestamp;
use fleetward_wire::report::System;
use tempfile::TempDir;

use super::quota::{Direction, parse_size};
use super::*;
use crate::state::StateDir;

const QUOTA: Quota = Quota { bytes: 1_000_000, reset_day: 1, direction: Direction::Out };
const DAY: Duration = Duration::from_hours(24);

fn at(time: &str) -> Timestamp {
    time.parse().unwrap()
}

/// A machine that has been up since last month.
struct Host {
    folder: TempDir,
    traffic: Traffic,
    clock: Timestamp,
    uptime: Duration,
    boot_id: String,
    now: Instant,
    problems: Vec<Problem>,
}

fn agent_in(folder: &TempDir) -> Traffic {
    Traffic::new(QUOTA, &Usage::Continuous(Some(StateDir::at(folder.path()))))
}

impl Host {
    fn new() -> Self {
        let folder = TempDir::new().unwrap();
        Self {
            traffic: agent_in(&folder),
            folder,
            clock: at("2027-03-20T12:00:00Z"),
            uptime: 40 * DAY,
            boot_id: "first".to_owned(),
            now: Instant::now(),
            problems: Vec::new(),
        }
    }

    fn wait(&mut self, time: Duration) {
        self.clock = self.clock + time;
        self.uptime += time;
        self.now += time;
    }

    fn restart_agent(&mut self) {
        self.traffic = agent_in(&self.folder);
    }

    fn reboot(&mut self) {
        self.uptime = Duration::ZERO;
        self.boot_id.push('+');
        self.restart_agent();
    }

    /// The month's bytes ten seconds later, when the interfaces have sent these.
    fn read(&mut self, sent: &[(&str, u64)]) -> f64 {
        self.wait(Duration::from_secs(10));
        let system = System { uptime_seconds: Some(self.uptime.as_secs()), ..System::default() };
        let mut report = Report { ts: Some(self.clock), system: Some(system), ..Report::default() };
        let mut round = Round::new(self.now, Duration::ZERO);
        let interfaces: Vec<_> = sent.iter().map(|&(name, sent)| (name.to_owned(), [7, sent])).collect();
        self.traffic.read(&interfaces, Some(&self.boot_id), &mut report, &mut round);
        self.problems = round.problems;
        while !self.traffic.saving.is_idle() {
            self.traffic.save_if_due(self.now);
            std::thread::sleep(Duration::from_millis(1));
        }
        assert!(report.extra_metrics.get(Metric::TrafficQuotaSize) > Some(0.0));
        report.extra_metrics.get(Metric::MonthlyTraffic).unwrap()
    }

    fn saved(&self) -> String {
        std::fs::read_to_string(self.folder.path().join(FILE)).unwrap()
    }
}

#[test]
fn the_count_survives_a_restart_a_reset_and_a_reboot_after_which_the_counter_is_higher() {
    let mut host = Host::new();
    assert_eq!(host.read(&[("eth0", 5000)]), 0.0);
    assert_eq!(host.read(&[("eth0", 5100)]), 100.0);
    host.restart_agent();
    assert_eq!(host.read(&[("eth0", 5300)]), 300.0);
    host.wait(MAX_SAVE_PAUSE);
    assert_eq!(host.read(&[("eth0", 40)]), 340.0);
    host.reboot();
    assert_eq!(host.read(&[]), 340.0);
    assert_eq!(host.read(&[("eth0", 60)]), 400.0);
}

#[test]
fn an_interface_that_comes_to_count_adds_only_its_new_traffic() {
    let mut host = Host::new();
    host.read(&[("eth0", 5000)]);
    assert_eq!(host.read(&[("wg0", 9000)]), 0.0);
    assert_eq!(host.read(&[("eth0", 5001), ("wg0", 9020)]), 21.0);
}

#[test]
fn a_new_month_starts_from_zero_or_from_a_boot_in_it() {
    let mut host = Host::new();
    host.read(&[("eth0", 5000)]);
    assert_eq!(host.read(&[("eth0", 6000)]), 1000.0);
    host.wait(12 * DAY);
    host.restart_agent();
    assert_eq!(host.read(&[("eth0", 9000)]), 0.0);
    assert_eq!(host.read(&[("eth0", 9005)]), 5.0);
    host.wait(31 * DAY);
    host.reboot();
    assert_eq!(host.read(&[("eth0", 70)]), 70.0);
}

#[test]
fn a_clock_that_is_wrong_at_boot_clears_nothing_and_one_that_ran_ahead_holds_up_no_reset() {
    let mut host = Host::new();
    host.reboot();
    assert_eq!(host.read(&[("eth0", 500)]), 500.0);
    host.reboot();
    let right = std::mem::replace(&mut host.clock, at("1970-01-01T00:00:00Z"));
    assert_eq!(host.read(&[("eth0", 10)]), 510.0);
    host.clock = right;
    assert_eq!(host.read(&[("eth0", 20)]), 520.0);

    host.clock = at("2040-01-05T00:00:00Z");
    host.read(&[("eth0", 30)]);
    host.clock = right;
    host.wait(2 * DAY);
    assert!(host.read(&[("eth0", 40)]) > 0.0);
    host.wait(12 * DAY);
    assert_eq!(host.read(&[("eth0", 50)]), 0.0);
}

#[test]
fn the_count_is_saved_when_it_has_grown_by_a_thousandth_of_the_quota_but_at_most_once_a_minute() {
    let mut host = Host::new();
    host.read(&[("eth0", 1)]);
    let first = host.saved();
    host.wait(30 * MIN_SAVE_PAUSE);
    host.read(&[("eth0", 900)]);
    assert_eq!(host.saved(), first);
    host.read(&[("eth0", 1100)]);
    let second = host.saved();
    assert_ne!(second, first);
    host.read(&[("eth0", 900_000)]);
    assert_eq!(host.saved(), second);
}

#[test]
fn a_damaged_file_is_replaced_and_one_that_cannot_be_written_is_a_problem() {
    let mut host = Host::new();
    std::fs::write(host.folder.path().join(FILE), r#"{"format":1,"month_st"#).unwrap();
    host.restart_agent();
    assert_eq!(host.read(&[("eth0", 1)]), 0.0);
    assert!(host.saved().contains("eth0") && host.problems.is_empty());

    std::fs::create_dir(host.folder.path().join("traffic.json.new")).unwrap();
    host.wait(MAX_SAVE_PAUSE);
    host.read(&[("eth0", 2)]);
    assert_eq!(host.read(&[("eth0", 3)]), 2.0);
    assert!(host.problems[0].to_string().starts_with("monthly traffic: cannot write"), "{:?}", host.problems);
}

#[test]
fn a_month_starts_on_the_reset_day_or_on_the_last_day_of_a_shorter_one() {
    for (reset_day, now, start) in [
        (1, "2027-03-01T00:00:00Z", "2027-03-01"),
        (15, "2027-01-14T23:59:59Z", "2026-12-15"),
        (31, "2027-03-30T10:00:00Z", "2027-02-28"),
        (30, "2028-02-29T10:00:00Z", "2028-02-29"),
    ] {
        assert_eq!(Quota { reset_day, ..QUOTA }.month_start(at(now)), Some(at(&format!("{start}T00:00:00Z"))));
    }
}

#[test]
fn sizes_are_decimal_or_binary_and_need_a_unit() {
    for (text, bytes) in [("1TB", 1_000_000_000_000), ("500 GiB", 500 << 30), ("1.5 mb", 1_500_000)] {
        assert_eq!(parse_size(text).unwrap(), bytes);
    }
    for text in ["1000", "TB", "1 Tbit", "1,5 TB", "0 GB", "-1 GB", "1e3 GB", "inf"] {
        assert!(parse_size(text).is_err(), "{text}");
    }
}
