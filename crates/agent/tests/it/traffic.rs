//! Monthly traffic, as the agent program counts it.

use fleetward_wire::{Metric, Report};

use crate::readings::Machine;
use crate::support::*;

fn set_traffic(machine: &Machine, boot_id: &str, received: u64, sent: u64) {
    machine.set("proc/sys/kernel/random/boot_id", boot_id);
    machine.set("proc/1/net/dev", format!("lo: 900 0 0 0 0 0 0 0 900\neth0: {received} 0 0 0 0 0 0 0 {sent}\n"));
}

fn values(report: &Report) -> [Option<f64>; 2] {
    [Metric::MonthlyTraffic, Metric::TrafficQuota].map(|metric| report.extra_metrics.get(metric))
}

#[test]
fn the_count_goes_on_from_the_state_folder_after_a_reboot_in_the_chosen_direction() {
    let machine = Machine::new();
    machine.set("proc/stat", "cpu  1 0 0 1 0 0 0 0\n").set("proc/uptime", "0.5 0.5\n");
    set_traffic(&machine, "first", 1000, 200);
    let hub = Hub::start();
    let agent = Agent::of(&hub.url).with("HOST_ROOT", machine.options.host_root.to_str().unwrap());
    let once = |agent: &Agent| values(&serde_json::from_str(&agent.finish(&["once"]).stdout).unwrap());
    assert_eq!(once(&agent), [None, None]);

    // Half a month away, so that no month ends during the test.
    let today: u8 = fleetward_wire::Timestamp::now().to_date()[8..].parse().unwrap();
    let reset_day = ((today + 13) % 28 + 1).to_string();
    let mut agent = agent.with("TRAFFIC_QUOTA", "10 kB").with("TRAFFIC_RESET_DAY", &reset_day);
    let running = agent.run();
    assert_eq!(values(&hub.wait_for_delivery().reports()[0]), [Some(1200.0), Some(12.0)]);
    eventually("the count to be saved", || agent.path("state/traffic.json").exists().then_some(()));
    drop(running);

    set_traffic(&machine, "second", 1500, 3000);
    for (direction, bytes) in [("both", 5700.0), ("in", 2500.0), ("out", 3200.0), ("larger", 3200.0)] {
        agent = agent.with("TRAFFIC_DIRECTION", direction);
        assert_eq!(once(&agent), [Some(bytes), Some(bytes / 100.0)], "{direction}");
    }
}

#[test]
fn a_wrong_setting_is_named_with_what_it_should_be() {
    for (settings, error) in [
        ("traffic_quota: 1000", "expected a size with its unit"),
        ("traffic_quota: 0 GB", "more than zero"),
        ("traffic_quota: 1TB\ntraffic_reset_day: 32", "from 1 to 31"),
        ("traffic_quota: 1TB\ntraffic_direction: up", "both, in, out or larger"),
        ("traffic_reset_day: 5", "traffic_quota"),
    ] {
        assert_has(&Agent::of("").with_file("CONFIG", settings).finish(&["once"]).stderr, error);
    }
}
