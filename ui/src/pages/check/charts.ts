/** Which charts a check has. */
import type { MetricDefinition } from '../../api/metrics';
import type { Check, History, HistorySeries } from '../../api/types';
import { chartsOf, type HistoryChart } from '../../history/charts';

const LATENCY = 'check_latency_ms';

/** One nameless series for each field: the mean of the places that have a value. */
function acrossPlaces(history: History): History {
  const byField = new Map(history.series.map((series) => [series.field, series]));
  const merged = [...byField.values()].map((first): HistorySeries => {
    const places = history.series.filter(({ field }) => field === first.field);
    const mean = history.ts.map((_, at) => {
      const known = places.flatMap((place) => place.mean[at] ?? []);
      return known.length > 0 ? known.reduce((sum, value) => sum + value) / known.length : null;
    });
    return { ...first, name: '', mean, min: mean, max: mean };
  });
  return { ...history, series: merged };
}

function latencyCharts(history: History, table: MetricDefinition[]): HistoryChart[] {
  const latency = table.filter(({ name }) => name === LATENCY);
  return chartsOf(history, latency);
}

/** A line for each phase of each place would be unreadable, so the phases are averaged. */
export function probeCharts(history: History, table: MetricDefinition[]): HistoryChart[] {
  const phases = table.filter(({ resource, name }) => resource === 'check' && name !== LATENCY);
  const note = new Set(history.series.map(({ name }) => name)).size > 1 ? 'Mean of all places' : '';
  const phaseCharts = chartsOf(acrossPlaces(history), phases).map((chart) => ({ ...chart, note }));
  return [...latencyCharts(history, table), ...phaseCharts];
}

export function heartbeatCharts(history: History, table: MetricDefinition[]): HistoryChart[] {
  const title = 'Run time';
  const series = history.series.map((each) => ({ ...each, name: title }));
  return latencyCharts({ ...history, series }, table).map((chart) => ({ ...chart, title }));
}

/** Long enough to hold some dozens of results. */
export function usualRange({ interval_seconds, period_seconds }: Check): string {
  const seconds = interval_seconds ?? period_seconds ?? Infinity;
  if (seconds <= 120) return '1h';
  return seconds <= 3_600 ? '24h' : '30d';
}
