const ROWS_AT_FULL_PACE = 1_000;
const LONGEST_PAUSE_MS = 60_000;

/** The wait before a live list is read again. It grows with the list, so a large fleet costs about as much as a small one. */
export function pauseAfter(rows: unknown[] | undefined, shortestMs: number): number {
  return Math.min(LONGEST_PAUSE_MS, shortestMs * Math.max(1, (rows?.length ?? 0) / ROWS_AT_FULL_PACE));
}
