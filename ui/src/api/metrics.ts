/** The hub's metric table, from which charts and the rule editor are built. */
import type { UseQueryResult } from '@tanstack/react-query';
import {
  anyNumber,
  bytes,
  celsius,
  days,
  decimal,
  duration,
  mebibytes,
  milliseconds,
  percent,
  rate,
  rpm,
  type Format,
} from '../text/format';
import { useItems } from './queries';
import type { Schemas } from './types';

export type MetricDefinition = Schemas['MetricDefinition'];

/** Each unit's symbol, and how its values are formatted. */
export const UNITS: Record<MetricDefinition['unit'], { symbol: string; format: Format }> = {
  number: { symbol: '', format: decimal },
  boolean: { symbol: '0 or 1', format: decimal },
  percent: { symbol: '%', format: percent },
  bytes: { symbol: 'B', format: bytes },
  mebibytes: { symbol: 'MiB', format: mebibytes },
  bytes_per_second: { symbol: 'B/s', format: rate },
  celsius: { symbol: '°C', format: celsius },
  seconds: { symbol: 's', format: duration },
  milliseconds: { symbol: 'ms', format: milliseconds },
  days: { symbol: 'days', format: days },
  rpm: { symbol: 'rpm', format: rpm },
  any: { symbol: '', format: anyNumber },
};

export function useMetrics(): UseQueryResult<MetricDefinition[]> {
  return useItems('/v1/metrics');
}
