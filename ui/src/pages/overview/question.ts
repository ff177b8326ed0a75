/** What the rankings and the comparison ask the hub, and how often. */
import { useQuery, type UseQueryResult } from '@tanstack/react-query';
import type { MetricDefinition } from '../../api/metrics';
import { hubNow } from '../../fleet/clock';
import { fixedSpan, spanOf, spanQuery } from '../../history/range';
import type { Format } from '../../text/format';

/** In place of a range: the latest values. */
export const NOW = 'now';
const LATEST_REFRESH_MS = 10_000;
const RANGE_REFRESH_MS = 60_000;

export interface Question {
  metric: MetricDefinition['name'];
  series?: string;
  title: string;
  format: Format;
  range: string;
  statistic: 'mean' | 'max';
  selector: string;
}

/** The parameters that `/top` and `/groups` share. */
export function valueQuery({
  metric,
  series,
  range,
  statistic,
  selector,
}: Question): Pick<Question, 'metric' | 'series' | 'selector'> {
  const overRange = range !== NOW && { ...spanQuery(spanOf(range, hubNow() / 1000)), statistic };
  return { metric, series, selector, ...overRange };
}

/** A range may read the history of every host, so neither time nor a return to the tab repeats it within a minute. */
export function useAnswer<T>(
  key: unknown[],
  range: string,
  read: (signal: AbortSignal) => Promise<T>,
): UseQueryResult<T> {
  const refreshMs = range === NOW ? LATEST_REFRESH_MS : RANGE_REFRESH_MS;
  return useQuery({
    queryKey: ['overview', range, ...key],
    queryFn: ({ signal }) => read(signal),
    staleTime: refreshMs,
    refetchInterval: !fixedSpan(range) && refreshMs,
    refetchOnWindowFocus: false,
    retry: false,
  });
}
