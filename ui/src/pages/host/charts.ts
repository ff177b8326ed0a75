/** Which charts a host has, and which of its series each one draws. */
import type { History, HistorySeries } from '../../api/types';
import { MOST_LINES, type Line } from '../../components/chartOptions';
import { withGaps } from '../../components/gaps';
import { bytes, celsius, decimal, mebibytes, percent, rate, type Format } from '../../text/format';

interface ChartKind {
  title: string;
  group: HistorySeries['group'];
  /** Each field's label. In a group of named things it follows the name. */
  fields: Record<string, string>;
  format: Format;
  ceiling?: number;
  note?: string;
  /** With fewer named things than this, another chart already shows the same. */
  fewest?: number;
}

const CHARTS: ChartKind[] = [
  { title: 'CPU', group: 'host', fields: { cpu_pct: 'Used' }, format: percent },
  { title: 'Memory', group: 'host', fields: { ram_pct: 'Memory', swap_pct: 'Swap' }, format: percent, ceiling: 100 },
  { title: 'Network', group: 'host', fields: { net_rx_bps: 'Received', net_tx_bps: 'Sent' }, format: rate },
  { title: 'Disk I/O', group: 'host', fields: { disk_r_bps: 'Read', disk_w_bps: 'Written' }, format: rate },
  { title: 'Load', group: 'host', fields: { load1: '1 min', load5: '5 min', load15: '15 min' }, format: decimal },
  { title: 'Disk space', group: 'host', fields: { disk_pct: 'Used' }, format: percent, ceiling: 100 },
  { title: 'Temperature', group: 'host', fields: { temp_c: 'Host' }, format: celsius },
  {
    title: 'Container CPU',
    group: 'container',
    fields: { cpu_pct: '' },
    format: percent,
    note: '100% is the whole host',
  },
  { title: 'Container memory', group: 'container', fields: { mem_used_bytes: '' }, format: bytes },
  { title: 'Space by file system', group: 'disk', fields: { used_pct: '' }, format: percent, ceiling: 100, fewest: 2 },
  {
    title: 'I/O by drive',
    group: 'drive',
    fields: { read_bps: 'read', write_bps: 'written' },
    format: rate,
    fewest: 2,
  },
  { title: 'Traffic by interface', group: 'interface', fields: { rx_bps: '↓', tx_bps: '↑' }, format: rate, fewest: 2 },
  { title: 'Temperature by sensor', group: 'sensor', fields: { temp_c: '' }, format: celsius, fewest: 2 },
  { title: 'GPU use', group: 'gpu', fields: { util_pct: '' }, format: percent, ceiling: 100 },
  { title: 'GPU memory', group: 'gpu', fields: { mem_used_mb: '' }, format: mebibytes },
  { title: 'GPU temperature', group: 'gpu', fields: { temp_c: '' }, format: celsius },
];

const METRIC_ALIASES: Record<string, string> = {
  container_mem_used_bytes: 'container_mem_pct',
  disk_used_pct: 'disk_pct',
};

export interface HostChart extends Pick<ChartKind, 'title' | 'format' | 'ceiling' | 'note'> {
  times: number[];
  lines: Line[];
  /** What alert rules call the things that it draws. */
  metrics: string[];
}

/** Keeps their order, so that a line keeps its colour from one refresh to the next. */
function highest(series: HistorySeries[]): HistorySeries[] {
  const totals = series.map((each) => ({
    each,
    total: each.mean.reduce<number>((sum, value) => sum + (value ?? 0), 0),
  }));
  const kept = new Set(
    totals
      .sort((a, b) => b.total - a.total)
      .slice(0, MOST_LINES)
      .map(({ each }) => each),
  );
  return series.filter((each) => kept.has(each));
}

/** The charts for which the history holds something. */
export function chartsOf(history: History): HostChart[] {
  const { times, align } = withGaps(history.ts, history.step_seconds);
  return CHARTS.flatMap(({ group, fields, fewest = 1, ...chart }) => {
    const series = Object.keys(fields).flatMap((field) =>
      history.series.filter(
        (each) => each.group === group && each.field === field && each.mean.some((value) => value !== null),
      ),
    );
    if (new Set(series.map(({ name }) => name)).size < fewest) return [];
    const lines: Line[] = highest(series).map(({ name, field, mean }) => ({
      label: `${group === 'host' ? '' : name} ${fields[field]}`.trim(),
      values: align(mean),
    }));
    // A mean over a long step hides the spikes that people look for.
    const only = series.length === 1 ? series[0] : undefined;
    if (only?.max.some((peak, at) => (peak ?? 0) > (only.mean[at] ?? 0) * 1.05)) {
      lines.push({ label: 'Peak', values: align(only.max), faint: true });
    }
    const cut = series.length > MOST_LINES && `Highest ${MOST_LINES} of ${series.length}`;
    const named = Object.keys(fields).map((field) => (group === 'host' ? field : `${group}_${field}`));
    const metrics = named.map((name) => METRIC_ALIASES[name] ?? name);
    return [{ ...chart, note: [cut, chart.note].filter(Boolean).join(' · '), times, lines, metrics }];
  });
}
