//! Fills in a report's `hardware`, which stays absent on a machine that has none of it.

use fleetward_wire::Report;
use fleetward_wire::report::Hardware;

/// `list` picks the field for these items.
pub fn set<T>(report: &mut Report, list: fn(&mut Hardware) -> &mut Option<Vec<T>>, items: Option<Vec<T>>) {
    if let Some(items) = items.filter(|items| !items.is_empty()) {
        *list(report.hardware.get_or_insert_default()) = Some(items);
    }
}
