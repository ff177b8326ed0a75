/** The hub's time. A browser whose own clock is wrong must still say "5s ago" and chart the right hour. */

let offset = 0;

export function setHubTime(time: string): void {
  offset = Date.parse(time) - Date.now();
}

/** In Unix milliseconds. */
export function hubNow(): number {
  return Date.now() + offset;
}
