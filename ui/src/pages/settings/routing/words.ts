/** A channel's routing, as display text. */
import type { AlertRule, QuietHours, Schemas } from '../../../api/types';
import { capitalized } from '../../../text/format';

export type Weekday = Schemas['Weekday'];

export const WEEKDAYS: Weekday[] = ['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun'];

/** By id. A listed rule that is gone stays among them: dropping the last one would let every alert through. */
export function ruleNames(rules: AlertRule[], listed: string[]): Map<string, string> {
  const names = new Map([
    ['security', 'Security alerts and hub problems'],
    ...rules.map(({ id, name }) => [id, name] as const),
  ]);
  for (const id of listed) if (!names.has(id)) names.set(id, 'Deleted or hidden rule');
  return names;
}

function describeDays(days: Weekday[]): string {
  const ordered = WEEKDAYS.filter((day) => days.includes(day));
  if (ordered.length === WEEKDAYS.length) return 'daily';
  const names = ordered.map(capitalized);
  const isRun = ordered.length > 2 && WEEKDAYS.join().includes(ordered.join());
  return isRun ? `${names[0]}–${names.at(-1)}` : names.join(', ');
}

export function describeQuietHours({ periods, time_zone, except_critical }: QuietHours): string {
  const times = periods.map(({ days, from, to }) => `${describeDays(days)} ${from}–${to}`).join('; ');
  return `Quiet ${times} (${time_zone})${except_critical ? ', except critical' : ''}`;
}
