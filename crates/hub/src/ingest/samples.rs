//! What history keeps of a report.

use fleetward_series::{Readings, Sample};
use fleetward_wire::metric::History;
use fleetward_wire::resource::{Inventory, Resource};
use fleetward_wire::{Report, Timestamp};

use super::Source;
use super::sanitize::sanitize;
use crate::live::ReportTime;

/// The fast path: a report's fields in the order of [`fleetward_series::Reading::ALL`], to read or assign.
macro_rules! readings {
    ($report:ident) => {
        [
            $report.cpu_pct,
            $report.ram_pct,
            $report.swap_pct,
            $report.disk_pct,
            $report.load1,
            $report.load5,
            $report.load15,
            $report.net_rx_bps,
            $report.net_tx_bps,
            $report.disk_r_bps,
            $report.disk_w_bps,
            $report.temp_c,
        ]
    };
}

pub fn readings_of(report: &Report) -> Readings {
    readings!(report)
}

pub fn report_of(ts: Option<Timestamp>, values: Readings) -> Report {
    let mut report = Report { ts, ..Report::default() };
    readings!(report) = values;
    report
}

/// All that history keeps of a report that was taken at this time.
pub fn sample_of_report(report: &Report, at: Timestamp) -> Sample {
    let at_ms = at.millis();
    Sample {
        source: Source::Ingest as u8,
        sent_ms: at_ms,
        at_ms,
        readings: readings_of(report),
        parts: series_of(report),
    }
}

pub(super) fn sample_of(report: &Report, source: Source, placed: ReportTime) -> Sample {
    Sample { source: source as u8, sent_ms: placed.sent.millis(), ..sample_of_report(report, placed.at) }
}

/// As if the report had come here when it was taken.
pub(crate) fn sample_of_imported(mut report: Report, at: Timestamp) -> Sample {
    sanitize(&mut report, &mut Vec::new());
    Sample { parts: Vec::new(), ..sample_of_report(&report, at) }
}

/// Each reading that the metric table keeps under a key.
fn series_of(report: &Report) -> Vec<(String, f64)> {
    let mut series = Vec::new();
    Inventory::from(report).for_each(|resource| add_series_of(resource, &resource.id(), &mut series));
    series
}

#[inline]
pub(crate) fn add_series_of(resource: Resource, name: &str, series: &mut Vec<(String, f64)>) {
    let kind = resource.kind();
    for metric in kind.metrics() {
        if let Some(History::Series(field)) = metric.definition().history
            && let Some(value) = resource.value(*metric)
        {
            series.push(([kind.definition().group, field, name].join(":"), value));
        }
    }
}

#[cfg(test)]
mod tests {
    use fleetward_series::Reading;
    use fleetward_wire::Metric;

    use super::*;

    #[test]
    fn the_fast_path_has_exactly_the_columns_of_the_metric_table() {
        let report = report_of(None, std::array::from_fn(|place| Some(place as f64)));
        let mut columns = Vec::new();
        for metric in Metric::ALL {
            if let Some(History::Column(field)) = metric.definition().history {
                columns.push((Resource::Host(&report).value(*metric).unwrap() as usize, field));
            }
        }
        columns.sort_unstable();
        assert_eq!(columns, Reading::ALL.map(|reading| (reading as usize, reading.name())));
    }
}
