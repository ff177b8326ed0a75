/** What an uptime figure means. */
import type { Uptime } from '../api/types';
import type { Tone } from '../components/indicators';
import { duration, uptimePercent } from '../text/format';

/** The same as on a status page. */
const BAD_BELOW_PERCENT = 99;
/** A new check's wait for its first result, or a restart of the hub, is not worth a mention. */
const MIN_UNKNOWN_SECONDS = 120;
const MIN_UNKNOWN_SHARE = 0.01;

export function uptimeTone({ percent }: Uptime): Tone {
  if (percent === null) return 'neutral';
  return percent >= 100 ? 'good' : percent >= BAD_BELOW_PERCENT ? 'warn' : 'bad';
}

export function describeDay(day: Uptime): string {
  if (day.percent === null) return 'no data';
  const outage = day.down_seconds > 0 ? `, down for ${duration(day.down_seconds)}` : '';
  return `${uptimePercent(day.percent)} up${outage}`;
}

/** The outage in a window that ends now, and how much of the window its percentage leaves out. */
export function uptimeNotes({ up_seconds, down_seconds, unknown_seconds }: Uptime, ageSeconds: number): string[] {
  const known = up_seconds + down_seconds;
  if (known === 0) return ['No data'];
  // The hub counts the time before the check existed as unknown.
  const lifetime = Math.min(known + unknown_seconds, ageSeconds);
  const unknown = lifetime - known;
  const notes = [down_seconds > 0 ? `Down for ${duration(down_seconds)}` : 'No outage'];
  if (unknown >= Math.max(MIN_UNKNOWN_SECONDS, lifetime * MIN_UNKNOWN_SHARE))
    notes.push(`${duration(unknown)} unknown`);
  if (lifetime < known + unknown_seconds) notes.push(`${duration(known)} of data`);
  return notes;
}
