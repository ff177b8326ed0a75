//! Adds the cluster's samples to a chart, and those of the hub's own that the cluster does not show yet.

use std::collections::{HashMap, HashSet};

use fleetward_series::{Chart, HOUR_MS, Point, Summary, Window};
use fleetward_wire::Timestamp;

use super::HistoryCluster;
use super::client::{Labels, Series, seconds};
use crate::Result;

/// Samples this new are fetched as they are. VictoriaMetrics replaces the newest points of a range query.
const RECENT_MS: i64 = 120_000;
/// Late samples in more hours than this are not looked up, and may weigh double until they leave the journal.
const MAX_LOOK_UPS: usize = 32;

/// The times that the cluster has, for each series and source.
type Present = HashMap<(String, u8), HashSet<i64>>;

/// Cuts a window into its whole buckets and the parts of a bucket at either end.
fn pieces(Window { from_ms, to_ms, step_ms }: Window) -> impl Iterator<Item = Window> {
    let start = (from_ms + (-from_ms).rem_euclid(step_ms)).min(to_ms);
    let end = (to_ms - to_ms.rem_euclid(step_ms)).max(start);
    let part = |from_ms: i64, to_ms: i64| Window { from_ms, to_ms, step_ms: to_ms - from_ms };
    let all = [part(from_ms, start), Window { from_ms: start, to_ms: end, step_ms }, part(end, to_ms)];
    all.into_iter().filter(|piece| piece.from_ms < piece.to_ms)
}

/// Notes the raw samples, and calls `first_seen` for those that were not noted before.
fn note(found: &[Series], present: &mut Present, mut first_seen: impl FnMut(&str, i64, f64)) {
    for series in found {
        let Labels { series: name, source, .. } = &series.metric;
        let times = present.entry((name.clone(), source.parse().unwrap_or_default())).or_default();
        for (at_ms, value) in series.points() {
            if times.insert(at_ms) {
                first_seen(name, at_ms, value);
            }
        }
    }
}

impl HistoryCluster {
    pub(in crate::history) fn fill(
        &self,
        chart: &mut Chart,
        keys: &[i64],
        window: Window,
        with_parts: bool,
        mut local: Vec<Point<'_>>,
    ) -> Result<()> {
        let hosts = keys.iter().map(i64::to_string).collect::<Vec<_>>().join("|");
        let parts = if with_parts { "" } else { r#",series!~".*:.*""# };
        let selector = format!(r#"{{job="fleetward",host_id=~"{hosts}"{parts}}}"#);
        // By the system's clock, as the cluster's is.
        let recent_ms = (Timestamp::now().millis() - RECENT_MS).clamp(window.from_ms, window.to_ms);
        local.retain(|point| (window.from_ms..window.to_ms).contains(&point.at_ms));

        // Before the summaries, so that a sample which turns up in between is not missed by both.
        let mut present = Present::new();
        let mut late: Vec<i64> = local.iter().map(|point| point.at_ms).filter(|&at_ms| at_ms < recent_ms).collect();
        late.sort_unstable();
        for hour in late.chunk_by(|a, b| a / HOUR_MS == b / HOUR_MS).take(MAX_LOOK_UPS) {
            note(&self.raw(&selector, hour[0], hour[hour.len() - 1] + 1)?, &mut present, |_, _, _| {});
        }
        for piece in pieces(Window { to_ms: recent_ms, step_ms: window.step_ms.max(1), ..window }) {
            self.add_summaries(chart, &selector, piece)?;
        }
        if recent_ms < window.to_ms {
            note(&self.raw(&selector, recent_ms, window.to_ms)?, &mut present, |series, at_ms, value| {
                if at_ms >= recent_ms {
                    chart.add_value(series, at_ms, value);
                }
            });
        }
        for point in local {
            if !present.get(&(point.series.to_owned(), point.source)).is_some_and(|times| times.contains(&point.at_ms))
            {
                chart.add_value(point.series, point.at_ms, point.value);
            }
        }
        Ok(())
    }

    /// Some servers also give a sample at `from_ms - 1`.
    fn raw(&self, selector: &str, from_ms: i64, to_ms: i64) -> Result<Vec<Series>> {
        self.ask("query", &[("query", format!("{selector}[{}ms]", to_ms - from_ms)), ("time", seconds(to_ms - 1))])
    }

    /// PromQL looks back from each point, so the points are the buckets' last milliseconds.
    fn add_summaries(
        &self,
        chart: &mut Chart,
        selector: &str,
        Window { from_ms, to_ms, step_ms }: Window,
    ) -> Result<()> {
        let mut found: HashMap<Labels, HashMap<i64, [Option<f64>; 4]>> = HashMap::new();
        for (index, function) in ["count", "min", "max", "sum"].into_iter().enumerate() {
            let parameters = [
                ("query", format!("{function}_over_time({selector}[{step_ms}ms])")),
                ("start", seconds(from_ms + step_ms - 1)),
                ("end", seconds(to_ms - 1)),
                ("step", format!("{step_ms}ms")),
            ];
            for series in self.ask("query_range", &parameters)? {
                let points: Vec<_> = series.points().collect();
                let buckets = found.entry(series.metric).or_default();
                for (at_ms, value) in points {
                    buckets.entry(at_ms).or_default()[index] = Some(value);
                }
            }
            if found.is_empty() {
                break;
            }
        }
        for (labels, buckets) in found {
            for (at_ms, figures) in buckets {
                if let [Some(count @ 1.0..), Some(min), Some(max), Some(sum)] = figures {
                    chart.add_summary(&labels.series, at_ms, Summary { min, mean: sum / count, max }, count);
                }
            }
        }
        Ok(())
    }
}
