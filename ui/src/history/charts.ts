/** Which charts a history has, and which of its series each one draws. The metric table says both. */
import { UNITS, type MetricDefinition } from '../api/metrics';
import type { History, HistorySeries } from '../api/types';
import { MAX_LINES, type Line } from '../components/chartOptions';
import { withGaps } from '../components/gaps';
import { capitalized, type Format } from '../text/format';

export interface HistoryChart {
  title: string;
  format: Format;
  ceiling?: number;
  note: string;
  times: number[];
  lines: Line[];
  /** The metrics whose alerts it shades. */
  metrics: string[];
  /** Drawn only on request, or if one of those alerts fired in the range. */
  isMinor?: boolean;
}

type LabelledSeries = HistorySeries & { label: string };

/** Keeps their order, so that a line keeps its colour from one refresh to the next. */
export function highest<S extends HistorySeries>(series: S[]): S[] {
  const totals = series.map((each) => ({
    each,
    total: each.mean.reduce<number>((sum, value) => sum + (value ?? 0), 0),
  }));
  const kept = new Set(
    totals
      .sort((a, b) => b.total - a.total)
      .slice(0, MAX_LINES)
      .map(({ each }) => each),
  );
  return series.filter((each) => kept.has(each));
}

/** A metric's series that have any data, one for each resource. */
function seriesOf(history: History, { history: key, chart }: MetricDefinition): LabelledSeries[] {
  return history.series
    .filter(({ group, field, mean }) => group === key?.group && field === key.field && mean.some((it) => it !== null))
    .map((series) => ({ ...series, label: `${series.name} ${chart?.line}`.trim() }));
}

/** The charts for which the history holds something, in the table's order. */
export function chartsOf(history: History, table: MetricDefinition[]): HistoryChart[] {
  const { times, align } = withGaps(history.ts, history.step_seconds);
  const titles = new Set(table.flatMap(({ chart }) => chart?.title ?? []));
  return [...titles].flatMap((title) => {
    const own = table.filter(({ chart }) => chart?.title === title);
    const drawn = own.find((metric) => metric.history);
    const series = own.flatMap((metric) => seriesOf(history, metric));
    if (!drawn?.chart || new Set(series.map(({ name }) => name)).size < drawn.chart.min_resources) return [];
    const lines: Line[] = highest(series).map(({ label, mean }) => ({ label, values: align(mean) }));
    // A mean over a long step hides the spikes that people look for.
    const only = series.length === 1 ? series[0] : undefined;
    if (only?.max.some((peak, at) => (peak ?? 0) > (only.mean[at] ?? 0) * 1.05)) {
      lines.push({ label: 'Peak', values: align(only.max), faint: true });
    }
    const cut = series.length > MAX_LINES && `Highest ${MAX_LINES} of ${series.length}`;
    const shaded = table.filter((metric) => own.some(({ name }) => name === metric.name || name === metric.fallback));
    return {
      title,
      format: UNITS[drawn.unit].format,
      ceiling: drawn.chart.max ?? undefined,
      note: [cut, drawn.chart.note].filter(Boolean).join(' · '),
      times,
      lines,
      metrics: shaded.map(({ name }) => name),
    };
  });
}

const LINE_NAMES = new Map([
  ['', 'Used'],
  ['↓', 'Received'],
  ['↑', 'Sent'],
]);

/** The charts of one container or guest, on whose own page titles and lines need not name it. */
export function chartsOfOne(history: History, table: MetricDefinition[]): HistoryChart[] {
  const series = history.series.map((each) => ({ ...each, name: '' }));
  return chartsOf({ ...history, series }, table).map((chart) => ({
    ...chart,
    title: chart.title.replace(/^(?:Container|Guest) (.)/, (_, letter: string) => letter.toUpperCase()),
    lines: chart.lines.map((line) => ({ ...line, label: LINE_NAMES.get(line.label) ?? capitalized(line.label) })),
    // The host's alerts on these metrics may be about its other containers or guests.
    metrics: [],
  }));
}
