use std::collections::HashSet;
use std::fmt::Debug;
use std::hash::Hash;

use serde_json::json;

use super::*;
use crate::Report;
use crate::resource::Inventory;

fn assert_distinct<T: Clone + Debug + Eq + Hash>(column: impl Fn(Metric) -> Option<T>) {
    let mut seen = HashSet::new();
    for value in Metric::ALL.iter().copied().filter_map(column) {
        assert!(seen.insert(value.clone()), "two rows have {value:?}");
    }
}

#[test]
fn no_two_metrics_share_a_name_label_history_key_or_prometheus_name() {
    assert_distinct(|metric| Some(metric.as_str()));
    assert_distinct(|metric| Some(metric.definition().label));
    assert_distinct(|metric| Some((metric.resource_kind().definition().group, metric.definition().history?.field())));
    assert_distinct(|metric| Some(metric.definition().prometheus?.name));
}

#[test]
fn names_are_safe_in_history_keys_and_prometheus_names_end_in_their_unit() {
    let is_plain = |name: &str| name.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_');
    for metric in Metric::ALL {
        let Definition { unit, history, prometheus, .. } = *metric.definition();
        assert!(is_plain(metric.as_str()) && history.is_none_or(|it| is_plain(it.field())), "{metric:?}");
        let suffix = match unit {
            Unit::Number | Unit::Boolean | Unit::Any => "",
            Unit::Rpm => "_rpm",
            Unit::Percent => "_ratio",
            Unit::Bytes | Unit::Mebibytes => "_bytes",
            Unit::BytesPerSecond => "_bytes_per_second",
            Unit::Celsius => "_celsius",
            Unit::Seconds | Unit::Milliseconds | Unit::Days => "_seconds",
        };
        let name = prometheus.map(|it| it.name.trim_end_matches("_total"));
        assert!(name.is_none_or(|name| is_plain(name) && name.ends_with(suffix)), "{metric:?}");
    }
}

#[test]
fn the_lines_of_a_chart_share_their_unit_and_resource_kind() {
    let drawn = || Metric::ALL.iter().filter(|it| it.definition().history.is_some());
    let chart_of = |metric: &Metric| Some((metric.definition().chart?.0, metric.definition().unit));
    for (metric, other) in drawn().flat_map(|metric| drawn().map(move |other| (metric, other))) {
        if chart_of(metric).zip(chart_of(other)).is_some_and(|(one, other)| one.0.title == other.0.title) {
            assert_eq!((chart_of(metric), metric.resource_kind()), (chart_of(other), other.resource_kind()));
        }
    }
}

#[test]
fn services_promise_no_history_or_export_because_no_report_lists_them() {
    for metric in ResourceKind::Service.metrics() {
        assert!(metric.definition().history.is_none() && metric.definition().prometheus.is_none(), "{metric:?}");
    }
}

#[test]
fn a_value_out_of_bounds_is_clamped_or_a_gap() {
    for (unit, given, kept) in [
        (Unit::Percent, 100.4, Some(100.0)),
        (Unit::Percent, -1.0, Some(0.0)),
        (Unit::Percent, f64::NAN, None),
        (Unit::BytesPerSecond, -1.0, None),
        (Unit::Number, f64::INFINITY, None),
        (Unit::Celsius, 0.0, None),
        (Unit::Celsius, -20.0, Some(-20.0)),
        (Unit::Celsius, 301.0, None),
    ] {
        assert_eq!(unit.sanitize(Some(given)), kept, "{unit:?} {given}");
    }
}

#[test]
fn values_are_written_with_their_unit() {
    for (unit, value, written) in [
        (Unit::Percent, 90.54, "90.5%"),
        (Unit::BytesPerSecond, 1_500_000.0, "1.5 MB/s"),
        (Unit::Mebibytes, 2048.0, "2 GiB"),
        (Unit::Bytes, 12.0, "12 B"),
        (Unit::Celsius, -5.0, "-5 °C"),
        (Unit::Days, 13.94, "13.9 days"),
    ] {
        assert_eq!(unit.format(value), written);
    }
}

#[test]
fn a_walk_gives_each_resource_with_its_id_and_a_stopped_container_has_no_readings() {
    let mut report: Report = serde_json::from_value(json!({
        "cpu_pct": 140,
        "gpus": [{ "index": 1, "name": "A100", "util_pct": 7, "temp_c": 0 }],
        "containers": [{ "name": "app", "state": "exited", "cpu_pct": 0, "restart_count": 2 }],
        "smart": [{ "device": "sda" }],
    }))
    .unwrap();
    report.sanitize_resources(|_| {}, |kind| panic!("{kind:?} was truncated"));
    let mut found = Vec::new();
    Inventory::from(&report).for_each(|resource| {
        let line =
            |metric: &Metric| Some(format!("{}[{}] {}", metric.as_str(), resource.id(), resource.value(*metric)?));
        found.extend(resource.kind().metrics().iter().filter_map(line));
    });
    assert_eq!(
        found,
        ["cpu_pct[] 100", "gpu_util_pct[1 A100] 7", "container_running[app] 0", "container_restart_count[app] 2"]
    );
}

#[test]
fn unknown_extra_metrics_are_ignored() {
    let extra = json!({ "from_a_newer_agent": [1], "cpu_pct": 5 });
    let sent = json!({ "extra_metrics": extra, "disks": [{ "mount": "/", "extra_metrics": null }] });
    let report: Report = serde_json::from_value(sent).unwrap();
    assert_eq!(json!(report), json!({ "disks": [{ "mount": "/" }] }));
}
