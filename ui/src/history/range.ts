/** A chart's time range as it appears in the URL: a preset such as `24h`, or `FROM-TO` in Unix seconds. */

const HOUR = 3_600;
const DAY = 24 * HOUR;
const MIN_SECONDS = 30;

export const PRESETS = new Map([
  ['15m', HOUR / 4],
  ['1h', HOUR],
  ['6h', 6 * HOUR],
  ['24h', DAY],
  ['7d', 7 * DAY],
  ['30d', 30 * DAY],
  ['1y', 365 * DAY],
]);

export interface Span {
  from: number;
  to: number;
}

export function fixedRange(from: number, to: number): string {
  return `${Math.floor(from)}-${Math.ceil(Math.max(to, from + MIN_SECONDS))}`;
}

export function fixedSpan(range: string): Span | undefined {
  const [, from, to] = /^(\d{1,11})-(\d{1,11})$/.exec(range)?.map(Number) ?? [];
  return from !== undefined && to !== undefined && from < to ? { from, to } : undefined;
}

/** A range that cannot be read is the last hour. */
export function spanOf(range: string, now: number): Span {
  const to = Math.ceil(now) + 1;
  return fixedSpan(range) ?? { from: to - (PRESETS.get(range) ?? HOUR), to };
}

/** As the API takes it. */
export function spanQuery({ from, to }: Span): { from: string; to: string } {
  return { from: new Date(from * 1000).toISOString(), to: new Date(to * 1000).toISOString() };
}
