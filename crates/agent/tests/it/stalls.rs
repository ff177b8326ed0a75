//! Waiting and stalls: I/O wait, steal, pressure, OOM kills, and how busy and slow the drives are.

use fleetward_wire::{Metric, Report};

use crate::readings::Machine;

fn values<const N: usize>(report: &Report, metrics: [Metric; N]) -> [Option<f64>; N] {
    metrics.map(|metric| report.extra_metrics.get(metric))
}

fn problems_of(report: &Report, collector: &str) -> Vec<String> {
    report.problems.iter().flatten().filter(|it| it.collector == collector).map(|it| it.reason.clone()).collect()
}

pub fn pressure(total: u64) -> String {
    format!("some avg10=9.00 avg60=9.00 avg300=9.00 total={total}\nfull avg10=1.00 avg60=1.00 avg300=1.00 total=7\n")
}

#[test]
fn steal_is_reported_on_a_virtual_machine_or_once_there_has_been_any() {
    for (vendor, steal, expected) in [("Dell", 0, None), ("QEMU", 0, Some(0.0)), ("Dell", 5, Some(0.0))] {
        let mut machine = Machine::new();
        machine.set("sys/class/dmi/id/sys_vendor", vendor);
        machine.set("proc/stat", format!("cpu  0 0 0 0 0 0 0 {steal}\n"));
        assert_eq!(values(&machine.report(), [Metric::IoWait, Metric::Steal]), [None, None]);
        machine.set("proc/stat", format!("cpu  10 0 0 60 30 0 0 {steal}\n"));
        assert_eq!(values(&machine.report(), [Metric::IoWait, Metric::Steal]), [Some(30.0), expected]);
    }
}

#[test]
fn pressure_that_is_absent_is_no_problem_and_a_damaged_file_costs_only_itself() {
    const ALL: [Metric; 3] = [Metric::CpuPressure, Metric::MemoryPressure, Metric::IoPressure];
    assert!(problems_of(&Machine::new().report(), "pressure").is_empty());

    for damaged in ["", "some avg10=9.00 avg60=9", "some avg10=9.00 avg60=9.00 avg300=9.00 total=25"] {
        let mut machine = Machine::new();
        machine.set("proc/pressure/cpu", pressure(0)).set("proc/pressure/io", pressure(0));
        machine.report();
        machine.set("proc/pressure/cpu", pressure(2_500_000)).set("proc/pressure/io", damaged);
        let report = machine.report();
        assert_eq!(values(&report, ALL), [Some(25.0), None, None]);
        assert_eq!(problems_of(&report, "pressure"), ["the kernel gives no total for io"]);
    }
}

#[test]
fn an_oom_kill_is_recent_for_ten_minutes_unless_it_came_before_the_agent() {
    let mut machine = Machine::new();
    let mut read = |vmstat: &str| {
        machine.set("proc/vmstat", vmstat);
        values(&machine.report(), [Metric::OomKills, Metric::RecentOomKills])
    };
    assert_eq!(read("pgfault 9\noom_kill 4\n"), [Some(4.0), Some(0.0)]);
    assert_eq!(read("oom_kill 6\n"), [Some(6.0), Some(2.0)]);
    assert_eq!(read(""), [None, None]);
    assert_eq!(read("pgfault 9\noom_ki"), [None, None]);
    let recent: Vec<f64> = (0..61).map(|_| read("oom_kill 7\n")[1].unwrap()).collect();
    assert_eq!((&recent[..57], &recent[57..]), (&[3.0; 57][..], &[1.0, 1.0, 1.0, 0.0][..]));
}

fn set_drive(machine: &Machine, sectors: u64, requests: u64, waited_ms: u64, busy_ms: u64) {
    let row = format!("   8 0 sda {requests} 0 {sectors} {waited_ms} {requests} 0 0 0 0 {busy_ms} 0\n");
    machine.set("sys/block/sda/device/model", "ACME").set("proc/diskstats", row);
}

#[test]
fn a_drive_has_no_latency_while_it_is_idle_and_keeps_its_rates_when_its_times_wrap() {
    let mut machine = Machine::new();
    let mut read = |sectors, requests, waited_ms, busy_ms| {
        set_drive(&machine, sectors, requests, waited_ms, busy_ms);
        let drive = machine.report().drives.unwrap().remove(0);
        (drive.read_bps, [Metric::DriveBusy, Metric::DriveLatency].map(|metric| drive.extra_metrics.get(metric)))
    };
    assert_eq!(read(10, 1, 1000, 1000), (None, [None, None]));
    assert_eq!(read(20, 4, 1020, 3500), (Some(512.0), [Some(25.0), Some(3.33)]));
    assert_eq!(read(20, 4, 1020, 3500), (Some(0.0), [Some(0.0), None]));
    assert_eq!(read(30, 9, 5, 3600), (Some(512.0), [None, None]));
}

#[test]
fn an_lxc_guest_reports_its_own_stalls_and_none_of_the_outer_machines() {
    let mut machine = Machine::new();
    machine.set("dev/.lxc", "");
    let mut read = |step: u64| {
        machine.set("proc/stat", format!("cpu  {step} 0 0 {step} {step} 0 0 {step}\n"));
        machine.set("proc/pressure/cpu", pressure(step * 9_000_000)).set("proc/pressure/io", pressure(step));
        machine.set("sys/fs/cgroup/cpu.pressure", pressure(step * 1_000_000));
        machine.set("proc/vmstat", "oom_kill 90\n");
        machine.set("sys/fs/cgroup/memory.events", "oom 5\noom_kill 2\noom_group_kill 0\n");
        set_drive(&machine, step, step, step, step);
        machine.report()
    };
    read(1);
    let report = read(2);
    let metrics = [Metric::CpuPressure, Metric::OomKills, Metric::IoPressure, Metric::IoWait, Metric::Steal];
    assert_eq!(values(&report, metrics), [Some(10.0), Some(2.0), None, None, None]);
    assert!(report.drives.unwrap()[0].extra_metrics.is_empty());
}
