const ROWS_AT_BASE_INTERVAL = 1_000;
const MAX_INTERVAL_MS = 60_000;

/** The wait before a live list is read again. It grows with the list, so a large fleet costs about as much as a small one. */
export function pollInterval(rows: unknown[] | undefined, baseMs: number): number {
  return Math.min(MAX_INTERVAL_MS, baseMs * Math.max(1, (rows?.length ?? 0) / ROWS_AT_BASE_INTERVAL));
}
