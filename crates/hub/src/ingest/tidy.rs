//! Makes a report's values sane. An odd value never costs the report.

use fleetward_wire::Report;
use fleetward_wire::report::Container;

use crate::redact::clean;
use crate::text::shorten;

const MAX_CONTAINERS: usize = 2_000;
const MAX_LIST: usize = 5_000;
const MAX_SHORT_LIST: usize = 1_024;
const MAX_ADDRESSES: usize = 16;
const MAX_ADDRESS_BYTES: usize = 64;
const MAX_PROBLEMS: usize = 256;
const MAX_TEXT_BYTES: usize = 256;
const MAX_INTERVAL_SECONDS: f64 = 3600.0;
/// Above any real rate, and low enough that sums of such values stay finite.
const MAX_AMOUNT: f64 = 1e18;
const TEMPERATURES: std::ops::RangeInclusive<f64> = -100.0..=300.0;

fn percent(value: &mut Option<f64>) {
    *value = value.filter(|value| !value.is_nan()).map(|value| value.clamp(0.0, 100.0));
}

fn amount(value: &mut Option<f64>) {
    *value = value.filter(|value| (0.0..=MAX_AMOUNT).contains(value));
}

/// Agents send 0 when there is no sensor.
fn temperature(value: &mut Option<f64>) {
    *value = value.filter(|value| *value != 0.0 && TEMPERATURES.contains(value));
}

fn texts<'a>(texts: impl IntoIterator<Item = &'a mut String>) {
    texts.into_iter().for_each(|text| shorten(text, MAX_TEXT_BYTES));
}

/// Cuts the list to size, and tidies what remains.
fn list<T>(items: &mut Option<Vec<T>>, limit: usize, was_cut: &mut bool, tidy_item: impl FnMut(&mut T)) {
    let Some(items) = items else { return };
    if items.len() > limit {
        items.truncate(limit);
        items.shrink_to_fit();
        *was_cut = true;
    }
    items.iter_mut().for_each(tidy_item);
}

pub(super) fn tidy(report: &mut Report, warnings: &mut Vec<&'static str>) {
    let r = report;
    (r.host, r.sent_at) = (None, None);
    r.interval_seconds = r.interval_seconds.map(|seconds| seconds.clamp(0.0, MAX_INTERVAL_SECONDS));
    [&mut r.cpu_pct, &mut r.ram_pct, &mut r.swap_pct, &mut r.disk_pct].into_iter().for_each(percent);
    [&mut r.load1, &mut r.load5, &mut r.load15].into_iter().for_each(amount);
    [&mut r.net_rx_bps, &mut r.net_tx_bps, &mut r.disk_r_bps, &mut r.disk_w_bps].into_iter().for_each(amount);
    temperature(&mut r.temp_c);
    if let Some(s) = &mut r.system {
        texts([&mut s.os, &mut s.hostname, &mut s.primary_ip, &mut s.kernel, &mut s.arch].into_iter().flatten());
        texts([&mut s.cpu_model, &mut s.agent_version, &mut s.virt_type].into_iter().flatten());
    }

    let mut too_many_containers = false;
    list(&mut r.containers, MAX_CONTAINERS, &mut too_many_containers, tidy_container);
    if too_many_containers {
        warnings.push("This host reports more than 2,000 containers. The rest are dropped.");
    }
    let mut was_cut = false;
    tidy_devices(r, &mut was_cut);
    tidy_health(r, &mut was_cut);
    if was_cut {
        warnings.push("A list in this host's report is too long. The rest of it is dropped.");
    }
}

fn tidy_container(container: &mut Container) {
    texts([&mut container.id, &mut container.name, &mut container.image, &mut container.state]);
    texts([&mut container.health, &mut container.restart_policy].into_iter().flatten());
    [&mut container.cpu_pct, &mut container.mem_pct].into_iter().for_each(percent);
    [&mut container.net_rx_bps, &mut container.net_tx_bps].into_iter().for_each(amount);
}

fn tidy_devices(report: &mut Report, was_cut: &mut bool) {
    list(&mut report.cpu_per_core, MAX_SHORT_LIST, was_cut, |core| *core = core.clamp(0.0, 100.0));
    list(&mut report.disks, MAX_LIST, was_cut, |disk| {
        texts([Some(&mut disk.mount), disk.device.as_mut(), disk.fs_type.as_mut()].into_iter().flatten());
        percent(&mut disk.used_pct);
    });
    list(&mut report.drives, MAX_LIST, was_cut, |drive| {
        texts([&mut drive.name]);
        [&mut drive.read_bps, &mut drive.write_bps].into_iter().for_each(amount);
    });
    list(&mut report.interfaces, MAX_LIST, was_cut, |interface| {
        texts([&mut interface.name]);
        [&mut interface.rx_bps, &mut interface.tx_bps].into_iter().for_each(amount);
    });
    list(&mut report.interface_details, MAX_SHORT_LIST, was_cut, |interface| {
        texts([&mut interface.name]);
        interface.addresses.truncate(MAX_ADDRESSES);
        interface.addresses.shrink_to_fit();
        interface.addresses.iter_mut().chain(&mut interface.mac).for_each(|text| shorten(text, MAX_ADDRESS_BYTES));
    });
    list(&mut report.sensors, MAX_SHORT_LIST, was_cut, |sensor| {
        texts([&mut sensor.name]);
        temperature(&mut sensor.temp_c);
    });
    list(&mut report.gpus, MAX_SHORT_LIST, was_cut, |gpu| {
        texts([&mut gpu.name]);
        percent(&mut gpu.util_pct);
        temperature(&mut gpu.temp_c);
    });
}

fn tidy_health(report: &mut Report, was_cut: &mut bool) {
    list(&mut report.processes, MAX_SHORT_LIST, was_cut, |process| {
        texts([&mut process.name].into_iter().chain(&mut process.user));
        amount(&mut process.cpu_pct);
    });
    list(&mut report.smart, MAX_SHORT_LIST, was_cut, |drive| {
        texts([&mut drive.device].into_iter().chain(&mut drive.model));
        temperature(&mut drive.temp_c);
    });
    list(&mut report.raid, MAX_SHORT_LIST, was_cut, |array| {
        texts([&mut array.device, &mut array.level, &mut array.state]);
        percent(&mut array.rebuild_pct);
    });
    list(&mut report.problems, MAX_PROBLEMS, was_cut, |problem| {
        texts([&mut problem.collector].into_iter().chain(&mut problem.item));
        // A tool's message may quote anything.
        clean(&mut problem.reason, MAX_TEXT_BYTES);
        // A path that is cut short would be another path.
        problem.denied.take_if(|denial| denial.path.len().max(denial.runs_as.len()) > MAX_TEXT_BYTES);
    });
    list(&mut report.failed_units, MAX_SHORT_LIST, was_cut, |unit| texts([unit]));
    list(&mut report.container_actions, MAX_SHORT_LIST, was_cut, |action| texts([action]));
}
