//! Brings a report's values and lists within their bounds. An odd value never costs the report.
//!
//! The bounds of resources and their metrics come from the metric table. What is left here is everything else.

use fleetward_wire::Report;
use fleetward_wire::metric::Unit;
use fleetward_wire::resource::{ResourceKind, truncate};

use super::sanitize_sections::sanitize_sections;
use crate::redact::clean;
use crate::text::shorten;

const MAX_LIST: usize = 1_024;
const MAX_ADDRESSES: usize = 16;
const MAX_ADDRESS_BYTES: usize = 64;
const MAX_PROBLEMS: usize = 256;
pub(super) const MAX_TEXT_BYTES: usize = 256;
const MAX_INTERVAL_SECONDS: f64 = 3600.0;
const TOO_MANY_CONTAINERS: &str = "This host reports more than 2,000 containers. The rest are dropped.";
const LIST_TOO_LONG: &str = "A list in this host's report is too long. The rest of it is dropped.";

pub(super) fn texts<'a>(texts: impl IntoIterator<Item = &'a mut String>) {
    texts.into_iter().for_each(|text| shorten(text, MAX_TEXT_BYTES));
}

/// Cuts the list to size, and sanitizes what remains.
fn list<T>(items: &mut Option<Vec<T>>, limit: usize, was_cut: &mut bool, sanitize_item: impl FnMut(&mut T)) {
    *was_cut |= truncate(items, limit);
    items.iter_mut().flatten().for_each(sanitize_item);
}

pub(super) fn sanitize(report: &mut Report, warnings: &mut Vec<&'static str>) {
    report.host = None;
    report.sent_at = None;
    report.interval_seconds = report.interval_seconds.map(|seconds| seconds.clamp(0.0, MAX_INTERVAL_SECONDS));
    if let Some(s) = &mut report.system {
        texts([&mut s.os, &mut s.hostname, &mut s.primary_ip, &mut s.kernel, &mut s.arch].into_iter().flatten());
        texts([&mut s.cpu_model, &mut s.agent_version, &mut s.virt_type].into_iter().flatten());
    }
    sanitize_sections(report, warnings);
    let mut was_cut = false;
    report.sanitize_resources(
        |text| texts([text]),
        |kind| match kind {
            ResourceKind::Container => warnings.push(TOO_MANY_CONTAINERS),
            _ => was_cut = true,
        },
    );
    sanitize_other_lists(report, &mut was_cut);
    if was_cut {
        warnings.push(LIST_TOO_LONG);
    }
}

fn sanitize_other_lists(report: &mut Report, was_cut: &mut bool) {
    list(&mut report.cpu_per_core, MAX_LIST, was_cut, |core| *core = core.clamp(0.0, 100.0));
    list(&mut report.interface_details, MAX_LIST, was_cut, |interface| {
        texts([&mut interface.name]);
        interface.addresses.truncate(MAX_ADDRESSES);
        interface.addresses.shrink_to_fit();
        interface.addresses.iter_mut().chain(&mut interface.mac).for_each(|text| shorten(text, MAX_ADDRESS_BYTES));
    });
    list(&mut report.processes, MAX_LIST, was_cut, |process| {
        texts([&mut process.name].into_iter().chain(&mut process.user));
        // Here 100 is one core, so it is not bounded like a percentage.
        process.cpu_pct = Unit::Number.sanitize(process.cpu_pct);
    });
    list(&mut report.problems, MAX_PROBLEMS, was_cut, |problem| {
        texts([&mut problem.collector].into_iter().chain(&mut problem.item));
        // A tool's message may quote anything.
        clean(&mut problem.reason, MAX_TEXT_BYTES);
        // A path that is cut short would be another path.
        problem.denied.take_if(|denial| denial.path.len().max(denial.runs_as.len()) > MAX_TEXT_BYTES);
    });
    list(&mut report.failed_units, MAX_LIST, was_cut, |unit| texts([unit]));
    list(&mut report.container_actions, MAX_LIST, was_cut, |action| texts([action]));
}
