/** Joins a host's latest custom series with their history, by metric name. */
import type { CustomSeries, HistorySeries } from '../api/types';
import { byText } from '../fleet/merge';
import { anyNumber, bytes, perSecond, rate, type Format } from '../text/format';

export interface CustomMetric {
  name: string;
  isCounter: boolean;
  series: HistorySeries[];
}

function escaped(value: string): string {
  return value.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n');
}

/** As Prometheus writes it, which is also its name in history and in rules. */
export function seriesId({ name, labels = {} }: CustomSeries): string {
  const pairs = Object.entries(labels).map(([key, value]) => `${key}="${escaped(value)}"`);
  return pairs.length > 0 ? `${name}{${pairs.join(',')}}` : name;
}

/** By Prometheus's custom, a name ends in its unit. */
export function customFormat(name: string, isCounter: boolean): Format {
  if (/_bytes(_total)?$/.test(name)) return isCounter ? rate : bytes;
  return isCounter ? perSecond : anyNumber;
}

/** Those that have something to draw, by name. */
export function customMetrics(history: HistorySeries[], latest: CustomSeries[]): CustomMetric[] {
  const counters = new Set(latest.filter((series) => series.is_counter).map(({ name }) => name));
  const byName = new Map<string, CustomMetric>();
  for (const series of history.filter(({ mean }) => mean.some((value) => value !== null))) {
    const [name = ''] = series.name.split('{', 1);
    const metric = byName.get(name) ?? { name, isCounter: counters.has(name), series: [] };
    metric.series.push(series);
    byName.set(name, metric);
  }
  return [...byName.values()].sort((a, b) => byText(a.name, b.name));
}
